//! A volunteer's speed in a browser. `cargo xtask bench` runs this and reads its one line.
#![cfg(target_arch = "wasm32")]

use camel_data::Examples;
use camel_model::{Device, Features, Network};
use camel_protocol::{Seed, direction};
use camel_task::Task;
use camel_volunteer::Holding;
use serde_json::json;
use wasm_bindgen::prelude::*;
use wasm_bindgen_test::{console_log, wasm_bindgen_test, wasm_bindgen_test_configure};

wasm_bindgen_test_configure!(run_in_dedicated_worker);

#[wasm_bindgen(inline_js = "
export function now() { return performance.now(); }
export async function web_keystream(count, bytes) {
  const zeros = new Uint8Array(bytes), mode = { name: 'AES-CTR', counter: new Uint8Array(16), length: 32 };
  await Promise.all(Array.from({ length: count }, async () => {
    const key = await crypto.subtle.importKey('raw', crypto.getRandomValues(new Uint8Array(16)), mode.name, false, ['encrypt']);
    await crypto.subtle.encrypt(mode, key, zeros);
  }));
}")]
extern "C" {
    fn now() -> f64;
    async fn web_keystream(count: usize, bytes: usize);
}

async fn median_seconds(mut work: impl AsyncFnMut()) -> f64 {
    let mut times = Vec::new();
    for _ in 0..41 {
        let start = now();
        work().await;
        times.push((now() - start).round() / 1000.0);
    }
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

#[wasm_bindgen_test]
async fn one_submission_on_the_cpu() {
    let mut figures = json!({});
    for (name, text) in
        [("cnn", include_str!("../../tasks/paper-mnist.toml")), ("2nn", include_str!("../../tasks/paper-fashion.toml"))]
    {
        let (task, mut generator): (Task, _) = (text.parse().unwrap(), Seed::fresh().generator());
        let (weights, count) = (task.model.initial_weights(), task.privacy.reports as usize);
        let examples = Examples::new(784, (0..600 * 784).map(|_| generator.symmetric()).collect(), vec![3.0; 600]);
        let holding = Holding::new(&task, &Features::new(&task.model), &examples, &mut generator);
        let submit = async || {
            let network = Network::new(&task.model, &weights, &Device::flex());
            let reports = holding.reports(&task, &network, &mut generator).await.unwrap();
            assert_eq!(camel_protocol::split(&reports, &mut generator)[1].explicit.len(), count);
        };
        figures[name] = json!({
            "seconds": median_seconds(submit).await,
            "aes_crate_seconds": median_seconds(async || direction::keystream(&vec![1; count], weights.len(), true)).await,
            "webcrypto_seconds": median_seconds(async || web_keystream(count, weights.len() / 2).await).await,
        });
    }
    console_log!("figures {figures}");
}
