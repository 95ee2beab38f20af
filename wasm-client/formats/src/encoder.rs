//! A task's encoder, which runs in a module of its own.

use camel_data::Encode;
use wasm_bindgen::prelude::*;

#[wasm_bindgen(typescript_custom_section)]
const RUNTIME: &str = "
export interface Runtime {
  outputs(): number;
  encode(pixels: Uint8Array): Float32Array;
}";

#[wasm_bindgen]
extern "C" {
    /// The class of that name in `camel-wasm-runtime`.
    #[wasm_bindgen(typescript_type = "Runtime")]
    pub type Runtime;

    #[wasm_bindgen(method, js_name = outputs)]
    fn width(this: &Runtime) -> usize;

    #[wasm_bindgen(method, catch, js_name = encode)]
    fn run(this: &Runtime, pixels: &[u8]) -> Result<Vec<f32>, js_sys::Error>;
}

impl Encode for Runtime {
    fn outputs(&self) -> usize {
        self.width()
    }

    fn encode(&mut self, pictures: &[&[u8]]) -> Result<Vec<Vec<f32>>, String> {
        pictures.iter().map(|pixels| self.run(pixels).map_err(|error| error.message().into())).collect()
    }
}
