//! Builds the page into the command, when there is one to build in.
//!
//! `CAMEL_PAGE` names a built page. Without it, `cargo install --git` builds one if the WASM
//! toolchain is at hand. A checkout's own builds do not wait for that, and use `--page`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn output(command: &mut Command) -> Option<String> {
    let output =
        command.stderr(std::process::Stdio::inherit()).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned())
}

fn has_toolchain() -> bool {
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    let library = output(rustc.args(["--print", "target-libdir", "--target", "wasm32-unknown-unknown"]));
    let npm = if cfg!(windows) { "npm.cmd" } else { "npm" };
    library.is_some_and(|library| Path::new(&library).is_dir()) && output(Command::new(npm).arg("--version")).is_some()
}

fn copy(from: &Path, to: &Path) -> std::io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let (entry, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        if entry.is_file() {
            fs::copy(entry, to.join(name))?;
        } else if name != ".git" && name != "target" {
            copy(&entry, &to.join(name))?;
        }
    }
    Ok(())
}

/// Builds in a copy, since cargo's own checkout must stay as it is.
fn build_page(root: &Path, scratch: &Path) -> Option<PathBuf> {
    copy(root, scratch).ok()?;
    let mut cargo = Command::new(env::var_os("CARGO")?);
    cargo.args(["xtask", "page"]).current_dir(scratch);
    // These describe the native build. Its flags would replace those for WASM, and build scripts would believe the rest.
    let native = ["CARGO_CFG_", "CARGO_FEATURE_", "CARGO_ENCODED_RUSTFLAGS", "RUSTFLAGS"];
    for (name, _) in env::vars_os() {
        if native.iter().any(|start| name.to_string_lossy().starts_with(start)) {
            cargo.env_remove(name);
        }
    }
    let page = output(&mut cargo);
    if page.is_none() {
        println!("cargo::warning=the page could not be built, so it is left out");
    }
    page.map(PathBuf::from)
}

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-env-changed=CAMEL_PAGE");
    let (root, out) = (Path::new("../.."), PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default()));
    // Cargo marks the checkouts that it makes with this file.
    let installing = root.join(".cargo-ok").exists();
    let given = env::var_os("CAMEL_PAGE").map(PathBuf::from);
    given.iter().for_each(|page| println!("cargo::rerun-if-changed={}", page.display()));
    let page = given.or_else(|| (installing && has_toolchain()).then(|| build_page(root, &out.join("checkout")))?);
    let mut files = String::new();
    for entry in page.map(fs::read_dir).transpose()?.into_iter().flatten() {
        let entry = entry?;
        files += &format!("({:?}, include_bytes!({:?})),", entry.file_name(), std::path::absolute(entry.path())?);
    }
    fs::write(out.join("page.rs"), format!("&[{files}]"))
}
