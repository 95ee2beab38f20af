//! `camel simulate`.

mod curves;
mod report;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use camel_data::{Examples, Purpose, Split};
use camel_encoder::Source;
use camel_privacy::format_epsilon;
use camel_protocol::{Seed, Weights, sample, wire};
use camel_simulate::{Mode, Partition, Point, Simulation};
use camel_task::Task;
use clap::{ArgGroup, Args, ValueEnum};
use serde_json::json;

use crate::common::{load, make_room, progress_bar};
use crate::explain::explain;
use crate::figures::Figures;
use crate::{data, encoder, model};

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
    /// The same seed gives the same run
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How examples are dealt to the volunteers
    #[arg(long, value_enum, default_value = "even")]
    split: SplitName,
    /// For tuning: set N training examples aside to measure on, and leave the test set unread
    #[arg(long, conflicts_with = "test", value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    holdout: Option<u32>,
    /// For tuning: stand Gaussian noise of the same variance in for the reports
    #[arg(long)]
    fast: bool,
    /// Also train with central DP-SGD, with no privacy, and with KLS21's distributed noise
    #[arg(long, group = "compared")]
    baselines: bool,
    /// The noise of DP-SGD and KLS21, in clipping norms [default: the least that keeps the task's budget]
    #[arg(long, requires = "compared")]
    noise_multiplier: Option<f64>,
    /// Write accuracy against ε to this CSV file
    #[arg(long)]
    csv: Option<PathBuf>,
    /// Draw accuracy against ε, or for people who come once against the round, in this SVG file
    #[arg(long)]
    plot: Option<PathBuf>,
    /// Write one HTML page to pass on: the guarantee, curves, baselines and each class's figures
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

/// One training's name and curve.
struct Run {
    name: &'static str,
    mode: Mode,
    curve: Vec<Point>,
}

