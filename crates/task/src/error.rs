//! Errors that name the key at fault and the remedy.

use std::fmt::Debug;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use camel_form::FormError;

/// Why a task, a deployment or a file like them cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum TaskError {
    /// The file cannot be read as text.
    #[error("cannot read {}: {reason}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// The cause.
        reason: String,
    },
    /// It is not TOML, or has a missing, unknown or mistyped key. The message shows the line.
    #[error(transparent)]
    Syntax(#[from] toml::de::Error),
    /// It has marks that only look like TOML's.
    #[error("{0}")]
    Typography(String),
    /// A key has a value that is not allowed.
    #[error("`{key}`: {advice}")]
    Value {
        /// The key's full name.
        key: String,
        /// What is wrong, and what to do.
        advice: String,
    },
}

impl From<FormError> for TaskError {
    fn from(FormError { key, advice }: FormError) -> Self {
        Self::Value { key, advice }
    }
}

impl TaskError {
    pub(crate) fn value(key: &str, advice: impl Into<String>) -> Self {
        Self::Value { key: key.to_owned(), advice: advice.into() }
    }
}

pub(crate) fn within<T: PartialOrd + Debug>(key: &str, found: T, range: RangeInclusive<T>) -> Result<(), TaskError> {
    if range.contains(&found) {
        return Ok(());
    }
    let (low, high) = range.into_inner();
    Err(TaskError::value(key, format!("{found:?} is out of range; use a value from {low:?} to {high:?}")))
}

/// Text that is shown to people: one line of bounded length.
pub(crate) fn one_line(key: &str, text: &str, length: RangeInclusive<usize>) -> Result<(), TaskError> {
    if length.contains(&text.trim().chars().count()) && !text.contains(char::is_control) {
        return Ok(());
    }
    Err(TaskError::value(key, format!("write one line of {} to {} characters", length.start(), length.end())))
}
