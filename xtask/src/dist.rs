//! `cargo xtask dist`.

use std::path::PathBuf;
use std::{env, fs};

use anyhow::Result;

use crate::project::{Profile, Project, Run};
use crate::{page, wheel};

/// What goes into the archive beside the program.
const CONTENTS: [&str; 6] = ["README.md", "LICENSE-APACHE", "LICENSE-MIT", "deploy", "docs", "tasks"];

/// Builds `camel` with the page in it, and returns its path.
fn program(project: &Project) -> Result<PathBuf> {
    project.cargo("build", Profile::Release).args(["--bin", "camel"]).env("CAMEL_PAGE", page::build(project)?).run()?;
    Ok(project.built("camel", Profile::Release))
}

/// Returns the paths of the wheel and the archive.
pub fn make(project: &Project) -> Result<[PathBuf; 2]> {
    let name = format!("camel-{}-{}-{}", env!("CARGO_PKG_VERSION"), env::consts::ARCH, env::consts::OS);
    let (dist, program) = (project.target.join("dist"), program(project)?);
    let (folder, archive) = (dist.join(&name), dist.join(format!("{name}.tar.gz")));
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir_all(&folder)?;
    project.command("cp").arg("-R").arg(&program).args(CONTENTS).arg(&folder).run()?;
    project.command("tar").arg("-czf").arg(&archive).arg("-C").arg(&dist).arg(name).run()?;
    Ok([wheel::make(project, &program, &dist)?, archive])
}
