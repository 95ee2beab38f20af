//! What a draft is told of a sample's table.

use camel_task::{Range, Separator};

use super::roles::Role;
use super::values::Values;
use crate::DataError;

/// The values in a column of numbers.
pub struct Numbers {
    /// The least and the greatest, but for outliers.
    pub range: Range,
    /// Whether all are whole.
    pub whole: bool,
    /// What follows them.
    pub unit: Option<String>,
    /// Numbers far from the rest, which stand for no answer.
    pub codes: Vec<f64>,
}

/// The answers within cells that hold several.
pub struct Ticks {
    /// What stands between them.
    pub separator: Separator,
    /// What they are.
    pub options: Values,
    /// Whether each cell could be one decimal number too.
    pub may_be_decimal: bool,
}

/// What a column's cells are.
pub enum Contents {
    /// Numbers.
    Numbers(Numbers),
    /// Dates, in days.
    Dates(Range),
    /// Times of day.
    Times,
    /// Durations, in minutes.
    Durations(Range),
    /// Anything else, with the answers within the cells if they are lists.
    Words(Option<Ticks>),
}

/// What one column holds.
pub struct SampleColumn {
    /// Its header.
    pub name: String,
    /// The question that a survey's export gives for it.
    pub question: Option<String>,
    /// What its cells are, or the question that they leave open.
    pub contents: Result<Contents, DataError>,
    /// Its distinct cells. For quantities, only if they are few.
    pub words: Values,
    /// Its values, if they are quantities: in days for dates, and minutes for times.
    pub quantities: Vec<f64>,
    /// How many of those lay far beyond the rest, and were brought within the range.
    pub outliers: usize,
    /// Cells with a value.
    pub filled: usize,
    /// The words in a row's cell, on average. An empty one counts too.
    pub wordiness: f64,
    /// Whether any cell has none.
    pub has_gaps: bool,
    /// Whether any cell is not of the column's kind.
    pub has_strays: bool,
    /// Whether any is a formula with no stored result.
    pub uncomputed: bool,
    /// What it is, if it holds none of the person's answers.
    pub role: Option<Role>,
    /// Whether the organiser wants it, whatever it looks like.
    pub is_kept: bool,
}

/// What a sample's table holds.
pub struct SampleTable {
    /// Its columns.
    pub columns: Vec<SampleColumn>,
    /// Codes for no value that stand among words, dates or times, and that no column of numbers has as a value.
    pub codes: Vec<String>,
    /// The column which shows that all rows are one person's, if one does.
    pub one_person: Option<String>,
}
