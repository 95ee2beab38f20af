//! What a server keeps on disk: its store, and in a drop-in task its queued halves.

pub(crate) mod halves;
mod merge;
pub(crate) mod names;
pub(crate) mod store;

use std::fs::File;
use std::path::{Path, PathBuf};

use rusqlite::ErrorCode;

/// Makes a folder's latest renames and new files durable.
pub(crate) fn sync_folder(folder: &Path) -> std::io::Result<()> {
    if cfg!(unix) { File::open(folder.join("."))?.sync_all() } else { Ok(()) }
}

/// Storage failed. The server stops, since it could no longer keep its promises across a restart.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", path.display())]
pub struct StoreError {
    path: PathBuf,
    problem: Problem,
}

impl StoreError {
    fn at(path: &Path, problem: impl Into<Problem>) -> Self {
        Self { path: path.to_owned(), problem: problem.into() }
    }

    /// Whether the file's content is at fault.
    pub(crate) fn is_damage(&self) -> bool {
        matches!(self.problem, Problem::Damaged(_))
    }
}

#[derive(Debug, thiserror::Error)]
enum Problem {
    #[error("the disk is full; free some space and start the server again, and it resumes")]
    Full,
    #[error("the store is damaged ({0}); see \"A damaged store\" in docs/operating.md")]
    Damaged(String),
    #[error("it is not a queue of this server; delete it, which loses the submissions in it and nothing else")]
    NoQueue,
    #[error("the file has format {0}, from a newer Camel; update Camel")]
    Newer(u32),
    #[error("the store belongs to another deployment or role; give each training a folder of its own")]
    Foreign,
    #[error("cannot use the file: {0}")]
    Other(String),
}

impl From<rusqlite::Error> for Problem {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::Full,
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) | None => Self::Damaged(error.to_string()),
            Some(_) => Self::Other(error.to_string()),
        }
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::StorageFull => Self::Full,
            _ if error.raw_os_error().is_some() => Self::Other(error.to_string()),
            _ => Self::Damaged(error.to_string()),
        }
    }
}
