//! The whole reader, as a module of its own. Only a volunteer with pictures, a workbook or an archive downloads it.
#![cfg(target_arch = "wasm32")]

mod encoder;
#[path = "../../reading.rs"]
mod reading;

use camel_data::{Encode, Foreign, Reader};
use camel_task::{Data, Deployment};
use js_sys::Function;
use wasm_bindgen::prelude::*;

pub use encoder::Runtime;
pub use reading::Inspection;
use reading::{Sliced, inspect, purpose, thrown};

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
    /// An empty set, to learn from or else to predict on, with the volunteer's `answers` as JSON. A task with an
    /// encoder needs its `runtime`.
    #[wasm_bindgen(constructor)]
    pub fn new(deployment: &str, labelled: bool, answers: &str, runtime: Option<Runtime>) -> Result<Self, JsError> {
        let task = deployment.parse::<Deployment>()?.task;
        if task.model.encoder().is_some() != runtime.is_some() {
            return Err(JsError::new("the task's encoder is not loaded"));
        }
        let encoder = runtime.map(|runtime| Box::new(runtime) as Box<dyn Encode>);
        let reader = Reader::encoding(&task.data, purpose(labelled), serde_json::from_str(answers)?, encoder);
        Ok(Self { data: task.data, reader, foreign: None })
    }

    /// Begins a file.
    pub fn open(&mut self, path: &str, size: f64, slice: Function) {
        self.reader.open(path, Box::new(Sliced::new(size, slice)));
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

    /// What the files gave.
    pub fn finish(self) -> Result<Inspection, JsError> {
        inspect(&self.data, self.reader.finish()?)
    }
}
