//! The columns of a table, and the inputs that each becomes (`docs/data.md`, "Tables").

use serde::{Deserialize, Serialize};

use crate::error::{TaskError, one_line, within};
use crate::names::{distinct, fold, fold_title};

/// The most inputs that a row becomes.
const MAX_INPUTS: usize = 100_000;

/// The stated range of a number. It comes from the task, never from a volunteer's file.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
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

/// A column that is not the label. An `optional` one may be empty, and has an input that says so.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
#[allow(missing_docs, reason = "docs/tasks.md describes the keys")]
pub enum Column {
    /// One input, scaled by its range.
    Number {
        name: String,
        range: Range,
        #[serde(default)]
        optional: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        question: Option<String>,
    },
    /// One input for each value: 1 for the row's, and 0 for the others.
    Category {
        name: String,
        values: Vec<String>,
        #[serde(default)]
        optional: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        question: Option<String>,
    },
    /// No input. It holds a place in files without a header.
    Ignore { name: String },
}

impl Column {
    /// The header.
    pub fn name(&self) -> &String {
        let (Self::Number { name, .. } | Self::Category { name, .. } | Self::Ignore { name }) = self;
        name
    }

    /// Whether a row may leave it empty.
    pub fn is_optional(&self) -> bool {
        matches!(self, Self::Number { optional: true, .. } | Self::Category { optional: true, .. })
    }

    /// The number of inputs that it becomes.
    pub fn inputs(&self) -> usize {
        usize::from(self.is_optional())
            + match self {
                Self::Number { .. } => 1,
                Self::Category { values, .. } => values.len(),
                Self::Ignore { .. } => 0,
            }
    }
}

/// What the rows of a table hold.
#[derive(Clone, Debug, Serialize)]
pub struct Table {
    /// The header of the column to predict.
    pub label: String,
    /// How a form asks for the label.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub question: Option<String>,
    /// The other columns, in the order of the inputs.
    pub columns: Vec<Column>,
    /// Texts that mean the same as an empty cell, unless they are a column's value.
    pub missing: Vec<String>,
    /// Whether a file may lack a header. It then has `columns` in order, and the label last.
    pub headerless: bool,
}

impl Table {
    /// The `missing` of a task that does not state it.
    pub const MISSING: [&str; 8] = ["?", "-", "NA", "N/A", "#N/A", "NaN", "null", "None"];

    /// The number of inputs that a row becomes.
    pub fn inputs(&self) -> usize {
        self.columns.iter().map(Column::inputs).sum()
    }

    pub(crate) fn validate(&self) -> Result<(), TaskError> {
        distinct("data.columns", self.columns.iter().map(Column::name).chain([&self.label]), fold_title)?;
        let check = |key: &str, text: &Option<String>| text.iter().try_for_each(|text| one_line(key, text, 1..=500));
        check("data.question", &self.question)?;
        for (index, column) in self.columns.iter().enumerate() {
            if let Column::Number { question, .. } | Column::Category { question, .. } = column {
                check(&format!("data.columns[{index}].question"), question)?;
            }
            match column {
                Column::Number { range, .. } => range.validate(&format!("data.columns[{index}].range"))?,
                Column::Category { values, .. } => {
                    let key = format!("data.columns[{index}].values");
                    within(&key, values.len(), 1..=10_000)?;
                    distinct(&key, values, fold)?;
                }
                Column::Ignore { .. } => {}
            }
        }
        if !(1..=MAX_INPUTS).contains(&self.inputs()) {
            return Err(TaskError::value("data.columns", format!("list columns that give 1 to {MAX_INPUTS} inputs")));
        }
        Ok(())
    }
}
