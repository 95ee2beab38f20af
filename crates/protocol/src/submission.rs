//! A signed half of an unsealed deployment, and why a half is refused (`docs/protocol.md`, "Unsealed deployments").

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Digest, Hasher, Payload, PublicKey, Role, Rules, SecretKey, Signature};

/// What one server receives of a submission, in an unsealed deployment.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct Half {
    /// The attempt it is for.
    pub attempt: u64,
    /// The shares.
    pub payload: Payload,
    signature: Signature,
}

/// Why a half cannot be used.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum HalfError {
    /// It holds the wrong number of explicit shares.
    #[error("the submission has {found} explicit shares where {expected} are due")]
    Length {
        /// The number due.
        expected: usize,
        /// The number held.
        found: usize,
    },
    /// It was signed for something else, or by someone else.
    #[error("the submission is not signed by this seat for this deployment, attempt and server")]
    Signature,
    /// Its number is not one that the task allows.
    #[error("a submission to this training cannot have the number {0}")]
    Number(u32),
    /// It does not decrypt to shares.
    #[error("the submission is not sealed to this server")]
    Seal,
}

fn signed_message(rules: &Rules, attempt: u64, server: Role, payload: &Payload) -> Digest {
    Hasher::new("submission").with(&rules.deployment).with(&attempt).with(&server).with(payload).finish()
}

impl Half {
    /// Signs `payload` for one attempt and one server.
    pub fn sign(payload: Payload, key: &SecretKey, rules: &Rules, attempt: u64, server: Role) -> Self {
        let signature = key.sign(signed_message(rules, attempt, server, &payload));
        Self { attempt, payload, signature }
    }

    /// Checks the signature and the size, and gives `server` its payload.
    pub fn open(self, seat: &PublicKey, rules: &Rules, server: Role) -> Result<Payload, HalfError> {
        self.payload.check_size(rules, server)?;
        let signed = seat.signed(signed_message(rules, self.attempt, server, &self.payload), &self.signature);
        if signed { Ok(self.payload) } else { Err(HalfError::Signature) }
    }
}
