//! Building the page: its WASM modules, their bindings, and the bundle.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use liblzma::stream::{Check, Stream};
use liblzma::write::XzEncoder;
use sha2::{Digest, Sha256};

use crate::node::npm;
use crate::project::{Project, Run};
use crate::wasm::{TARGET, Toolchain};

/// Its dictionary has 16 MiB, which is what a browser needs to unpack a module.
const XZ_PRESET: u32 = 7;

/// `docs/architecture.md` says what each is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Module {
    Camel,
    Formats,
    Cpu,
    Runtime,
    Webgpu,
}

impl Module {
    pub const ALL: [Self; 5] = [Self::Camel, Self::Formats, Self::Cpu, Self::Runtime, Self::Webgpu];

    fn name(self) -> &'static str {
        ["camel", "formats", "cpu", "runtime", "webgpu"][self as usize]
    }

    pub fn package(self) -> String {
        if self == Self::Camel { "camel-wasm".to_owned() } else { format!("camel-wasm-{}", self.name()) }
    }

    pub fn holds_burn(self) -> bool {
        matches!(self, Self::Cpu | Self::Webgpu)
    }

    fn stem(self) -> String {
        self.package().replace('-', "_")
    }

    fn compiled(self, project: &Project) -> PathBuf {
        project.wasm_target().join(TARGET).join(format!("release/{}.wasm", self.stem()))
    }

    /// Whether it has been built here before, so that building it again is quick.
    pub fn is_warm(self, project: &Project) -> bool {
        self.compiled(project).exists()
    }

    /// Builds the module and its bindings, and returns the path of its packed file. Each is built by itself, so
    /// that none changes the features of another's libraries.
    fn build(
        self,
        project: &Project,
        toolchain: &Toolchain<'_>,
        wasm_bindgen: &Path,
        bindings: &Path,
    ) -> Result<PathBuf> {
        let compiled = self.compiled(project);
        let build = ["build", "--release", "--locked", "--lib", "--target", TARGET, "--package", &self.package()];
        toolchain.cargo()?.args(build).run()?;
        let bound = bindings.join(format!("{}_bg.wasm", self.stem()));
        let packed = bound.with_added_extension("xz");
        if is_stale(&packed, &compiled) {
            let flags = ["--target", "web", "--remove-name-section", "--remove-producers-section", "--out-dir"];
            project.command(wasm_bindgen).args(flags).args([bindings, &compiled]).run()?;
            let mut packer = XzEncoder::new_stream(Vec::new(), Stream::new_easy_encoder(XZ_PRESET, Check::Crc32)?);
            packer.write_all(&fs::read(bound)?)?;
            fs::write(&packed, packer.finish()?)?;
        }
        Ok(packed)
    }
}

fn is_stale(product: &Path, source: &Path) -> bool {
    let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
    modified(product) <= modified(source)
}

/// The whole page.
pub fn build(project: &Project) -> Result<PathBuf> {
    build_with(project, &Module::ALL)
}

/// Returns the folder of static files. The page knows which modules it lacks, and says so if one is needed.
pub fn build_with(project: &Project, modules: &[Module]) -> Result<PathBuf> {
    let www = project.root.join("www");
    let (bindings, dist) = (www.join("src/pkg"), www.join("dist"));
    if is_stale(&www.join("node_modules/.package-lock.json"), &www.join("package-lock.json")) {
        npm(project)?.args(["ci", "--no-audit", "--no-fund"]).run()?;
    }
    let toolchain = Toolchain::prepare(project)?;
    let wasm_bindgen = toolchain.wasm_bindgen()?;
    let (mut files, mut hashes) = (Vec::new(), serde_json::Map::new());
    for module in modules {
        eprintln!("Building the page's {} module", module.name());
        let packed = fs::read(module.build(project, &toolchain, &wasm_bindgen, &bindings)?)?;
        hashes.insert(module.name().to_owned(), hex::encode(Sha256::digest(&packed)).into());
        files.push((format!("{}.wasm.xz", module.name()).into(), packed));
    }
    for entry in fs::read_dir(www.join("static"))? {
        files.push(entry.and_then(|entry| Ok((entry.file_name(), fs::read(entry.path())?)))?);
    }
    if dist.exists() {
        fs::remove_dir_all(&dist)?;
    }
    let mut bundle = npm(project)?;
    bundle.args(["run", "--silent", "build", "--", "src/main.ts", "src/worker.ts"]);
    bundle.args(modules.contains(&Module::Webgpu).then_some("src/gpu.ts"));
    let absent = Module::ALL.into_iter().filter(|module| !modules.contains(module));
    bundle.args(absent.map(|module| format!("--external:*/{}", module.stem())));
    bundle.arg(format!("--define:MODULES={}", serde_json::Value::from(hashes))).run()?;
    files.into_iter().try_for_each(|(name, bytes)| fs::write(dist.join(name), bytes))?;
    Ok(dist)
}
