//! `camel simulate`.

mod curves;
mod gradient;
mod liars;
mod report;
mod sample;
mod tally;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use camel_data::{Examples, Purpose, Split};
use camel_encoders::Source;
use camel_privacy::{CentralSgd, DistributedGaussian, format_epsilon};
use camel_protocol::Seed;
use camel_simulate::Mode;
use camel_task::{Guarantee, Mechanism, Task};
use clap::{ArgGroup, Args, ValueEnum};
use serde_json::{Value, json};

use crate::common::{load, make_room};
use crate::{data, encoder};

const NO_TEST_SET: &str = "there is no test set; name one with --test, or set examples aside with --holdout";

#[derive(Args)]
#[command(group = ArgGroup::new("compared").multiple(true))]
pub struct Arguments {
    /// The task file
    task: PathBuf,
    /// The examples. In a folder, what is named `test` or `t10k` is the test set
    #[arg(long)]
    data: PathBuf,
    /// A test set that is not in that folder
    #[arg(long)]
    test: Option<PathBuf>,
    /// For tallies: how many rows take part, drawn at random [default: the task's `people`, or else all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    people: Option<u32>,
    /// Also show what a model that is fitted on this public sample alone gives
    #[arg(long, value_name = "FILE")]
    sample: Option<PathBuf>,
    /// The same seed gives the same run
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How examples are dealt to the volunteers. It makes no difference to tallies
    #[arg(long, value_enum, default_value = "even")]
    split: SplitName,
    /// For tuning: set N training examples aside to measure on, and leave the test set unread
    #[arg(long, conflicts_with = "test", value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    holdout: Option<u32>,
    /// For tuning: stand Gaussian noise of the same variance in for the reports. Tallies are quick without
    #[arg(long)]
    fast: bool,
    /// Also run with a trusted curator (central DP-SGD), with no privacy, and with KLS21's distributed noise
    #[arg(long, group = "compared")]
    baselines: bool,
    /// The noise of the curator and KLS21, in clipping norms [default: the least that keeps the task's budget]
    #[arg(long, requires = "compared")]
    noise_multiplier: Option<f64>,
    #[command(flatten)]
    liars: liars::Arguments,
    /// Write accuracy against ε to this CSV file
    #[arg(long)]
    csv: Option<PathBuf>,
    /// Draw accuracy in this SVG file: against ε, for people who come once against the round, and for tallies
    /// against the people
    #[arg(long)]
    plot: Option<PathBuf>,
    /// Write one HTML page to pass on: the guarantee, curves, baselines, each class's figures and any tallies
    #[arg(long, group = "compared")]
    report: Option<PathBuf>,
    /// Keep no features of these pictures on disk for the next run
    #[arg(long)]
    no_cache: bool,
    /// Write the model to this safetensors file. Its noise is seeded, so it has no guarantee
    #[arg(long)]
    model: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    answers: data::Answers,
}

#[derive(Clone, Copy, ValueEnum)]
enum SplitName {
    /// At random
    Even,
    /// By label, so that each volunteer holds about two classes
    Skewed,
}

/// What a run is called in JSON, in CSV and on the terminal.
fn name(mode: Mode) -> &'static str {
    match mode {
        Mode::Camel => "camel",
        Mode::Fast => "camel_fast",
        Mode::Central(_) => "central_dp_sgd",
        Mode::NoPrivacy => "no_privacy",
        Mode::Kls21(_) => "kls21",
    }
}

/// How one run ended.
struct Run {
    mode: Mode,
    rounds: u32,
    epsilon: Option<f64>,
    /// `None` with no label.
    accuracy: Option<f64>,
}

