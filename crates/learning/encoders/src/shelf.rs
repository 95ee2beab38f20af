//! Encoders' files. Each is named after its SHA-256, and lies beside a task or in the user's cache.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

/// Where Camel keeps what it can fetch or compute again.
pub fn cache_folder() -> Option<PathBuf> {
    std::env::var_os("CAMEL_CACHE").map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("camel")))
}

pub(crate) fn shelf() -> Result<PathBuf> {
    Ok(cache_folder().context("there is no user cache folder; set CAMEL_CACHE")?.join("encoders"))
}

/// The file `name` in the folder `beside`, or else in the cache.
pub(crate) fn find(name: &str, beside: &Path) -> Option<PathBuf> {
    let folders = [Some(beside.to_owned()), shelf().ok()];
    folders.into_iter().flatten().map(|folder| folder.join(name)).find(|path| path.is_file())
}

/// A file's bytes, or one more than the `most` that it may have.
pub(crate) fn read(path: &Path, most: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(most as u64 + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    Ok(bytes)
}

/// Puts the file `name` into the cache, whole or not at all.
pub(crate) fn keep(name: &str, bytes: &[u8]) -> Result<PathBuf> {
    let folder = shelf()?;
    let path = folder.join(name);
    (std::fs::create_dir_all(&folder).and_then(|()| camel_task::replace(&path, bytes)))
        .with_context(|| format!("cannot write {}", path.display()))?;
    Ok(path)
}
