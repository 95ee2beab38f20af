//! Finding a data set's files in a folder.

use std::io::Read;
use std::path::{Path, PathBuf};

use camel_task::Data;

use crate::{DataError, Examples, idx};

/// Which part of a data set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// The examples to learn from: files that are not named as test files.
    Train,
    /// The public examples to measure on: files with `test` or `t10k` as a word in their names.
    Test,
}

/// Reads one split from a folder of IDX files, such as `train-images-idx3-ubyte.gz`.
pub fn read_folder(data: &Data, folder: &Path, split: Split) -> Result<Examples, DataError> {
    let (images, labels) = (find(folder, split, "images")?, find(folder, split, "labels")?);
    let (image_bytes, label_bytes) = (read(&images)?, read(&labels)?);
    let examples =
        idx::decode(data, [(&images.to_string_lossy(), &image_bytes), (&labels.to_string_lossy(), &label_bytes)])?;
    if examples.is_empty() {
        return Err(DataError::new(images.display(), "it holds no examples"));
    }
    Ok(examples)
}

fn find(folder: &Path, split: Split, content: &str) -> Result<PathBuf, DataError> {
    let failed = |problem: String| DataError::new(folder.display(), problem);
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).map_err(|error| failed(format!("cannot read the folder: {error}")))? {
        let entry = entry.map_err(|error| failed(error.to_string()))?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        let has = |word: &str| name.split(|c: char| !c.is_alphanumeric()).any(|part| part == word);
        if !name.starts_with('.')
            && has(content)
            && (has("test") || has("t10k")) == (split == Split::Test)
            && entry.path().is_file()
        {
            found.push(entry.path());
        }
    }
    // Unpacking often leaves the archive beside its content.
    let unpacked = found.clone();
    found.retain(|path| path.extension().is_none_or(|end| end != "gz") || !unpacked.contains(&path.with_extension("")));
    found.sort();
    let example = if split == Split::Test { "t10k" } else { "train" };
    match &found[..] {
        [only] => Ok(only.clone()),
        [] => Err(failed(format!(
            "no IDX file of {content} is here; expected a name that starts like {example}-{content}"
        ))),
        [first, second, ..] => Err(failed(format!(
            "both {} and {} could be the {content}; keep only one here",
            first.display(),
            second.display()
        ))),
    }
}

fn read(path: &Path) -> Result<Vec<u8>, DataError> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(idx::MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| DataError::new(path.display(), error))?;
    Ok(bytes)
}