impl Run {
    /// Adds the run to `summary`, in which Camel's own fields are at the top. `central` is the curator's accountant.
    /// Returns the run's privacy and cost in words.
    fn record(&self, summary: &mut Value, task: &Task, guarantee: &Guarantee, central: &CentralSgd) -> String {
        let Self { mode, rounds, epsilon, accuracy } = *self;
        let cost = |left: String, bytes: usize| format!(" ({left}); {bytes} bytes from a volunteer in a round");
        let more = match mode {
            Mode::Camel | Mode::Fast => {
                let (collusion, bytes) = (guarantee.epsilon_collusion, task.submission_bytes());
                *summary = json!({
                    "accuracy": accuracy, "epsilon": epsilon, "epsilon_collusion": collusion, "delta": task.privacy.delta,
                    "rounds": rounds, "bytes_per_volunteer": bytes, "fast": mode == Mode::Fast,
                });
                cost(format!("{} if servers collude", format_epsilon(collusion)), bytes)
            }
            Mode::Central(noise) => {
                summary[name(mode)] = json!({ "accuracy": accuracy, "epsilon": epsilon, "noise_multiplier": noise });
                String::new()
            }
            Mode::Kls21(settings) => {
                // The accountant gives no figure for noise this small.
                let (alone, bytes) = (settings.epsilon(central, 1).ok(), settings.bytes());
                summary[name(mode)] = json!({
                    "accuracy": accuracy, "epsilon": epsilon, "epsilon_no_crowd": alone, "bits": settings.bits,
                    "bytes_per_volunteer": bytes,
                });
                cost(
                    format!("{} with no crowd", alone.map_or_else(|| "no guarantee".to_owned(), format_epsilon)),
                    bytes,
                )
            }
            Mode::NoPrivacy => {
                summary[name(mode)] = json!({ "accuracy": accuracy });
                String::new()
            }
        };
        epsilon.map_or_else(String::new, |epsilon| format!(" at ε = {}", format_epsilon(epsilon))) + &more
    }
}

impl Arguments {
    fn source<'a>(&'a self, task: &'a Task) -> Source<'a> {
        Source { task, beside: encoder::beside(&self.task), is_public: !self.no_cache }
    }

    fn read(&self, task: &Task, path: &Path, split: Split) -> Result<Examples> {
        Ok(data::read(&self.source(task), path, split, Purpose::Learn, &self.answers)?.examples)
    }

    /// The examples to train on, which `train` reads unless some are set aside, and those to measure on.
    fn read_both(&self, task: &Task, train: impl FnOnce() -> Result<Examples>) -> Result<(Examples, Examples)> {
        let Some(holdout) = self.holdout else {
            let test = data::test_path(task, &self.data, self.test.as_deref()).context(NO_TEST_SET)?;
            return Ok((train()?, self.read(task, test, Split::Test)?));
        };
        let mut all = self.read(task, &self.data, Split::Train)?;
        // Files are often sorted by class, and their end would then be no fair sample.
        all = all.select(camel_protocol::sample(&mut Seed::public("holdout", 0).generator(), all.len(), all.len()));
        let kept = all.len().saturating_sub(holdout as usize);
        Ok((all.select(0..kept), all.select(kept..all.len())))
    }

    /// Camel's run, and then any that it is compared with. `central` is the curator's accountant.
    fn modes(
        &self,
        task: &Task,
        central: &CentralSgd,
        kls21: impl FnOnce(f64) -> DistributedGaussian,
    ) -> Result<Vec<Mode>> {
        let mut modes = vec![if self.fast { Mode::Fast } else { Mode::Camel }];
        if self.baselines || self.report.is_some() {
            let noise = self.noise_multiplier.map_or_else(|| central.noise_for(task.privacy.epsilon), Ok)?;
            central.epsilon(noise)?;
            modes.extend([Mode::Central(noise), Mode::NoPrivacy, Mode::Kls21(kls21(noise))]);
        }
        Ok(modes)
    }

    /// Prints `line`, unless the output is JSON.
    fn say(&self, line: &str) {
        if !self.json {
            println!("{line}");
        }
    }

    /// Prints `summary`, if the output is JSON.
    fn conclude(&self, mut summary: Value, start: Instant) {
        summary["seconds"] = json!(start.elapsed().as_secs_f64());
        if self.json {
            println!("{summary}");
        }
    }
}

/// Writes what `text` gives, if there is a `path`.
fn write(path: Option<&PathBuf>, text: impl FnOnce() -> Result<String>) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    std::fs::write(path, text()?).with_context(|| format!("cannot write {}", path.display()))
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let start = Instant::now();
    let task: Task = load(&arguments.task)?;
    ensure!(
        arguments.plot.iter().all(|path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg"))),
        "--plot draws SVG; end its name in .svg"
    );
    let outputs = [&arguments.csv, &arguments.plot, &arguments.model, &arguments.report];
    outputs.into_iter().flatten().try_for_each(|path| make_room(path))?;
    match &task.mechanism {
        Mechanism::Gradient(_) => gradient::run(&task, arguments, start),
        Mechanism::Tally(_) => tally::run(&task, arguments, start),
    }
}
