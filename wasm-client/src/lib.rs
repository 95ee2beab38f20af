//! Camel's volunteer in a Web Worker. The page makes a [`Training`] and calls `watch`, `follow` or `contribute`.
#![cfg(target_arch = "wasm32")]

mod encoder;
mod files;
mod host;
mod sockets;
mod training;

pub use encoder::Runtime;
pub use files::{Files, Inspection};
pub use host::Platform;
pub use training::{Training, webgpu};
