//! A commented task from a public sample.

mod settings;
mod table;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use camel_data::survey::{Survey, survey};
use camel_data::{Answers, Purpose, Reading, Split, read_path};
use camel_privacy::Choice;
use camel_task::{Input, Shape, Task};

pub(crate) use settings::plan_for_volunteers;
use settings::{Settings, Steps};

use crate::{fitting, two_digits};

/// What a draft says of itself.
pub const WARNING: &str = "Whatever this task takes from the sample becomes public: column names, categories, ranges, \
                           classes and fitted steps.";
const DELTA: f64 = 1e-5;
/// Larger pictures are drafted at this size, since noise grows with the number of parameters.
const SIDE: usize = 32;

/// Who will take part.
#[derive(Clone, Copy)]
pub enum Audience {
    /// This many people, who each come once and are protected as a whole.
    People(u32),
    /// Volunteers who stay.
    Volunteers {
        /// The fewest in a round.
        count: u32,
        /// Whether the servers add cover. If not, nine in ten must be real and honest.
        cover: bool,
    },
}

/// What the organiser asks for.
pub struct Request<'a> {
    /// A table, or a folder or zip of tables or pictures.
    pub sample: &'a Path,
    /// The line of a table's header, if it is not to be found by its shape.
    pub header_row: Option<usize>,
    /// What the sample leaves open.
    pub answers: Answers,
    /// The column to predict, if not the last.
    pub label: Option<&'a str>,
    /// Whether to predict a number even if it has few values.
    pub regression: bool,
    /// The title, if not the sample's name.
    pub name: Option<&'a str>,
    /// The budget.
    pub epsilon: f64,
    /// Who will take part.
    pub audience: Audience,
    /// The examples that each holds, if not the usual number.
    pub examples: Option<u32>,
}

/// A draft, and what its organiser should know of it.
pub struct Drafted {
    /// The task, with its text.
    pub task: Task,
    /// The planner's choice.
    pub plan: Choice,
    /// What the task reads from its own sample, if that is a table.
    pub reading: Option<Reading>,
}

/// The part of a task that depends on the kind of data.
struct Outline {
    /// The lines of `[data]`.
    data: String,
    /// The lines of `[model]` before its layers.
    features: &'static str,
    outputs: usize,
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn list<'a>(texts: impl IntoIterator<Item = &'a String>) -> String {
    format!("[{}]", texts.into_iter().map(|text| quoted(text)).collect::<Vec<_>>().join(", "))
}

fn pictures(found: Shape, classes: &[String]) -> Outline {
    let longest = found.height.max(found.width);
    let [height, width] = [found.height, found.width].map(|side| (side * SIDE.min(longest)).div_ceil(longest));
    let features = match height.min(width) {
        16.. => include_str!("scattering.toml"),
        _ => "features = [{ type = \"standardise\", mean = 0.5, deviation = 0.3 }]\n",
    };
    let data = format!(
        "kind = \"image\"\n# Pictures are stretched to this size. Use 1 channel for grey and 3 for colour.\n\
         channels = {}\nheight = {height}\nwidth = {width}\n\
         # Volunteers name their folders after these, or give a label table.\nclasses = {}",
        found.channels,
        list(classes)
    );
    Outline { data, features, outputs: classes.len() }
}

/// Drafts a task. Whatever it takes from the sample becomes public.
pub fn draft(request: &Request<'_>) -> Result<Drafted> {
    let (outline, per_person) = match survey(request.sample, request.header_row, &request.answers)? {
        Survey::Table(columns) => (table::outline(columns, request.label, request.regression)?, 1),
        Survey::Pictures { shape, classes } => {
            let is_plain = request.label.is_none() && !request.regression;
            ensure!(is_plain, "--label and --regression are for tables, and the sample is pictures");
            (pictures(shape, &classes), 10)
        }
    };
    let settings = match request.audience {
        Audience::People(count) => Settings::for_visits(request.epsilon, count, request.examples.unwrap_or(per_person)),
        Audience::Volunteers { count, cover } => {
            Settings::for_volunteers(request.epsilon, count, request.examples.unwrap_or(100), cover)
        }
    }?;
    let stem = std::path::absolute(request.sample)?.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let write = |steps: Steps, fitted: &str| {
        let text = format!(
            include_str!("task.toml.template"),
            warning = WARNING,
            name = quoted(request.name.unwrap_or(&stem)),
            data = outline.data,
            features = outline.features,
            outputs = outline.outputs,
            learning_rate = two_digits(steps.learning_rate),
            momentum = if steps.momentum > 0.0 { format!("momentum = {}\n", steps.momentum) } else { String::new() },
            average_from = settings.average_from,
            epsilon = request.epsilon,
            delta = DELTA,
            epsilon0 = settings.plan.epsilon0,
            clip = two_digits(steps.clip),
            rounds = settings.plan.rounds,
            reports = settings.plan.reports,
            rest = settings.lines,
        );
        (text + fitted).parse::<Task>().context("the sample gives no valid task")
    };
    // The steps depend on the inputs, which a task with any steps can show.
    let bare = write(Steps { clip: 1.0, learning_rate: 1.0, momentum: 0.0 }, "")?;
    let Input::Table(table) = &bare.data.input else {
        let task = write(settings.for_pictures(bare.model.layers[0].input.size()), "")?;
        return Ok(Drafted { task, plan: settings.plan, reading: None });
    };
    let reading = read_path(&bare.data, request.sample, Split::All, Purpose::Learn, &request.answers)?;
    let fitted = fitting::fit(table, &reading.examples, settings.plan.noise_overall);
    let numbers = (outline.outputs == 1).then(|| reading.examples.labels());
    let task = write(settings.for_table(fitted.norm, numbers), &fitted.text)?;
    Ok(Drafted { task, plan: settings.plan, reading: Some(reading) })
}
