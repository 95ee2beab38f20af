//! Encoders on a computer (`docs/encoders.md`): finding their files, and reading pictures through them.
//!
//! Start with [`Source`], which reads a task's examples whether or not it has an encoder.

mod cache;
pub mod efficientnet;
mod shelf;

use std::path::Path;

use anyhow::Result;
use camel_data::{Answers, Encode, Purpose, Reader, Reading, Split, read_encoded};
use camel_onnx_runner::Program;
use camel_task::Task;

use cache::Cache;
pub use shelf::{Added, EncoderFile, add, cache_folder};

/// Pictures that are encoded at a time, over all cores.
const BATCH: usize = 64;

/// How a task's examples are read.
pub struct Source<'a> {
    /// The task.
    pub task: &'a Task,
    /// A folder in which the encoder's file may be.
    pub beside: &'a Path,
    /// Whether the pictures are public, so that their features may be kept on disk.
    pub is_public: bool,
}

struct Running {
    program: Program,
    cache: Option<Cache>,
    progress: Box<dyn FnMut(usize)>,
}

impl Encode for Running {
    fn outputs(&self) -> usize {
        self.program.outputs()
    }

    fn batch(&self) -> usize {
        BATCH
    }

    fn encode(&mut self, pictures: &[&[u8]]) -> Result<Vec<Vec<f32>>, String> {
        let features = match &mut self.cache {
            Some(cache) => cache.get_or(pictures, |missing| self.program.encode(missing)),
            None => self.program.encode(pictures),
        };
        (self.progress)(pictures.len());
        features
    }
}

impl Source<'_> {
    /// Reads a file or a folder. `progress` hears the number of pictures in each batch that is encoded.
    pub fn read(
        &self,
        path: &Path,
        (split, purpose): (Split, Purpose),
        answers: &Answers,
        progress: impl FnMut(usize) + 'static,
    ) -> Result<Reading> {
        let start = |((step, picture), EncoderFile { program, .. })| {
            let cache = self.is_public.then(|| Cache::open(step, picture)).flatten();
            Box::new(Running { program, cache, progress: Box::new(progress) }) as Box<dyn Encode>
        };
        let encoder = self.task.model.encoder().zip(EncoderFile::of_task(self.task, self.beside)?).map(start);
        let data = &self.task.data;
        Ok(read_encoded(data, path, split, Reader::encoding(data, purpose, answers.clone(), encoder))?)
    }
}
