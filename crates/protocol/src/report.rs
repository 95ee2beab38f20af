//! A seed and a sign in one field element (`docs/protocol.md`, "Reports").

use borsh::{BorshDeserialize, BorshSerialize};

use crate::Element;

/// What one example contributes to a round. Every field element is some report.
#[derive(Clone, Copy, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Report(pub Element);

impl Report {
    /// `None` if the two do not fit the field. `seed` must be below 2^127.
    pub(crate) fn new(seed: u128, positive: bool) -> Option<Self> {
        Element::new(seed << 1 | u128::from(positive)).map(Self)
    }

    /// The seed of a direction that the volunteer chose. [`Directions::read`](crate::Directions::read) has both kinds.
    pub fn seed(self) -> u128 {
        self.0.value() >> 1
    }

    /// Whether the sign is +1.
    pub fn is_positive(self) -> bool {
        self.0.value() & 1 == 1
    }
}
