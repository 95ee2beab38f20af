//! The check of each submission by itself, at S1 and S2 (`docs/protocol.md`, "An attempt", Admit).
//!
//! A half may reach this server before or after the peer's messages about it, so this is a state
//! machine for each seat, and not a sequence of steps.

use std::collections::BTreeMap;

use crate::check::{Blinding, Check, Deal, Masking, Proving};
use crate::wire::{CheckMessage, Outcome, PeerMessage};
use crate::{AttemptKeys, Digest, Element, PublicKey, Role, Roster, RosterError, Rules, Share};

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
enum Stage {
    #[default]
    Absent,
    Masking(Masking),
    Blinding(Blinding),
    Proving(Proving),
    Passed,
    Failed,
}

#[derive(Default)]
struct Entry {
    stage: Stage,
    shares: Vec<Share>,
    deal: Option<Deal>,
    masked: Option<Vec<Element>>,
    blinded: Option<Element>,
    proof: Option<Digest>,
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
        self.entries.get(seat).is_some_and(|entry| matches!(entry.stage, Stage::Passed | Stage::Failed))
    }

    /// Starts the one check that `seat` gets in this attempt.
    pub fn submit(&mut self, seat: PublicKey, shares: Vec<Share>) -> Result<Vec<Action>, Outcome> {
        if self.entries.get(&seat).is_some_and(|entry| !matches!(entry.stage, Stage::Absent)) {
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
        (entry.stage, entry.shares) = (Stage::Masking(masking), shares);

        let mut actions = vec![Action::Send(self.peer(), PeerMessage::Admit(seat, CheckMessage::Masked(masked)))];
        if self.keys.role() == Role::S2 {
            actions.push(Action::Send(Role::S3, PeerMessage::DealRequest(seat)));
        }
        self.advance(seat, &mut actions);
        Ok(actions)
    }

    /// Takes a message about `seat` from the other holder or from the dealer.
    pub fn receive(&mut self, from: Role, seat: PublicKey, message: CheckMessage) -> Result<Vec<Action>, Unexpected> {
        let from_peer = from == self.peer();
        let accepted = match (message, self.entries.get_mut(&seat)) {
            (CheckMessage::Masked(masked), _) if from_peer => {
                self.announced += 1;
                self.announced <= self.rules.capacity
                    && masked.len() == 2 * self.rules.reports
                    && self.entries.entry(seat).or_default().masked.replace(masked).is_none()
            }
            (CheckMessage::Blinded(blinded), Some(entry)) if from_peer => entry.blinded.replace(blinded).is_none(),
            (CheckMessage::Proof(proof), Some(entry)) if from_peer => entry.proof.replace(proof).is_none(),
            (CheckMessage::Deal(deal), Some(entry)) if (from, self.keys.role()) == (Role::S3, Role::S2) => {
                entry.deal.replace(deal).is_none()
            }
            _ => false,
        };
        if !accepted {
            return Err(Unexpected(from));
        }
        let mut actions = Vec::new();
        self.advance(seat, &mut actions);
        Ok(actions)
    }

    /// Takes every step for which `seat`'s messages have arrived.
    fn advance(&mut self, seat: PublicKey, actions: &mut Vec<Action>) {
        let (peer, needs_deal) = (self.peer(), self.keys.role() == Role::S2);
        let Some(entry) = self.entries.get_mut(&seat) else { return };
        let send = |message| Action::Send(peer, PeerMessage::Admit(seat, message));
        loop {
            let (stage, action) =
                match (std::mem::take(&mut entry.stage), &mut entry.masked, entry.blinded, entry.proof) {
                    (Stage::Masking(masking), Some(masked), ..) if entry.deal.is_some() || !needs_deal => match masking
                        .blind(&std::mem::take(masked), entry.deal)
                    {
                        Some((blinding, blinded)) => (Stage::Blinding(blinding), send(CheckMessage::Blinded(blinded))),
                        None => (Stage::Failed, Action::Decided(seat, false)),
                    },
                    (Stage::Blinding(blinding), _, Some(blinded), _) => {
                        let (proving, proof) = blinding.prove(blinded);
                        (Stage::Proving(proving), send(CheckMessage::Proof(proof)))
                    }
                    (Stage::Proving(proving), _, _, Some(proof)) => {
                        let passed = proving.verify(&proof).is_some();
                        self.admitted += usize::from(passed);
                        (if passed { Stage::Passed } else { Stage::Failed }, Action::Decided(seat, passed))
                    }
                    (waiting, ..) => {
                        entry.stage = waiting;
                        return;
                    }
                };
            entry.stage = stage;
            actions.push(action);
        }
    }

    /// Every seat that has passed, ascending: the roster that S1 proposes.
    pub fn passed(&self) -> Vec<PublicKey> {
        self.entries.iter().filter(|(_, entry)| matches!(entry.stage, Stage::Passed)).map(|(seat, _)| *seat).collect()
    }

    /// Ends admission with `seats`, if this server's own records allow that roster.
    pub fn close(self, seats: Vec<PublicKey>) -> Result<Roster, RosterError> {
        Roster::new(self.rules, seats, |seat| {
            self.entries.get(seat).filter(|entry| matches!(entry.stage, Stage::Passed)).map(|entry| &entry.shares[..])
        })
    }
}
