//! `camel task new`: a commented task from a public sample.

mod settings;
mod table;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use camel_data::survey::{Survey, survey};
use camel_privacy::format_epsilon;
use camel_servers::write_new;
use camel_task::{Shape, Task};
use clap::{Args, Subcommand};

use crate::common::make_room;

const WARNING: &str =
    "Whatever this task takes from the sample becomes public: column names, categories, ranges and classes.";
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
    /// Draft a drop-in study for this many people, who each come once and are protected as a whole
    #[arg(long, value_name = "N", conflicts_with_all = ["volunteers", "no_cover"])]
    people: Option<u32>,
    /// The fewest volunteers in a round
    #[arg(long, default_value_t = 100)]
    volunteers: u32,
    /// The fewest examples that each volunteer holds [default: 100]. With --people, the number asked of
    /// each person [default: 1 row, or 10 pictures]
    #[arg(long, value_name = "R")]
    examples: Option<u32>,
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
    /// The examples that a person is asked for, unless the organiser says.
    examples: u32,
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
    Draft { data, features, outputs: classes.len(), clip: 0.3 * input_norm, input_norm, examples: 10 }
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
    let settings = match new.people {
        Some(people) => settings::for_visits(&new, people, &draft)?,
        None => settings::for_volunteers(&new, &draft)?,
    };
    let (plan, learning_rate) = (settings.plan, settings.step / (settings.clip * draft.input_norm));
    let stem = std::path::absolute(&new.sample)?.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let text = format!(
        include_str!("task.toml.template"),
        warning = WARNING,
        name = quoted(&new.name.unwrap_or(stem)),
        data = draft.data,
        features = draft.features,
        outputs = draft.outputs,
        learning_rate = two_digits(if draft.outputs == 1 { learning_rate / 8.0 } else { learning_rate }),
        momentum = settings.momentum,
        average_from = settings.average_from,
        epsilon = new.epsilon,
        delta = DELTA,
        epsilon0 = plan.epsilon0,
        clip = two_digits(settings.clip),
        rounds = plan.rounds,
        reports = plan.reports,
        rest = settings.lines,
    );
    let task: Task = text.parse().context("the sample gives no valid task")?;
    match &new.output {
        Some(path) => write_new(path, text.as_bytes(), false)?,
        None => print!("{text}"),
    }
    let [guarantee, collusion] = [task.guarantee.epsilon, task.guarantee.epsilon_collusion].map(format_epsilon);
    let settings::Settings { audience, advice, .. } = settings;
    eprintln!("Drafted a task with ε = {guarantee}, for {audience}. If servers collude, ε = {collusion}.");
    if let Some(people) = new.people {
        eprintln!("{}", crate::plan::prospect(people, &plan));
    }
    eprintln!("{advice}{WARNING}");
    Ok(())
}
