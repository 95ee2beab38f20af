//! The keystream's speed in a browser. `cargo xtask bench` runs this and reads its one line.
#![cfg(target_arch = "wasm32")]

use camel_protocol::direction;
use camel_task::Task;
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
async fn the_keystream_of_one_submission() {
    let mut figures = json!({});
    for (name, text) in
        [("cnn", include_str!("../../tasks/paper-mnist.toml")), ("2nn", include_str!("../../tasks/paper-fashion.toml"))]
    {
        let task: Task = text.parse().unwrap();
        let (dimension, count) = (task.model.dimension(), task.privacy.reports as usize);
        figures[name] = json!({
            "aes_crate_seconds": median_seconds(async || direction::keystream(&vec![1; count], dimension, true)).await,
            "webcrypto_seconds": median_seconds(async || web_keystream(count, dimension / 2).await).await,
        });
    }
    console_log!("figures {figures}");
}
