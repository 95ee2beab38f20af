//! Run by `wasm-pack test --release --headless --chrome`.
#![cfg(target_arch = "wasm32")]

#[path = "../../tests/portable/mod.rs"]
mod portable;

use camel_model::Device;
use wasm_bindgen_test::{console_log, wasm_bindgen_test, wasm_bindgen_test_configure};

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
async fn gradients_equal_finite_differences() {
    portable::gradients_equal_finite_differences(&Device::flex()).await;
}

#[wasm_bindgen_test]
async fn a_single_layer_has_the_gradients_that_burn_gives() {
    portable::a_single_layer_has_the_gradients_that_burn_gives().await;
}

#[wasm_bindgen_test]
async fn gradients_on_webgpu_equal_those_on_the_cpu() {
    let gpu = camel_wasm::webgpu().await.expect("webdriver.json asks for an adapter");
    for task in portable::models() {
        let batch = portable::batch(&task, 32);
        let (found, expected) =
            (portable::gradients(&task, &batch, &gpu).await, portable::gradients(&task, &batch, &Device::flex()).await);
        let distances: Vec<f32> =
            found.iter().zip(&expected).map(|(found, expected)| portable::distance(found, expected)).collect();
        console_log!(
            "{}: the largest relative distance is {:e}",
            task.name,
            distances.iter().copied().fold(0.0, f32::max)
        );
        assert!(
            distances.len() == 32 && distances.iter().all(|&distance| distance < 1e-4),
            "{}: {distances:?}",
            task.name
        );
    }
}
