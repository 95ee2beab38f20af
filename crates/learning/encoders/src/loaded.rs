//! An encoder of either kind, from its files to features.

use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, ensure};
use camel_onnx::{PinnedEncoder, Pretrained};
use camel_onnx_runner::Program;
use camel_task::{Encoder, Shape, Task};
use camel_transformer::{Cpu, Description, Part, Weights};
use rayon::prelude::*;

use crate::{efficientnet, published, shelf};

/// What an encoder's files hold, and what runs it.
pub enum Network {
    /// An ONNX file.
    Onnx(Program),
    /// A transformer.
    Transformer(Box<(Weights, camel_transformer::Encoder<Cpu>)>),
}

/// A task's encoder, which has passed every check.
pub struct Loaded {
    /// The file that the task pins.
    pub path: PathBuf,
    /// Its content.
    pub bytes: Vec<u8>,
    /// It, ready to run.
    pub network: Network,
}

/// An encoder that is now in the cache.
pub struct Added {
    /// The step that names it. How an ONNX file wants its pixels scaled is not in the file.
    pub step: Encoder,
    /// The pictures that it takes, unless it takes texts.
    pub picture: Option<Shape>,
    /// Where it is.
    pub path: PathBuf,
}

/// The weights of the transformer whose description has these `bytes`, from the parts in `folder` or in the cache.
fn weights(bytes: &[u8], folder: &Path) -> Result<Weights, String> {
    Weights::join(Description::parse(bytes)?, |part| {
        let name = part.file_name();
        let path = shelf::find(&name, folder).ok_or_else(|| format!("its part {name} is not beside it"))?;
        shelf::read(&path, Part::MAX_BYTES).map_err(|error| format!("{error:#}"))
    })
}

fn missing(step: &Encoder) -> String {
    let copy = "from the organiser or the page's host, and run `camel encoder add` on it";
    match (&step.name, step.file_name()) {
        _ if step.sha256 == efficientnet::step().sha256 => {
            "EfficientNet-Lite0 is not on this machine; `camel encoder get` fetches it".to_owned()
        }
        (Some(name), _) if published::Default::of(step).is_some() => {
            format!("{name} is not on this machine; `camel encoder get {name}` fetches it")
        }
        (Some(name), file) => format!(
            "{file} is not on this machine; try `camel encoder get {name}`, or get it and the parts that it lists {copy}"
        ),
        (None, file) => format!("{file} is not on this machine; get it {copy}"),
    }
}

impl Loaded {
    /// The task's encoder, if it has one.
    pub fn of_task(task: &Task, beside: &Path) -> Result<Option<Self>> {
        let found = task.model.encoder().map(|(step, shape)| Self::find(step, shape, beside));
        found.transpose().context("the task's encoder cannot be used")
    }

    /// Refuses a task that its encoder cannot run. One whose file is not on this machine passes.
    pub fn check(task: &Task, beside: &Path) -> Result<()> {
        let is_here = task.model.encoder().is_some_and(|(step, _)| shelf::find(&step.file_name(), beside).is_some());
        if is_here { Self::of_task(task, beside).map(drop) } else { Ok(()) }
    }

    /// Looks for the files of `step`, for examples of this `shape`, in the folder `beside` and then in the cache.
    pub fn find(step: &Encoder, shape: Shape, beside: &Path) -> Result<Self> {
        if let Some((default, name)) = published::Default::of(step).zip(step.name.as_ref()) {
            ensure!(
                default.name.eq_ignore_ascii_case(name),
                "its `sha256` is that of {}; take the whole step that `camel encoder get {name}` prints",
                default.name
            );
        }
        let path = shelf::find(&step.file_name(), beside).with_context(|| missing(step))?;
        let bytes = shelf::read(&path, Encoder::MAX_BYTES)?;
        let load = || {
            if step.name.is_none() {
                return Program::pinned(step, shape, &bytes).map(Network::Onnx);
            }
            step.require_pinned(PinnedEncoder::digest(&bytes)?)?;
            let weights = weights(&bytes, beside)?;
            step.require_outputs(weights.description().architecture().width)?;
            let encoder = camel_transformer::Encoder::new(Cpu::default(), &weights, &step.feed(shape))?;
            Ok(Network::Transformer(Box::new((weights, encoder))))
        };
        Ok(Self { network: load().map_err(Error::msg).with_context(|| path.display().to_string())?, path, bytes })
    }

    /// The name and the content of each of its files. The one that the task pins comes first.
    pub fn files(&self) -> Vec<(String, Vec<u8>)> {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let mut files = vec![(name, self.bytes.clone())];
        if let Network::Transformer(own) = &self.network {
            files.extend(own.0.parts().map(|(part, bytes)| (part.file_name(), bytes.to_vec())));
        }
        files
    }

    /// Copies them to `folder`.
    pub fn write(&self, folder: &Path) -> Result<()> {
        self.files().into_iter().try_for_each(|(name, bytes)| {
            let path = folder.join(name);
            std::fs::write(&path, bytes).with_context(|| format!("cannot write {}", path.display()))
        })
    }

    /// The features of each example, over all cores.
    pub fn encode(&self, examples: &[&[u8]]) -> Result<Vec<Vec<f32>>, String> {
        match &self.network {
            Network::Onnx(program) => program.encode(examples),
            Network::Transformer(own) => examples.par_iter().map(|example| own.1.encode(example)).collect(),
        }
    }
}

fn add_onnx(bytes: &[u8], side: usize) -> Result<Added> {
    let sha256 = PinnedEncoder::digest(bytes).map_err(Error::msg)?;
    let [_, channels, height, width] = Pretrained::parse(bytes).map_err(Error::msg)?.sizes;
    let sizes @ [channels, height, width] = [channels.unwrap_or(3), height.unwrap_or(side), width.unwrap_or(side)];
    ensure!(height.max(width) <= 512, "it takes pictures of {height}×{width}, and a task's have at most 512 a side");
    let program = Program::new(bytes, sizes).map_err(Error::msg)?;
    let outputs = program.outputs();
    ensure!(outputs <= Encoder::MAX_OUTPUTS, "it gives {outputs} features, over the limit of {}", Encoder::MAX_OUTPUTS);
    program.encode(&[&vec![128; channels * height * width]]).map_err(Error::msg)?;
    let (step, picture) = (Encoder::new(sha256, outputs), Some(Shape { channels, height, width }));
    Ok(Added { path: shelf::keep(&step.file_name(), bytes)?, step, picture })
}

/// Checks an ONNX file, or a transformer's description with its parts beside it, and copies it to the cache. `side` is
/// for an ONNX file that takes pictures of any size.
pub fn add(path: &Path, side: usize) -> Result<Added> {
    let bytes = shelf::read(path, Encoder::MAX_BYTES)?;
    let added = if bytes.starts_with(b"{") {
        let weights = weights(&bytes, path.parent().unwrap_or(path)).map_err(Error::msg);
        weights.and_then(|weights| published::keep(None, &bytes, &weights))
    } else {
        add_onnx(&bytes, side)
    };
    added.with_context(|| format!("{} cannot be an encoder", path.display()))
}
