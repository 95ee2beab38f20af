//! What a server keeps on disk: its store, its counts for networks, and in a drop-in task its queued halves and its
//! output.

mod closing;
pub(crate) mod halves;
mod merge;
pub(crate) mod names;
pub(crate) mod networks;
pub(crate) mod output;
mod steering;
pub(crate) mod store;

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use rusqlite::ErrorCode;

/// Makes a folder's latest renames and new files durable.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder.join("."))?.sync_all() } else { Ok(()) }
}

/// Options that make a new file readable by its owner alone, where the system can.
pub(crate) fn private() -> OpenOptions {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}

/// Gives an empty `file` the `header`, which is `magic`, a version and more, or else requires it. `foreign` is the
/// problem with any other file that is not from a newer Camel.
fn claim((mut file, path): (&File, &Path), header: &[u8], magic: &[u8], foreign: Problem) -> Result<(), Problem> {
    let version = |bytes: &[u8]| bytes.strip_prefix(magic)?.first_chunk().copied().map(u32::from_le_bytes);
    let mut found = Vec::new();
    file.take(header.len() as u64).read_to_end(&mut found)?;
    if found.is_empty() {
        file.write_all(header)?;
        file.sync_all()?;
        sync_folder(path.canonicalize()?.parent().unwrap_or(path))?;
    } else if found != header {
        return Err(version(&found).filter(|&found| Some(found) > version(header)).map_or(foreign, Problem::Newer));
    }
    Ok(())
}

/// Overwrites a file and then deletes it, unless it has gone.
pub(crate) fn destroy(path: &Path) -> io::Result<()> {
    let destroyed = OpenOptions::new().write(true).open(path).and_then(|mut file| {
        io::copy(&mut io::repeat(0).take(file.metadata()?.len().next_multiple_of(4096)), &mut file)?;
        file.sync_all()?;
        std::fs::remove_file(path)
    });
    destroyed.or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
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
    #[error("it does not hold this server's counts for networks; delete it, and each network's total starts afresh")]
    NoCounts,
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

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull => Self::Full,
            _ if error.raw_os_error().is_some() => Self::Other(error.to_string()),
            _ => Self::Damaged(error.to_string()),
        }
    }
}
