//! ONNX files. [`Pretrained`] reads an encoder that someone else made, [`PinnedEncoder`] fits it to a task,
//! and [`Graph`] writes a new file.

mod graph;
mod pinned;
mod pretrained;
pub mod proto;

pub use graph::{Attribute, Graph, Value};
pub use pinned::PinnedEncoder;
pub use pretrained::Pretrained;

/// `text` from a file, fit to be shown in a message.
pub fn quote(text: &str) -> String {
    format!("{:?}", text.chars().take(60).collect::<String>())
}
