//! `camel privacy`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use camel_privacy::{Choice, Goal, Mechanism, Method, format_epsilon};
use camel_protocol::{MAX_REPORTS, wire};
use camel_task::{Privacy, Task};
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
    /// Propose ε0, reports, rounds and cover for a budget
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
    /// Count on a crowd in place of cover, of whom at most this many in a round side with the adversary
    #[arg(long)]
    colluding: Option<u32>,
    /// Add cover to that crowd
    #[arg(long, requires = "colluding")]
    with_cover: bool,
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

fn describe(path: &Path, arguments: &Arguments) -> Result<()> {
    let task: Task = load(path)?;
    let (privacy, mut guarantee) = (&task.privacy, task.guarantee);
    let [mechanism, alone] = privacy.mechanisms(privacy.min_examples(), privacy.rounds)?;
    if arguments.method != MethodName::Tight {
        guarantee.epsilon = mechanism.epsilon(arguments.method.into())?;
        guarantee.epsilon_collusion = alone.epsilon(arguments.method.into())?;
    }
    let Mechanism { epsilon0, reports, cover, sampling_rate, rounds, delta } = mechanism;
    if arguments.json {
        let summary = json!({
            "epsilon": guarantee.epsilon, "epsilon_collusion": guarantee.epsilon_collusion, "delta": delta,
            "method": arguments.method, "budget": privacy.epsilon, "epsilon0": epsilon0, "reports": reports,
            "sampling_rate": sampling_rate, "rounds": rounds, "cover": cover, "digest": task.digest,
        });
        println!("{summary}");
    } else {
        println!("{}\n", explain(&task, &guarantee, privacy.min_examples()));
        println!("In the bound: n = {reports}, K = {cover}, γ = {sampling_rate:.5}, T = {rounds}.");
        println!("Task digest: {}", task.digest);
    }
    Ok(())
}

fn plan(request: &Plan) -> Result<()> {
    let Plan { epsilon, volunteers, examples, colluding, with_cover, rounds, delta, json } = *request;
    let camel_privacy::Plan { choices, recommended } = camel_privacy::plan(&Goal {
        epsilon,
        delta,
        volunteers,
        examples,
        colluding,
        cover: with_cover || colluding.is_none(),
        rounds,
        max_reports: Privacy::max_reports(volunteers),
        max_rows: MAX_REPORTS as u32,
    })?;
    let bytes = |choice: &Choice| wire::round_bytes(choice.rows - u64::from(choice.cover), choice.cover.into());
    if json {
        let with_bytes = |choice| {
            let mut fields = json!(choice);
            fields["bytes"] = bytes(choice).into();
            fields
        };
        let choices: Vec<_> = choices.iter().map(with_bytes).collect();
        println!("{}", json!({ "choices": choices, "recommended": recommended }));
        return Ok(());
    }
    println!(
        "  epsilon0  reports  rounds    cover       ε  ε if servers collude  noise: round   overall  a round: rows        MB"
    );
    for (index, choice) in choices.iter().enumerate() {
        let [epsilon, collusion] = [choice.epsilon, choice.epsilon_collusion].map(format_epsilon);
        let Choice { epsilon0, reports, rounds, cover, rows, noise_per_round, noise_overall, .. } = choice;
        println!(
            "{} {epsilon0:>8}  {reports:>7}  {rounds:>6}  {cover:>7}  {epsilon:>6}  {collusion:>20}  \
             {noise_per_round:>12.4}  {noise_overall:>8.6}  {rows:>13}  {:>8.2}",
            if index == recommended { '*' } else { ' ' },
            bytes(choice) as f64 / 1e6
        );
    }
    let best = &choices[recommended];
    println!(
        "\nNoise is the deviation of each gradient coordinate, in clipping norms. Less overall noise gives a better\n\
         model, and costs more work and a larger ε if servers collude. In a round each volunteer computes `reports`\n\
         gradients, the servers shuffle and decode the rows, and the MB cross the network, as does the model.\n\
         Of the choices with nearly the least noise, * leaves most if servers collude:\n\n\
         [privacy]\nepsilon = {epsilon:?}\ndelta = {delta:e}\nepsilon0 = {:?}\nclip = 1.0\nrounds = {}\nreports = {}\n\
         min_examples = {examples}\nmin_volunteers = {volunteers}",
        best.epsilon0, best.rounds, best.reports
    );
    if best.cover > 0 {
        println!("cover = {}", best.cover);
    }
    if let Some(colluding) = colluding {
        println!("colluding_volunteers = {colluding}");
    }
    Ok(())
}
