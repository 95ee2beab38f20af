//! The part of a deployment that the protocol enforces.

use crate::{Closure, Digest, Directions, Lanes, Name, PublicKey};

/// What every party holds fixed for a whole training.
#[derive(Clone, Debug)]
pub struct Rules {
    /// Covers the task's digest, the three servers and the organiser. It goes into every context.
    pub deployment: Digest,
    /// Who signs invitations; `None` under open enrolment.
    pub organiser: Option<PublicKey>,
    /// Reports in one submission (s).
    pub reports: usize,
    /// Whether the volunteer chooses them.
    pub directions: Directions,
    /// How those rows and the cover are divided.
    pub lanes: Lanes,
    /// Rows that stay together in the shuffle. It is 1, except in the benchmark of whole vectors.
    pub run: usize,
    /// The fewest volunteers in a roster (m).
    pub floor: usize,
    /// The most submissions in a roster.
    pub capacity: usize,
    /// Rows of uniform noise that the servers add to each attempt (K).
    pub cover: usize,
    /// Rows opened (B); `None` opens all.
    pub opened: Option<usize>,
    /// Whether the shuffle is checked. Without checks, all three servers must follow the protocol.
    pub verified: bool,
    /// In a sealed deployment, the highest number that a submission may have (k). In an unsealed
    /// one, submissions have no numbers, and each expires with its attempt.
    pub numbers: Option<u32>,
    /// The fewest volunteers in a roster once the organiser has closed the study, if the task can be closed.
    pub floor_once_closed: Option<usize>,
    /// Whether holders store their outputs, so that an opening outlives a crash.
    pub stores_output: bool,
}

impl Rules {
    /// Whether submissions are sealed and numbered, and outlive an attempt.
    pub fn is_sealed(&self) -> bool {
        self.numbers.is_some()
    }

    /// Whether the organiser can close the study.
    pub fn can_close(&self) -> bool {
        self.floor_once_closed.is_some()
    }

    /// The rules for a roster, given the organiser's `closure` if there is one.
    #[must_use]
    pub fn given(&self, closure: Option<&Closure>) -> Self {
        Self { floor: closure.and(self.floor_once_closed).unwrap_or(self.floor), ..self.clone() }
    }

    /// Whether holders wait for S3's word before they open. Servers of an unsealed deployment give none unless they check.
    pub(crate) fn is_cleared_by_s3(&self) -> bool {
        self.verified || self.is_sealed()
    }

    /// The most halves in a holder's queue.
    pub fn room(&self) -> usize {
        (4 * self.capacity).max(1024)
    }

    /// The most names that a holder keeps of halves that it has erased unopened: a full queue, and as many that expired.
    pub fn most_left_out(&self) -> usize {
        2 * self.room()
    }

    /// Whether a submission can have this name.
    pub fn allows(&self, name: Name) -> bool {
        self.numbers.map_or(0..=0, |last| 1..=last).contains(&name.number)
    }

    /// The most admission checks in one attempt. There are spare ones for lone and bad halves,
    /// except where a peer may be a server that allows none.
    pub fn checks(&self) -> usize {
        if self.is_sealed() { 2 * self.capacity + 64 } else { self.capacity }
    }
}
