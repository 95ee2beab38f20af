//! What became of the files.

use std::fmt;

use serde::Serialize;

use crate::{DataError, Examples, Fault, Purpose, Queue, limits, printable};

/// The most skips and notes that are listed. All skips are counted.
const LISTED: usize = 1000;

/// Examples whose origin is kept for a preview.
const PREVIEW: usize = 16;

/// A file or a row that gave no example.
#[derive(Clone, Debug, Serialize)]
pub struct Skip {
    /// The file.
    pub file: String,
    /// The row, as a spreadsheet numbers it.
    pub row: Option<usize>,
    /// Why.
    pub reason: String,
}

fn place(file: &str, row: Option<usize>) -> String {
    printable(&row.map_or_else(|| file.to_owned(), |row| format!("{file}, row {row}")))
}

impl fmt::Display for Skip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", place(&self.file, self.row), self.reason)
    }
}

/// Examples, and everything that their owner should know about how they were read.
pub struct Reading {
    /// The examples.
    pub examples: Examples,
    /// The file and row of each of the first examples, or of all when reading to predict.
    pub origins: Vec<String>,
    /// The pixels of the first few, if they are pictures. Those of one that came late may be missing.
    pub pictures: Vec<Vec<u8>>,
    /// The number of files and rows that gave no example.
    pub skipped: usize,
    /// The first of them.
    pub skips: Vec<Skip>,
    /// Choices made on the way, such as a guessed encoding.
    pub notes: Vec<String>,
    /// What the task's encoder has yet to be given.
    pub pending: Queue,
    most_origins: usize,
    /// The values that an example has in the end.
    width: usize,
}

impl Reading {
    /// The examples that a preview shows.
    pub const SHOWN: usize = 6;

    pub(crate) fn new(width: usize, purpose: Purpose) -> Self {
        let most_origins = if purpose == Purpose::Learn { PREVIEW } else { usize::MAX };
        let examples = Examples::new(width, Vec::new(), Vec::new());
        let (origins, pictures, skipped, skips, notes, pending) = Default::default();
        Self { examples, origins, pictures, skipped, skips, notes, pending, most_origins, width }
    }

    /// The same, where each example's values will be replaced by so many `features`.
    pub(crate) fn with_room_for(self, features: usize) -> Self {
        Self { width: features, ..self }
    }

    /// Requires room for `more` examples.
    pub(crate) fn require_room(&self, more: usize) -> Result<(), Fault> {
        let most = limits::ROWS.min(limits::VALUES / self.width);
        limits::require(self.examples.len().saturating_add(more), most, "examples for this task")
    }

    pub(crate) fn push(&mut self, file: &str, row: Option<usize>, values: impl IntoIterator<Item = f32>, label: f32) {
        if self.origins.len() < self.most_origins && self.origins.len() == self.examples.len() {
            self.origins.push(place(file, row));
        }
        self.examples.push(values, label);
    }

    pub(crate) fn push_picture(&mut self, file: &str, row: Option<usize>, picture: (Vec<f32>, &[u8]), class: usize) {
        self.pictures.extend((self.pictures.len() < Self::SHOWN).then(|| picture.1.to_vec()));
        self.push(file, row, picture.0, class as f32);
    }

    /// Takes back those of the latest examples that `unwanted` marks. It has an entry for each.
    pub(crate) fn take_back(&mut self, unwanted: &[bool]) {
        let first = self.examples.len() - unwanted.len();
        let wanted = |index: usize| index.checked_sub(first).is_none_or(|offset| !unwanted[offset]);
        let mut indices = 0..;
        self.origins.retain(|_| indices.next().is_some_and(wanted));
        self.examples.retain(first, wanted);
    }

    pub(crate) fn skip(&mut self, file: &str, row: Option<usize>, reason: &str) {
        self.skipped += 1;
        if self.skips.len() < LISTED {
            self.skips.push(Skip { file: printable(file), row, reason: printable(reason) });
        }
    }

    /// Skips the file at `path`, or ends the reading if a limit is passed or there is a question.
    pub(crate) fn settle(&mut self, path: &str, result: Result<(), Fault>) -> Result<(), DataError> {
        match result {
            Err(Fault::Unreadable(reason)) => self.skip(path, None, &reason),
            other => other.map_err(|fault| fault.at(path))?,
        }
        Ok(())
    }

    pub(crate) fn note(&mut self, file: &str, note: &str) {
        if self.notes.len() < LISTED {
            self.notes.push(printable(&format!("{file}: {note}")));
        }
    }
}
