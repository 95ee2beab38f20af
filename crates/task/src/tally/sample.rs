//! What a tally task says of its public sample: `[model.covariance]`, and `[model.start.label]`.

use std::ops::Range;

use serde::Deserialize;

use super::{Axis, Split, Tallies, Term};
use crate::error::{TaskError, within};
use crate::{Data, fold, fold_title, mark};

const REFIT: &str = "after changing the columns, `camel task tune` fits it anew";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    column: String,
    value: Option<String>,
    fitted_for: Option<String>,
    counts: Vec<Vec<u32>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CovarianceTable {
    people: u32,
    columns: Vec<Entry>,
}

/// What the starting weights predict in the sample. The tallies correct the weights where they show otherwise.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Expected {
    /// The share of the label's variance that they explain.
    pub explained: f64,
    /// The mean of each output: a class's probability, or the scaled number.
    pub mean: Vec<f64>,
    /// For each of the sample's cells, its covariance with each output.
    pub covariance: Vec<Vec<f64>>,
}

/// How answers go together in a public sample.
#[derive(Clone, Debug)]
pub struct Covariance {
    /// The people in the sample.
    pub people: u32,
    /// For each term, its places among the sample's cells, if the sample has it.
    pub cells: Vec<Option<Range<usize>>>,
    /// What starting weights predict, if the model has them.
    pub expected: Option<Expected>,
    /// For each cell, the people who share it with each cell of the columns before, and last its own.
    counts: Vec<Vec<u32>>,
}

impl Entry {
    fn is_of(&self, axis: &Axis) -> bool {
        let value = match &axis.split {
            Split::Points(_) => return false,
            Split::Ticked(value) => Some(fold(value)),
            Split::Values | Split::Bins(_) => None,
        };
        fold_title(&self.column) == fold_title(&axis.column) && self.value.as_deref().map(fold) == value
    }
}

impl Expected {
    fn check(&self, cells: usize, outputs: usize) -> Result<(), TaskError> {
        let rows = || self.covariance.iter().chain([&self.mean]);
        if self.covariance.len() != cells || rows().any(|row| row.len() != outputs) {
            let advice =
                format!("it needs {outputs} numbers in `mean`, and as many for each of {cells} cells; {REFIT}");
            return Err(TaskError::value("model.start.label", advice));
        }
        within("model.start.label.explained", self.explained, 0.0..=0.99)?;
        rows().flatten().try_for_each(|&value| within("model.start.label", value, -2.0..=2.0))
    }
}

impl CovarianceTable {
    /// An entry for a column that is no longer crossed with the label is passed over.
    pub(super) fn check(
        self,
        expected: Option<Expected>,
        data: &Data,
        terms: &[Term],
        tallies: &Tallies,
    ) -> Result<Covariance, TaskError> {
        within("model.covariance.people", self.people, 1..=100_000_000)?;
        let (mut cells, mut counts) = (vec![None; terms.len()], Vec::new());
        for (index, entry) in self.columns.into_iter().enumerate() {
            let key = format!("model.covariance.columns[{index}]");
            let refuse = |advice: String| Err(TaskError::value(&key, advice));
            let own = counts.len()..counts.len() + entry.counts.len();
            if own.is_empty() || own.end > Covariance::MAX_CELLS {
                return refuse(format!("give each column its cells, and at most {} in all", Covariance::MAX_CELLS));
            }
            let fits = |row: &Vec<u32>| row.len() == own.start + 1 && row.iter().all(|&count| count <= self.people);
            if !entry.counts.iter().all(fits) {
                return refuse(format!("each row needs {} counts, none above `people`; {REFIT}", own.start + 1));
            }
            if let Some(term) = terms.iter().position(|term| entry.is_of(&tallies.axes[term.axis])) {
                let (column, wanted) = (&entry.column, terms[term].inputs.len());
                if own.len() != wanted {
                    return refuse(format!("it has {} rows for the {wanted} cells of {column:?}; {REFIT}", own.len()));
                }
                if cells[term].replace(own).is_some() {
                    return refuse(format!("{column:?} is listed twice"));
                }
                mark::check(&key, entry.fitted_for.as_deref(), &tallies.axes[terms[term].axis].mark())?;
            }
            counts.extend(entry.counts);
        }
        expected.iter().try_for_each(|expected| expected.check(counts.len(), data.target.outputs()))?;
        Ok(Covariance { people: self.people, cells, expected, counts })
    }
}

impl Covariance {
    /// The most cells. Working out a model takes the cube of their number.
    pub const MAX_CELLS: usize = 256;
    /// A count of fewer people is left out, and reads 0.
    pub const FEWEST: u32 = 5;

    /// The people who are in both of two cells of different columns, or in a cell that is given twice.
    pub fn together(&self, one: usize, other: usize) -> u32 {
        let row = &self.counts[one.max(other)];
        row[one.min(other).min(row.len() - 1)]
    }
}
