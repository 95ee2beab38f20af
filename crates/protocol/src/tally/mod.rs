//! The mechanism in which a row is an answer, and a round is a count (`docs/protocol.md`, "Tallies").

mod coin;
mod counts;

pub use coin::{Coin, cell, row};
pub use counts::Counts;
