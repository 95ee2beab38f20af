//! What S1 waits for in an attempt of a closed study, before its last roster (`docs/protocol.md`, "Closing early").

use std::collections::HashSet;
use std::time::Duration;

use crate::PublicKey;

/// The halves that both holders have, and whose checks are not decided.
pub(super) struct Draining {
    due: HashSet<PublicKey>,
    /// How long no check has moved. The first stretch after a move is not counted, since this server may have
    /// spent it on the checks themselves.
    quiet: Option<Duration>,
}

/// What becomes of them.
pub(super) enum Rest {
    Awaited,
    /// They need a new attempt.
    Stalled,
    /// There are none, or they have had their chance.
    Settled,
}

impl Draining {
    pub(super) fn new(due: HashSet<PublicKey>) -> Self {
        Self { due, quiet: None }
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

    /// A half is given up only if it is among the `suspects`, whose check in an earlier attempt came to nothing too.
    /// A server that has frozen for a minute would otherwise cost the whole study.
    pub(super) fn rest(&self, patience: Duration, suspects: &HashSet<PublicKey>) -> Rest {
        if !self.due.is_empty() && self.quiet.is_none_or(|quiet| quiet < patience) {
            Rest::Awaited
        } else if self.due.is_subset(suspects) {
            Rest::Settled
        } else {
            Rest::Stalled
        }
    }
}
