//! Building the page from its modules and its scripts.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use serde_json::{Map, Value, json};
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
const OTHER_WORKERS: [&str; 2] = ["encoder.js", "gpu.js"];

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
    let mut site = Site { folder: dist, names: Vec::new() };
    for name in FIRST_WORKERS.into_iter().filter(|name| dist.join(name).exists()) {
        packed.push((name.to_owned(), pack(&site.take(name)?, profile)?));
    }
    let mut files = Map::new();
    for (name, bytes) in packed {
        let file = site.put(&format!("{name}.xz.bin"), &bytes)?;
        files.insert(name, json!([file, hex::encode(Sha256::digest(&bytes)), bytes.len()]));
    }
    for name in OTHER_WORKERS.into_iter().filter(|name| dist.join(name).exists()) {
        files.insert(name.to_owned(), json!([site.rename(name)?]));
    }
    let files = format!("--define:FILES={}", Value::from(files));
    bundle(&[OLDEST, "src/main.ts", "src/speed.ts", "src/styles/style.css", &files])?.run()?;
    let mut main = ZlibEncoder::new(Vec::new(), Compression::best());
    main.write_all(&site.take("main.js")?)?;
    let main = format!("--define:MAIN={:?}", site.put("main.js.zlib.bin", &main.finish()?)?);
    bundle(&["--target=es2015", "--format=iife", "src/start.ts", &main])?.run()?;
    let (start, style, speed) = (site.take("start.js")?, site.rename("style.css")?, site.rename("speed.js")?);
    let start = str::from_utf8(&start)?.trim_end();
    let allowed = format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(start)));
    for name in ["index.html", "speed.html"] {
        let text = fs::read_to_string(www.join("src").join(name))?;
        let text: String = text.lines().flat_map(|line| [line.trim_start(), "\n"]).collect();
        let text = text.replace("style.css", &style).replace("speed.js", &speed).replace("'START'", &allowed);
        fs::write(dist.join(name), text.replace("/* START */", start))?;
    }
    site.names.sort();
    Ok(fs::write(dist.join("files.txt"), site.names.join("\n") + "\n")?)
}

/// The page's folder, in which a file's name has the start of its SHA-256. So no cache can mix two versions.
struct Site<'a> {
    folder: &'a Path,
    names: Vec<String>,
}

impl Site<'_> {
    /// Removes what the bundler has left under `name`.
    fn take(&self, name: &str) -> Result<Vec<u8>> {
        let bytes = fs::read(self.folder.join(name))?;
        Ok(fs::remove_file(self.folder.join(name)).map(|()| bytes)?)
    }

    /// The hash goes before the last ending, which must be one that every host knows.
    fn put(&mut self, name: &str, bytes: &[u8]) -> Result<String> {
        let (stem, ending) = name.rsplit_once('.').expect("it has an ending");
        let name = format!("{stem}.{:.12}.{ending}", hex::encode(Sha256::digest(bytes)));
        fs::write(self.folder.join(&name), bytes)?;
        self.names.push(name.clone());
        Ok(name)
    }

    fn rename(&mut self, name: &str) -> Result<String> {
        let bytes = self.take(name)?;
        self.put(name, &bytes)
    }
}

fn translations(www: &Path) -> Result<Vec<u8>> {
    let read = |tag: &'static str| -> Result<(&str, Value)> {
        Ok((tag, serde_json::from_slice(&fs::read(www.join(format!("src/locales/{tag}.json")))?)?))
    };
    Ok(TRANSLATIONS.into_iter().map(read).collect::<Result<Value>>()?.to_string().into_bytes())
}
