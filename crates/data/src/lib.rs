//! From files to [`Examples`] (`docs/data.md`). The page and the command line share this code.
//!
//! Start with [`Reader`], which takes files one at a time, and [`Reading`], which says what became
//! of them. [`read_path`] feeds it from a disk, and [`survey`] looks at a sample that has no task yet.

mod archive;
mod disk;
mod examples;
pub mod idx;
mod labels;
pub mod limits;
mod numbers;
mod pictures;
mod reader;
mod reading;
mod sheet;
pub mod survey;
mod table;
mod text;
mod workbook;

pub use archive::is_clutter;
pub use disk::{Split, has_test_split, read_path};
pub use examples::Examples;
pub use reader::{Purpose, Reader};
pub use reading::{Reading, Skip};
pub use table::describe_row;

/// Why data cannot be used. It is shown to its owner and never sent anywhere.
#[derive(Debug, thiserror::Error)]
#[error("{file}: {problem}")]
pub struct DataError {
    /// The file or folder at fault.
    pub file: String,
    /// What is wrong with it.
    pub problem: String,
}

impl DataError {
    fn new(file: impl ToString, problem: impl ToString) -> Self {
        Self { file: printable(&file.to_string()), problem: printable(&problem.to_string()) }
    }
}

/// What stops one file.
enum Fault {
    /// The file is skipped, and the others are read.
    Unreadable(String),
    /// A limit is passed, so nothing is read.
    Limit(String),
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
