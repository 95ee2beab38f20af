//! Building the page from its modules and its scripts.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use sha2::{Digest, Sha256};

use crate::modules::Module;
use crate::node::npm;
use crate::project::{Profile, Project, Run, is_stale};
use crate::wasm::Toolchain;

/// The whole page, as it is shipped. Returns its folder of static files.
pub fn build(project: &Project) -> Result<PathBuf> {
    let dist = project.root.join("www/dist");
    build_with(project, &Module::ALL, Profile::Release, &dist).map(|()| dist)
}

/// Replaces the folder `dist`. The page knows which modules it lacks, and says so if one is needed.
pub fn build_with(project: &Project, modules: &[Module], profile: Profile, dist: &Path) -> Result<()> {
    let www = project.root.join("www");
    if is_stale(&www.join("node_modules/.package-lock.json"), &www.join("package-lock.json")) {
        npm(project)?.args(["ci", "--no-audit", "--no-fund"]).run()?;
    }
    let toolchain = Toolchain::prepare(project, profile)?;
    let (mut files, mut hashes) = (Vec::new(), serde_json::Map::new());
    for module in modules {
        eprintln!("Building the page's {} module", module.name());
        let packed = module.build(project, &toolchain, profile, &www.join("src/pkg"))?;
        hashes.insert(module.name().to_owned(), hex::encode(Sha256::digest(&packed)).into());
        files.push((format!("{}.wasm.xz", module.name()).into(), packed));
    }
    for entry in fs::read_dir(www.join("static"))? {
        files.push(entry.and_then(|entry| Ok((entry.file_name(), fs::read(entry.path())?)))?);
    }
    if dist.exists() {
        fs::remove_dir_all(dist)?;
    }
    let mut bundle = npm(project)?;
    bundle.args(["run", "--silent", "build", "--", "src/main.ts", "src/worker.ts"]);
    bundle.args(modules.contains(&Module::Webgpu).then_some("src/gpu.ts"));
    let absent = Module::ALL.into_iter().filter(|module| !modules.contains(module));
    bundle.args(absent.map(|module| format!("--external:*/{}", module.stem())));
    bundle.arg(format!("--outdir={}", dist.display()));
    bundle.arg(format!("--define:MODULES={}", serde_json::Value::from(hashes))).run()?;
    Ok(files.into_iter().try_for_each(|(name, bytes)| fs::write(dist.join(name), bytes))?)
}
