//! Encoders' files. Each is named after its SHA-256, and lies beside a task or in the user's cache.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, bail, ensure};
use camel_onnx::{PinnedEncoder, Pretrained};
use camel_onnx_runner::Program;
use camel_task::{Encoder, Shape, Task};

use crate::efficientnet;

/// Where Camel keeps what it can fetch or compute again.
pub fn cache_folder() -> Option<PathBuf> {
    std::env::var_os("CAMEL_CACHE").map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("camel")))
}

pub(crate) fn shelf() -> Result<PathBuf> {
    Ok(cache_folder().context("there is no user cache folder; set CAMEL_CACHE")?.join("encoders"))
}

/// A file's bytes, or one more than an encoder can have.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(Encoder::MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    Ok(bytes)
}

/// Puts the file of `step` into the cache, whole or not at all.
pub(crate) fn keep(step: &Encoder, bytes: &[u8]) -> Result<PathBuf> {
    let folder = shelf()?;
    let path = folder.join(step.file_name());
    let write = || {
        std::fs::create_dir_all(&folder)?;
        let mut file = tempfile::NamedTempFile::new_in(&folder)?;
        file.write_all(bytes)?;
        // Operators copy it to folders that other users read.
        #[cfg(unix)]
        file.as_file().set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o644))?;
        anyhow::Ok(file.persist(&path)?)
    };
    write().with_context(|| format!("cannot write {}", path.display()))?;
    Ok(path)
}

/// The file of a task's encoder, which has passed every check.
pub struct EncoderFile {
    /// Where it is.
    pub path: PathBuf,
    /// Its content.
    pub bytes: Vec<u8>,
    /// It, ready to run.
    pub program: Program,
}

impl EncoderFile {
    /// What it is called, here and wherever else it is looked for.
    pub fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The file of the task's encoder, if it has one.
    pub fn of_task(task: &Task, beside: &Path) -> Result<Option<Self>> {
        let found = task.model.encoder().map(|(step, picture)| Self::find(step, picture, beside));
        found.transpose().context("the task's encoder cannot be used")
    }

    /// Looks for the file of `step` in the folder `beside`, and then in the cache.
    pub fn find(step: &Encoder, picture: Shape, beside: &Path) -> Result<Self> {
        let name = step.file_name();
        let mut places = [Some(beside.to_owned()), shelf().ok()].into_iter().flatten().map(|folder| folder.join(&name));
        let Some(path) = places.find(|path| path.is_file()) else {
            if step.sha256 == efficientnet::step().sha256 {
                bail!("the default encoder is not on this machine; `camel encoder get` fetches it");
            }
            bail!(
                "{name} is not on this machine; get it from the organiser or the page's host, and run `camel encoder add` on it"
            );
        };
        let bytes = read(&path)?;
        let program =
            Program::pinned(step, picture, &bytes).map_err(Error::msg).with_context(|| path.display().to_string())?;
        Ok(Self { path, bytes, program })
    }
}

/// An encoder that is now in the cache.
pub struct Added {
    /// The step that names it. How it wants its pixels scaled is not in the file.
    pub step: Encoder,
    /// The pictures that it takes.
    pub picture: Shape,
    /// Where it is.
    pub path: PathBuf,
}

/// Checks the ONNX file at `path`, and copies it to the cache. `side` is for one that takes pictures of any size.
pub fn add(path: &Path, side: usize) -> Result<Added> {
    let bytes = read(path)?;
    let check = || {
        let sha256 = PinnedEncoder::digest(&bytes).map_err(Error::msg)?;
        let [_, channels, height, width] = Pretrained::parse(&bytes).map_err(Error::msg)?.sizes;
        let sizes @ [channels, height, width] = [channels.unwrap_or(3), height.unwrap_or(side), width.unwrap_or(side)];
        ensure!(
            height.max(width) <= 512,
            "it takes pictures of {height}×{width}, and a task's have at most 512 a side"
        );
        let program = Program::new(&bytes, sizes).map_err(Error::msg)?;
        let outputs = program.outputs();
        ensure!(
            outputs <= Encoder::MAX_OUTPUTS,
            "it gives {outputs} features, over the limit of {}",
            Encoder::MAX_OUTPUTS
        );
        program.encode(&[&vec![128; channels * height * width]]).map_err(Error::msg)?;
        let step = Encoder { sha256, outputs, size: None, mean: Vec::new(), deviation: Vec::new() };
        Ok((step, Shape { channels, height, width }))
    };
    let (step, picture) = check().with_context(|| format!("{} cannot be an encoder", path.display()))?;
    Ok(Added { path: keep(&step, &bytes)?, step, picture })
}
