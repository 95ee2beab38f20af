//! Pictures and their classes (`docs/data.md`, "Pictures").

mod album;
pub(crate) mod decode;
pub mod idx;
mod labels;
mod store;
mod tiffs;

pub(crate) use album::Album;
pub(crate) use labels::{Classes, Index, entries};
