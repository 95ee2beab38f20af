//! Rows that sum up others.

use std::collections::HashMap;

use camel_task::fold;

use crate::table::grid::Row;
use crate::{Answers, Fault, Topic, quote};

const TOTALS: [&str; 16] = [
    "total",
    "totals",
    "subtotal",
    "sub-total",
    "sum",
    "summe",
    "gesamt",
    "insgesamt",
    "gesamtergebnis",
    "totale",
    "totaal",
    "total général",
    "suma",
    "итого",
    "合计",
    "合計",
];

/// These can also be a row's own value, such as a rating. "Max" and "Min" are too often names.
const STATISTICS: [&str; 15] = [
    "average",
    "averages",
    "avg",
    "mean",
    "median",
    "minimum",
    "maximum",
    "std",
    "stdev",
    "standard deviation",
    "mittelwert",
    "durchschnitt",
    "moyenne",
    "promedio",
    "平均",
];

/// What makes `row` look like a summary of other rows: the place and the text of its first cell.
pub(super) fn summary_word(row: Row<'_>) -> Option<(usize, String)> {
    let (place, cell) = row.cells().enumerate().find(|(_, cell)| !cell.is_empty())?;
    let word = fold(cell.strip_suffix([':', '.']).unwrap_or(cell).split(" (").next().filter(|cell| cell.len() < 100)?);
    (STATISTICS.contains(&word.as_str()) || is_total(&word)).then_some((place, word))
}

fn is_total(word: &str) -> bool {
    TOTALS.contains(&word) || word.ends_with(" total")
}

/// Tells totals and averages from the rows of people.
pub(super) struct Summaries {
    answer: Option<usize>,
    /// The rows that each word heads.
    counts: HashMap<String, usize>,
}

impl Summaries {
    /// One row headed "Average" is a summary, and three are ratings. Two are a question.
    pub(super) fn new(words: impl Iterator<Item = String>, answers: &Answers) -> Result<Self, Fault> {
        let (answer, mut counts) = (answers.side(Topic::Summaries), HashMap::new());
        words.for_each(|word| *counts.entry(word).or_insert(0) += 1);
        let open = counts.iter().filter(|&(word, &count)| count == 2 && !is_total(word)).map(|(word, _)| word).min();
        if let (Some(word), None) = (open, answer) {
            let meanings = ["They sum up other rows", "They are rows like the others"].map(str::to_owned);
            return Err(Topic::Summaries.ask(format!("two rows start with {}", quote(word)), meanings));
        }
        Ok(Self { answer, counts })
    }

    pub(super) fn is_summary(&self, row: Row<'_>, word: Option<&str>) -> bool {
        let by_word = |word: &str| self.answer.is_some() || is_total(word) || self.counts.get(word) == Some(&1);
        self.answer != Some(1) && (row.origin.sums || word.is_some_and(by_word))
    }
}
