//! Building the page from its modules and its scripts.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::modules::{Module, pack};
use crate::node::npm;
use crate::project::{Profile, Project, Run, is_stale};
use crate::wasm::Toolchain;

/// The oldest browsers that the page runs in. `start.ts` turns the others away, so it is built for older ones.
const OLDEST: &str = "--target=safari16.4,chrome105,firefox121";

/// The catalogues that come in a file of their own. English is in the script.
const TRANSLATIONS: [&str; 3] = ["es", "fr", "ar"];

/// The workers of a first visit, which has no room for them unpacked.
const FIRST_WORKERS: [&str; 2] = ["tally.js", "worker.js"];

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
    let mut packed = vec![("locales.json".to_owned(), pack(&translations(&www)?, profile)?)];
    for module in modules {
        eprintln!("Building the page's {} module", module.name());
        let bytes = module.build(project, &toolchain, profile, &www.join("src/pkg"))?;
        packed.push((format!("{}.wasm", module.name()), bytes));
    }
    if dist.exists() {
        fs::remove_dir_all(dist)?;
    }
    let bundle = |flags: &[&str]| -> Result<Command> {
        let (mut bundle, absent) = (npm(project)?, Module::ALL.into_iter().filter(|module| !modules.contains(module)));
        bundle.args(["run", "--silent", "build", "--", "--entry-names=[name]"]).args(flags);
        bundle.args(absent.map(|module| format!("--external:*/{}", module.stem())));
        bundle.arg(format!("--outdir={}", dist.display()));
        Ok(bundle)
    };
    bundle(&[OLDEST])?.args(modules.iter().filter_map(|module| module.worker())).arg("src/workers/encoder.ts").run()?;
    for name in FIRST_WORKERS.into_iter().filter(|name| dist.join(name).exists()) {
        packed.push((name.to_owned(), pack(&fs::read(dist.join(name))?, profile)?));
        fs::remove_file(dist.join(name))?;
    }
    let pin = |bytes: &[u8]| json!([hex::encode(Sha256::digest(bytes)), bytes.len()]);
    let pins: Value = packed.iter().map(|(name, bytes)| (name, pin(bytes))).collect();
    bundle(&[OLDEST, "src/main.ts", "src/speed.ts", "src/styles/style.css", &format!("--define:PACKED={pins}")])?
        .run()?;
    let mut main = ZlibEncoder::new(File::create(dist.join("main.js.zlib"))?, Compression::best());
    io::copy(&mut File::open(dist.join("main.js"))?, &mut main)?;
    main.finish()?;
    fs::remove_file(dist.join("main.js"))?;
    bundle(&["--target=es2015", "--format=iife", "src/start.ts"])?.run()?;
    for name in ["index.html", "speed.html"] {
        let text = fs::read_to_string(www.join("src").join(name))?;
        fs::write(dist.join(name), text.lines().flat_map(|line| [line.trim_start(), "\n"]).collect::<String>())?;
    }
    Ok(packed.into_iter().try_for_each(|(name, bytes)| fs::write(dist.join(name + ".xz"), bytes))?)
}

fn translations(www: &Path) -> Result<Vec<u8>> {
    let read = |tag: &'static str| -> Result<(&str, Value)> {
        Ok((tag, serde_json::from_slice(&fs::read(www.join(format!("src/locales/{tag}.json")))?)?))
    };
    Ok(TRANSLATIONS.into_iter().map(read).collect::<Result<Value>>()?.to_string().into_bytes())
}
