//! What a submission is called (`docs/protocol.md`, "Submissions").

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Hasher, PublicKey};

/// A seat, and the number of one of its submissions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize)]
pub struct Name {
    /// Who sent it.
    pub seat: PublicKey,
    /// From 1 on. It is 0 in an unsealed deployment, where a submission expires with its attempt.
    pub number: u32,
}

impl Name {
    /// The name of a submission that expires with its attempt.
    pub fn unnumbered(seat: PublicKey) -> Self {
        Self { seat, number: 0 }
    }

    /// What the context of its admission check names.
    pub fn subject(&self) -> [u8; 32] {
        if self.number == 0 { self.seat.0 } else { Hasher::new("name").with(self).finish().0 }
    }
}
