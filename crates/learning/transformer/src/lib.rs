//! Pretrained transformers as encoders (`docs/encoders.md`): ViT and DINOv2 for pictures, and BERT for texts.
//!
//! Start with [`Encoder`]. The network is written once, in `network.rs`, over the operations of an [`Engine`].
//! [`Burn`] runs it on any of Burn's devices, and [`Cpu`] in 8-bit integers. Both take the same [`Weights`].

#[cfg(feature = "burn")]
mod burn;
#[cfg(feature = "cpu")]
mod cpu;
mod description;
mod encoder;
mod engine;
mod matrix;
mod network;
mod patches;
mod tokenizer;
mod weights;
mod words;

#[cfg(feature = "burn")]
pub use burn::Burn;
#[cfg(feature = "cpu")]
pub use cpu::Cpu;
pub use description::{Architecture, Description, Input, Part, Pictures, Pooling, Texts};
pub use encoder::Encoder;
pub use engine::Engine;
pub use matrix::Matrix;
pub use network::Network;
pub use patches::Patches;
pub use tokenizer::Tokenizer;
pub use weights::{Weights, Writer};
pub use words::Words;
