//! Who is in a round (`docs/protocol.md`, "An attempt", Close).

use borsh::{BorshDeserialize, BorshSerialize};

use crate::cover::Cover;
use crate::{Digest, Hasher, PublicKey, Rules, Share};

/// Why a server will not go on with a roster.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum RosterError {
    /// Ascending order is what shows the seats to be distinct.
    #[error("the roster lists a volunteer twice or out of order")]
    NotAscending,
    /// A seat has no pass in this server's own check.
    #[error("the roster lists a volunteer that this server did not admit")]
    NotAdmitted,
    /// The cover has no pass in this server's own check.
    #[error("the roster closed before the cover had passed this server's check")]
    CoverUnchecked,
    /// Too few or too many volunteers.
    #[error("the roster has {found} volunteers; the task allows {floor} to {capacity}")]
    Size {
        /// The number listed.
        found: usize,
        /// The fewest allowed.
        floor: usize,
        /// The most allowed.
        capacity: usize,
    },
}

/// What S3 is told of a roster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct RosterSummary {
    /// The digest of the ordered seats.
    pub digest: Digest,
    /// Their number.
    pub volunteers: u32,
}

impl RosterSummary {
    /// The number of rows, cover included, if the task allows a roster of this size.
    pub(crate) fn rows(&self, rules: &Rules) -> Result<usize, RosterError> {
        let (found, Rules { floor, capacity, .. }) = (self.volunteers as usize, *rules);
        if (floor..=capacity).contains(&found) {
            Ok(found * rules.reports + rules.cover)
        } else {
            Err(RosterError::Size { found, floor, capacity })
        }
    }
}

/// Distinct, admitted volunteers who meet the floor, with this server's shares of their rows
/// and then of the cover.
pub struct Roster {
    seats: Vec<PublicKey>,
    pub(crate) summary: RosterSummary,
    pub(crate) shares: Vec<Share>,
}

impl Roster {
    /// Checks `seats`, whoever proposed them. `admitted` gives the shares of a seat that passed.
    pub(crate) fn new<'a>(
        rules: &Rules,
        seats: Vec<PublicKey>,
        cover: Cover<'_>,
        admitted: impl Fn(&PublicKey) -> Option<&'a [Share]>,
    ) -> Result<Self, RosterError> {
        if !seats.is_sorted_by(|a, b| a < b) {
            return Err(RosterError::NotAscending);
        }
        let summary =
            RosterSummary { digest: Hasher::new("roster").with(&seats).finish(), volunteers: seats.len() as u32 };
        let mut shares = Vec::with_capacity(summary.rows(rules)?);
        for seat in &seats {
            shares.extend_from_slice(admitted(seat).ok_or(RosterError::NotAdmitted)?);
        }
        shares.extend(cover.into_shares().ok_or(RosterError::CoverUnchecked)?);
        Ok(Self { seats, summary, shares })
    }

    /// The seats, ascending.
    pub fn seats(&self) -> &[PublicKey] {
        &self.seats
    }
}
