//! What the organiser may change while a study runs (`docs/protocol.md`, "Steering").

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Digest, Hasher, PublicKey, SecretKey, Signature};

/// The terms on which holders take submissions. None of them touches the guarantee.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Terms {
    /// A holder takes terms only in place of ones with a lower number, so that none can be replayed.
    pub number: u64,
    /// Whether no half is taken for now.
    pub is_paused: bool,
    /// The most people from one network, in place of the task's default.
    pub network_total: Option<u32>,
}

/// The organiser's request for new terms. It states them all, so a holder that has missed one needs only the last.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct SteerRequest(Terms, Signature);

/// A request whose signature has been checked.
#[derive(Clone, Copy)]
pub struct Steering(SteerRequest);

fn message(deployment: &Digest, terms: &Terms) -> Digest {
    Hasher::new("steer").with(deployment).with(terms).finish()
}

impl SteerRequest {
    /// The request for `terms` in `deployment`.
    pub fn new(organiser: &SecretKey, deployment: &Digest, terms: Terms) -> Self {
        Self(terms, organiser.sign(message(deployment, &terms)))
    }

    /// The steering, if `organiser` made this for `deployment`.
    pub fn verify(self, organiser: &PublicKey, deployment: &Digest) -> Option<Steering> {
        organiser.signed(message(deployment, &self.0), &self.1).then_some(Steering(self))
    }
}

impl Steering {
    /// What it asks for.
    pub fn terms(&self) -> Terms {
        self.0.0
    }

    /// Whether it takes the place of `current`.
    pub fn replaces(&self, current: Option<&Self>) -> bool {
        self.terms().number > current.map_or(0, |current| current.terms().number)
    }

    /// What shows it to others.
    pub fn request(&self) -> SteerRequest {
        self.0
    }
}
