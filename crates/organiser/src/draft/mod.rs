//! A commented task from a public sample, or from a questionnaire.

mod copied;
mod gradient;
mod grouping;
mod label;
mod lanes;
mod method;
mod pictures;
mod questionnaire;
mod remarks;
mod settings;
mod sheet;
mod table;
mod tally;
mod texts;

use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use camel_data::sample::{Sample, SampleTable, examine};
use camel_data::{Answers, DataError, Reading};
use camel_encoders::Added;
use camel_privacy::Choice;
use camel_task::{Encoder, Task};

pub use copied::copied;
use method::Demand;
pub use method::Method;
pub use questionnaire::{Choices, draft_questionnaire, reword};
pub(crate) use settings::plan_for_volunteers;
use sheet::Sheet;

use crate::Findings;

/// What a draft says of itself.
pub const WARNING: &str = "Whatever this task takes from the sample becomes public: column names, categories, ranges, \
                           classes and fitted steps.";
const DELTA: f64 = 1e-5;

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

/// The column to predict.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Label<'a> {
    /// The last that can be one.
    Last,
    /// The one with this header.
    Named(&'a str),
    /// None: the study only counts answers.
    None,
}

/// What the organiser asks for.
pub struct Request<'a> {
    /// A table, or a folder or zip of tables, texts or pictures.
    pub sample: &'a Path,
    /// The line of a table's header, if it is not to be found by its shape.
    pub header_row: Option<usize>,
    /// Columns that hold answers, though they look like personal details or a form's records.
    pub keep: &'a [String],
    /// What the sample leaves open.
    pub answers: Answers,
    /// The column to predict.
    pub label: Label<'a>,
    /// Whether to predict a number even if it has few values.
    pub regression: bool,
    /// The column that divides people into groups, for each of which the others are counted.
    pub by: Option<&'a str>,
    /// The mechanism, if not whichever should do better.
    pub method: Option<Method>,
    /// Whether the sample's labels are real, and the model is to start from them.
    pub start_from_sample: bool,
    /// The task's `format`.
    pub format: u32,
    /// The title, if not the sample's name.
    pub name: Option<&'a str>,
    /// The budget.
    pub epsilon: f64,
    /// Who will take part.
    pub audience: Audience,
    /// The examples that each holds, if not the usual number.
    pub examples: Option<u32>,
    /// The encoder to use, if the draft is not to choose.
    pub encoder: Option<&'a Added>,
    /// Is asked, if the sample has photographs or texts, whether the encoder of this step is at hand and is wanted.
    pub has_encoder: &'a dyn Fn(&Encoder) -> bool,
}

/// A draft, and what its organiser should know of it.
pub struct Drafted {
    /// The task, with its text.
    pub task: Task,
    /// For gradients, the planner's choice.
    pub plan: Option<Choice>,
    /// What the task reads from its own sample, unless that is pictures which nothing is fitted on.
    pub reading: Option<Reading>,
    /// Sentences on what was chosen, and why.
    pub notes: Vec<String>,
    /// What was not taken over from a workbook as it stands.
    pub findings: Findings,
}

/// The part of a task that depends on the kind of data.
struct Outline {
    /// The lines of `[data]`.
    data: String,
    /// The lines of `[model]` before its layers.
    features: &'static str,
    encoder: Option<Encoder>,
    /// Whether all of its inputs are an encoder's features.
    is_encoded: bool,
    outputs: usize,
}

pub(crate) fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn list<'a>(texts: impl IntoIterator<Item = &'a String>) -> String {
    format!("[{}]", texts.into_iter().map(|text| quoted(text)).collect::<Vec<_>>().join(", "))
}

impl Request<'_> {
    /// The title, in quotes.
    fn title(&self) -> Result<String> {
        let path = std::path::absolute(self.sample)?;
        Ok(quoted(self.name.unwrap_or(&path.file_stem().unwrap_or_default().to_string_lossy())))
    }
}

fn from_table(
    request: &Request<'_>,
    table: SampleTable,
    demand: Demand,
    progress: impl FnMut(usize),
) -> Result<Drafted> {
    let mut sheet = Sheet::new(table, request)?;
    let mut drafted = match method::choose(request, demand, &sheet)? {
        (Some(plan), why) => tally::draft(request, &sheet, &plan, why),
        (None, why) => texts::draft(request, |encoder| sheet.outline(encoder, request.format), why, progress),
    }?;
    drafted.notes.append(&mut sheet.notes);
    Ok(drafted)
}

/// Drafts a task. Whatever it takes from the sample becomes public. `progress` hears of the examples that are encoded.
pub fn draft(request: &Request<'_>, progress: impl FnMut(usize)) -> Result<Drafted> {
    let demand = method::demanded(request)?;
    let (sample, why) =
        (examine(request.sample, request.header_row, request.keep, &request.answers)?, method::without_table(&demand));
    let is_plain =
        matches!(sample, Sample::Table(_)) || !(matches!(request.label, Label::Named(_)) || request.regression);
    ensure!(is_plain, "--label and --regression are for tables, and the sample is pictures or texts in folders");
    match sample {
        Sample::Table(table) => {
            let hint = table.one_person.as_ref().map(|name| {
                format!("{} says that all rows are one person's, so none of their words is listed. If the rows are made up, delete that column", quoted(name))
            });
            let mut drafted = from_table(request, table, demand, progress).map_err(|error| match &hint {
                Some(hint) if !error.is::<DataError>() => anyhow!("{error:#}. {hint}"),
                _ => error,
            })?;
            drafted.notes.extend(hint.map(|hint| hint + "."));
            Ok(drafted)
        }
        Sample::Texts { classes } => {
            texts::draft(request, |encoder| Ok(table::texts(&classes, encoder)), why?, progress)
        }
        Sample::Pictures { shape, classes } => {
            let why = why?;
            gradient::draft(request, &pictures::outline(request, shape, &classes)?, 10, why, progress)
        }
    }
}
