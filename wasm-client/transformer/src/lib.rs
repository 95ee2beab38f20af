//! A transformer on the processor, as a module of its own, which only tasks with such an encoder download.
#![cfg(target_arch = "wasm32")]

#[path = "../../weights.rs"]
mod weights;

use camel_transformer::{Cpu, Encoder};
use js_sys::Uint8Array;
use wasm_bindgen::prelude::*;

/// A task's encoder.
#[wasm_bindgen]
pub struct Transformer(Encoder<Cpu>);

#[wasm_bindgen]
impl Transformer {
    /// Checks its files against the task's `encoding`, and loads them.
    #[wasm_bindgen(constructor)]
    pub fn new(encoding: &str, description: &[u8], parts: Vec<Uint8Array>) -> Result<Self, JsError> {
        weights::load(Cpu::default(), encoding, description, parts).map(Self)
    }

    /// An example to time it on, which is nobody's.
    pub fn made_up(&self) -> Vec<u8> {
        self.0.made_up()
    }

    /// The features of a picture's planes, or of a text in UTF-8.
    pub fn encode(&self, example: &[u8]) -> Result<Vec<f32>, JsError> {
        self.0.encode(example).map_err(|problem| JsError::new(&problem))
    }
}
