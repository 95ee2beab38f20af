//! Programs from the system's package manager.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use crate::project::{Project, Run};

pub fn is_root() -> bool {
    Command::new("id").arg("-u").read().is_ok_and(|id| id == "0")
}

/// `program` with root's rights, through sudo if need be.
pub fn as_root(program: &str) -> Command {
    let mut command = Command::new(if is_root() { "env" } else { "sudo" });
    command.args(["DEBIAN_FRONTEND=noninteractive", program]);
    command
}

fn update(packages: &[&str]) -> Result<()> {
    ensure!(
        which::which("apt-get").is_ok(),
        "install your system's equivalent of Debian's packages {}",
        packages.join(" ")
    );
    as_root("apt-get").args(["update", "-qq"]).run()
}

fn fetch(packages: &[&str]) -> Result<()> {
    eprintln!("Installing {}", packages.join(" "));
    as_root("apt-get").args(["install", "-qq", "--yes", "--no-install-recommends"]).args(packages).run()
}

pub fn install(packages: &[&str]) -> Result<()> {
    install_any(&[packages])
}

/// The first of `choices` whose packages the system has. Debian and Ubuntu name their browsers differently.
fn install_any(choices: &[&[&str]]) -> Result<()> {
    update(choices[0])?;
    let is_there = |packages: &&&[&str]| {
        Command::new("apt-get")
            .args(["install", "--simulate"])
            .args(**packages)
            .output()
            .is_ok_and(|run| run.status.success())
    };
    fetch(choices.iter().find(is_there).unwrap_or(&choices[0]))
}

/// The program named by the variable `setting`, or else the first of `names` on PATH, installing
/// one of the `choices` of packages if there is none.
fn require(setting: &str, names: &[&str], choices: &[&[&str]]) -> Result<PathBuf> {
    if let Some(chosen) = env::var_os(setting) {
        return which::which(chosen).with_context(|| format!("{setting} names no program"));
    }
    let find = || names.iter().find_map(|name| which::which(name).ok());
    let advice = || format!("{} is needed; put it on PATH, or set {setting}", names[0]);
    if find().is_none() {
        install_any(choices).with_context(advice)?;
    }
    find().with_context(advice)
}

pub fn chromium() -> Result<PathBuf> {
    require(
        "CAMEL_CHROMIUM",
        &["chromium", "chromium-browser", "google-chrome"],
        &[&["chromium", "chromium-driver"], &["chromium-browser", "chromium-chromedriver"]],
    )
}

pub fn chromedriver() -> Result<PathBuf> {
    require("CHROMEDRIVER", &["chromedriver"], &[&["chromium-driver"], &["chromium-chromedriver"]])
}

pub fn firefox() -> Result<PathBuf> {
    require("CAMEL_FIREFOX", &["firefox", "firefox-esr"], &[&["firefox-esr"], &["firefox"]])
}

pub fn python() -> Result<PathBuf> {
    require("CAMEL_PYTHON", if cfg!(windows) { &["py", "python"] } else { &["python3", "python"] }, &[&["python3"]])
}

/// The words that start pip. Python's installer for Windows puts only `py` on PATH.
pub fn pip() -> Result<(PathBuf, &'static [&'static str])> {
    if cfg!(windows) && env::var_os("CAMEL_PIP").is_none() {
        return Ok((python()?, &["-m", "pip"]));
    }
    Ok((require("CAMEL_PIP", &["pip3", "pip"], &[&["python3-pip"]])?, &[]))
}

/// The ACME authority for tests. Its name server lies beside it.
pub fn pebble() -> Result<PathBuf> {
    require("CAMEL_PEBBLE", &["pebble"], &[&["pebble"]])
}

pub fn openssl() -> Result<PathBuf> {
    require("CAMEL_OPENSSL", &["openssl"], &[&["openssl"]])
}

/// The system's, or else Debian's in the cache. Installing that would start a web server on this machine.
pub fn nginx(project: &Project) -> Result<PathBuf> {
    if let Some(chosen) = env::var_os("CAMEL_NGINX") {
        return which::which(chosen).context("CAMEL_NGINX names no program");
    }
    let (root, packages) = (project.cache.join("nginx"), ["nginx", "nginx-common"]);
    let find = || ["nginx".into(), "/usr/sbin/nginx".into(), root.join("usr/sbin/nginx")].map(which::which);
    if find().iter().all(Result::is_err) {
        update(&packages)?;
        fs::create_dir_all(&root)?;
        Command::new("apt-get").args(["download", "-qq"]).args(packages).current_dir(&root).run()?;
        for entry in fs::read_dir(&root)?.collect::<Result<Vec<_>, _>>()? {
            if entry.path().extension().is_some_and(|ending| ending == "deb") {
                Command::new("dpkg-deb").arg("--extract").arg(entry.path()).arg(&root).run()?;
            }
        }
    }
    find().into_iter().find_map(Result::ok).context("nginx is needed; put it on PATH, or set CAMEL_NGINX")
}
