//! onnxruntime as a peer, and the features that it is compared on.

use std::path::Path;
use std::time::Instant;

use camel_encoders::Loaded;
use camel_task::{Encoder, Shape};
use serde_json::{Value, json};

/// A variable that `cargo xtask test` sets.
pub fn setting(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set; use `cargo xtask test`"))
}

/// What `tests/onnx_peer.py` prints for arguments that hold no spaces, in `folder`.
pub fn peer(folder: &Path, arguments: &str) -> Value {
    script(folder, "onnx_peer.py", arguments)
}

/// The same for another script in `tests/`.
pub fn script(folder: &Path, name: &str, arguments: &str) -> Value {
    let mut python = std::process::Command::new(setting("CAMEL_PYTHON"));
    python.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join(name)).args(arguments.split_whitespace());
    let output = python.current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The `features` that the encoder of `step` gives for `examples` of this `shape`, and the median `seconds` for one. Its
/// files are in `folder`.
pub fn features(folder: &Path, (step, shape): (&Encoder, Shape), examples: &[Vec<u8>]) -> anyhow::Result<Value> {
    let (encoder, mut features, mut seconds) = (Loaded::find(step, shape, folder)?, Vec::new(), Vec::new());
    for example in examples {
        let start = Instant::now();
        features.extend(encoder.encode(&[example]).map_err(anyhow::Error::msg)?);
        seconds.push(start.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    Ok(json!({ "features": features, "seconds": seconds[seconds.len() / 2] }))
}
