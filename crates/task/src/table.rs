//! The columns of a table, and the inputs that each becomes (`docs/data.md`, "Tables").

use std::sync::Arc;

use camel_form::{Day, Form};
use serde::{Deserialize, Serialize};

use crate::error::{TaskError, one_line, within};
use crate::names::{distinct, fold, fold_title};
use crate::{Edge, Target};

/// The most inputs that a row becomes.
const MAX_INPUTS: usize = 100_000;

/// The stated range of a number. It comes from the task, never from a volunteer's file.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Range(pub f64, pub f64);

impl Range {
    /// Whether `value` is within the range.
    pub fn contains(self, value: f64) -> bool {
        (self.0..=self.1).contains(&value)
    }

    /// Maps the range onto [−1, 1]. Values beyond it go to its ends.
    pub fn scale(self, value: f64) -> f32 {
        (2.0 * (value.clamp(self.0, self.1) - self.0) / (self.1 - self.0) - 1.0) as f32
    }

    /// The inverse of [`Range::scale`], to the digits that an `f32` input keeps.
    pub fn unscale(self, scaled: f32) -> f64 {
        let span = self.1 - self.0;
        let value = self.0 + (f64::from(scaled).clamp(-1.0, 1.0) + 1.0) / 2.0 * span;
        let decimals = (6.0 - span.log10().ceil()).max(0.0) as usize;
        format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0
    }

    pub(crate) fn validate(self, key: &str) -> Result<(), TaskError> {
        if self.0 >= -1e18 && self.1 <= 1e18 && self.1 - self.0 >= 1e-18 {
            return Ok(());
        }
        Err(TaskError::value(key, "write [lowest, highest], with the lowest below the highest and both within ±1e18"))
    }
}

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

fn text_inputs() -> usize {
    4096
}

fn text_length() -> f32 {
    1.0
}

/// What stands between the answers in a cell that has several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[allow(missing_docs, reason = "each is named for its mark")]
pub enum Separator {
    #[serde(rename = ",")]
    Comma,
    #[serde(rename = ";")]
    Semicolon,
    #[serde(rename = "|")]
    Bar,
    #[serde(rename = "\n")]
    Line,
    #[serde(rename = " ")]
    Space,
    /// The answers are a list in brackets, as programs write one.
    #[serde(rename = "[]")]
    Brackets,
}

/// What a column's cells hold.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
#[allow(missing_docs, reason = "docs/tasks.md describes the keys")]
pub enum Content {
    /// One input, scaled by its range.
    Number {
        range: Range,
        #[serde(default, skip_serializing_if = "is_default")]
        whole: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        unit: Option<String>,
        #[serde(default, skip_serializing_if = "is_default")]
        missing: Vec<f64>,
    },
    /// One input, scaled by its range.
    Date {
        #[cfg_attr(feature = "typescript", tsify(type = "[string, string]"))]
        range: (Day, Day),
    },
    /// A time of day: one input, scaled from midnight to midnight.
    Time {},
    /// One input, scaled by its range in minutes.
    Duration { range: Range },
    /// One input for each value: 1 for the row's, and 0 for the others.
    Category {
        values: Vec<String>,
        #[serde(default, skip_serializing_if = "is_default")]
        several: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        #[cfg_attr(feature = "typescript", tsify(optional, type = "string"))]
        separator: Option<Separator>,
    },
    /// Its words, hashed to `inputs` that together have this `length`. With an encoder, those are its features.
    Text {
        #[serde(default = "text_inputs")]
        inputs: usize,
        #[serde(default = "text_length")]
        length: f32,
    },
    /// No input. It holds a place in files without a header.
    Ignore {},
}

impl Content {
    /// A number with nothing more said about it.
    pub fn number(range: Range) -> Self {
        Self::Number { range, whole: false, unit: None, missing: Vec::new() }
    }

    /// The range of a column that becomes one scaled input: in days for dates, and minutes for times.
    pub fn range(&self) -> Option<Range> {
        match *self {
            Self::Number { range, .. } | Self::Duration { range } => Some(range),
            Self::Date { range: (first, last) } => Some(Range(first.0, last.0)),
            Self::Time {} => Some(Range(0.0, 1440.0)),
            Self::Category { .. } | Self::Text { .. } | Self::Ignore {} => None,
        }
    }

    /// Whether it is free text.
    pub fn is_text(&self) -> bool {
        matches!(self, Self::Text { .. })
    }
}

/// A column that is not the label.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Column {
    /// The header.
    pub name: String,
    /// What its cells hold.
    #[serde(flatten)]
    #[cfg_attr(feature = "typescript", tsify(type = "(Content)"))]
    pub content: Content,
    /// Whether a row may leave it empty. Its last input then says so, or a text has no words.
    #[serde(default)]
    pub optional: bool,
    /// Whether a cell may hold something else. A category has an input for that, and any other column
    /// takes it for missing.
    #[serde(default, skip_serializing_if = "is_default")]
    pub other: bool,
    /// How a form asks for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub question: Option<String>,
    /// Where each stretch that it is counted in begins, after the first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "typescript", tsify(optional, type = "(number | string)[]"))]
    pub bins: Vec<Edge>,
    /// Whether the form may skip it. It then has the input for no value, even if it is not `optional`.
    #[serde(skip)]
    pub conditional: bool,
}

impl Column {
    /// A column that must have a value.
    pub fn new(name: String, content: Content) -> Self {
        Self { name, content, optional: false, other: false, question: None, bins: Vec::new(), conditional: false }
    }

    /// Whether a person may have no value for it.
    pub fn may_be_empty(&self) -> bool {
        self.optional || self.conditional
    }

