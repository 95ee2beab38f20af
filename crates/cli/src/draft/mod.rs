//! `camel task new`: a commented task from a public sample.

mod table;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use camel_data::survey::{Survey, survey};
use camel_privacy::{Goal, Plan, format_epsilon};
use camel_protocol::MAX_REPORTS;
use camel_servers::write_new;
use camel_task::{Privacy, Shape, Task};
use clap::{Args, Subcommand};

use crate::common::make_room;

const WARNING: &str =
    "Whatever this task takes from the sample becomes public: column names, categories, ranges and classes.";
const ROUNDS: u32 = 300;
const DELTA: f64 = 1e-5;
/// Larger pictures are drafted at this size, since noise grows with the number of parameters.
const SIDE: usize = 32;

#[derive(Subcommand)]
pub enum Command {
    /// Draft a task from a public sample. Whatever it takes from the sample becomes public
    New(New),
}

#[derive(Args)]
pub struct New {
    /// A table with a header, or a folder or zip of pictures
    sample: PathBuf,
    /// The column to predict [default: the last]
    #[arg(long)]
    label: Option<String>,
    /// Predict the label as a number, even if it has few values
    #[arg(long)]
    regression: bool,
    /// The task's title [default: the sample's name]
    #[arg(long)]
    name: Option<String>,
    /// The privacy budget
    #[arg(long, default_value_t = 1.0)]
    epsilon: f64,
    /// The fewest volunteers in a round
    #[arg(long, default_value_t = 100)]
    volunteers: u32,
    /// The fewest examples that each volunteer holds
    #[arg(long, default_value_t = 100)]
    examples: u32,
    /// Add no cover, and count on nine in ten volunteers being real and honest
    #[arg(long)]
    no_cover: bool,
    /// Write the task to this new file [default: print it]
    #[arg(long, short)]
    output: Option<PathBuf>,
}

/// The part of a task that depends on the kind of data.
struct Draft {
    /// The lines of `[data]`.
    data: String,
    /// The lines of `[model]` before its layers.
    features: &'static str,
    outputs: usize,
    /// The clipping norm, and the norm of a typical input.
    clip: f64,
    input_norm: f64,
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn list(texts: &[String]) -> String {
    format!("[{}]", texts.iter().map(|text| quoted(text)).collect::<Vec<_>>().join(", "))
}

fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}

fn pictures(found: Shape, classes: &[String]) -> Draft {
    let longest = found.height.max(found.width);
    let [height, width] = [found.height, found.width].map(|side| (side * SIDE.min(longest)).div_ceil(longest));
    let (features, inputs) = if height.min(width) >= 16 {
        (include_str!("scattering.toml"), 25 * found.channels * (height / 4) * (width / 4))
    } else {
        ("features = [{ type = \"standardise\", mean = 0.5, deviation = 0.3 }]\n", found.channels * height * width)
    };
    let data = format!(
        "kind = \"image\"\n# Pictures are stretched to this size. Use 1 channel for grey and 3 for colour.\n\
         channels = {}\nheight = {height}\nwidth = {width}\n\
         # Volunteers name their folders after these, or give a label table.\nclasses = {}",
        found.channels,
        list(classes)
    );
    let input_norm = (inputs as f64).sqrt();
    Draft { data, features, outputs: classes.len(), clip: 0.3 * input_norm, input_norm }
}

pub fn run(Command::New(new): Command) -> Result<()> {
    if let Some(path) = &new.output {
        ensure!(!path.exists(), "{} exists; name a new file", path.display());
        make_room(path)?;
    }
    let draft = match survey(&new.sample)? {
        Survey::Table(columns) => table::draft(columns, new.label.as_deref(), new.regression)?,
        Survey::Pictures { shape, classes } => {
            ensure!(
                new.label.is_none() && !new.regression,
                "--label and --regression are for tables, and the sample is pictures"
            );
            pictures(shape, &classes)
        }
    };
    let New { epsilon, volunteers, examples, no_cover, .. } = new;
    let colluding = no_cover.then_some(volunteers / 10);
    let Plan { choices, recommended } = camel_privacy::plan(&Goal {
        epsilon,
        delta: DELTA,
        volunteers,
        examples,
        colluding,
        cover: !no_cover,
        rounds: Some(ROUNDS),
        max_reports: Privacy::max_reports(volunteers),
        max_rows: MAX_REPORTS as u32,
    })?;
    let plan = choices[if no_cover { 0 } else { recommended }];
    let hiding = match colluding {
        None => format!("# Rows of noise that the servers hide each round's reports among.\ncover = {}", plan.cover),
        Some(count) => format!("# How many in a round may side with an attacker.\ncolluding_volunteers = {count}"),
    };
    // A step of this size moves an output by a fixed amount, whatever the number of inputs.
    let learning_rate = (0.7 / plan.noise_per_round.max(0.05)).min(4.0) / (draft.clip * draft.input_norm);
    let stem = std::path::absolute(&new.sample)?.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let text = format!(
        include_str!("task.toml.template"),
        warning = WARNING,
        name = quoted(&new.name.unwrap_or(stem)),
        data = draft.data,
        features = draft.features,
        outputs = draft.outputs,
        learning_rate = two_digits(if draft.outputs == 1 { learning_rate / 8.0 } else { learning_rate }),
        average_from = ROUNDS / 2,
        epsilon = epsilon,
        delta = DELTA,
        epsilon0 = plan.epsilon0,
        clip = two_digits(draft.clip),
        rounds = ROUNDS,
        reports = plan.reports,
        examples = examples,
        volunteers = volunteers,
        hiding = hiding,
    );
    let task: Task = text.parse().context("the sample gives no valid task")?;
    match &new.output {
        Some(path) => write_new(path, text.as_bytes(), false)?,
        None => print!("{text}"),
    }
    let [guarantee, collusion] = [task.guarantee.epsilon, task.guarantee.epsilon_collusion].map(format_epsilon);
    eprintln!(
        "Drafted a task with ε = {guarantee}, for {volunteers} volunteers who hold {examples} examples each. \
         If servers collude, ε = {collusion}.\n{WARNING}"
    );
    Ok(())
}
