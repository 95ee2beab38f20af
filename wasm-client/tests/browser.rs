//! Run by `wasm-pack test --release --headless --chrome`. Burn has its tests in `burn/webgpu`.
#![cfg(target_arch = "wasm32")]

#[path = "../../tests/portable/mod.rs"]
mod portable;

use camel_model::NetworkOn;
use camel_wasm::Engine;
use wasm_bindgen_test::{wasm_bindgen_test, wasm_bindgen_test_configure};

wasm_bindgen_test_configure!(run_in_dedicated_worker);

#[wasm_bindgen_test]
fn the_protocol_gives_the_known_answers() {
    portable::protocol_gives_the_known_answers();
}

#[wasm_bindgen_test]
fn the_accountant_gives_the_known_answer() {
    portable::the_accountant_gives_the_known_answer();
}

#[wasm_bindgen_test]
fn scattering_equals_kymatio() {
    portable::scattering_equals_kymatio();
}

#[wasm_bindgen_test]
async fn the_gradients_of_a_single_layer_equal_finite_differences() {
    let load: portable::Load<Engine> = |model, weights| NetworkOn::with(model, weights, || unreachable!());
    portable::gradients_equal_finite_differences(portable::single_layers(""), load).await;
}
