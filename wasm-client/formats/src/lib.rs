//! The whole reader, as a module of its own. Only a volunteer with pictures, a workbook or an archive downloads it.
#![cfg(target_arch = "wasm32")]

#[path = "../../reading.rs"]
mod reading;

use camel_data::{Foreign, Pause, Reader};
use camel_task::{Data, Deployment};
use js_sys::{Function, Uint8Array};
use wasm_bindgen::prelude::*;

pub use reading::Inspection;
use reading::{Sliced, inspect, listed, purpose, thrown};

/// Takes files one at a time, and a zip one entry at a time, so that only one is in memory.
#[wasm_bindgen]
pub struct Files {
    data: Data,
    reader: Reader,
    /// The picture that the browser is decoding.
    foreign: Option<Foreign>,
}

#[wasm_bindgen]
impl Files {
    /// An empty set, to learn from or else to predict on, with the volunteer's `answers` as JSON.
    #[wasm_bindgen(constructor)]
    pub fn new(deployment: &str, labelled: bool, answers: &str) -> Result<Self, JsError> {
        let task = deployment.parse::<Deployment>()?.task;
        let reader = Reader::for_task(&task, purpose(labelled), serde_json::from_str(answers)?);
        Ok(Self { data: task.data, reader, foreign: None })
    }

    /// Begins a file.
    pub fn open(&mut self, path: &str, size: f64, slice: Function) {
        self.reader.open(path, Box::new(Sliced::new(size, slice)));
    }

    /// Reads to the end of that file. Or it gives the bytes of a picture in it for the browser to decode, or what waits
    /// for the encoder.
    #[wasm_bindgen(unchecked_return_type = "Uint8Array | [string, Uint8Array][] | undefined")]
    pub fn proceed(&mut self) -> Result<JsValue, JsValue> {
        Ok(match self.reader.read_on().map_err(thrown)? {
            Some(Pause::Foreign(foreign)) => Uint8Array::from(&self.foreign.insert(foreign).bytes[..]).into(),
            Some(Pause::Pending(pending)) => listed(pending).into(),
            None => JsValue::UNDEFINED,
        })
    }

    /// Takes that picture's RGBA pixels. With none, it is skipped.
    pub fn decoded(&mut self, width: u32, pixels: Option<Vec<u8>>) -> Result<(), JsValue> {
        let add = |foreign| self.reader.add_decoded(foreign, pixels.map(|pixels| (width, pixels)));
        self.foreign.take().map_or(Ok(()), add).map_err(thrown)
    }

    /// What the files gave.
    pub fn finish(self) -> Result<Inspection, JsError> {
        inspect(&self.data, self.reader.finish()?)
    }
}
