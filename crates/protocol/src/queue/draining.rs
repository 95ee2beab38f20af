//! What S1 waits for in an attempt of a closed study, before its last roster (`docs/protocol.md`, "Closing early").

use std::collections::HashSet;
use std::time::Duration;

use crate::PublicKey;

pub(super) struct Draining {
    /// The number of halves that both holders have.
    pub(super) shared: usize,
    /// Those of them whose checks are awaited.
    due: HashSet<PublicKey>,
    /// How long no check has moved. The first stretch after a move is not counted, since this server may have
    /// spent it on the checks themselves.
    quiet: Option<Duration>,
}

/// What becomes of the halves that are due.
pub(super) enum Rest {
    Awaited,
    /// They need a new attempt.
    Stalled,
    /// There are none, or they have had their chances.
    Settled,
}

impl Draining {
    pub(super) fn new(shared: usize, due: HashSet<PublicKey>) -> Self {
        Self { shared, due, quiet: None }
    }

    pub(super) fn is_due(&self, seat: &PublicKey) -> bool {
        self.due.contains(seat)
    }

    pub(super) fn stir(&mut self) {
        self.quiet = None;
    }

    pub(super) fn settle(&mut self, seat: &PublicKey) {
        self.due.remove(seat);
    }

    pub(super) fn advance(&mut self, time: Duration) {
        self.quiet = Some(self.quiet.map_or(Duration::ZERO, |quiet| quiet + time));
    }

    pub(super) fn rest(&self, patience: Duration, is_hopeless: impl Fn(&PublicKey) -> bool) -> Rest {
        if !self.due.is_empty() && self.quiet.is_none_or(|quiet| quiet < patience) {
            Rest::Awaited
        } else if self.due.iter().all(is_hopeless) {
            Rest::Settled
        } else {
            Rest::Stalled
        }
    }
}
