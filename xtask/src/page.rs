//! Building the page: WASM, its bindings, and the bundle.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use sha2::{Digest, Sha256};

use crate::project::{Project, Run};
use crate::system;
use crate::wasm::{TARGET, Toolchain};

pub const COMPRESSED: &str = "camel.wasm.br";
/// The package that runs encoders.
pub const RUNTIME: &str = "camel-wasm-runtime";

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

/// Builds the module of `package` and its bindings, and returns its path. Each is built by itself, so
/// that neither changes the features of the other's libraries.
fn module(project: &Project, package: &str) -> Result<PathBuf> {
    let (toolchain, name) = (Toolchain::prepare(project)?, package.replace('-', "_"));
    let wasm_bindgen = toolchain.wasm_bindgen()?;
    toolchain
        .cargo()?
        .args(["build", "--release", "--locked", "--lib", "--target", TARGET, "--package", package])
        .run()?;
    let module = toolchain.target().join(TARGET).join(format!("release/{name}.wasm"));
    let bindings = project.root.join("www/src/pkg");
    let bound = bindings.join(format!("{name}_bg.wasm"));
    if is_stale(&bound, &module) {
        let flags = ["--target", "web", "--remove-name-section", "--out-dir"];
        project.command(wasm_bindgen).args(flags).args([&bindings, &module]).run()?;
    }
    Ok(bound)
}

/// Returns the folder of static files.
pub fn build(project: &Project) -> Result<PathBuf> {
    let www = project.root.join("www");
    if is_stale(&www.join("node_modules/.package-lock.json"), &www.join("package-lock.json")) {
        npm(project)?.args(["ci", "--no-audit", "--no-fund"]).run()?;
    }
    eprintln!("Building the WASM client (the first build takes about a quarter of an hour on two cores)");
    let (bound, runtime, dist) = (module(project, "camel-wasm")?, module(project, RUNTIME)?, www.join("dist"));
    let facts = [
        format!("--define:WASM_BYTES={}", bound.metadata()?.len()),
        format!("--define:RUNTIME_SHA256=\"{}\"", hex::encode(Sha256::digest(fs::read(&runtime)?))),
    ];
    npm(project)?.args(["run", "--silent", "build", "--"]).args(facts).run()?;
    if dist.join(COMPRESSED).exists() && is_stale(&dist.join(COMPRESSED), &bound) {
        fs::remove_file(dist.join(COMPRESSED))?;
    }
    fs::copy(bound, dist.join("camel.wasm"))?;
    fs::copy(runtime, dist.join("runtime.wasm"))?;
    for entry in fs::read_dir(www.join("static"))? {
        let entry = entry?;
        fs::copy(entry.path(), dist.join(entry.file_name()))?;
    }
    Ok(dist)
}
