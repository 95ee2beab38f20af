//! A task's model on Burn: [`Features`] once for each example, then a [`Network`] for per-example
//! [`Gradients`] and for evaluation.

mod features;
mod gradients;
mod network;
mod scattering;

pub use burn::tensor::Device;
pub use features::Features;
pub use gradients::Gradients;
pub use network::{ComputeError, Evaluation, Network};
