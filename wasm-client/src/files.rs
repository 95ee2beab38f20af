//! A volunteer's plain files, read by the same code as `camel data check`.

use camel_data::PlainReader;
use camel_task::Data;
use js_sys::Function;
use wasm_bindgen::prelude::*;

use crate::reading::{Inspection, Sliced, inspect, thrown};

/// Takes files one at a time.
#[wasm_bindgen]
pub struct PlainFiles {
    pub(crate) data: Data,
    pub(crate) reader: PlainReader,
}

#[wasm_bindgen]
impl PlainFiles {
    /// Reads a file. Returns false if that takes the whole reader, which must then start over.
    pub fn add(&mut self, path: &str, size: f64, slice: Function) -> Result<bool, JsValue> {
        self.reader.add(path, Sliced::new(size, slice)).map_err(thrown)
    }

    /// What the files gave.
    pub fn finish(self) -> Result<Inspection, JsError> {
        inspect(&self.data, self.reader.finish())
    }
}
