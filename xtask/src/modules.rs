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

/// Its dictionary has 16 MiB, which is what a browser needs to unpack a module.
const XZ_PRESET: u32 = 7;

/// `docs/architecture.md` says what each is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Module {
    Camel,
    Results,
    Formats,
    Cpu,
    Runtime,
    Webgpu,
}

impl Module {
    pub const ALL: [Self; 6] = [Self::Camel, Self::Results, Self::Formats, Self::Cpu, Self::Runtime, Self::Webgpu];

    pub fn name(self) -> &'static str {
        ["camel", "results", "formats", "cpu", "runtime", "webgpu"][self as usize]
    }

    pub fn package(self) -> String {
        if self == Self::Camel { "camel-wasm".to_owned() } else { format!("camel-wasm-{}", self.name()) }
    }

    pub fn holds_burn(self) -> bool {
        matches!(self, Self::Cpu | Self::Webgpu)
    }

    /// How its files' names begin.
    pub fn stem(self) -> String {
        self.package().replace('-', "_")
    }

    fn compiled(self, project: &Project, profile: Profile) -> PathBuf {
        project.wasm_target(profile).join(TARGET).join(profile.folder()).join(self.stem()).with_extension("wasm")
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
        cargo.args(["build", "--locked", "--lib", "--target", TARGET, "--package", &self.package()]);
        cargo.args(profile.flags()).run()?;
        let compiled = self.compiled(project, profile);
        let (bound, packed) = (compiled.with_extension("bound"), compiled.with_extension("xz"));
        if is_stale(&packed, &compiled) {
            bind(&compiled, &bound)?;
            let preset = if profile == Profile::Release { XZ_PRESET } else { 0 };
            let mut packer = XzEncoder::new_stream(Vec::new(), Stream::new_easy_encoder(preset, Check::Crc32)?);
            packer.write_all(&fs::read(bound.join(format!("{}_bg.wasm", self.stem())))?)?;
            fs::write(&packed, packer.finish()?)?;
        }
        fs::create_dir_all(bindings)?;
        for name in [".js", ".d.ts", "_bg.wasm"].map(|ending| self.stem() + ending) {
            fs::copy(bound.join(&name), bindings.join(&name))?;
        }
        Ok(fs::read(packed)?)
    }
}

/// What `wasm-bindgen --target web` does. Its library builds far faster than the command, which has a web server too.
fn bind(compiled: &Path, folder: &Path) -> Result<()> {
    let mut bindgen = Bindgen::new();
    bindgen.input_path(compiled).web(true)?.typescript(true).omit_default_module_path(false);
    bindgen.remove_name_section(true).remove_producers_section(true).generate(folder)
}
