//! A task's model: [`Features`] once for each example, then a [`NetworkOn`] a [`Backend`] for per-example
//! [`Gradients`] and for evaluation.

mod breakdown;
mod features;
pub mod file;
mod gradients;
mod linear;
#[cfg(not(target_arch = "wasm32"))]
mod native;
mod network;
#[cfg(not(target_arch = "wasm32"))]
pub mod onnx;
mod regression;
mod scattering;
mod scoring;

pub use breakdown::{Breakdown, ClassFigures};
pub use features::Features;
pub use gradients::Gradients;
pub use network::{BATCH, Backend, ComputeError, NetworkOn, needs_backend};
pub use regression::Regression;
pub use scoring::{Evaluation, Prediction};
#[cfg(not(target_arch = "wasm32"))]
pub use {camel_burn_layers::Layers, native::Network};
