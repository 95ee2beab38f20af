//! The page that may be built into the command, and `camel page`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use camel_encoder::EncoderFile;
use camel_task::Deployment;
use clap::Args;

use crate::common::load;
use crate::encoder;

/// Each file's name and content. There are none unless `build.rs` had a page.
const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/page.rs"));

pub const ABSENT: &str = "this camel was built without the page. To get one with it, install npm, run \
    `rustup target add wasm32-unknown-unknown`, and run `cargo install --git` again with --force; \
    in a checkout, `cargo xtask page` builds the page alone";

#[derive(Args)]
pub struct Arguments {
    /// The organiser's deployment file
    deployment: PathBuf,
    /// The folder to write, for a static host
    folder: PathBuf,
}

/// Writes the built-in page into `folder`. Returns false if there is none.
pub fn unpack(folder: &Path) -> Result<bool> {
    for (name, content) in FILES {
        (std::fs::create_dir_all(folder).and_then(|()| std::fs::write(folder.join(name), content)))
            .with_context(|| format!("cannot write {}", folder.join(name).display()))?;
    }
    Ok(folder.join("index.html").is_file())
}

pub fn run(Arguments { deployment: path, folder }: &Arguments) -> Result<()> {
    let deployment: Deployment = load(path)?;
    let is_empty = !std::fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some());
    ensure!(is_empty, "{} is not empty; name a new folder", folder.display());
    let encoder = EncoderFile::of_task(&deployment.task, encoder::beside(path))?;
    ensure!(unpack(folder)?, ABSENT);
    encoder.iter().try_for_each(|file| std::fs::write(folder.join(file.name()), &file.bytes))?;
    std::fs::write(folder.join("deployment.toml"), deployment.to_toml())?;
    println!("Publish {} on a static HTTPS host that none of the operators controls.", folder.display());
    Ok(())
}
