//! The organiser's word that a study takes no more (`docs/protocol.md`, "Closing early").

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Digest, Hasher, PublicKey, SecretKey, Signature};

/// The organiser's request to close a study. It cannot be taken back, so a replay does no harm.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct CloseRequest(Signature);

/// A request whose signature has been checked. Only this lets a roster be short.
#[derive(Clone, Copy)]
pub struct Closure(CloseRequest);

fn message(deployment: &Digest) -> Digest {
    Hasher::new("close").with(deployment).finish()
}

impl CloseRequest {
    /// The request for `deployment`.
    pub fn new(organiser: &SecretKey, deployment: &Digest) -> Self {
        Self(organiser.sign(message(deployment)))
    }

    /// The closure, if `organiser` made this for `deployment`.
    pub fn verify(self, organiser: &PublicKey, deployment: &Digest) -> Option<Closure> {
        organiser.signed(message(deployment), &self.0).then_some(Closure(self))
    }
}

impl Closure {
    /// What shows it to others.
    pub fn request(&self) -> CloseRequest {
        self.0
    }
}