    /// The number of inputs that it becomes.
    pub fn inputs(&self) -> usize {
        match &self.content {
            Content::Ignore {} => 0,
            Content::Text { inputs, .. } => *inputs,
            Content::Category { values, .. } => {
                values.len() + usize::from(self.other) + usize::from(self.may_be_empty())
            }
            _ => 1 + usize::from(self.may_be_empty()),
        }
    }

    fn validate(&self, key: &str) -> Result<(), TaskError> {
        let key = |name: &str| format!("{key}.{name}");
        self.question.iter().try_for_each(|text| one_line(&key("question"), text, 1..=Table::LONGEST_QUESTION))?;
        if let Some(range) = self.content.range() {
            range.validate(&key("range"))?;
            if self.other && !self.optional {
                return Err(TaskError::value(&key("other"), "here it counts as missing, so add `optional = true`"));
            }
        }
        self.validate_bins(&key("bins"))?;
        match &self.content {
            Content::Number { unit: Some(unit), .. } => one_line(&key("unit"), unit, 1..=20),
            Content::Text { inputs, length } => {
                within(&key("inputs"), *inputs, 2..=1 << 16)?;
                within(&key("length"), *length, 0.01..=100.0)
            }
            Content::Category { several: false, separator: Some(_), .. } => {
                Err(TaskError::value(&key("separator"), "it stands between several answers, so add `several = true`"))
            }
            Content::Category { values, .. } => {
                within(&key("values"), values.len(), 1..=10_000)?;
                distinct(&key("values"), values, fold, Table::LONGEST_VALUE)
            }
            _ => Ok(()),
        }
    }
}

/// What the rows of a table hold.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Table {
    /// The header of the column to predict, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// The label's bins, if it is a number that is counted.
    #[serde(skip)]
    pub bins: Vec<Edge>,
    /// How a form asks for the label.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub question: Option<String>,
    /// Whether the label may be declined.
    #[serde(skip)]
    pub optional: bool,
    /// Whether the form may skip the label.
    #[serde(skip)]
    pub conditional: bool,
    /// How all the columns are asked for.
    #[serde(skip)]
    pub form: Arc<Form>,
    /// The other columns.
    pub columns: Vec<Column>,
    /// Whether the texts among them go through the model's encoder. If not, their words are hashed.
    #[serde(skip)]
    pub has_encoder: bool,
    /// Texts that mean the same as an empty cell, unless they are a column's value.
    pub missing: Vec<String>,
    /// Whether a file may lack a header. It then has `columns` in order, and the label last.
    pub headerless: bool,
}

impl Table {
    /// The `missing` of a task that does not state it.
    pub const MISSING: [&str; 8] = ["?", "-", "NA", "N/A", "#N/A", "NaN", "null", "None"];

    /// The most characters in a header, which may be a survey's whole question.
    pub const LONGEST_NAME: usize = 2000;
    /// The most characters in a category or a class.
    pub const LONGEST_VALUE: usize = 200;
    /// The most characters in a form's question.
    pub const LONGEST_QUESTION: usize = 500;

    /// The number of inputs that a row becomes.
    pub fn inputs(&self) -> usize {
        self.columns.iter().map(Column::inputs).sum()
    }

    /// The numbers that stand for no value, in a column that has these of its `own`.
    pub fn codes(&self, own: &[f64]) -> impl Iterator<Item = f64> {
        self.missing.iter().filter_map(|text| text.parse().ok()).chain(own.iter().copied())
    }

    /// The number of inputs that texts become. They come last, where `bins` and `whiten` leave them alone.
    pub fn text_inputs(&self) -> usize {
        self.columns.iter().filter(|column| column.content.is_text()).map(Column::inputs).sum()
    }

    /// Each column, with the places of its inputs among a row's.
    pub fn placed(&self) -> impl Iterator<Item = (&Column, std::ops::Range<usize>)> {
        let mut next = [0, self.inputs() - self.text_inputs()];
        self.columns.iter().map(move |column| {
            let next = &mut next[usize::from(column.content.is_text())];
            *next += column.inputs();
            (column, *next - column.inputs()..*next)
        })
    }

    /// The column that holds the label, for this `target`.
    pub fn label_column(&self, target: &Target) -> Option<Column> {
        let content = match target {
            Target::Classes(classes) => Content::Category { values: classes.clone(), several: false, separator: None },
            Target::Range(range) => Content::number(*range),
            Target::Nothing => return None,
        };
        Some(Column {
            question: self.question.clone(),
            bins: self.bins.clone(),
            optional: self.optional,
            conditional: self.conditional,
            ..Column::new(self.label.clone()?, content)
        })
    }

    pub(crate) fn has_separator(&self) -> bool {
        self.columns.iter().any(|column| matches!(column.content, Content::Category { separator: Some(_), .. }))
    }

    pub(crate) fn has_bins(&self) -> bool {
        !self.bins.is_empty() || self.columns.iter().any(|column| !column.bins.is_empty())
    }

    pub(crate) fn validate(&self) -> Result<(), TaskError> {
        let names = self.columns.iter().map(|column| &column.name).chain(&self.label);
        distinct("data.columns", names, fold_title, Self::LONGEST_NAME)?;
        self.question.iter().try_for_each(|text| one_line("data.question", text, 1..=Self::LONGEST_QUESTION))?;
        for (index, column) in self.columns.iter().enumerate() {
            column.validate(&format!("data.columns[{index}]"))?;
        }
        if !(1..=MAX_INPUTS).contains(&self.inputs()) {
            return Err(TaskError::value("data.columns", format!("list columns that give 1 to {MAX_INPUTS} inputs")));
        }
        Ok(())
    }
}
