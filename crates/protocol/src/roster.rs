//! Who is in a round (`docs/protocol.md`, "An attempt", Close).

use borsh::{BorshDeserialize, BorshSerialize};

use crate::cover::Cover;
use crate::{Digest, Hasher, Name, Rules, Share};

/// Why a server will not go on with a roster.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum RosterError {
    /// Ascending order is what shows the seats to be distinct.
    #[error("the roster lists a volunteer twice or out of order")]
    NotAscending,
    /// A seat has no pass in this server's own check.
    #[error("the roster lists a volunteer that this server did not admit")]
    NotAdmitted,
    /// A name is in an earlier roster, or has a number that the task does not allow.
    #[error("the roster lists a submission that is used already, or cannot exist")]
    Unusable,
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
    /// The digest of the ordered names.
    pub digest: Digest,
    /// Their number.
    pub volunteers: u32,
}

impl RosterSummary {
    /// The summary of `names`, if they could be a roster.
    pub fn of(names: &[Name], rules: &Rules) -> Result<Self, RosterError> {
        if !names.is_sorted_by(|a, b| a.seat < b.seat) {
            return Err(RosterError::NotAscending);
        }
        if !names.iter().all(|&name| rules.allows(name)) {
            return Err(RosterError::Unusable);
        }
        let hasher = if rules.is_sealed() {
            Hasher::new("named roster").with(names)
        } else {
            Hasher::new("roster").with(&names.iter().map(|name| name.seat).collect::<Vec<_>>())
        };
        Ok(Self { digest: hasher.finish(), volunteers: names.len() as u32 })
    }

    /// The number of rows, cover included, if the task allows a roster of this size.
    pub(crate) fn rows(&self, rules: &Rules) -> Result<usize, RosterError> {
        let (found, &Rules { floor, capacity, .. }) = (self.volunteers as usize, rules);
        if (floor..=capacity).contains(&found) {
            Ok(found * rules.reports + rules.cover)
        } else {
            Err(RosterError::Size { found, floor, capacity })
        }
    }
}

/// Distinct, admitted volunteers who meet the floor, with this server's shares of their rows
/// and of the cover, lane by lane.
pub struct Roster {
    pub(crate) names: Vec<Name>,
    pub(crate) summary: RosterSummary,
    pub(crate) shares: Vec<Share>,
}

impl Roster {
    /// Checks `names`, whoever proposed them. `admitted` gives the shares of a submission that passed.
    pub(crate) fn new<'a>(
        rules: &Rules,
        names: Vec<Name>,
        cover: Cover<'_>,
        admitted: impl Fn(&Name) -> Option<&'a [Share]>,
    ) -> Result<Self, RosterError> {
        let summary = RosterSummary::of(&names, rules)?;
        summary.rows(rules)?;
        let submissions: Vec<_> = names.iter().map(admitted).collect::<Option<_>>().ok_or(RosterError::NotAdmitted)?;
        let shares = rules.lanes.arrange(&submissions, &cover.into_shares().ok_or(RosterError::CoverUnchecked)?);
        Ok(Self { names, summary, shares })
    }

    /// The names, by ascending seats.
    pub fn names(&self) -> &[Name] {
        &self.names
    }
}
