//! What the system tests, the soak and the load benchmark share.
#![allow(missing_docs)]

pub mod cache;
pub mod fixtures;
pub mod load;
pub mod memory;
pub mod onnx;
pub mod openings;
pub mod prepared;
pub mod processes;
pub mod proxy;
pub mod publisher;
pub mod soak;
pub mod visitors;
