//! `camel simulate`.

mod report;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use camel_data::{Examples, Split, read_folder};
use camel_privacy::format_epsilon;
use camel_simulate::{Mode, Partition, Point, Simulation};
use camel_task::Task;
use clap::{Args, ValueEnum};
use serde_json::json;

use crate::common::{load, make_room, progress_bar};

#[derive(Args)]
pub struct Arguments {
    /// The task file
    task: PathBuf,
    /// A folder with a training and a test set, as IDX files
    #[arg(long)]
    data: PathBuf,
    /// The same seed gives the same run
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How examples are dealt to the volunteers
    #[arg(long, value_enum, default_value = "even")]
    split: SplitName,
    /// For tuning: measure on the last N training examples, and leave the test set unread
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    holdout: Option<u32>,
    /// Also train with no privacy, and with central DP-SGD
    #[arg(long)]
    baselines: bool,
    /// DP-SGD's noise, in clipping norms [default: the least that keeps the task's budget]
    #[arg(long, requires = "baselines")]
    noise_multiplier: Option<f64>,
    /// Write accuracy against ε to this CSV file
    #[arg(long)]
    csv: Option<PathBuf>,
    /// Draw accuracy against ε in this SVG file
    #[arg(long)]
    plot: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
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
    curve: Vec<Point>,
}

fn read_data(task: &Task, arguments: &Arguments) -> Result<(Examples, Examples)> {
    let train = read_folder(&task.data, &arguments.data, Split::Train)?;
    let Some(holdout) = arguments.holdout else {
        let needed = task.privacy.min_volunteers as usize * task.privacy.min_examples as usize;
        ensure!(
            train.len() >= needed,
            "the task needs {needed} examples (min_volunteers × min_examples), and the training set has {}",
            train.len()
        );
        return Ok((train, read_folder(&task.data, &arguments.data, Split::Test)?));
    };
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
    arguments.csv.iter().chain(&arguments.plot).try_for_each(|path| make_room(path))?;
    let (train, test) = read_data(&task, arguments)?;
    let partition = match arguments.split {
        SplitName::Even => Partition::Even,
        SplitName::Skewed => Partition::Skewed,
    };
    eprintln!("Preparing {} examples for {} volunteers", train.len(), task.privacy.min_volunteers);
    let simulation = Simulation::new(&task, &train, &test, partition, arguments.seed)?;
    drop((train, test));

    let mut modes = vec![("camel", Mode::Camel)];
    if arguments.baselines {
        let central = simulation.central(task.privacy.rounds);
        let noise = arguments.noise_multiplier.map_or_else(|| central.noise_for(task.privacy.epsilon), Ok)?;
        central.epsilon(noise)?;
        modes.extend([("central_dp_sgd", Mode::Central(noise)), ("no_privacy", Mode::NoPrivacy)]);
    }
    let (mut runs, mut summary) = (Vec::new(), json!({}));
    for (name, mode) in modes {
        let bar = progress_bar(name, task.privacy.rounds);
        let curve = simulation.run(mode, |point| {
            bar.set_message(point.map_or_else(String::new, |point| format!("accuracy {:.2}%", 100.0 * point.accuracy)));
            bar.inc(1);
        })?;
        bar.finish_and_clear();
        let Point { round, epsilon, accuracy, .. } = *curve.last().expect("a task has a last round");
        match mode {
            Mode::Camel => {
                summary =
                    json!({ "accuracy": accuracy, "epsilon": epsilon, "delta": task.privacy.delta, "rounds": round })
            }
            Mode::Central(noise) => {
                summary[name] = json!({ "accuracy": accuracy, "epsilon": epsilon, "noise_multiplier": noise })
            }
            Mode::NoPrivacy => summary[name] = json!({ "accuracy": accuracy }),
        }
        if !arguments.json {
            let privacy = epsilon.map_or_else(String::new, |epsilon| format!(" at ε = {}", format_epsilon(epsilon)));
            println!("{name}: accuracy {:.2}% after {round} rounds{privacy}", 100.0 * accuracy);
        }
        runs.push(Run { name, curve });
    }
    summary["seconds"] = json!(start.elapsed().as_secs_f64());
    if arguments.json {
        println!("{summary}");
    }
    arguments.csv.iter().try_for_each(|path| report::write_csv(path, &runs))?;
    arguments.plot.iter().try_for_each(|path| report::draw(path, &task, &runs))
}
