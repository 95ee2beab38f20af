//! `cargo xtask test`.

use std::process::Command;

use anyhow::Result;
use clap::ValueEnum;

use crate::node::npm;
use crate::page::Module;
use crate::project::{Project, Run};
use crate::wasm::{TARGET, Toolchain};
use crate::{page, python, system};

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Part {
    /// rustfmt, clippy for native and WASM, Biome and tsc
    Lint,
    /// Unit tests, and whole deployments with native volunteers
    Native,
    /// `wasm-pack test` in headless Chromium
    Wasm,
    /// The page in headless Chromium and Firefox, against real servers
    Browser,
}

pub fn run(project: &Project, parts: &[Part]) -> Result<()> {
    for part in if parts.is_empty() { Part::value_variants() } else { parts } {
        eprintln!("== {part:?}");
        match part {
            Part::Lint => lint(project),
            Part::Native => project.camel().and_then(|_| python::equip(project, &mut project.cargo("test"))?.run()),
            Part::Wasm => [".", "burn/webgpu"].iter().try_for_each(|folder| wasm_pack_test(project)?.arg(folder).run()),
            Part::Browser => browser(project),
        }?;
    }
    eprintln!("Everything passed.");
    Ok(())
}

fn lint(project: &Project) -> Result<()> {
    const STRICT: [&str; 4] = ["--all-targets", "--", "--deny", "warnings"];
    project.command("cargo").args(["fmt", "--all", "--check"]).run()?;
    project.cargo("clippy").args(STRICT).run()?;
    crate::fuzz::lint(project, &STRICT)?;
    // This covers the WASM-only code of the libraries too, as they are members of the workspace. Linting builds
    // nothing that is shipped, so the modules may share their libraries' features.
    let mut wasm = Toolchain::prepare(project)?.clippy()?;
    wasm.args(["--release", "--locked", "--target", TARGET, "--test", "speed"]);
    wasm.args(Module::ALL.map(|module| format!("--package={}", module.package()))).args(STRICT).run()?;
    // tsc needs the WASM client's generated types.
    page::build(project)?;
    npm(project)?.args(["run", "--silent", "lint"]).run()
}

pub fn wasm_pack_test(project: &Project) -> Result<Command> {
    let toolchain = Toolchain::prepare(project)?;
    toolchain.wasm_bindgen()?;
    system::chromium()?;
    let mut test = toolchain.command(&toolchain.wasm_pack()?)?;
    test.args(["test", "--release", "--headless", "--chrome", "--mode", "no-install", "--chromedriver"])
        .arg(system::chromedriver()?);
    // WebGPU in software spends long on compiling shaders.
    test.env("WASM_BINDGEN_TEST_TIMEOUT", "600");
    Ok(test)
}

fn browser(project: &Project) -> Result<()> {
    let camel = project.camel()?;
    page::build(project)?;
    python::equip(project, &mut npm(project)?)?
        .args(["test", "--silent"])
        .env("CAMEL", camel)
        .env("CAMEL_CHROMIUM", system::chromium()?)
        .env("CAMEL_FIREFOX", system::firefox()?)
        .run()
}
