//! A volunteer's files, read by the same code as `camel data check`.

use std::io::{self, Read, Seek, SeekFrom};

use camel_data::{DataError, Foreign, Reader, Reading, describe_row};
use camel_task::{Data, Input, Target};
use js_sys::{Function, Reflect, Uint8Array};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

/// A file on the device, of which `slice(start, end)` loads a part.
struct Sliced {
    slice: Function,
    size: u64,
    position: u64,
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

/// An `Error`. If the volunteer can mend it with an answer, it has the `question`, as JSON.
fn thrown(error: DataError) -> JsValue {
    let value = JsValue::from(JsError::new(&error.to_string()));
    if let Some(question) = error.question {
        // Setting a property of a new error cannot fail.
        let _ = Reflect::set(&value, &"question".into(), &json!(question).to_string().into());
    }
    value
}

/// Takes files one at a time, and a zip one entry at a time, so that only one is in memory.
#[wasm_bindgen]
pub struct Files {
    reader: Reader,
    /// The picture that the browser is decoding.
    foreign: Option<Foreign>,
}

#[wasm_bindgen]
impl Files {
    /// Begins a file. `slice(start, end)` must give those bytes at once, as an `ArrayBuffer`.
    pub fn open(&mut self, path: &str, size: f64, slice: Function) {
        self.reader.open(path, Box::new(Sliced { slice, size: size as u64, position: 0 }));
    }

    /// Reads to the end of that file, or gives the bytes of a picture in it for the browser to decode.
    pub fn proceed(&mut self) -> Result<Option<Vec<u8>>, JsValue> {
        self.foreign = self.reader.read_on().map_err(thrown)?;
        Ok(self.foreign.as_ref().map(|foreign| foreign.bytes.clone()))
    }

    /// Takes that picture's RGBA pixels. With none, it is skipped.
    pub fn decoded(&mut self, width: u32, pixels: Option<Vec<u8>>) -> Result<(), JsValue> {
        let add = |foreign| self.reader.add_decoded(foreign, pixels.map(|pixels| (width, pixels)));
        self.foreign.take().map_or(Ok(()), add).map_err(thrown)
    }
}

impl Files {
    pub(crate) fn new(reader: Reader) -> Self {
        Self { reader, foreign: None }
    }

    pub(crate) fn finish(self) -> Result<Reading, JsError> {
        Ok(self.reader.finish()?)
    }
}

/// What the files gave.
#[wasm_bindgen(getter_with_clone)]
pub struct Inspection {
    /// For the volunteer to read, as JSON.
    pub preview: String,
    /// The examples' values.
    pub values: js_sys::Float32Array,
    /// Their labels.
    pub labels: js_sys::Float32Array,
    /// The pixels of the first pictures. One that was not kept has none.
    pub pictures: Vec<Uint8Array>,
}

/// The first examples are described from their encoded values, so they show what the model will see.
pub(crate) fn preview(data: &Data, reading: &Reading) -> Value {
    let Reading { examples, origins, skipped, skips, notes, .. } = reading;
    let describe = |((origin, values), &label)| {
        let cells = if let Input::Table(table) = &data.input { describe_row(table, values) } else { Vec::new() };
        json!({ "origin": origin, "cells": cells, "label": data.target.describe(label) })
    };
    let first =
        origins.iter().zip(examples.values().chunks(examples.width())).zip(examples.labels()).take(Reading::SHOWN);
    let counts =
        if let Target::Classes(classes) = &data.target { examples.class_counts(classes.len()) } else { Vec::new() };
    json!({
        "examples": examples.len(),
        "digest": examples.digest(),
        "counts": counts,
        "first": first.map(describe).collect::<Vec<_>>(),
        "skipped": skipped,
        "skips": skips.iter().map(ToString::to_string).collect::<Vec<_>>(),
        "notes": notes,
    })
}
