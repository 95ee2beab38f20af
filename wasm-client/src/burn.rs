//! Burn, which runs in a module of its own, and what the page must know to choose one.

use camel_model::{BATCH, Backend, NetworkOn, needs_backend};
use camel_task::{Model, Task};
use js_sys::{Array, Float32Array};
use serde::Serialize;
use tsify::Tsify;
use wasm_bindgen::prelude::*;

use crate::host::reason;

#[wasm_bindgen(typescript_custom_section)]
const ENGINE: &str = "
export interface Engine {
  load(weights: Float32Array): void;
  outputs(values: Float32Array): Promise<Float32Array>;
  differentiate(values: Float32Array, labels: Float32Array): Promise<Float32Array[]>;
}";

#[wasm_bindgen]
extern "C" {
    /// What stands for the class `Burn` of the other modules.
    #[derive(Clone)]
    #[wasm_bindgen(typescript_type = "Engine")]
    pub type Engine;

    #[wasm_bindgen(method)]
    fn load(this: &Engine, weights: Vec<f32>);

    #[wasm_bindgen(method, catch, js_name = outputs)]
    async fn forward(this: &Engine, values: Vec<f32>) -> Result<JsValue, JsValue>;

    #[wasm_bindgen(method, catch, js_name = differentiate)]
    async fn backward(this: &Engine, values: Vec<f32>, labels: Vec<f32>) -> Result<JsValue, JsValue>;
}

fn floats(array: JsValue) -> Vec<f32> {
    array.unchecked_into::<Float32Array>().to_vec()
}

impl Backend for Engine {
    async fn outputs(&self, values: Vec<f32>) -> Result<Vec<f32>, String> {
        self.forward(values).await.map(floats).map_err(reason)
    }

    async fn differentiate(&self, values: Vec<f32>, labels: Vec<f32>) -> Result<Vec<Vec<f32>>, String> {
        Ok(self
            .backward(values, labels)
            .await
            .map_err(reason)?
            .unchecked_into::<Array>()
            .into_iter()
            .map(floats)
            .collect())
    }
}

/// `model` on `engine`, or without one in closed form.
pub(crate) fn network(model: &Model, weights: &[f32], engine: Option<&Engine>) -> NetworkOn<Engine> {
    let Some(engine) = engine else {
        return NetworkOn::with(model, weights, || panic!("the page gives an engine where `needs_burn` says so"));
    };
    engine.load(weights.to_vec());
    NetworkOn::always_on(model, engine.clone())
}

/// A volunteer's arithmetic. All of it is public, so the choice of a device says nothing of the examples.
#[derive(Serialize, Tsify)]
#[serde(rename_all = "camelCase")]
pub struct Work {
    /// For `Burn.start`.
    layers: String,
    inputs: usize,
    outputs: usize,
    parameters: usize,
    /// The sizes of the batches in a submission. Tallies have none.
    batches: Vec<usize>,
    /// A single layer does not.
    needs_burn: bool,
    /// Whether WebGPU is worth timing. A single layer takes less time than a call to it, and a visit is over before it starts.
    may_gain: bool,
}

impl Work {
    pub(crate) fn of(task @ Task { model, privacy, data, round, .. }: &Task) -> Self {
        let examples = task.gradient().map_or(0, |_| privacy.max_examples().unwrap_or(privacy.reports));
        let needs_burn = task.has_model() && needs_backend(model);
        let mut batches = vec![BATCH.min(examples as usize), examples as usize % BATCH];
        batches.retain(|&size| size > 0);
        batches.dedup();
        Self {
            layers: serde_json::to_string(&model.layers).expect("layers are plain data"),
            inputs: model.layers.first().map_or(0, |first| first.input.size()),
            outputs: data.target.outputs(),
            parameters: model.dimension(),
            batches,
            needs_burn,
            may_gain: needs_burn && !round.is_drop_in(),
        }
    }
}
