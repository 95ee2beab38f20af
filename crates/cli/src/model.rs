//! `camel export`, `camel predict` and `camel evaluate`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use camel_data::{Examples, Purpose, Split, has_test_split};
use camel_model::{Device, Features, Network, file};
use camel_protocol::{Role, Weights};
use camel_task::{Guarantee, Target, Task};
use clap::Args;
use pollster::block_on;
use serde_json::json;

use crate::common::make_room;
use crate::{data, operator, organiser};

/// Above the largest model with the largest task.
const MAX_MODEL_BYTES: u64 = 128 << 20;

#[derive(Args)]
pub struct Export {
    /// The organiser's folder, to ask the running servers; or the folder of S1 or S2
    folder: PathBuf,
    /// The safetensors file to write
    #[arg(long, short, default_value = "model.safetensors")]
    output: PathBuf,
}

#[derive(Args)]
pub struct Apply {
    /// A model from `camel export`, the page or the demo
    model: PathBuf,
    /// A table, a picture, or a folder or zip of them
    data: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    answers: data::Answers,
}

/// Writes a model. An earlier file at `path` is replaced only once the new one is whole.
pub fn write(path: &Path, task: &Task, weights: &Weights, round: u32, guarantee: Option<&Guarantee>) -> Result<()> {
    let partial = path.with_added_extension("partial");
    (std::fs::write(&partial, file::encode(task, weights, round, guarantee))
        .and_then(|()| std::fs::rename(&partial, path)))
    .with_context(|| format!("cannot write {}", path.display()))
}

/// A server's score for JSON, without the digits that widening it would add.
pub fn rounded(accuracy: f32) -> f64 {
    (f64::from(accuracy) * 1e6).round() / 1e6
}

pub fn export(Export { folder, output }: &Export) -> Result<()> {
    make_room(output)?;
    let (task, round, weights) = if organiser::is_folder(folder) {
        let (deployment, (round, weights)) = organiser::ask_for_model(folder, false)?;
        (deployment.task, round, weights)
    } else {
        let (folder, deployment, store) = operator::open(folder)?;
        ensure!(folder.role() != Role::S3, "S3 holds no model; export from the folder of S1, S2 or the organiser");
        let (checkpoint, _) = store.agreed()?;
        (deployment.task, checkpoint.round(), Weights::new(checkpoint.result()))
    };
    write(output, &task, &weights, round, Some(&task.guarantee))?;
    println!("The model after round {round} of {} is in {}.", task.privacy.rounds, output.display());
    Ok(())
}

fn open(path: &Path) -> Result<(Task, Network)> {
    let read = || {
        ensure!(
            path.metadata()?.len() <= MAX_MODEL_BYTES,
            "it is larger than any model ({} MiB)",
            MAX_MODEL_BYTES >> 20
        );
        Ok(file::decode(&std::fs::read(path)?)?)
    };
    let (task, weights) = read().with_context(|| path.display().to_string())?;
    let network = Network::new(&task.model, &weights.values(), &Device::flex());
    Ok((task, network))
}

fn features(task: &Task, examples: &Examples) -> Examples {
    Features::new(&task.model).apply(examples)
}

/// Keeps a spreadsheet from running a file's or a class's name as a formula.
fn inert(text: &str) -> String {
    let formula = text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    format!("{}{text}", if formula { "'" } else { "" })
}

pub fn predict(arguments: &Apply) -> Result<()> {
    let (task, network) = open(&arguments.model)?;
    let reading = data::read(&task.data, &arguments.data, Split::All, Purpose::Predict, &arguments.answers)?;
    let predictions = block_on(network.predict(&features(&task, &reading.examples)))?;
    let (target, rows) = (&task.data.target, reading.origins.iter().zip(predictions));
    if arguments.json {
        let row = |(source, prediction): (_, camel_model::Prediction)| match target {
            Target::Range(range) => json!({ "source": source, "prediction": range.unscale(prediction.label) }),
            _ => {
                json!({ "source": source, "prediction": target.describe(prediction.label), "probability": prediction.probability })
            }
        };
        println!("{}", json!({ "predictions": rows.map(row).collect::<Vec<_>>(), "skipped": reading.skipped }));
        return Ok(());
    }
    let mut table = csv::Writer::from_writer(std::io::stdout().lock());
    table.write_record(["source", "prediction", "probability"])?;
    for (source, prediction) in rows {
        let probability = prediction.probability.map_or_else(String::new, |probability| format!("{probability:.6}"));
        table.write_record([inert(source), inert(&target.describe(prediction.label)), probability])?;
    }
    Ok(table.flush()?)
}

pub fn evaluate(arguments: &Apply) -> Result<()> {
    let (task, network) = open(&arguments.model)?;
    let reading = data::read(&task.data, &arguments.data, Split::Test, Purpose::Learn, &arguments.answers)?;
    let (count, result) = (reading.examples.len(), block_on(network.evaluate(&features(&task, &reading.examples)))?);
    let mut summary =
        json!({ "examples": count, "skipped": reading.skipped, "accuracy": result.accuracy, "loss": result.loss });
    let mut line = format!("{} {:.2}%", task.data.measure(), 100.0 * result.accuracy);
    if let Target::Range(range) = task.data.target {
        let error = (2.0 * result.loss).sqrt() * (range.1 - range.0) / 2.0;
        summary["rmse"] = json!(error);
        line += &format!(", root mean square error {error:.4}");
    }
    if arguments.json {
        println!("{summary}");
    } else {
        println!(
            "{line}, on {count} examples{}",
            if has_test_split(&arguments.data, &task.data) { " in the folder's test set" } else { "" }
        );
    }
    Ok(())
}
