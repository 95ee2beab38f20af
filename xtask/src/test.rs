//! `cargo xtask test`.

use std::path::Path;
use std::process::Command;

use anyhow::Result;
use clap::ValueEnum;

use crate::modules::Module;
use crate::node::npm;
use crate::project::{Profile, Project, Run, both};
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
    if parts.is_empty() {
        build(project)?;
    } else if parts.iter().any(|part| matches!(part, Part::Lint | Part::Browser)) {
        // tsc needs the modules' generated types.
        page::build(project)?;
    }
    for part in if parts.is_empty() { Part::value_variants() } else { parts } {
        eprintln!("== {part:?}");
        match part {
            Part::Lint => lint(project),
            Part::Native => native(project),
            Part::Wasm => wasm_pack_test(project)?.run(),
            Part::Browser => browser(project),
        }?;
    }
    eprintln!("Everything passed.");
    Ok(())
}

/// The long builds of all parts, natively and for WASM at once. No test runs beside them.
fn build(project: &Project) -> Result<()> {
    eprintln!("== Build");
    let toolchain = Toolchain::prepare(project, Profile::Release)?;
    let native = || {
        project.cargo("test", Profile::Dev).arg("--no-run").run()?;
        project.camel(Profile::Dev)?;
        toolchain.wasm_bindgen()?;
        toolchain.wasm_pack()
    };
    both(native, || page::build(project)).map(drop)
}

fn lint(project: &Project) -> Result<()> {
    const STRICT: [&str; 3] = ["--", "--deny", "warnings"];
    project.command("cargo").args(["fmt", "--all", "--check"]).run()?;
    let native = || project.cargo("clippy", Profile::Dev).args(["--workspace", "--all-targets"]).args(STRICT).run();
    let wasm = || {
        npm(project)?.args(["run", "--silent", "lint"]).run()?;
        let (toolchain, flags) =
            (Toolchain::prepare(project, Profile::Release)?, ["--release", "--locked", "--target", TARGET]);
        let is_apart = |module: &Module| module.holds_burn() || *module == Module::Tally;
        let (apart, others): (Vec<_>, Vec<_>) = Module::ALL.into_iter().partition(is_apart);
        // This covers the WASM-only code of the libraries too, as they are members of the workspace.
        let packages = others.iter().map(|module| format!("--package={}", module.package()));
        toolchain.clippy()?.args(flags).args(["--all-targets", "--test", "speed"]).args(packages).args(STRICT).run()?;
        apart.iter().try_for_each(|module| {
            toolchain.clippy_on_build(&module.package())?.args(module.flags(Profile::Release)).args(STRICT).run()
        })
    };
    both(native, wasm).map(drop)
}

fn native(project: &Project) -> Result<()> {
    let camel = project.camel(Profile::Dev)?;
    python::equip(project, &camel, &mut project.cargo("test", Profile::Dev))?.run()
}

pub fn wasm_pack_test(project: &Project) -> Result<Command> {
    let toolchain = Toolchain::prepare(project, Profile::Release)?;
    toolchain.wasm_bindgen()?;
    system::chromium()?;
    let mut test = toolchain.command(&toolchain.wasm_pack()?)?;
    test.args(["test", "--release", "--headless", "--chrome", "--mode", "no-install", "--chromedriver"])
        .arg(system::chromedriver()?);
    // The default of 20 s is too short for the benchmark, and for a busy machine.
    test.env("WASM_BINDGEN_TEST_TIMEOUT", "600");
    Ok(test)
}

/// Gives `command` the programs that the page's tests run.
pub fn equip<'a>(project: &Project, camel: &Path, command: &'a mut Command) -> Result<&'a mut Command> {
    Ok(python::equip(project, camel, command)?
        .env("CAMEL", camel)
        .env("CAMEL_CHROMIUM", system::chromium()?)
        .env("CAMEL_FIREFOX", system::firefox()?)
        .env("CAMEL_NGINX", system::nginx(project)?)
        .env("CAMEL_OPENSSL", system::openssl()?)
        .env("CAMEL_PEBBLE", system::pebble()?))
}

fn browser(project: &Project) -> Result<()> {
    equip(project, &project.camel(Profile::Dev)?, &mut npm(project)?)?.args(["test", "--silent"]).run()
}
