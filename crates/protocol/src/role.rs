//! The three servers.

use std::fmt;

use borsh::{BorshDeserialize, BorshSerialize};
use serde::{Deserialize, Serialize};

/// One of the three servers.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize, Serialize, Deserialize,
)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// Holds shares and the model, and decides when a round closes.
    S1,
    /// Holds shares and the model.
    S2,
    /// Deals randomness and checks the shuffle. It never sees a report.
    S3,
}

impl Role {
    /// The roles in order.
    pub const ALL: [Self; 3] = [Self::S1, Self::S2, Self::S3];

    /// The position in [`Role::ALL`].
    pub fn index(self) -> usize {
        self as usize
    }

    /// The other two roles, lower first. For S1 and S2, the first is the other holder of shares.
    pub fn peers(self) -> [Self; 2] {
        match self {
            Self::S1 => [Self::S2, Self::S3],
            Self::S2 => [Self::S1, Self::S3],
            Self::S3 => [Self::S1, Self::S2],
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "S{}", self.index() + 1)
    }
}