fn read_data(task: &Task, arguments: &Arguments) -> Result<(Examples, Examples)> {
    let source = &Source { task, beside: encoder::beside(&arguments.task), is_public: !arguments.no_cache };
    let Some(holdout) = arguments.holdout else {
        let test = data::test_path(task, &arguments.data, arguments.test.as_deref())
            .context("there is no test set; name one with --test, or set examples aside with --holdout")?;
        return Ok((
            data::read_for_crowd(source, &arguments.data, &arguments.answers)?,
            data::read(source, test, Split::Test, Purpose::Learn, &arguments.answers)?.examples,
        ));
    };
    let mut train = data::read(source, &arguments.data, Split::Train, Purpose::Learn, &arguments.answers)?.examples;
    // Files are often sorted by class, and their end would then be no fair sample.
    train = train.select(sample(&mut Seed::public("holdout", 0).generator(), train.len(), train.len()));
    let kept = train.len().saturating_sub(holdout as usize);
    Ok((train.select(0..kept), train.select(kept..train.len())))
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
    let (train, test) = read_data(&task, arguments)?;
    let partition = match arguments.split {
        SplitName::Even => Partition::Even,
        SplitName::Skewed => Partition::Skewed,
    };
    eprintln!("Preparing {} examples for {} volunteers", train.len(), task.privacy.people());
    let simulation = Simulation::new(&task, &train, &test, partition, arguments.seed)?;
    let (trained, examples) = (train.len(), test.len());
    drop((train, test));

    let mut modes = vec![if arguments.fast { ("camel_fast", Mode::Fast) } else { ("camel", Mode::Camel) }];
    if arguments.fast {
        eprintln!("With --fast, Gaussian noise stands in for the reports. Confirm the result without it.");
    }
    if arguments.baselines || arguments.report.is_some() {
        let central = simulation.central(task.privacy.rounds);
        let noise = arguments.noise_multiplier.map_or_else(|| central.noise_for(task.privacy.epsilon), Ok)?;
        central.epsilon(noise)?;
        modes.extend([("central_dp_sgd", Mode::Central(noise)), ("no_privacy", Mode::NoPrivacy)]);
        modes.push(("kls21", Mode::Kls21(simulation.kls21(noise))));
    }
    let (mut runs, mut summary, measure) = (Vec::new(), json!({}), task.data.measure());
    let mut own = None;
    for (name, mode) in modes {
        let bar = progress_bar(name, task.privacy.rounds);
        let (curve, checkpoint) = simulation.run(mode, |point| {
            bar.set_message(
                point.map_or_else(String::new, |point| format!("{measure} {:.2}%", 100.0 * point.accuracy)),
            );
            bar.inc(1);
        })?;
        bar.finish_and_clear();
        let Point { round, epsilon, accuracy, .. } = *curve.last().expect("a task has a last round");
        let mut more = String::new();
        match mode {
            Mode::Camel | Mode::Fast => {
                let weights = Weights::new(own.insert(checkpoint).result());
                arguments.model.iter().try_for_each(|path| model::write(path, &task, &weights, round, None))?;
                let collusion = task.guarantee_after(simulation.examples_each(), round)?.epsilon_collusion;
                let bytes = wire::submission_bytes(task.privacy.reports as usize);
                more = format!(
                    " ({} if servers collude); {bytes} bytes from a volunteer in a round",
                    format_epsilon(collusion)
                );
                summary = json!({
                    "accuracy": accuracy, "epsilon": epsilon, "epsilon_collusion": collusion, "delta": task.privacy.delta,
                    "rounds": round, "bytes_per_volunteer": bytes, "fast": arguments.fast,
                })
            }
            Mode::Central(noise) => {
                summary[name] = json!({ "accuracy": accuracy, "epsilon": epsilon, "noise_multiplier": noise })
            }
            Mode::Kls21(settings) => {
                // The accountant gives no figure for noise this small.
                let (alone, bytes) = (settings.epsilon(&simulation.central(round), 1).ok(), settings.bytes());
                let left = alone.map_or_else(|| "no guarantee".to_owned(), format_epsilon);
                more = format!(" ({left} with no crowd); {bytes} bytes from a volunteer in a round");
                summary[name] = json!({
                    "accuracy": accuracy, "epsilon": epsilon, "epsilon_no_crowd": alone, "bits": settings.bits,
                    "bytes_per_volunteer": bytes,
                })
            }
            Mode::NoPrivacy => summary[name] = json!({ "accuracy": accuracy }),
        }
        if !arguments.json {
            let privacy = epsilon.map_or_else(String::new, |epsilon| format!(" at ε = {}", format_epsilon(epsilon)));
            println!("{name}: {measure} {:.2}% after {round} rounds{privacy}{more}", 100.0 * accuracy);
        }
        runs.push(Run { name, mode, curve });
    }
    summary["seconds"] = json!(start.elapsed().as_secs_f64());
    if arguments.json {
        println!("{summary}");
    }
    let write = |path: &PathBuf, text: String| {
        std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
    };
    arguments.csv.iter().try_for_each(|path| curves::write_csv(path, &runs))?;
    arguments.plot.iter().try_for_each(|path| write(path, curves::draw(&task, &runs)?))?;
    let Some((path, checkpoint)) = arguments.report.as_ref().zip(own) else { return Ok(()) };
    let (evaluation, breakdown) = simulation.break_down(&checkpoint)?;
    let (each, Task { privacy, data, .. }) = (simulation.examples_each(), &task);
    let guarantee = explain(&task, &task.guarantee_after(each, privacy.rounds)?, each);
    let method = format!(
        "Camel {} dealt {trained} examples {} to {} volunteers, and trained for {} rounds with seed {}{}.",
        env!("CARGO_PKG_VERSION"),
        if partition == Partition::Even { "at random" } else { "by label" },
        privacy.people(),
        privacy.rounds,
        arguments.seed,
        if arguments.fast { ". Gaussian noise stood in for the reports" } else { "" },
    );
    // The page has the task's name already.
    let guarantee = guarantee.split_once("\n\n").map_or(&*guarantee, |(_, rest)| rest);
    write(path, report::page(&task, guarantee, &method, &runs, &Figures { data, examples, evaluation, breakdown })?)
}
