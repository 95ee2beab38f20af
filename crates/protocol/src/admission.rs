//! The check of each submission by itself, at S1 and S2 (`docs/protocol.md`, "An attempt", Admit).
//!
//! A half may reach this server before or after the peer's messages about it, so this is a state
//! machine for each name, and not a sequence of steps.

use std::collections::BTreeMap;

use crate::check::{self, Check, Masking};
use crate::cover::Cover;
use crate::exchange::{Exchange, Step};
use crate::wire::{CheckMessage, PeerMessage};
use crate::{AttemptKeys, Closure, Directions, Name, Role, Roster, RosterError, Rules, Share};

/// What the caller must do next.
pub enum Action {
    /// Send a message to another server.
    Send(Role, PeerMessage),
    /// A check has ended, with a pass or not. The result is final for this attempt.
    Decided(Name, bool),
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

/// The part of S3: its answer when S2 asks for a deal.
pub fn deal(keys: &AttemptKeys, rules: &Rules, name: Name) -> PeerMessage {
    PeerMessage::admit(name, CheckMessage::Deal(check::deal(keys, Check::Admission, &name.subject(), rules.reports)))
}

/// One server's admission checks in one attempt. Dropping it discards all shares.
pub struct Admission<'a> {
    keys: &'a AttemptKeys,
    rules: &'a Rules,
    entries: BTreeMap<Name, Entry>,
    /// Checks that the peer says it has started.
    announced: usize,
    closure: Option<Closure>,
}

impl<'a> Admission<'a> {
    /// Starts with no submissions.
    pub fn new(keys: &'a AttemptKeys, rules: &'a Rules) -> Self {
        Self { keys, rules, entries: BTreeMap::new(), announced: 0, closure: None }
    }

    /// Lets the roster be short, if the task allows that.
    pub fn allow_short(&mut self, closure: Closure) {
        self.closure = Some(closure);
    }

    fn peer(&self) -> Role {
        self.keys.role().peers()[0]
    }

    /// Starts the one check that `name` gets in this attempt. A second would reuse its masks, so
    /// then nothing is done. Where directions are bound, it fails unless the peer has the same `flips`.
    pub fn submit(&mut self, name: Name, shares: Vec<Share>, flips: &[u8]) -> Vec<Action> {
        let entry = self.entries.entry(name).or_default();
        if entry.check.is_started() || shares.len() != self.rules.reports {
            return Vec::new();
        }
        let (masking, masked) = Masking::start(self.keys, Check::Admission, &name.subject(), &shares);
        entry.check.start(if self.rules.directions == Directions::Bound { masking.requiring(flips) } else { masking });
        entry.shares = shares;

        let mut actions = vec![Action::Send(self.peer(), PeerMessage::admit(name, CheckMessage::Masked(masked)))];
        if self.keys.role() == Role::S2 {
            actions.push(Action::Send(Role::S3, PeerMessage::deal_request(name)));
        }
        self.advance(name, &mut actions);
        actions
    }

    /// Takes a message about `name` from the other holder or from the dealer.
    pub fn receive(&mut self, from: Role, name: Name, message: CheckMessage) -> Result<Vec<Action>, Unexpected> {
        // Only the peer's first message can make an entry, and those are counted.
        let entry = if matches!(message, CheckMessage::Masked(_)) && from == self.peer() {
            self.announced += 1;
            (self.announced <= self.rules.checks()).then(|| self.entries.entry(name).or_default())
        } else {
            self.entries.get_mut(&name)
        };
        if !entry.is_some_and(|entry| entry.check.accept(self.keys.role(), from, message, self.rules.reports)) {
            return Err(Unexpected(from));
        }
        let mut actions = Vec::new();
        self.advance(name, &mut actions);
        Ok(actions)
    }

    /// Takes every step for which `name`'s messages have arrived.
    fn advance(&mut self, name: Name, actions: &mut Vec<Action>) {
        let peer = self.peer();
        let Some(entry) = self.entries.get_mut(&name) else { return };
        while let Some(step) = entry.check.step(self.keys.role()) {
            actions.push(match step {
                Step::Send(message) => Action::Send(peer, PeerMessage::admit(name, message)),
                Step::End(passed) => Action::Decided(name, passed),
            });
        }
    }

    /// Every name that has passed, ascending.
    pub fn passed(&self) -> Vec<Name> {
        self.entries.iter().filter(|(_, entry)| entry.has_passed()).map(|(name, _)| *name).collect()
    }

    /// Ends admission with `names` and `cover`, if this server's own records allow them.
    pub fn close(self, names: Vec<Name>, cover: Cover<'_>) -> Result<Roster, RosterError> {
        Roster::new(&self.rules.given(self.closure.as_ref()), names, cover, |name| {
            self.entries.get(name).filter(|entry| entry.has_passed()).map(|entry| &entry.shares[..])
        })
    }
}
