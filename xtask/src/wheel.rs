//! A wheel that holds the `camel` program, so that `pip install` puts it on PATH.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, bail};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use sha2::{Digest, Sha256};
use zip::write::SimpleFileOptions;

use crate::project::{Project, Run};

/// `camel` names another project on PyPI, which pip would take for a newer version.
const NAME: &str = "camel_private_training";
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The systems that a program built here runs on.
fn platform() -> Result<String> {
    Ok(match (env::consts::OS, env::consts::ARCH) {
        ("linux", arch) => {
            let library = Command::new("getconf").arg("GNU_LIBC_VERSION").read()?;
            let version = library.strip_prefix("glibc ").context("a wheel for Linux needs glibc")?;
            format!("manylinux_{}_{arch}", version.replace('.', "_"))
        }
        ("macos", "aarch64") => "macosx_11_0_arm64".to_owned(),
        ("macos", "x86_64") => "macosx_10_12_x86_64".to_owned(),
        ("windows", "x86_64") => "win_amd64".to_owned(),
        (system, arch) => bail!("no wheel's tag is known for {system} on {arch}"),
    })
}

/// Writes the wheel into `folder`, and returns its path.
pub fn make(project: &Project, program: &Path, folder: &Path) -> Result<PathBuf> {
    let (tag, stem, read) =
        (format!("py3-none-{}", platform()?), format!("{NAME}-{VERSION}"), |name| fs::read(project.root.join(name)));
    let (info, license) = (format!("{stem}.dist-info"), env!("CARGO_PKG_LICENSE"));
    let head = format!(
        "Metadata-Version: 2.1\nName: {NAME}\nVersion: {VERSION}\nLicense: {license}\n\
         Summary: Many people train one model on private data, trusting no single server\n\
         Description-Content-Type: text/markdown\n\n"
    );
    let wheel = format!("Wheel-Version: 1.0\nGenerator: xtask\nRoot-Is-Purelib: false\nTag: {tag}\n");
    let mut files = vec![
        (format!("{stem}.data/scripts/camel{}", env::consts::EXE_SUFFIX), fs::read(program)?),
        (format!("{info}/METADATA"), [head.into_bytes(), read("README.md")?].concat()),
        (format!("{info}/WHEEL"), wheel.into_bytes()),
        (format!("{info}/LICENSE-APACHE"), read("LICENSE-APACHE")?),
        (format!("{info}/LICENSE-MIT"), read("LICENSE-MIT")?),
    ];
    let line = |(name, bytes): &(String, Vec<u8>)| {
        format!("{name},sha256={},{}\n", BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(bytes)), bytes.len())
    };
    let record = files.iter().map(line).collect::<String>() + &format!("{info}/RECORD,,\n");
    files.push((format!("{info}/RECORD"), record.into_bytes()));

    let path = folder.join(format!("{stem}-{tag}.whl"));
    let mut archive = zip::ZipWriter::new(fs::File::create(&path)?);
    for (index, (name, bytes)) in files.into_iter().enumerate() {
        archive
            .start_file(name, SimpleFileOptions::default().unix_permissions(if index == 0 { 0o755 } else { 0o644 }))?;
        archive.write_all(&bytes)?;
    }
    archive.finish()?;
    Ok(path)
}
