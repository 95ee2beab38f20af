//! Pictures and texts that have yet to go through the task's encoder.
//!
//! The reader runs no encoder: in a browser that is on another thread, or on the GPU. An example holds a fingerprint
//! where its features belong, and [`with_features`] makes the exchange.

use std::collections::HashSet;

use camel_protocol::{Digest, Hasher};
use camel_task::{Content, Input, Task};
use unicode_normalization::UnicodeNormalization;

use crate::table::cell::words;
use crate::{Examples, limits};

/// The values in a fingerprint. In a text's inputs, the number of its different words comes next.
pub(crate) const FINGERPRINT: usize = 32;

/// A picture or a text for the encoder. It is private, so there is no `Debug`.
pub struct Pending {
    /// Its fingerprint.
    pub key: Digest,
    /// Its planes, or its UTF-8.
    pub bytes: Vec<u8>,
}

impl Pending {
    /// So many are gathered and encoded at a time, so that the encoder can use all cores.
    pub const BATCH: usize = 64;

    pub(crate) fn picture(bytes: Vec<u8>) -> Self {
        Self { key: Hasher::new("pixels").with(&bytes[..]).finish(), bytes }
    }

    /// The start of `text`, whichever way its spaces and accents are written.
    fn text(text: &str) -> Self {
        let spaced = text.split_whitespace().flat_map(|word| " ".chars().chain(word.chars())).skip(1);
        let bytes = spaced.nfc().take(limits::ENCODED_CHARACTERS).collect::<String>().into_bytes();
        Self { key: Hasher::new("text").with(&bytes[..]).finish(), bytes }
    }

    /// The same. Its fingerprint is put into its `inputs`, unless it is blank.
    pub fn mark(text: &str, inputs: &mut [f32]) -> Option<Self> {
        let pending = Some(Self::text(text)).filter(|pending| !pending.bytes.is_empty())?;
        inputs[..FINGERPRINT].copy_from_slice(&pending.key.0.map(f32::from));
        inputs[FINGERPRINT] = words::different(&String::from_utf8_lossy(&pending.bytes)).len() as f32;
        Some(pending)
    }
}

/// What has not been handed out yet. Nothing enters twice.
#[derive(Default)]
pub struct Queue {
    seen: HashSet<Digest>,
    waiting: Vec<Pending>,
}

impl Queue {
    pub(crate) fn add(&mut self, pending: Pending) {
        self.waiting.extend(self.seen.insert(pending.key).then_some(pending));
    }

    pub(crate) fn len(&self) -> usize {
        self.waiting.len()
    }

    /// Hands out all that waits.
    pub fn take(&mut self) -> Vec<Pending> {
        std::mem::take(&mut self.waiting)
    }
}

/// The examples of `task` that have these `values` and `labels` as they were read, with the `features` of each
/// fingerprint in its place. A text's are brought to the length that its column states.
pub fn with_features(
    task: &Task,
    (mut values, labels): (Vec<f32>, Vec<f32>),
    features: impl Fn(&Digest) -> Option<Vec<f32>>,
) -> Result<Examples, &'static str> {
    let (outputs, width) = (task.model.encoder().map_or(0, |(step, _)| step.outputs), task.example_width());
    let features_of = |print: &[f32]| {
        let found = features(&Digest(std::array::from_fn(|at| print[at] as u8)));
        found.filter(|found| found.len() == outputs).ok_or("an example has not been through the task's encoder")
    };
    let Input::Table(table) = &task.data.input else {
        let mut all = Vec::with_capacity(labels.len() * width);
        values.chunks_exact(FINGERPRINT).try_for_each(|print| features_of(print).map(|own| all.extend(own)))?;
        return Ok(Examples::new(width, all, labels));
    };
    for (column, places) in table.placed() {
        let Content::Text { length, .. } = column.content else { continue };
        let texts = values.chunks_exact_mut(width).map(|row| &mut row[places.clone()]);
        for inputs in texts.filter(|inputs| inputs.iter().any(|&input| input != 0.0)) {
            let own = features_of(inputs)?;
            let factor = length / own.iter().map(|value| value * value).sum::<f32>().sqrt().max(1e-12);
            inputs.iter_mut().zip(own).for_each(|(input, value)| *input = factor * value);
        }
    }
    Ok(Examples::new(width, values, labels))
}
