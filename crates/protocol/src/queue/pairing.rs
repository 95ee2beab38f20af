//! The halves that the other holder is not known to have (`docs/protocol.md`, "Lone halves").
//!
//! Each holder asks the other about its own. Neither keeps a name that it has no half for, so a flood at one costs the
//! other no memory.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::{Name, PublicKey};

#[derive(Default)]
pub(super) struct Pairing {
    /// By arrival, each with the time at which it came.
    lone: BTreeMap<u64, (Name, Duration)>,
    /// The first arrival that has not been asked about in this attempt.
    unasked: u64,
}

impl Pairing {
    pub(super) fn len(&self) -> usize {
        self.lone.len()
    }

    pub(super) fn is_lone(&self, arrival: u64) -> bool {
        self.lone.contains_key(&arrival)
    }

    pub(super) fn add(&mut self, arrival: u64, name: Name, now: Duration) {
        self.lone.insert(arrival, (name, now));
    }

    pub(super) fn remove(&mut self, arrival: u64) {
        self.lone.remove(&arrival);
    }

    /// The half that has been lone for longest, after the time at which it came.
    pub(super) fn oldest(&self) -> Option<(Duration, PublicKey)> {
        self.lone.first_key_value().map(|(_, &(name, since))| (since, name.seat))
    }

    /// An answer may have been lost with the last attempt.
    pub(super) fn begin(&mut self) {
        self.unasked = 0;
    }

    /// Those to ask about now. `next` is the arrival that is to come.
    pub(super) fn take_unasked(&mut self, next: u64) -> Vec<Name> {
        self.lone.range(std::mem::replace(&mut self.unasked, next)..).map(|(_, &(name, _))| name).collect()
    }
}
