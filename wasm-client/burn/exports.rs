//! What the two Burn modules give the page. They differ only in their device.

use camel_burn_layers::{Device, Layers};
use camel_shapes::Placed;
use js_sys::Float32Array;
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = console, js_name = error)]
    fn log(text: &str);
}

/// This module's device. From now on a panic says why.
pub(crate) async fn start() -> Result<Device, JsError> {
    std::panic::set_hook(Box::new(|panic| log(&panic.to_string())));
    crate::device().await.map_err(|error| JsError::new(&error))
}

/// A task's layers on this module's device.
#[wasm_bindgen]
pub struct Burn {
    device: Device,
    placed: Vec<Placed>,
    loaded: Option<Layers>,
}

#[wasm_bindgen]
impl Burn {
    /// Starts the device, for `layers` as JSON.
    pub async fn start(layers: String) -> Result<Burn, JsError> {
        Ok(Self { device: start().await?, placed: serde_json::from_str(&layers)?, loaded: None })
    }

    /// Replaces the weights.
    pub fn load(&mut self, weights: &[f32]) {
        self.loaded = Some(Layers::new(&self.placed, weights, &self.device));
    }

    fn layers(&self) -> Result<&Layers, JsError> {
        self.loaded.as_ref().ok_or_else(|| JsError::new("no weights are loaded"))
    }

    /// See `Layers::outputs`.
    pub async fn outputs(&self, values: Vec<f32>) -> Result<Vec<f32>, JsError> {
        self.layers()?.outputs(values).await.map_err(|error| JsError::new(&error))
    }

    /// See `Layers::differentiate`.
    pub async fn differentiate(&self, values: Vec<f32>, labels: Vec<f32>) -> Result<Vec<Float32Array>, JsError> {
        let parts = self.layers()?.differentiate(values, labels).await.map_err(|error| JsError::new(&error))?;
        Ok(parts.iter().map(|part| part[..].into()).collect())
    }
}
