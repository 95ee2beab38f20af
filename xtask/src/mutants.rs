//! `cargo xtask mutants`. `.cargo/mutants.toml` says what is changed, and why some changes are left out.

use anyhow::Result;

use crate::project::{Project, Run};

const CARGO_MUTANTS: &str = "27.1.0";

/// `flags` are for cargo-mutants.
pub fn run(project: &Project, flags: &[String]) -> Result<()> {
    let tool = project.tool("cargo-mutants", "cargo-mutants", CARGO_MUTANTS, &["--locked"])?;
    let mut mutants = project.command(tool);
    // It builds in a copy of the checkout, so that no mutant gets into the project's own build.
    mutants.env_remove("CARGO_TARGET_DIR").args(["mutants", "--package", "camel-protocol", "--output"]);
    mutants.arg(&project.target).args(flags).run()
}
