//! Burn on WebGPU, as a module for a worker of its own. Whatever goes wrong in it ends that worker alone.
#![cfg(target_arch = "wasm32")]

#[path = "../../exports.rs"]
mod exports;

use camel_burn_layers::Device;

/// Burn's WebGPU device, or an error if the browser has no adapter.
async fn device() -> Result<Device, String> {
    Device::wgpu_options().init_async().await.map_err(|error| format!("WebGPU cannot start: {error}"))
}
