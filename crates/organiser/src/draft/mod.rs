//! A commented task from a public sample.

mod pictures;
mod settings;
mod table;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use camel_data::survey::{Survey, survey};
use camel_data::{Answers, Purpose, Reading, Split};
use camel_encoder::Source;
use camel_privacy::Choice;
use camel_task::{Input, Task};

pub(crate) use settings::plan_for_volunteers;
use settings::{Settings, Steps};

use crate::{fitting, two_digits};

/// What a draft says of itself.
pub const WARNING: &str = "Whatever this task takes from the sample becomes public: column names, categories, ranges, \
                           classes and fitted steps.";
const DELTA: f64 = 1e-5;
/// On an encoder's features the first step does most of the work, and larger rounds have less noise. One
/// round is better still, but gives no model until everyone has come.
const ENCODER_ROUNDS: u32 = 3;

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
    /// A table, or a folder or zip of tables, texts or pictures.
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
    /// Is asked, if the sample is photographs, whether the default encoder is at hand and is wanted.
    pub has_encoder: &'a dyn Fn() -> bool,
}

/// A draft, and what its organiser should know of it.
pub struct Drafted {
    /// The task, with its text.
    pub task: Task,
    /// The planner's choice.
    pub plan: Choice,
    /// What the task reads from its own sample, unless that is pictures with no encoder.
    pub reading: Option<Reading>,
}

/// The part of a task that depends on the kind of data.
struct Outline {
    /// The lines of `[data]`.
    data: String,
    /// The lines of `[model]` before its layers.
    features: &'static str,
    /// The table of its encoder, if it has one.
    encoder: String,
    outputs: usize,
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn list<'a>(texts: impl IntoIterator<Item = &'a String>) -> String {
    format!("[{}]", texts.into_iter().map(|text| quoted(text)).collect::<Vec<_>>().join(", "))
}

/// Drafts a task. Whatever it takes from the sample becomes public. `progress` hears of the pictures that are encoded.
pub fn draft(request: &Request<'_>, progress: impl FnMut(usize) + 'static) -> Result<Drafted> {
    let survey = survey(request.sample, request.header_row, &request.answers)?;
    let is_plain = matches!(survey, Survey::Table(_)) || (request.label.is_none() && !request.regression);
    ensure!(is_plain, "--label and --regression are for tables, and the sample is pictures or texts in folders");
    let (outline, per_person) = match survey {
        Survey::Table(columns) => (table::outline(columns, request.label, request.regression)?, 1),
        Survey::Texts { classes } => (table::texts(&classes), 1),
        Survey::Pictures { shape, classes } if pictures::are_photographs(shape) && (request.has_encoder)() => {
            (pictures::photographs(shape, &classes), 10)
        }
        Survey::Pictures { shape, classes } => (pictures::plain(shape, &classes), 10),
    };
    let settings = match request.audience {
        Audience::People(count) => {
            let most_rounds = if outline.encoder.is_empty() { u32::MAX } else { ENCODER_ROUNDS };
            Settings::for_visits(request.epsilon, count, request.examples.unwrap_or(per_person), most_rounds)
        }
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
        (text + &outline.encoder + fitted).parse::<Task>().context("the sample gives no valid task")
    };
    // The steps depend on the inputs, which a task with any steps can show.
    let bare = write(Steps { clip: 1.0, learning_rate: 1.0, momentum: 0.0 }, "")?;
    if matches!(bare.data.input, Input::Image(_)) && outline.encoder.is_empty() {
        let task = write(settings.for_pictures(bare.model.layers[0].input.size()), "")?;
        return Ok(Drafted { task, plan: settings.plan, reading: None });
    }
    let source = Source { task: &bare, beside: request.sample, is_public: true };
    let reading = source.read(request.sample, (Split::All, Purpose::Learn), &request.answers, progress)?;
    let numbers = (outline.outputs == 1).then(|| reading.examples.labels());
    let (fitted, is_even) = match &bare.data.input {
        Input::Table(table) => {
            let is_text = table.text_inputs() == table.inputs();
            (fitting::fit(table, &reading.examples, settings.plan.noise_overall), is_text && numbers.is_none())
        }
        Input::Image(_) => (fitting::fit_encoded(&reading.examples, settings.plan.noise_overall), true),
    };
    let steps = if is_even { settings.for_even(fitted.norm) } else { settings.for_table(fitted.norm, numbers) };
    Ok(Drafted { task: write(steps, &fitted.text)?, plan: settings.plan, reading: Some(reading) })
}
