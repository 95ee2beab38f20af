//! Holding pictures until their labels are known. With an encoder, only their features are held.

use camel_protocol::Hasher;

use super::decode::intensity;
use crate::Fault;

/// Pictures whose pixels are kept for a preview.
const SHOWN: usize = 16;

/// A task's encoder, ready to run.
pub trait Encode {
    /// The number of features of one picture.
    fn outputs(&self) -> usize;

    /// How many pictures it is best given at a time.
    fn batch(&self) -> usize {
        1
    }

    /// The features of each picture, from its planes of bytes.
    fn encode(&mut self, pictures: &[&[u8]]) -> Result<Vec<Vec<f32>>, String>;
}

/// Stands in for an encoder where files are only counted and compared: it gives a hash of the pixels.
pub struct Fingerprints;

impl Encode for Fingerprints {
    fn outputs(&self) -> usize {
        32
    }

    fn encode(&mut self, pictures: &[&[u8]]) -> Result<Vec<Vec<f32>>, String> {
        Ok(pictures.iter().map(|pixels| Hasher::new("pixels").with(*pixels).finish().0.map(f32::from).into()).collect())
    }
}

#[derive(Default)]
pub(super) struct Store {
    encoder: Option<Box<dyn Encode>>,
    /// Each picture's pixels. They are dropped once it has `features`, unless it is among the first.
    pixels: Vec<Vec<u8>>,
    features: Vec<Vec<f32>>,
}

impl Store {
    pub(super) fn new(encoder: Option<Box<dyn Encode>>) -> Self {
        Self { encoder, ..Self::default() }
    }

    /// Adds a picture, and gives its index.
    pub(super) fn add(&mut self, pixels: Vec<u8>) -> Result<usize, Fault> {
        self.pixels.push(pixels);
        if self.encoder.as_ref().is_some_and(|encoder| self.pixels.len() - self.features.len() >= encoder.batch()) {
            self.flush()?;
        }
        Ok(self.pixels.len() - 1)
    }

    /// Encodes the pictures that wait.
    pub(super) fn flush(&mut self) -> Result<(), Fault> {
        let Some(encoder) = &mut self.encoder else { return Ok(()) };
        let first = self.features.len();
        let waiting: Vec<_> = self.pixels[first..].iter().map(Vec::as_slice).collect();
        let failed = |problem| Fault::Limit(format!("the task's encoder failed: {problem}"));
        self.features.extend(encoder.encode(&waiting).map_err(failed)?);
        self.pixels.iter_mut().skip(first.max(SHOWN)).for_each(|pixels| *pixels = Vec::new());
        Ok(())
    }

    /// The values of a picture as an example, after a [`Store::flush`], and its pixels if they are still held.
    pub(super) fn get(&self, index: usize) -> (Vec<f32>, &[u8]) {
        let pixels = &self.pixels[index];
        (self.features.get(index).cloned().unwrap_or_else(|| pixels.iter().copied().map(intensity).collect()), pixels)
    }
}
