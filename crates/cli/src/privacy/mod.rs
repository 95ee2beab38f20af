//! `camel privacy`.

mod gradient;
mod tally;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use camel_privacy::{Mechanism, Method, format_epsilon};
use camel_task::Task;
use clap::{Args, Subcommand, ValueEnum};
use serde::Serialize;
use serde_json::json;

use crate::common::load;
use crate::plan;

#[derive(Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, allow_negative_numbers = true)]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// A task file to explain
    #[arg(required_unless_present = "epsilon0", conflicts_with = "Numbers")]
    task: Option<PathBuf>,
    #[command(flatten)]
    numbers: Option<Numbers>,
    /// Give the margin of each of the task's tallies with this many people [default: the task's `people`]
    #[arg(long, value_name = "N", conflicts_with = "Numbers")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=plan::tally::MAX_PEOPLE.into()))]
    people: Option<u32>,
    /// Say how many people give each of the task's shares this margin, in percentage points
    #[arg(long, value_name = "POINTS", conflicts_with_all = ["Numbers", "people"], value_parser = plan::tally::margin)]
    margin: Option<f64>,
    /// Add sampling error to the margins, as if those who take part were a random sample of many more
    #[arg(long, conflicts_with = "Numbers")]
    population: bool,
    /// The bound to use
    #[arg(long, value_enum, default_value = "tight")]
    method: MethodName,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Args)]
#[group(requires_all = ["epsilon0", "reports", "rounds"])]
struct Numbers {
    /// The local guarantee of one report
    #[arg(long, required = false)]
    epsilon0: f64,
    /// Honest reports shuffled together in a round; for a person, the reports in one submission
    #[arg(long, required = false)]
    reports: u64,
    /// Cover rows shuffled with them
    #[arg(long, default_value_t = 0, value_name = "K")]
    cover: u64,
    /// What neighbouring worlds differ in
    #[arg(long, value_enum, default_value = "example")]
    unit: Unit,
    /// The most likely that an example is among the reports. A person has none
    #[arg(long)]
    sampling_rate: Option<f64>,
    /// The number of rounds; for a person, the submissions sent
    #[arg(long, required = false)]
    rounds: u32,
    /// The δ of the guarantee
    #[arg(long, default_value_t = 1e-5)]
    delta: f64,
}

#[derive(Clone, Copy, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
enum Unit {
    /// One example of one volunteer
    Example,
    /// Everything that one volunteer holds
    Person,
}

impl Numbers {
    fn mechanism(&self) -> Result<Mechanism> {
        let Self { epsilon0, reports, cover, unit, sampling_rate, rounds, delta } = *self;
        Ok(match unit {
            Unit::Example => {
                let sampling_rate = sampling_rate.context("give --sampling-rate, or use --unit person")?;
                Mechanism { epsilon0, reports, cover, sampling_rate, rounds, delta }
            }
            Unit::Person => {
                let unsampled = sampling_rate.is_none_or(|rate| rate == 1.0);
                ensure!(unsampled, "a person is in every report that it sends; leave --sampling-rate out");
                Mechanism::for_person(epsilon0, reports, cover, rounds, delta)?
            }
        })
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
enum MethodName {
    /// Camel's accountant
    Tight,
    /// The paper's Rényi theorem
    PaperRdp,
    /// Advanced composition, with shuffling only
    Shuffle,
    /// Advanced composition, with shuffling and sampling
    ShuffleSampling,
}

impl From<MethodName> for Method {
    fn from(name: MethodName) -> Self {
        match name {
            MethodName::Tight => Self::Tight,
            MethodName::PaperRdp => Self::PaperRdp,
            MethodName::Shuffle => Self::Shuffle,
            MethodName::ShuffleSampling => Self::ShuffleSampling,
        }
    }
}

#[derive(Subcommand)]
enum Command {
    /// Propose ε0, reports, rounds and cover for a budget, or find the people that tallies need
    Plan(plan::Arguments),
}

pub fn run(arguments: &Arguments) -> Result<()> {
    match (&arguments.command, &arguments.task, &arguments.numbers) {
        (Some(Command::Plan(request)), ..) => plan::run(request),
        (_, Some(path), _) => describe(&load(path)?, arguments),
        (.., Some(numbers @ Numbers { delta, unit, .. })) => {
            let epsilon = numbers.mechanism()?.epsilon(arguments.method.into())?;
            if arguments.json {
                println!("{}", json!({ "epsilon": epsilon, "delta": delta, "method": arguments.method, "unit": unit }));
            } else {
                println!("ε = {} at δ = {delta:e}", format_epsilon(epsilon));
            }
            Ok(())
        }
        _ => anyhow::bail!("give a task file, or --epsilon0, --reports, --sampling-rate and --rounds"),
    }
}

fn describe(task: &Task, arguments: &Arguments) -> Result<()> {
    match &task.mechanism {
        camel_task::Mechanism::Gradient(gradient) => gradient::describe(task, gradient, arguments),
        camel_task::Mechanism::Tally(tallies) => tally::describe(task, tallies, arguments),
    }
}
