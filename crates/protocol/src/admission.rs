//! The check of each submission by itself, at S1 and S2 (`docs/protocol.md`, "An attempt", Admit).
//!
//! A half may reach this server before or after the peer's messages about it, so this is a state
//! machine for each seat, and not a sequence of steps.

use std::collections::BTreeMap;

use crate::check::{Check, Masking};
use crate::cover::Cover;
use crate::exchange::{Exchange, Step};
use crate::wire::{CheckMessage, Outcome, PeerMessage};
use crate::{AttemptKeys, PublicKey, Role, Roster, RosterError, Rules, Share};

/// What the caller must do next.
pub enum Action {
    /// Send a message to another server.
    Send(Role, PeerMessage),
    /// A seat's check has ended, with a pass or not. The result is final.
    Decided(PublicKey, bool),
}

/// Another server sent what an honest one never does.
#[derive(Debug, thiserror::Error)]
#[error("{0} sent an admission message that is repeated, of the wrong size or not its to send")]
pub struct Unexpected(pub Role);

#[derive(Default)]
struct Entry {
    check: Exchange,
    shares: Vec<Share>,
}

impl Entry {
    fn has_passed(&self) -> bool {
        self.check.result() == Some(true)
    }
}

/// One server's admission checks in one attempt. Dropping it discards all shares.
pub struct Admission<'a> {
    keys: &'a AttemptKeys,
    rules: &'a Rules,
    entries: BTreeMap<PublicKey, Entry>,
    /// Halves received here, and halves that the peer says it received. Each is bounded.
    own: usize,
    announced: usize,
    admitted: usize,
}

impl<'a> Admission<'a> {
    /// Starts with no submissions.
    pub fn new(keys: &'a AttemptKeys, rules: &'a Rules) -> Self {
        Self { keys, rules, entries: BTreeMap::new(), own: 0, announced: 0, admitted: 0 }
    }

    fn peer(&self) -> Role {
        self.keys.role().peers()[0]
    }

    /// The number of seats that have passed.
    pub fn admitted(&self) -> usize {
        self.admitted
    }

    /// Whether `seat`'s check has ended.
    pub fn is_decided(&self, seat: &PublicKey) -> bool {
        self.entries.get(seat).is_some_and(|entry| entry.check.result().is_some())
    }

    /// Starts the one check that `seat` gets in this attempt.
    pub fn submit(&mut self, seat: PublicKey, shares: Vec<Share>) -> Result<Vec<Action>, Outcome> {
        if self.entries.get(&seat).is_some_and(|entry| entry.check.is_started()) {
            return Err(Outcome::Repeated);
        }
        if shares.len() != self.rules.reports {
            return Err(Outcome::Invalid);
        }
        if self.own == self.rules.capacity {
            return Err(Outcome::Full);
        }
        self.own += 1;
        let (masking, masked) = Masking::start(self.keys, Check::Admission, &seat.0, &shares);
        let entry = self.entries.entry(seat).or_default();
        entry.check.start(masking);
        entry.shares = shares;

        let mut actions = vec![Action::Send(self.peer(), PeerMessage::Admit(seat, CheckMessage::Masked(masked)))];
        if self.keys.role() == Role::S2 {
            actions.push(Action::Send(Role::S3, PeerMessage::DealRequest(seat)));
        }
        self.advance(seat, &mut actions);
        Ok(actions)
    }

    /// Takes a message about `seat` from the other holder or from the dealer.
    pub fn receive(&mut self, from: Role, seat: PublicKey, message: CheckMessage) -> Result<Vec<Action>, Unexpected> {
        // Only the peer's first message can make an entry, and those are counted.
        let entry = if matches!(message, CheckMessage::Masked(_)) && from == self.peer() {
            self.announced += 1;
            (self.announced <= self.rules.capacity).then(|| self.entries.entry(seat).or_default())
        } else {
            self.entries.get_mut(&seat)
        };
        if !entry.is_some_and(|entry| entry.check.accept(self.keys.role(), from, message, self.rules.reports)) {
            return Err(Unexpected(from));
        }
        let mut actions = Vec::new();
        self.advance(seat, &mut actions);
        Ok(actions)
    }

    /// Takes every step for which `seat`'s messages have arrived.
    fn advance(&mut self, seat: PublicKey, actions: &mut Vec<Action>) {
        let peer = self.peer();
        let Some(entry) = self.entries.get_mut(&seat) else { return };
        while let Some(step) = entry.check.step(self.keys.role()) {
            actions.push(match step {
                Step::Send(message) => Action::Send(peer, PeerMessage::Admit(seat, message)),
                Step::End(passed) => {
                    self.admitted += usize::from(passed);
                    Action::Decided(seat, passed)
                }
            });
        }
    }

    /// Every seat that has passed, ascending: the roster that S1 proposes.
    pub fn passed(&self) -> Vec<PublicKey> {
        self.entries.iter().filter(|(_, entry)| entry.has_passed()).map(|(seat, _)| *seat).collect()
    }

    /// Ends admission with `seats` and `cover`, if this server's own records allow them.
    pub fn close(self, seats: Vec<PublicKey>, cover: Cover<'_>) -> Result<Roster, RosterError> {
        Roster::new(self.rules, seats, cover, |seat| {
            self.entries.get(seat).filter(|entry| entry.has_passed()).map(|entry| &entry.shares[..])
        })
    }
}
