//! onnxruntime as a peer, and the default encoder.

use std::path::Path;
use std::time::Instant;

use camel_encoders::{EncoderFile, efficientnet};
use serde_json::{Value, json};

/// A variable that `cargo xtask test` sets.
pub fn setting(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set; use `cargo xtask test`"))
}

/// What `tests/onnx_peer.py` prints for arguments that hold no spaces, in `folder`.
pub fn peer(folder: &Path, arguments: &str) -> Value {
    let mut python = std::process::Command::new(setting("CAMEL_PYTHON"));
    python.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/onnx_peer.py")).args(arguments.split_whitespace());
    let output = python.current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The default encoder's `features` of the pictures in the file `pixels`, and the median `seconds` for one.
/// Its own file is in `folder`.
pub fn features(folder: &Path, pixels: &Path) -> anyhow::Result<Value> {
    let program = EncoderFile::find(&efficientnet::step(), efficientnet::PICTURE, folder)?.program;
    let (mut features, mut seconds) = (Vec::new(), Vec::new());
    for picture in std::fs::read(pixels)?.chunks(efficientnet::PICTURE.size()) {
        let start = Instant::now();
        features.extend(program.encode(&[picture]).map_err(anyhow::Error::msg)?);
        seconds.push(start.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    Ok(json!({ "features": features, "seconds": seconds[seconds.len() / 2] }))
}
