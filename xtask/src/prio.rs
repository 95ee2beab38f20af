//! The program that `cargo xtask load --tallies` compares Camel with. It is in `tests/prio`, outside the workspace.

use std::env::consts::EXE_SUFFIX;
use std::path::PathBuf;

use anyhow::Result;

use crate::project::{Project, Run};

/// Builds it, and returns its path. No other command compiles it, so this one lints it too.
pub fn build(project: &Project) -> Result<PathBuf> {
    let target = project.target.join("prio");
    let cargo = |words: &[&str]| {
        let mut cargo = project.command("cargo");
        cargo.current_dir(project.root.join("tests/prio")).env("CARGO_TARGET_DIR", &target).args(words).run()
    };
    cargo(&["fmt", "--check"])?;
    cargo(&["clippy", "--release", "--locked", "--", "--deny", "warnings"])?;
    cargo(&["build", "--release", "--locked"])?;
    Ok(target.join(format!("release/camel-prio{EXE_SUFFIX}")))
}
