//! Building the page: WASM, its bindings, and the bundle.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::project::{Project, Run};
use crate::system;
use crate::wasm::{TARGET, Toolchain};

pub const COMPRESSED: &str = "camel.wasm.br";

pub fn npm(project: &Project) -> Result<Command> {
    let mut command = project.command(system::npm()?);
    command.current_dir(project.root.join("www"));
    Ok(command)
}

fn is_stale(product: &Path, source: &Path) -> bool {
    let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
    modified(product) <= modified(source)
}

/// [`build`], and a Brotli copy of the module for hosts to serve. That is slow, so only a page
/// for real use gets one.
pub fn publish(project: &Project) -> Result<PathBuf> {
    let dist = build(project)?;
    if !dist.join(COMPRESSED).exists() {
        eprintln!("Compressing the page");
        npm(project)?.args(["run", "--silent", "compress"]).run()?;
    }
    Ok(dist)
}

/// Returns the folder of static files.
pub fn build(project: &Project) -> Result<PathBuf> {
    let www = project.root.join("www");
    if is_stale(&www.join("node_modules/.package-lock.json"), &www.join("package-lock.json")) {
        npm(project)?.args(["ci", "--no-audit", "--no-fund"]).run()?;
    }
    let toolchain = Toolchain::prepare(project)?;
    let wasm_bindgen = toolchain.wasm_bindgen()?;
    eprintln!("Building the WASM client (the first build takes about a quarter of an hour on two cores)");
    toolchain.cargo()?.args(["build", "--release", "--locked", "--lib", "--target", TARGET]).run()?;
    let (module, bindings, dist) =
        (toolchain.target().join(TARGET).join("release/camel_wasm.wasm"), www.join("src/pkg"), www.join("dist"));
    let bound = bindings.join("camel_wasm_bg.wasm");
    if is_stale(&bound, &module) {
        project
            .command(wasm_bindgen)
            .args(["--target", "web", "--remove-name-section", "--out-dir"])
            .args([&bindings, &module])
            .run()?;
    }
    let size = format!("--define:WASM_BYTES={}", bound.metadata()?.len());
    npm(project)?.args(["run", "--silent", "build", "--", &size]).run()?;
    if dist.join(COMPRESSED).exists() && is_stale(&dist.join(COMPRESSED), &bound) {
        fs::remove_file(dist.join(COMPRESSED))?;
    }
    fs::copy(bound, dist.join("camel.wasm"))?;
    for entry in fs::read_dir(www.join("static"))? {
        let entry = entry?;
        fs::copy(entry.path(), dist.join(entry.file_name()))?;
    }
    Ok(dist)
}
