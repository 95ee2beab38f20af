//! `cargo xtask release`: what must hold before a release, and takes too long for the tests.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use clap::ValueEnum;

use crate::node::node;
use crate::project::{Profile, Project, Run};
use crate::{dist, page, python, test};

/// The commits that were released.
const RELEASES: [&str; 2] = ["fc3eb3d", "5f8fcc0"];

#[derive(Clone, Copy, ValueEnum)]
pub enum Part {
    /// Build each earlier release, and upgrade its servers and its page in the middle of a study
    Upgrades,
    /// Install the wheel, the archive and the last commit, and run the manual's study with each
    Installs,
}

fn kept(project: &Project) -> PathBuf {
    project.cache.join("releases")
}

/// Cargo for other sources than the checkout's. They share their libraries with each other.
fn cargo(project: &Project) -> Command {
    let mut cargo = project.command("cargo");
    cargo.env("CARGO_TARGET_DIR", kept(project).join("target"));
    cargo
}

fn empty(folder: &Path) -> Result<()> {
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    Ok(fs::create_dir_all(folder)?)
}

/// Leaves the `camel` and the `page` of `commit` in its folder.
fn build(project: &Project, commit: &str) -> Result<()> {
    let folder = kept(project).join(commit);
    let (source, archive) = (folder.join("source"), folder.join("source.tar"));
    if folder.join("page").exists() {
        return Ok(());
    }
    eprintln!("Building the release {commit}");
    empty(&source)?;
    project.command("git").args(["archive", commit, "--output"]).arg(&archive).run()?;
    // With the time of now, cargo takes nothing of another release for up to date.
    project.command("tar").arg("-xmf").arg(&archive).arg("-C").arg(&source).run()?;
    cargo(project).current_dir(&source).args(["build", "--locked", "--bin", "camel"]).run()?;
    fs::copy(kept(project).join("target/debug/camel"), folder.join("camel"))?;
    cargo(project).current_dir(&source).args(["xtask", "page"]).run()?;
    Ok(fs::rename(source.join("www/dist"), folder.join("page"))?)
}

fn run_file(project: &Project, camel: &Path, file: &str) -> Result<Command> {
    let mut command = node(project)?;
    test::equip(project, camel, &mut command)?.arg("--test").arg(project.root.join("www/tests").join(file));
    Ok(command)
}

fn upgrades(project: &Project) -> Result<()> {
    RELEASES.iter().try_for_each(|commit| build(project, commit))?;
    page::build(project)?;
    run_file(project, &project.camel(Profile::Dev)?, "upgrades.trial.mjs")?.env("CAMEL_RELEASES", kept(project)).run()
}

fn installs(project: &Project) -> Result<()> {
    let ([wheel, archive], root) = (dist::make(project)?, kept(project).join("installed"));
    empty(&root)?;
    python::install(project, &[&wheel.to_string_lossy()], &root.join("wheel"))?;
    project.command("tar").arg("-xzf").arg(archive).arg("--strip-components=1").arg("-C").arg(&root).run()?;
    // Cargo takes a git checkout for unchanged, and would install what it built of another commit.
    cargo(project).args(["clean", "--release", "--workspace"]).run()?;
    let repository = format!("file://{}", project.root.display());
    cargo(project)
        .args(["install", "--locked", "--git", &repository, "camel", "--root"])
        .arg(root.join("git"))
        .run()?;
    ["wheel/bin/camel", "camel", "git/bin/camel"].into_iter().try_for_each(|camel| {
        eprintln!("== {camel}");
        run_file(project, &root.join(camel), "manual.test.mjs")?.env("CAMEL_HAS_PAGE", "1").run()
    })
}

pub fn run(project: &Project, parts: &[Part]) -> Result<()> {
    if parts.is_empty() { Part::value_variants() } else { parts }.iter().try_for_each(|part| match part {
        Part::Upgrades => upgrades(project),
        Part::Installs => installs(project),
    })
}
