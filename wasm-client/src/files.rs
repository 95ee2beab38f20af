//! A volunteer's files, read by the same code as `camel data check`.

use camel_data::{Purpose, Reader, Reading, describe_row};
use camel_task::{Data, Input, Target};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

/// Examples shown in a preview.
const SHOWN: usize = 6;

/// Takes files one at a time, so that only one is in memory.
#[wasm_bindgen]
pub struct Files(Reader);

#[wasm_bindgen]
impl Files {
    /// Whether a file is worth loading. Refuses one that is too large.
    pub fn wants(path: &str, bytes: f64) -> Result<bool, JsError> {
        let wanted = !camel_data::is_clutter(path);
        Reader::check_size(path, if wanted { bytes as u64 } else { 0 })?;
        Ok(wanted)
    }

    /// Takes a file.
    pub fn add(&mut self, path: &str, bytes: &[u8]) -> Result<(), JsError> {
        Ok(self.0.add(path, bytes)?)
    }

    /// Records a file that could not be loaded.
    pub fn skip(&mut self, path: &str, reason: &str) {
        self.0.skip(path, reason);
    }
}

impl Files {
    pub(crate) fn new(data: &Data, purpose: Purpose) -> Self {
        Self(Reader::new(data, purpose))
    }

    pub(crate) fn finish(self) -> Result<Reading, JsError> {
        Ok(self.0.finish()?)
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
}

/// The first examples are described from their encoded values, so they show what the model will see.
pub(crate) fn preview(data: &Data, reading: &Reading) -> Value {
    let Reading { examples, origins, skipped, skips, notes, .. } = reading;
    let describe = |((origin, values), &label)| {
        let cells = if let Input::Table(table) = &data.input { describe_row(table, values) } else { Vec::new() };
        json!({ "origin": origin, "cells": cells, "label": data.target.describe(label) })
    };
    let first = origins.iter().zip(examples.values().chunks(examples.width())).zip(examples.labels()).take(SHOWN);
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
