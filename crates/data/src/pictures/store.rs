//! Holding pictures until their labels are known. With an encoder, only their fingerprints are held.

use camel_protocol::Digest;

use super::decode::intensity;
use crate::{Pending, Queue};

/// Pictures whose pixels are kept for a preview.
const SHOWN: usize = 16;

pub(super) struct Store {
    /// Each picture's pixels. With an encoder, only the first have any.
    pixels: Vec<Vec<u8>>,
    fingerprints: Option<Vec<Digest>>,
}

impl Store {
    pub(super) fn new(has_encoder: bool) -> Self {
        Self { pixels: Vec::new(), fingerprints: has_encoder.then(Vec::new) }
    }

    /// Adds a picture, and gives its index. With an encoder, it joins the `queue`.
    pub(super) fn add(&mut self, mut pixels: Vec<u8>, queue: &mut Queue) -> usize {
        if let Some(fingerprints) = &mut self.fingerprints {
            let pending = Pending::picture(pixels);
            pixels = if self.pixels.len() < SHOWN { pending.bytes.clone() } else { Vec::new() };
            fingerprints.push(pending.key);
            queue.add(pending);
        }
        self.pixels.push(pixels);
        self.pixels.len() - 1
    }

    /// The values of a picture as an example, and its pixels if they are still held.
    pub(super) fn get(&self, index: usize) -> (Vec<f32>, &[u8]) {
        let pixels = &self.pixels[index];
        match &self.fingerprints {
            Some(fingerprints) => (fingerprints[index].0.map(f32::from).into(), pixels),
            None => (pixels.iter().copied().map(intensity).collect(), pixels),
        }
    }
}
