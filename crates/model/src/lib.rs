//! A task's model on Burn: [`Features`] once for each example, then a [`Network`] for per-example
//! [`Gradients`] and for evaluation.

mod features;
pub mod file;
mod gradients;
mod linear;
mod network;
mod scattering;
mod scoring;

pub use burn::tensor::Device;
pub use features::Features;
pub use gradients::Gradients;
pub use network::{ComputeError, Network};
pub use scoring::{Evaluation, Prediction};
