//! `camel privacy`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use camel_privacy::{Goal, Mechanism, Method, format_epsilon};
use camel_task::{Enrolment, Privacy, Task};
use clap::{Args, Subcommand, ValueEnum};
use serde::Serialize;
use serde_json::json;

use crate::common::load;
use crate::explain::explain;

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
    /// The bound to use
    #[arg(long, value_enum, default_value = "tight")]
    method: MethodName,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Args)]
#[group(requires_all = ["epsilon0", "reports", "sampling_rate", "rounds"])]
struct Numbers {
    /// The local guarantee of one report
    #[arg(long, required = false)]
    epsilon0: f64,
    /// Honest reports shuffled together in a round
    #[arg(long, required = false)]
    reports: u64,
    /// The most likely that an example is among them
    #[arg(long, required = false)]
    sampling_rate: f64,
    /// The number of rounds
    #[arg(long, required = false)]
    rounds: u32,
    /// The δ of the guarantee
    #[arg(long, default_value_t = 1e-5)]
    delta: f64,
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
    /// Propose ε0, reports and rounds for a budget
    Plan(Plan),
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
struct Plan {
    /// The budget
    #[arg(long)]
    epsilon: f64,
    /// The fewest volunteers in a round
    #[arg(long)]
    volunteers: u32,
    /// The fewest examples that each volunteer holds
    #[arg(long)]
    examples: u32,
    /// The most volunteers in a round who side with the adversary
    #[arg(long, default_value_t = 0)]
    colluding: u32,
    /// Plan for this number of rounds only
    #[arg(long)]
    rounds: Option<u32>,
    /// The δ of the guarantee
    #[arg(long, default_value_t = 1e-5)]
    delta: f64,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    match (&arguments.command, &arguments.task, &arguments.numbers) {
        (Some(Command::Plan(request)), ..) => plan(request),
        (_, Some(path), _) => describe(path, arguments),
        (.., Some(Numbers { epsilon0, reports, sampling_rate, rounds, delta })) => {
            let mechanism = Mechanism {
                epsilon0: *epsilon0,
                reports: *reports,
                sampling_rate: *sampling_rate,
                rounds: *rounds,
                delta: *delta,
            };
            let epsilon = mechanism.epsilon(arguments.method.into())?;
            if arguments.json {
                println!("{}", json!({ "epsilon": epsilon, "delta": delta, "method": arguments.method }));
            } else {
                println!("ε = {} at δ = {delta:e}", format_epsilon(epsilon));
            }
            Ok(())
        }
        _ => anyhow::bail!("give a task file, or --epsilon0, --reports, --sampling-rate and --rounds"),
    }
}

fn describe(path: &Path, arguments: &Arguments) -> Result<()> {
    let task: Task = load(path)?;
    let (privacy, mut guarantee) = (&task.privacy, task.guarantee);
    let alone = privacy.design().alone(privacy.max_submissions());
    let mechanism = if privacy.enrolment == Enrolment::Open { alone } else { privacy.design().with_crowd()? };
    if arguments.method != MethodName::Tight {
        guarantee.epsilon = mechanism.epsilon(arguments.method.into())?;
        guarantee.epsilon_collusion = alone.epsilon(arguments.method.into())?;
    }
    let Mechanism { epsilon0, reports, sampling_rate, rounds, delta } = mechanism;
    if arguments.json {
        let summary = json!({
            "epsilon": guarantee.epsilon, "epsilon_collusion": guarantee.epsilon_collusion, "delta": delta,
            "method": arguments.method, "budget": privacy.epsilon, "epsilon0": epsilon0, "reports": reports,
            "sampling_rate": sampling_rate, "rounds": rounds, "digest": task.digest,
        });
        println!("{summary}");
    } else {
        println!("{}\n", explain(&task, &guarantee, privacy.min_examples));
        println!("In the bound: n = {reports}, γ = {sampling_rate:.5}, T = {rounds}.\nTask digest: {}", task.digest);
    }
    Ok(())
}

fn plan(request: &Plan) -> Result<()> {
    let Plan { epsilon, volunteers, examples, colluding, rounds, delta, json } = *request;
    let choices = camel_privacy::plan(&Goal {
        epsilon,
        delta,
        volunteers,
        examples,
        colluding,
        rounds,
        max_reports: Privacy::max_reports(volunteers),
    })?;
    if json {
        println!("{}", json!({ "choices": choices }));
        return Ok(());
    }
    println!("epsilon0  reports  rounds         ε  ε if servers collude  noise per round  noise overall");
    for choice in &choices {
        let [epsilon, collusion] = [choice.epsilon, choice.epsilon_collusion].map(format_epsilon);
        println!(
            "{:>8}  {:>7}  {:>6}  {epsilon:>8}  {collusion:>20}  {:>15.4}  {:>13.6}",
            choice.epsilon0, choice.reports, choice.rounds, choice.noise_per_round, choice.noise_overall
        );
    }
    let best = choices[0];
    println!(
        "\nNoise is the deviation of each gradient coordinate, in clipping norms. Less overall noise gives a better\n\
         model, and costs more work (reports × rounds) and a larger ε if servers collude. For the least noise:\n\n\
         [privacy]\nepsilon = {epsilon:?}\ndelta = {delta:e}\nepsilon0 = {:?}\nclip = 1.0\nrounds = {}\nreports = {}\n\
         min_examples = {examples}\nmin_volunteers = {volunteers}\ncolluding_volunteers = {colluding}",
        best.epsilon0, best.rounds, best.reports
    );
    Ok(())
}
