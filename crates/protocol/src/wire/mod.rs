//! Versioned binary messages and their size limits (`docs/protocol.md`, "Messages").
//!
//! The order of an enum's variants is its encoding: add new ones at the end.

mod peer;
mod standing;
mod traffic;
mod volunteer;

use borsh::{BorshDeserialize, BorshSerialize};

pub use peer::{Begin, CheckMessage, Envelope, PeerMessage};
pub use standing::Standing;
pub use traffic::{Period, Traffic};
pub use volunteer::{
    Announcement, Door, FromVolunteer, Intake, MODEL_PART, Outcome, Phase, Receipt, Score, Status, ToVolunteer, Welcome,
};

use crate::{Directions, Role, SealedHalf};

/// The first two bytes of every frame, little-endian.
pub const VERSION: u16 = 1;

/// Room for a frame's fixed fields and any text in it.
const OVERHEAD: usize = 1024;

/// The most characters of another party's text that are shown or stored.
const MAX_TEXT: usize = 200;

/// Why a frame cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum WireError {
    /// It is over the limit for its link.
    #[error("a message of {found} bytes is over the limit of {limit}")]
    TooLarge {
        /// Its size.
        found: usize,
        /// The limit.
        limit: usize,
    },
    /// It is from another version of the protocol.
    #[error("the other side speaks protocol version {0} and this side version {VERSION}; update the older one")]
    Version(u16),
    /// Its bytes are no message.
    #[error("a message is malformed: {0}")]
    Malformed(#[from] std::io::Error),
}

/// The frame for `message`.
pub fn encode<T: BorshSerialize>(message: &T) -> Vec<u8> {
    let encoded = || {
        let mut frame = Vec::with_capacity(borsh::object_length(&(VERSION, message))?);
        (VERSION, message).serialize(&mut frame).map(|()| frame)
    };
    encoded().expect("messages hold no NaN and fit a 32-bit length")
}

/// The message in `frame`. Memory grows with the bytes present, never with a stated length.
pub fn decode<T: BorshDeserialize>(mut frame: &[u8], limit: usize) -> Result<T, WireError> {
    if frame.len() > limit {
        return Err(WireError::TooLarge { found: frame.len(), limit });
    }
    match u16::deserialize(&mut frame)? {
        VERSION => Ok(borsh::from_slice(frame)?),
        other => Err(WireError::Version(other)),
    }
}

/// The bytes in both frames of a sealed submission.
pub fn submission_bytes(reports: usize, directions: Directions) -> usize {
    // Each frame begins with the version and the variant.
    [Role::S1, Role::S2].map(|server| 3 + SealedHalf::size(reports, directions, server)).iter().sum()
}

/// About the bytes that a checked round sends over all links, leaving out framing and the model.
pub fn round_bytes(reports: u64, cover: u64) -> u64 {
    const CHECK: u64 = 64;
    // z2, z1, Δ and the opening; checks A to C, and that of admission or of the cover.
    const ROW: u64 = 4 * crate::Share::SIZE as u64 + 4 * CHECK;
    reports * (ROW + 32) + cover * (ROW + 16)
}

/// `text` cut to length and without control characters, so that it is safe on a line of a log.
pub fn plain_text(text: &str) -> String {
    text.chars().take(MAX_TEXT).map(|c| if c.is_control() { ' ' } else { c }).collect()
}
