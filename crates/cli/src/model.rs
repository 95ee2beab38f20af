//! `camel export` and `camel evaluate`, and opening a model for any command.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use camel_data::{Purpose, Reading, Split, has_test_split};
use camel_encoders::{Loaded, Source};
use camel_model::{Features, Network, file, onnx};
use camel_onnx::PinnedEncoder;
use camel_organiser::Organiser;
use camel_protocol::{Role, Weights};
use camel_task::{Guarantee, Task};
use clap::Args;
use pollster::block_on;
use serde_json::json;

use crate::common::{make_room, replace};
use crate::figures::Figures;
use crate::{data, encoder, operator, organiser};

/// Above the largest model with the largest task.
const MAX_MODEL_BYTES: u64 = 128 << 20;
const NO_MODEL: &str = "this study has no label, and so no model; `camel results` gives its tallies";

#[derive(Args)]
pub struct Export {
    /// The organiser's folder, to ask the running servers; the folder of S1 or S2; or with --onnx, a model file
    folder: PathBuf,
    /// In a server's folder, the training: the start of its digest, or its name
    #[arg(long)]
    training: Option<String>,
    /// Write one ONNX file, which takes raw columns or pixels and gives probabilities
    #[arg(long)]
    onnx: bool,
    /// The file to write [default: model.safetensors, or model.onnx]
    #[arg(long, short)]
    output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Apply {
    /// A model from `camel export`, the page or the demo
    model: PathBuf,
    /// A table, a picture, or a folder or zip of them
    pub data: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    answers: data::Answers,
}

/// Writes a model as safetensors.
pub fn write(path: &Path, task: &Task, weights: &Weights, round: u32, guarantee: Option<&Guarantee>) -> Result<()> {
    replace(path, &file::encode(task, weights, round, guarantee))
}

/// The model's weights behind what servers have `published` after `round` rounds.
pub fn trained(task: &Task, round: u32, published: &Weights) -> Result<Weights> {
    ensure!(task.has_model(), NO_MODEL);
    camel_results::trained(task, round, published).context("what the servers hold does not fit the task")
}

/// A server's score for JSON, without the digits that widening it would add.
pub fn rounded(accuracy: f32) -> f64 {
    (f64::from(accuracy) * 1e6).round() / 1e6
}

/// The task of the training that `folder` belongs to, its latest round, and what the holders published after that.
pub fn latest(folder: &Path, training: Option<String>) -> Result<(Task, u32, Weights)> {
    if organiser::is_folder(folder) {
        ensure!(training.is_none(), "--training is for a server's folder, and this is not one");
        let (deployment, (round, weights)) = organiser::fetch(folder)?;
        return Ok((deployment.task, round, weights));
    }
    let (folder, deployment, store) = operator::Chosen { folder: folder.to_owned(), training }.open()?;
    ensure!(folder.role != Role::S3, "S3 holds no model and no counts; use the folder of S1, S2 or the organiser");
    let (checkpoint, _) = store.agreed(&deployment.task)?;
    Ok((deployment.task, checkpoint.round(), checkpoint.result()))
}

/// The model file `bytes` as ONNX.
fn as_onnx(bytes: &[u8], beside: &Path) -> Result<Vec<u8>> {
    let (task, weights) = file::decode(bytes)?;
    let loaded = Loaded::of_task(&task, beside)?;
    let encoder = match task.model.encoder().zip(loaded.as_ref()) {
        Some(((step, picture), Loaded { network: camel_encoders::Network::Onnx(_), bytes: file, .. })) => {
            Some(onnx::Encoder::Onnx(Box::new(PinnedEncoder::new(step, picture, file).map_err(anyhow::Error::msg)?)))
        }
        Some((_, Loaded { network: camel_encoders::Network::Transformer(own), .. })) => {
            Some(onnx::Encoder::Transformer(&own.0))
        }
        None => None,
    };
    onnx::export(&task, &weights, encoder, file::metadata(bytes)).map_err(anyhow::Error::msg)
}

pub fn export(Export { folder, training, onnx, output }: &Export) -> Result<()> {
    let output = output.as_deref().unwrap_or(Path::new(if *onnx { "model.onnx" } else { "model.safetensors" }));
    let is_server = !folder.is_file() && !organiser::is_folder(folder);
    ensure!(training.is_none() || is_server, "--training is for a server's folder, and this is not one");
    make_room(output)?;
    if folder.is_file() {
        ensure!(*onnx, "{} is a file; name a folder, or add --onnx to convert a model file", folder.display());
        ensure!(
            output.canonicalize().ok() != Some(folder.canonicalize()?),
            "name another file to write than the model's own"
        );
        let converted = read(folder).and_then(|bytes| as_onnx(&bytes, encoder::beside(folder)));
        replace(output, &converted.with_context(|| folder.display().to_string())?)?;
        println!("The model is in {}.", output.display());
        return Ok(());
    }
    if !is_server {
        // There is no need to wait for the servers to say so.
        ensure!(Organiser::deployment_in(folder)?.task.has_model(), NO_MODEL);
    }
    let (task, round, published) = latest(folder, training.clone())?;
    let weights = trained(&task, round, &published)?;
    let bytes = file::encode(&task, &weights, round, Some(&task.guarantee));
    replace(output, &if *onnx { as_onnx(&bytes, folder)? } else { bytes })?;
    println!("The model after round {round} of {} is in {}.", task.privacy.rounds, output.display());
    if round == 0 && task.tallies().is_some() {
        eprintln!("warning: it has learnt from nobody yet. Answers are counted after `camel organiser close`.");
    }
    Ok(())
}

fn read(path: &Path) -> Result<Vec<u8>> {
    ensure!(path.metadata()?.len() <= MAX_MODEL_BYTES, "it is larger than any model ({} MiB)", MAX_MODEL_BYTES >> 20);
    Ok(std::fs::read(path)?)
}

/// The model, and its data with the examples as its first layer takes them.
pub fn open(
    Apply { model, data, answers, .. }: &Apply,
    split: Split,
    purpose: Purpose,
) -> Result<(Task, Network, Reading)> {
    let decoded = read(model).and_then(|bytes| Ok(file::decode(&bytes)?));
    let (task, weights) = decoded.with_context(|| model.display().to_string())?;
    let source = Source { task: &task, beside: encoder::beside(model), is_public: false };
    let mut reading = data::read(&source, data, split, purpose, answers)?;
    reading.examples = Features::new(&task.model).apply(&reading.examples);
    let network = Network::new(&task.model, &weights.values());
    Ok((task, network, reading))
}

pub fn evaluate(arguments: &Apply) -> Result<()> {
    let (task, network, reading) = open(arguments, Split::Test, Purpose::Learn)?;
    let (evaluation, breakdown) = block_on(network.break_down(&reading.examples))?;
    let figures = Figures { data: &task.data, examples: reading.examples.len(), evaluation, breakdown };
    if arguments.json {
        let mut summary = figures.json();
        summary["skipped"] = json!(reading.skipped);
        println!("{summary}");
        return Ok(());
    }
    let place = if has_test_split(&arguments.data, &task.data) { " in the folder's test set" } else { "" };
    let tables: String = figures.tables().iter().map(|table| format!("\n\n{table}")).collect();
    println!("{}{place}\n{}{tables}", figures.headline(), figures.sentences().join("\n"));
    Ok(())
}
