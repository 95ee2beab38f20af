//! A Rust toolchain that builds for wasm32, and the tools that go with it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};

use crate::project::{Profile, Project, Run};
use crate::system;

pub const TARGET: &str = "wasm32-unknown-unknown";
const WASM_PACK: &str = "0.15.1";

/// Where Debian puts the Rust of its `rustc-web` package.
const DEBIAN: &str = "/usr/bin";

pub struct Toolchain<'a> {
    project: &'a Project,
    profile: Profile,
    debian: bool,
}

/// The folder of `rustc`'s standard library for wasm32, and whether the library is there.
fn library(rustc: &Path) -> Result<(PathBuf, bool)> {
    let folder = PathBuf::from(Command::new(rustc).args(["--print", "target-libdir", "--target", TARGET]).read()?);
    let present = fs::read_dir(&folder).is_ok_and(|mut entries| entries.next().is_some());
    Ok((folder, present))
}

impl<'a> Toolchain<'a> {
    /// Takes the target from rustup. Where rustup cannot fetch it, builds it from Debian's sources.
    pub fn prepare(project: &'a Project, profile: Profile) -> Result<Self> {
        let debian_rustc = Path::new(DEBIAN).join("rustc");
        let debian_ready = || debian_rustc.exists() && library(&debian_rustc).is_ok_and(|(_, present)| present);
        if library("rustc".as_ref())?.1
            || (!debian_ready() && project.command("rustup").args(["target", "add", TARGET]).run().is_ok())
        {
            return Ok(Self { project, profile, debian: false });
        }
        let toolchain = Self { project, profile, debian: true };
        if !debian_ready() {
            toolchain
                .build_library(&debian_rustc)
                .with_context(|| format!("cannot get the {TARGET} target from rustup or from Debian"))?;
        }
        Ok(toolchain)
    }

    fn build_library(&self, rustc: &Path) -> Result<()> {
        system::install(&["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy", "lld-22"])?;
        let scratch = self.project.cache.join("sysroot");
        fs::create_dir_all(scratch.join("src"))?;
        fs::write(scratch.join("src/lib.rs"), "")?;
        fs::write(scratch.join("Cargo.toml"), "[package]\nname = \"empty\"\nedition = \"2024\"\n[workspace]\n")?;
        self.cargo()?
            .args(["build", "--release", "--target", TARGET, "-Zbuild-std=std,panic_abort,test"])
            .current_dir(&scratch)
            .env("CARGO_TARGET_DIR", "target")
            .env("RUSTC_BOOTSTRAP", "1")
            .env("RUSTFLAGS", "-Zforce-unstable-if-unmarked -Cembed-bitcode=yes")
            .run()?;
        let built = fs::read_dir(scratch.join("target").join(TARGET).join("release/deps"))?.flatten().filter(|entry| {
            let name = entry.file_name().to_string_lossy().into_owned();
            (name.ends_with(".rlib") || name.ends_with(".rmeta")) && !name.starts_with("libempty")
        });
        system::as_root("install")
            .args(["-D", "-m", "644", "-t"])
            .arg(library(rustc)?.0)
            .args(built.map(|entry| entry.path()))
            .run()
    }

    /// `program` in `wasm-client`, with this toolchain and the project's tools first on PATH.
    pub fn command(&self, program: &Path) -> Result<Command> {
        let mut command = self.project.command(program);
        let mut path = vec![self.project.cache.join("tools/bin")];
        if self.debian {
            path.push(DEBIAN.into());
            command.env("CARGO", Path::new(DEBIAN).join("cargo")).env("RUSTC", Path::new(DEBIAN).join("rustc"));
            command.env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", "wasm-ld-22");
            // These would lead Debian's tools to rustup's.
            command.env_remove("RUSTUP_HOME").env_remove("RUSTUP_TOOLCHAIN").env_remove("LD_LIBRARY_PATH");
        }
        path.extend(env::split_paths(&env::var_os("PATH").unwrap_or_default()));
        command.env("PATH", env::join_paths(path)?).env("CARGO_TARGET_DIR", self.project.wasm_target(self.profile));
        command.current_dir(self.project.root.join("wasm-client"));
        Ok(command)
    }

    fn program(&self, name: &str) -> PathBuf {
        Path::new(if self.debian { DEBIAN } else { "" }).join(name)
    }

    pub fn cargo(&self) -> Result<Command> {
        self.command(&self.program("cargo"))
    }

    /// Called directly, since cargo would pick rustup's clippy over Debian's.
    pub fn clippy(&self) -> Result<Command> {
        let mut command = self.command(&self.program("cargo-clippy"))?;
        command.arg("clippy");
        Ok(command)
    }

    /// Lints the library `package` against its dependencies as they are built already, where `cargo clippy` would go
    /// through them all again. It is made an rlib, so that the module which is shipped stays as it is.
    pub fn clippy_on_build(&self, package: &str) -> Result<Command> {
        let mut command = self.cargo()?;
        command.env("RUSTC_WORKSPACE_WRAPPER", self.program("clippy-driver"));
        command.args(["rustc", "--lib", "--crate-type", "rlib", "--package", package]);
        Ok(command)
    }

    /// wasm-pack needs it. It must have the same version as the library in `Cargo.lock`.
    pub fn wasm_bindgen(&self) -> Result<PathBuf> {
        let id = self.project.command("cargo").args(["pkgid", "wasm-bindgen"]).read()?;
        let version = id.rsplit('@').next().unwrap_or_default();
        let programs = ["--bin=wasm-bindgen", "--bin=wasm-bindgen-test-runner"];
        self.project.tool("wasm-bindgen", "wasm-bindgen-cli", version, &programs)
    }

    pub fn wasm_pack(&self) -> Result<PathBuf> {
        self.project.tool("wasm-pack", "wasm-pack", WASM_PACK, &["--locked"])
    }
}
