//! Burn on the CPU, as a module that only a model of several layers downloads.
#![cfg(target_arch = "wasm32")]

#[path = "../../exports.rs"]
mod exports;

use camel_burn_layers::Device;

async fn device() -> Result<Device, String> {
    Ok(Device::flex())
}
