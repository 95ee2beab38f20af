//! The part of a deployment that the protocol enforces.

use crate::{Digest, PublicKey};

/// What every party holds fixed for a whole training.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// Covers the task's digest, the three servers and the organiser. It goes into every context.
    pub deployment: Digest,
    /// Who signs invitations; `None` under open enrolment.
    pub organiser: Option<PublicKey>,
    /// Reports in one submission (s).
    pub reports: usize,
    /// Rows that stay together in the shuffle. It is 1, except in the benchmark of whole vectors.
    pub run: usize,
    /// The fewest volunteers in a roster (m).
    pub floor: usize,
    /// The most submissions that a server takes in one attempt.
    pub capacity: usize,
    /// Rows of uniform noise that the servers add to each attempt (K).
    pub cover: usize,
    /// Rows opened (B); `None` opens all.
    pub opened: Option<usize>,
    /// Whether the shuffle is checked. Without checks, all three servers must follow the protocol.
    pub verified: bool,
}
