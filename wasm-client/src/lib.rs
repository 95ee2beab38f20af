//! Camel's volunteer in a Web Worker. The page makes a [`Training`] and calls `watch`, `follow` or `contribute`.
//!
//! Every visitor waits for this module, so it leaves out what only some need: Burn, and most formats of file. For a
//! tally study it is built without `gradients`, and then has no reader of files and no model either.
#![cfg(target_arch = "wasm32")]

#[cfg(feature = "gradients")]
mod burn;
#[cfg(feature = "gradients")]
mod examples;
#[cfg(feature = "gradients")]
mod files;
mod host;
mod questionnaire;
#[cfg(feature = "gradients")]
#[path = "../reading.rs"]
mod reading;
mod sockets;
mod summary;
mod training;

#[cfg(feature = "gradients")]
pub use burn::Engine;
#[cfg(feature = "gradients")]
pub use files::PlainFiles;
pub use host::Platform;
pub use questionnaire::Questionnaire;
#[cfg(feature = "gradients")]
pub use reading::Inspection;
pub use training::Training;
