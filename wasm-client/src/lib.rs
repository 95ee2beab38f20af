//! Camel's volunteer in a Web Worker. The page makes a [`Training`] and calls `watch`, `follow` or `contribute`.
//!
//! Every visitor waits for this module, so it leaves out what only some need: Burn, and most formats of file.
#![cfg(target_arch = "wasm32")]

mod burn;
mod files;
mod host;
#[path = "../reading.rs"]
mod reading;
mod sockets;
mod summary;
mod training;

pub use burn::Engine;
pub use files::PlainFiles;
pub use host::Platform;
pub use reading::Inspection;
pub use training::Training;
