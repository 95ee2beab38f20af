//! Feeding a file or a folder on disk to a [`Reader`].

use std::ffi::OsStr;
use std::io::Read;
use std::path::Path;

use camel_task::Data;
use walkdir::WalkDir;

use crate::{DataError, Purpose, Reader, Reading, is_clutter, limits};

/// Which part of a folder. Its test set is the files and folders directly in it that have `test` or
/// `t10k` as a word in their names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// Everything.
    All,
    /// Everything but the test set.
    Train,
    /// The test set, or everything if there is none.
    Test,
}

fn is_test(name: &OsStr) -> bool {
    let name = name.to_string_lossy().to_lowercase();
    !is_clutter(&name) && name.split(|c: char| !c.is_alphanumeric()).any(|word| word == "test" || word == "t10k")
}

/// Whether `path` is a folder with a test set.
pub fn has_test_split(path: &Path) -> bool {
    std::fs::read_dir(path).is_ok_and(|entries| entries.flatten().any(|entry| is_test(&entry.file_name())))
}

/// Hands over each file's content, or why it cannot be loaded, under its path from `root`'s own name on.
pub(crate) fn walk(
    root: &Path,
    split: Split,
    mut take: impl FnMut(&str, Result<Vec<u8>, String>) -> Result<(), DataError>,
) -> Result<(), DataError> {
    root.metadata().map_err(|error| DataError::new(root.display(), error))?;
    let absolute = std::path::absolute(root).unwrap_or_default();
    let own = absolute.file_name().unwrap_or_default().to_string_lossy();
    let name = |path: &Path| {
        let below = path.strip_prefix(root).unwrap_or(path).iter().map(OsStr::to_string_lossy);
        // What was named outright is read, even if it looks hidden.
        [own.trim_start_matches('.').into()].into_iter().chain(below).collect::<Vec<_>>().join("/")
    };
    let split = if has_test_split(root) { split } else { Split::All };
    let wanted = |entry: &walkdir::DirEntry| {
        let in_split =
            entry.depth() != 1 || split == Split::All || is_test(entry.file_name()) == (split == Split::Test);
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
            Ok(entry) => {
                let (name, mut bytes) = (name(entry.path()), Vec::new());
                Reader::check_size(&name, entry.metadata().map_or(0, |metadata| metadata.len()))?;
                let read = |file: std::fs::File| file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes);
                let result = std::fs::File::open(entry.path()).and_then(read);
                take(&name, result.map(|_| bytes).map_err(|error| error.to_string()))?;
            }
        }
    }
    Ok(())
}

/// Reads a file or a folder. It is an error if that gives no example.
pub fn read_path(data: &Data, path: &Path, split: Split, purpose: Purpose) -> Result<Reading, DataError> {
    let mut reader = Reader::new(data, purpose);
    walk(path, split, |name, content| match content {
        Ok(bytes) => reader.add(name, &bytes),
        Err(reason) => {
            reader.skip(name, &reason);
            Ok(())
        }
    })?;
    let reading = reader.finish()?;
    if reading.examples.is_empty() {
        let reasons: Vec<_> = reading.skips.iter().take(3).map(ToString::to_string).collect();
        let cause = if reasons.is_empty() { "it holds no files".to_owned() } else { reasons.join("; ") };
        return Err(DataError::new(path.display(), format!("no example could be read ({cause})")));
    }
    Ok(reading)
}
