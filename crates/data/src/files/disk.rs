//! Feeding a file or a folder on disk to a [`Reader`].

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use camel_task::{Data, Target};
use walkdir::WalkDir;

use super::{Source, is_clutter};
use crate::pictures::Classes;
use crate::{Answers, DataError, Pending, Purpose, Reader, Reading, limits};

/// Which part of a folder. Its test set is the files and folders directly in it that have `test` or
/// `t10k` as a word in their names, and are not named after a class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// Everything.
    All,
    /// Everything but the test set.
    Train,
    /// The test set, or everything if there is none.
    Test,
}

fn is_test(entry: &Path, data: &Data) -> bool {
    let name = entry.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_class = || matches!(&data.target, Target::Classes(all) if Classes::new(all).find(&name).is_some());
    let mut words = name.split(|c: char| !c.is_alphanumeric());
    words.any(|word| word == "test" || word == "t10k") && !is_clutter(&name) && !(entry.is_dir() && is_class())
}

/// Whether `path` is a folder with a test set for a task's `data`.
pub fn has_test_split(path: &Path, data: &Data) -> bool {
    std::fs::read_dir(path).is_ok_and(|entries| entries.flatten().any(|entry| is_test(&entry.path(), data)))
}

/// A pipe cannot seek, so it is loaded.
fn open(path: &Path) -> std::io::Result<Box<dyn Source>> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    if file.metadata()?.is_file() {
        return Ok(Box::new(file));
    }
    file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(Box::new(Cursor::new(bytes)))
}

/// Hands over each file, or why it cannot be opened, under its path from `root`'s own name on. Of
/// what lies directly in `root`, only that is entered which `enter` accepts.
pub(crate) fn walk(
    root: &Path,
    enter: impl Fn(&Path) -> bool,
    mut take: impl FnMut(&str, Result<Box<dyn Source>, String>) -> Result<(), DataError>,
) -> Result<(), DataError> {
    root.metadata().map_err(|error| DataError::new(root.display(), error))?;
    let absolute = std::path::absolute(root).unwrap_or_default();
    let own = absolute.file_name().unwrap_or_default().to_string_lossy();
    let name = |path: &Path| {
        let below = path.strip_prefix(root).unwrap_or(path).iter().map(OsStr::to_string_lossy);
        // What was named outright is read, even if it looks hidden.
        [own.trim_start_matches('.').into()].into_iter().chain(below).collect::<Vec<_>>().join("/")
    };
    let wanted = |entry: &walkdir::DirEntry| {
        let in_split = entry.depth() != 1 || enter(entry.path());
        entry.depth() == 0 || (in_split && !is_clutter(&entry.file_name().to_string_lossy()))
    };
    let entries = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter().filter_entry(wanted);
    let entries: Vec<_> = entries.take(2 * limits::FILES + 1).collect();
    let files = entries.iter().flatten().filter(|entry| !entry.file_type().is_dir()).count();
    if files > limits::FILES || entries.len() > 2 * limits::FILES {
        return Err(DataError::new(
            root.display(),
            format!("there are more than the limit of {} files", limits::FILES),
        ));
    }
    for entry in entries {
        match entry {
            Err(error) => take(&name(error.path().unwrap_or(root)), Err(error.to_string()))?,
            Ok(entry) if entry.file_type().is_dir() => {}
            // Opening a pipe would wait for ever.
            Ok(entry) if entry.depth() > 0 && !entry.file_type().is_file() => {
                take(&name(entry.path()), Err("it is not an ordinary file".to_owned()))?;
            }
            Ok(entry) => take(&name(entry.path()), open(entry.path()).map_err(|error| error.to_string()))?,
        }
    }
    Ok(())
}

/// Reads a file or a folder. It is an error if that gives no example.
pub fn read_path(
    data: &Data,
    path: &Path,
    split: Split,
    purpose: Purpose,
    answers: &Answers,
) -> Result<Reading, DataError> {
    read_encoded(data, path, split, Reader::new(data, purpose, answers.clone()), |_| Ok(()))
}

/// The same, with a `reader` for that `data`, which may have an encoder. `encode` is given all that waits for that.
pub fn read_encoded(
    data: &Data,
    path: &Path,
    split: Split,
    mut reader: Reader,
    mut encode: impl FnMut(Vec<Pending>) -> Result<(), String>,
) -> Result<Reading, DataError> {
    let failed = |problem| DataError::new(path.display(), format!("the task's encoder failed: {problem}"));
    let mut encode = |pending| encode(pending).map_err(failed);
    let whole = split == Split::All || !has_test_split(path, data);
    let in_split = |entry: &Path| whole || is_test(entry, data) == (split == Split::Test);
    walk(path, in_split, |name, source| match source {
        Ok(source) => reader.add_with(name, source, &mut encode),
        Err(reason) => {
            reader.skip(name, &reason);
            Ok(())
        }
    })?;
    let mut reading = reader.finish()?;
    encode(reading.pending.take())?;
    if reading.examples.is_empty() {
        let reasons: Vec<_> = reading.skips.iter().take(3).map(ToString::to_string).collect();
        let cause = if reasons.is_empty() { "it holds no files".to_owned() } else { reasons.join("; ") };
        return Err(DataError::new(path.display(), format!("no example could be read ({cause})")));
    }
    Ok(reading)
}
