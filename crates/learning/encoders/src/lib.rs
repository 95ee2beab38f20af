//! Encoders on a computer (`docs/encoders.md`): getting them, finding their files, and reading examples through them.
//!
//! Start with [`Source`], which reads a task's examples whether or not it has an encoder.

mod cache;
mod convert;
pub mod efficientnet;
mod hub;
mod loaded;
pub mod published;
mod shelf;

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Error, Result};
use camel_data::{Answers, Examples, Pending, Purpose, Reader, Reading, Split, read_encoded, with_features};
use camel_task::Task;

use cache::Cache;
pub use hub::Progress;
pub use loaded::{Added, Loaded, Network, add};
pub use shelf::cache_folder;

/// How a task's examples are read.
pub struct Source<'a> {
    /// The task.
    pub task: &'a Task,
    /// A folder in which the encoder's files may be.
    pub beside: &'a Path,
    /// Whether the examples are public, so that their features may be kept on disk.
    pub is_public: bool,
}

/// Reads a file or a folder for `task`, with fingerprints where its encoder's features would be.
pub fn read_unencoded(
    task: &Task,
    path: &Path,
    (split, purpose): (Split, Purpose),
    answers: &Answers,
) -> Result<Reading> {
    Ok(read_encoded(&task.data, path, split, Reader::for_task(task, purpose, answers.clone()), |_| Ok(()))?)
}

impl Source<'_> {
    /// Reads a file or a folder. `progress` hears the number of pictures or texts in each batch that is encoded.
    pub fn read(
        &self,
        path: &Path,
        (split, purpose): (Split, Purpose),
        answers: &Answers,
        mut progress: impl FnMut(usize),
    ) -> Result<Reading> {
        let task = self.task;
        let (Some((step, shape)), Some(encoder)) = (task.model.encoder(), Loaded::of_task(task, self.beside)?) else {
            return read_unencoded(task, path, (split, purpose), answers);
        };
        let (mut cache, mut known) = (self.is_public.then(|| Cache::open(step, shape)).flatten(), HashMap::new());
        let encode = |all: Vec<Pending>| {
            for batch in all.chunks(Pending::BATCH) {
                let features = match &mut cache {
                    Some(cache) => cache.get_or(batch, |missing| encoder.encode(missing)),
                    None => encoder.encode(&batch.iter().map(|pending| &pending.bytes[..]).collect::<Vec<_>>()),
                };
                known.extend(batch.iter().map(|pending| pending.key).zip(features?));
                progress(batch.len());
            }
            Ok(())
        };
        let reader = Reader::for_task(task, purpose, answers.clone());
        let mut reading = read_encoded(&task.data, path, split, reader, encode)?;
        let unencoded = std::mem::replace(&mut reading.examples, Examples::new(1, Vec::new(), Vec::new())).into_parts();
        reading.examples = with_features(task, unencoded, |key| known.get(key).cloned()).map_err(Error::msg)?;
        Ok(reading)
    }
}
