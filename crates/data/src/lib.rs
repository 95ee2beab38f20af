//! From files to [`Examples`] (`docs/data.md`). The page and the command line share this code.
//!
//! Start with [`Reader`], which takes files one at a time, and [`Reading`], which says what became
//! of them. [`read_path`] feeds it from a disk, and [`sample`] looks at one that has no task yet.

mod decoding;
mod documents;
mod examples;
mod files;
pub mod limits;
mod pending;
mod pictures;
mod plain;
mod questions;
mod reader;
mod reading;
pub mod sample;
mod sheets;
mod table;

pub use examples::Examples;
pub use files::{Source, Split, has_test_split, is_clutter, read_encoded, read_path};
pub use pending::{Pending, Queue, with_features};
pub use pictures::idx;
pub use plain::PlainReader;
pub use questions::{Answers, Question, Topic};
pub use reader::{Foreign, Pause, Purpose, Reader};
pub use reading::{Reading, Skip};
pub use sheets::{SheetRow, Sheets};
pub use table::cell::words::hash as hash_words;
pub use table::example::describe_row;

/// Why data cannot be used. It is shown to its owner and never sent anywhere.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{file}: {problem}")]
pub struct DataError {
    /// The file or folder at fault.
    pub file: String,
    /// What is wrong with it.
    pub problem: String,
    /// What its owner can answer to have it read.
    pub question: Option<Question>,
}

impl DataError {
    fn new(file: impl ToString, problem: impl ToString) -> Self {
        Self { file: printable(&file.to_string()), problem: printable(&problem.to_string()), question: None }
    }
}

/// What stops one file.
enum Fault {
    /// The file is skipped, and the others are read.
    Unreadable(String),
    /// A limit is passed, or no answer could make it certain, so nothing is read.
    Limit(String),
    /// It has two readings, so nothing is read until its owner has said which.
    Unclear(String, Question),
}

impl Fault {
    fn at(self, file: &str) -> DataError {
        match self {
            Self::Unreadable(problem) | Self::Limit(problem) => DataError::new(file, problem),
            Self::Unclear(problem, question) => DataError { question: Some(question), ..DataError::new(file, problem) },
        }
    }
}

impl<T: Into<String>> From<T> for Fault {
    fn from(reason: T) -> Self {
        Self::Unreadable(reason.into())
    }
}

/// `text` without the characters that would steer a terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// The start of a cell, in quotes, for a message.
fn quote(text: &str) -> String {
    let start: String = text.trim().chars().take(40).collect();
    format!("\"{start}{}\"", if start.len() < text.trim().len() { "…" } else { "" })
}
