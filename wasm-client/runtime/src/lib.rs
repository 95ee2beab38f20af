//! The ONNX runtime as a module of its own, which only tasks with such an encoder download.
#![cfg(target_arch = "wasm32")]

use camel_onnx_runner::Program;
use wasm_bindgen::prelude::*;

/// An encoder that is within the limits.
#[wasm_bindgen]
pub struct Runtime(Program);

#[wasm_bindgen]
impl Runtime {
    /// Loads `file`, if it is the one that the task pins. `step` is the task's step and its picture's shape, as JSON.
    #[wasm_bindgen(constructor)]
    pub fn new(step: &str, file: &[u8]) -> Result<Self, JsError> {
        let (step, picture) = serde_json::from_str(step)?;
        Program::pinned(&step, picture, file).map(Self).map_err(|problem| JsError::new(&problem))
    }

    /// One picture's features.
    pub fn encode(&self, pixels: &[u8]) -> Result<Vec<f32>, JsError> {
        Ok(self.0.encode(&[pixels]).map_err(|problem| JsError::new(&problem))?.concat())
    }
}
