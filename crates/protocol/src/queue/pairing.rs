//! The halves that the other holder is not known to have (`docs/protocol.md`, "Lone halves").
//!
//! Each holder asks the other about its own. Neither keeps a name that it has no half for, so a flood at one costs the
//! other no memory.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::Name;

#[derive(Default)]
pub(super) struct Pairing {
    /// By arrival, each with the time at which it came.
    lone: BTreeMap<u64, (Name, Duration)>,
    /// The first arrival that has not been asked about in this attempt.
    unasked: u64,
    /// Whether a last question about old ones awaits its answer.
    is_doubting: bool,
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

    /// Whether the half of this `arrival` is lone, and came no later than `time`.
    pub(super) fn is_lone_since(&self, arrival: u64, time: Duration) -> bool {
        self.lone.get(&arrival).is_some_and(|&(_, since)| since <= time)
    }

    /// The oldest that came no later than `time`, up to `most`. There are none until the last have had their answer.
    pub(super) fn take_doubted(&mut self, time: Duration, most: usize) -> Vec<Name> {
        let old = self.lone.values().take_while(|&&(_, since)| since <= time && !self.is_doubting);
        let names: Vec<_> = old.take(most).map(|&(name, _)| name).collect();
        self.is_doubting |= !names.is_empty();
        names
    }

    pub(super) fn hear_answer(&mut self) {
        self.is_doubting = false;
    }

    /// An answer may have been lost with the last attempt.
    pub(super) fn begin(&mut self) {
        (self.unasked, self.is_doubting) = (0, false);
    }

    /// Those to ask about now. `next` is the arrival that is to come.
    pub(super) fn take_unasked(&mut self, next: u64) -> Vec<Name> {
        self.lone.range(std::mem::replace(&mut self.unasked, next)..).map(|(_, &(name, _))| name).collect()
    }
}
