//! Where things are, and how to run a program there.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// `Cargo.toml` says what the two profiles are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Profile {
    /// The dev profile, without optimising what only the tests keep busy.
    Demo,
    Dev,
    Release,
}

impl Profile {
    pub fn flags(self) -> Vec<String> {
        let lower = |package| format!("--config=profile.dev.package.{package}.opt-level=0");
        match self {
            Self::Demo => {
                let encoders = [
                    "camel-onnx-runner",
                    "camel-transformer",
                    "rten",
                    "rten-gemm",
                    "rten-simd",
                    "rten-tensor",
                    "rten-vecmath",
                ];
                ["camel-data", "camel-organiser", "camel-task"].into_iter().chain(encoders).map(lower).collect()
            }
            Self::Dev => Vec::new(),
            Self::Release => vec!["--release".to_owned()],
        }
    }

    pub fn folder(self) -> &'static str {
        if self == Self::Release { "release" } else { "debug" }
    }
}

pub struct Project {
    pub root: PathBuf,
    /// Tools and data sets, shared by all checkouts.
    pub cache: PathBuf,
    pub target: PathBuf,
}

impl Project {
    pub fn locate() -> Result<Self> {
        let manifest = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").context("run this as `cargo xtask`")?);
        let root = manifest.parent().context("xtask is not in a checkout")?.to_owned();
        let cache = env::var_os("CAMEL_CACHE").map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("camel")));
        let cache = std::path::absolute(cache.context("there is no user cache folder; set CAMEL_CACHE")?)?;
        let target =
            std::path::absolute(env::var_os("CARGO_TARGET_DIR").map_or_else(|| root.join("target"), PathBuf::from))?;
        Ok(Self { root, cache, target })
    }

    /// `program` in the checkout, without the variables that describe xtask itself: build scripts
    /// watch those, and would run again.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command =
            Command::new(which::which(&program).map_or_else(|_| program.as_ref().into(), PathBuf::into_os_string));
        let own = |name: &str| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
        for (name, _) in env::vars_os().filter(|(name, _)| name.to_str().is_some_and(own)) {
            command.env_remove(name);
        }
        command.current_dir(&self.root).env("CARGO_TARGET_DIR", &self.target);
        command
    }

    /// The folder for WASM builds. A release is apart from the native builds, so that both can run at once. The demo's
    /// is with them, and shares their macros.
    pub fn wasm_target(&self, profile: Profile) -> PathBuf {
        if profile == Profile::Release { self.target.join("wasm") } else { self.target.clone() }
    }

    pub fn cargo(&self, verb: &str, profile: Profile) -> Command {
        let mut command = self.command("cargo");
        command.args([verb, "--locked"]).args(profile.flags());
        command
    }

    /// Where a build leaves the workspace's program `name`.
    pub fn built(&self, name: &str, profile: Profile) -> PathBuf {
        self.target.join(profile.folder()).join(format!("{name}{}", env::consts::EXE_SUFFIX))
    }

    /// Builds one of the workspace's programs, and returns its path.
    pub fn binary(&self, name: &str, profile: Profile) -> Result<PathBuf> {
        self.cargo("build", profile).args(["--bin", name]).run()?;
        Ok(self.built(name, profile))
    }

    pub fn camel(&self, profile: Profile) -> Result<PathBuf> {
        self.binary("camel", profile)
    }

    /// The tool `name` at `version`, from the cache or PATH, or else built into the cache. It is not optimised, which
    /// would take longer than it ever saves.
    pub fn tool(&self, name: &str, package: &str, version: &str, flags: &[&str]) -> Result<PathBuf> {
        let root = self.cache.join("tools");
        let cached = root.join("bin").join(name);
        let fits = |path: &PathBuf| {
            // Cargo gives one of its subcommands its own name first.
            let line = Command::new(path).args(name.strip_prefix("cargo-")).arg("--version").read();
            line.is_ok_and(|line| line.split(' ').nth(1) == Some(version))
        };
        if let Some(found) = which::which(&cached).or_else(|_| which::which(name)).ok().filter(fits) {
            return Ok(found);
        }
        eprintln!("Building {package} {version}");
        let mut install = self.command("cargo");
        install.env_remove("CARGO_TARGET_DIR").args(["install", package, "--force", "--version", version]);
        install.arg("--config=profile.release.opt-level=0");
        install.arg("--root").arg(root).args(flags).run()?;
        Ok(cached)
    }
}

pub fn is_stale(product: &Path, source: &Path) -> bool {
    let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
    modified(product) <= modified(source)
}

/// Does both at once. Cargo leaves a core idle while it waits for one large library, and another build can use that.
pub fn both<A: Send, B>(
    first: impl FnOnce() -> Result<A> + Send,
    second: impl FnOnce() -> Result<B>,
) -> Result<(A, B)> {
    std::thread::scope(|scope| {
        let (first, second) = (scope.spawn(first), second());
        Ok((first.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?, second?))
    })
}

pub trait Run {
    /// Runs to the end. Output goes to standard error, which keeps standard output for results.
    fn run(&mut self) -> Result<()>;
    /// Runs to the end, and returns the trimmed output.
    fn read(&mut self) -> Result<String>;
}

fn describe(command: &Command) -> String {
    let words: Vec<_> =
        [command.get_program()].into_iter().chain(command.get_args()).map(OsStr::to_string_lossy).collect();
    format!("`{}`", words.join(" "))
}

impl Run for Command {
    fn run(&mut self) -> Result<()> {
        let status =
            self.stdout(std::io::stderr()).status().with_context(|| format!("cannot start {}", describe(self)))?;
        ensure!(status.success(), "{} failed ({status})", describe(self));
        Ok(())
    }

    fn read(&mut self) -> Result<String> {
        let output =
            self.stderr(Stdio::inherit()).output().with_context(|| format!("cannot start {}", describe(self)))?;
        ensure!(output.status.success(), "{} failed ({})", describe(self), output.status);
        Ok(String::from_utf8(output.stdout)?.trim().to_owned())
    }
}
