//! Burn on WebGPU, as a module for a worker of its own. Whatever goes wrong in it ends that worker alone.
#![cfg(target_arch = "wasm32")]

#[path = "../../exports.rs"]
mod exports;
#[path = "../../../weights.rs"]
mod weights;

use camel_burn_layers::Device;
use camel_transformer::{Burn, Encoder};
use js_sys::Uint8Array;
use wasm_bindgen::prelude::*;

/// Burn's WebGPU device, or an error if the browser has no adapter.
async fn device() -> Result<Device, String> {
    Device::wgpu_options().init_async().await.map_err(|error| format!("WebGPU cannot start: {error}"))
}

/// A task's encoder on that device.
#[wasm_bindgen]
pub struct Transformer(Encoder<Burn>);

#[wasm_bindgen]
impl Transformer {
    /// Starts the device, checks the encoder's files against the task's `encoding`, and loads them.
    pub async fn start(encoding: String, description: Vec<u8>, parts: Vec<Uint8Array>) -> Result<Transformer, JsError> {
        weights::load(Burn(exports::start().await?), &encoding, &description, parts).map(Self)
    }

    /// The features of a picture's planes, or of a text in UTF-8.
    pub async fn encode(&self, example: Vec<u8>) -> Result<Vec<f32>, JsError> {
        self.0.encode(&example).await.map_err(|problem| JsError::new(&problem))
    }
}
