//! From files to [`Examples`]. The page and the command line share this code.

mod examples;
mod folder;
pub mod idx;

pub use examples::Examples;
pub use folder::{Split, read_folder};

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
        Self { file: file.to_string(), problem: problem.to_string() }
    }
}
