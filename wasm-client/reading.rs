//! What both modules that read files need: a file on the device, and the result as the page shows it.

use std::io::{self, Read, Seek, SeekFrom};

use camel_data::{DataError, Pending, Purpose, Reading, describe_row};
use camel_task::{Data, Input, Target};
use js_sys::{Array, Float32Array, Function, Reflect, Uint8Array};
use serde::Serialize;
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

/// A file on the device, of which `slice(start, end)` loads a part.
pub(crate) struct Sliced {
    slice: Function,
    size: u64,
    position: u64,
}

impl Sliced {
    /// `slice(start, end)` must give those bytes at once, as an `ArrayBuffer`.
    pub(crate) fn new(size: f64, slice: Function) -> Self {
        Self { slice, size: size as u64, position: 0 }
    }
}

impl Read for Sliced {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let [start, end] =
            [self.position, self.position.saturating_add(buffer.len() as u64)].map(|at| at.min(self.size));
        let loaded = self.slice.call2(&JsValue::NULL, &(start as f64).into(), &(end as f64).into());
        let part =
            Uint8Array::new(&loaded.map_err(|_| io::Error::other("it was moved or changed after it was picked"))?);
        let length = buffer.len().min(part.length() as usize);
        part.subarray(0, length as u32).copy_to(&mut buffer[..length]);
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for Sliced {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.size.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

pub(crate) fn purpose(labelled: bool) -> Purpose {
    if labelled { Purpose::Learn } else { Purpose::Predict }
}

/// An `Error`. If the volunteer can mend it with an answer, it has the `question`.
pub(crate) fn thrown(error: DataError) -> JsValue {
    let value = JsValue::from(JsError::new(&error.to_string()));
    if let Some(Ok(question)) = error.question.map(|question| question.into_ts()) {
        // Setting a property of a new error cannot fail.
        let _ = Reflect::set(&value, &"question".into(), &question.into());
    }
    value
}

/// Each one's fingerprint and bytes.
pub(crate) fn listed(all: Vec<Pending>) -> Array {
    let pair = |Pending { key, bytes }| Array::of2(&key.to_string().into(), &Uint8Array::from(&bytes[..]));
    all.into_iter().map(pair).collect()
}

/// An example as the model will see it.
#[derive(Serialize, Tsify)]
pub struct Shown {
    origin: String,
    cells: Vec<String>,
    label: String,
}

/// What some files gave, for the volunteer to read.
#[derive(Serialize, Tsify)]
pub struct Preview {
    examples: usize,
    digest: String,
    counts: Vec<usize>,
    first: Vec<Shown>,
    skipped: usize,
    skips: Vec<String>,
    notes: Vec<String>,
}

/// What the files gave.
#[wasm_bindgen(getter_with_clone)]
pub struct Inspection {
    /// For the volunteer to read.
    pub preview: Ts<Preview>,
    /// Why the first thing that was skipped was.
    pub fault: Option<String>,
    /// The examples' values.
    pub values: Float32Array,
    /// Their labels.
    pub labels: Float32Array,
    /// The pixels of the first pictures. One that was not kept has none.
    pub pictures: Vec<Uint8Array>,
    pending: Array,
}

#[wasm_bindgen]
impl Inspection {
    /// What still waits for the encoder.
    #[wasm_bindgen(getter, unchecked_return_type = "[string, Uint8Array][]")]
    pub fn pending(&self) -> Array {
        self.pending.clone()
    }
}

/// The first examples are described from their encoded values, so they show what the model will see.
pub(crate) fn inspect(data: &Data, reading: Reading) -> Result<Inspection, JsError> {
    let Reading { examples, origins, pictures, skipped, skips, notes, mut pending, .. } = reading;
    let describe = |((origin, values), &label)| {
        let cells = if let Input::Table(table) = &data.input { describe_row(table, values) } else { Vec::new() };
        Shown { origin, cells, label: data.target.describe(label) }
    };
    let first = origins.into_iter().zip(examples.values().chunks(examples.width())).zip(examples.labels());
    let preview = Preview {
        examples: examples.len(),
        digest: examples.digest().to_string(),
        counts: if let Target::Classes(classes) = &data.target {
            examples.class_counts(classes.len())
        } else {
            Vec::new()
        },
        first: first.take(Reading::SHOWN).map(describe).collect(),
        skipped,
        skips: skips.iter().map(ToString::to_string).collect(),
        notes,
    };
    Ok(Inspection {
        preview: preview.into_ts()?,
        fault: skips.into_iter().next().map(|skip| skip.reason),
        values: examples.values().into(),
        labels: examples.labels().into(),
        pictures: pictures.iter().map(|pixels| pixels[..].into()).collect(),
        pending: listed(pending.take()),
    })
}
