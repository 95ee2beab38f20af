//! A task's model on Burn: [`Features`] once for each example, then a [`Network`] for per-example
//! [`Gradients`] and for evaluation.

mod breakdown;
mod features;
pub mod file;
mod gradients;
mod linear;
mod network;
#[cfg(not(target_arch = "wasm32"))]
pub mod onnx;
mod scattering;
mod scoring;

pub use breakdown::{Breakdown, ClassFigures};
pub use burn::tensor::Device;
pub use features::Features;
pub use gradients::Gradients;
pub use network::{ComputeError, Network};
pub use scoring::{Evaluation, Prediction};
