//! The page's WASM modules, and their bindings.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use liblzma::stream::{Check, Stream};
use liblzma::write::XzEncoder;
use wasm_bindgen_cli_support::Bindgen;

use crate::project::{Profile, Project, Run, is_stale};
use crate::wasm::{TARGET, Toolchain};

/// Its dictionary has 16 MiB, which is what a browser needs to unpack a module. The top bit asks for a harder search.
const XZ_PRESET: u32 = 7 | 1 << 31;

/// `docs/architecture.md` says what each is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Module {
    Tally,
    Camel,
    Results,
    Formats,
    Cpu,
    Runtime,
    Transformer,
    Webgpu,
}

impl Module {
    pub const ALL: [Self; 8] = [
        Self::Tally,
        Self::Camel,
        Self::Results,
        Self::Formats,
        Self::Cpu,
        Self::Runtime,
        Self::Transformer,
        Self::Webgpu,
    ];

    pub fn name(self) -> &'static str {
        ["tally", "camel", "results", "formats", "cpu", "runtime", "transformer", "webgpu"][self as usize]
    }

    pub fn package(self) -> String {
        if self == Self::Tally { Self::Camel.package() } else { self.stem().replace('_', "-") }
    }

    /// What tells cargo how to build it. The one for tallies is the first module again, with less in it.
    pub fn flags(self, profile: Profile) -> Vec<String> {
        let mut flags = if self.is_small(profile) { vec!["--profile=small".to_owned()] } else { profile.flags() };
        if self == Self::Tally {
            flags.extend(["--no-default-features", "--features=tallies"].map(str::to_owned));
        }
        [flags, vec!["--locked".to_owned(), format!("--target={TARGET}")]].concat()
    }

    fn is_small(self, profile: Profile) -> bool {
        self == Self::Tally && profile == Profile::Release
    }

    pub fn holds_burn(self) -> bool {
        matches!(self, Self::Cpu | Self::Webgpu)
    }

    /// The script of the worker that it runs in, unless another's worker loads it.
    pub fn worker(self) -> Option<&'static str> {
        match self {
            Self::Tally => Some("src/workers/tally.ts"),
            Self::Camel => Some("src/workers/worker.ts"),
            Self::Webgpu => Some("src/workers/gpu.ts"),
            Self::Results | Self::Formats | Self::Cpu | Self::Runtime | Self::Transformer => None,
        }
    }

    /// How its files' names begin.
    pub fn stem(self) -> String {
        if self == Self::Camel { "camel_wasm".to_owned() } else { format!("camel_wasm_{}", self.name()) }
    }

    fn compiled(self, project: &Project, profile: Profile) -> PathBuf {
        let folder = if self.is_small(profile) { "small" } else { profile.folder() };
        project.wasm_target(profile).join(TARGET).join(folder).join(self.package().replace('-', "_") + ".wasm")
    }

    /// Whether it has been built for release here before, so that building it again is quick.
    pub fn is_warm(self, project: &Project) -> bool {
        self.compiled(project, Profile::Release).exists()
    }

    /// Builds the module, puts its bindings into `bindings`, and returns it packed. Each is built by itself, so that
    /// the one for the CPU does not get Burn's WebGPU too.
    pub fn build(
        self,
        project: &Project,
        toolchain: &Toolchain<'_>,
        profile: Profile,
        bindings: &Path,
    ) -> Result<Vec<u8>> {
        let mut cargo = toolchain.cargo()?;
        // Cargo optimises across libraries only if it makes no rlib.
        let verb = if self == Self::Tally { &["rustc", "--crate-type=cdylib"][..] } else { &["build"] };
        cargo.args(verb).args(["--lib", "--package", &self.package()]).args(self.flags(profile)).run()?;
        let compiled = self.compiled(project, profile);
        let [bound, packed] = ["bound", "xz"].map(|ending| compiled.with_file_name(self.stem()).with_extension(ending));
        if is_stale(&packed, &compiled) {
            bind(&compiled, &self.stem(), &bound)?;
            fs::write(&packed, pack(&fs::read(bound.join(format!("{}_bg.wasm", self.stem())))?, profile)?)?;
        }
        fs::create_dir_all(bindings)?;
        for name in [".js", ".d.ts", "_bg.wasm"].map(|ending| self.stem() + ending) {
            fs::copy(bound.join(&name), bindings.join(&name))?;
        }
        Ok(fs::read(packed)?)
    }
}

pub fn pack(bytes: &[u8], profile: Profile) -> Result<Vec<u8>> {
    let preset = if profile == Profile::Release { XZ_PRESET } else { 0 };
    let mut packer = XzEncoder::new_stream(Vec::new(), Stream::new_easy_encoder(preset, Check::Crc32)?);
    packer.write_all(bytes)?;
    Ok(packer.finish()?)
}

/// What `wasm-bindgen --target web` does. Its library builds far faster than the command, which has a web server too.
fn bind(compiled: &Path, stem: &str, folder: &Path) -> Result<()> {
    let mut bindgen = Bindgen::new();
    bindgen.input_path(compiled).out_name(stem).web(true)?.typescript(true).omit_default_module_path(false);
    bindgen.remove_name_section(true).remove_producers_section(true).generate(folder)
}
