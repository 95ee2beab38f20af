//! Signing keys and invitations (`docs/protocol.md`, "Enrolment").

use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;

use borsh::{BorshDeserialize, BorshSerialize};
use ed25519_dalek::{Signer, SigningKey, VerifyingKey};
use serde::{Deserialize, Serialize};

use crate::{Digest, Hasher, Role, Rules, Seed};

/// An Ed25519 public key: a volunteer's seat, a server, or the organiser.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize, Serialize, Deserialize,
)]
pub struct PublicKey(#[serde(with = "hex::serde")] pub [u8; 32]);

/// An Ed25519 signature.
#[derive(Clone, Copy, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Signature([u8; 64]);

impl PublicKey {
    pub(crate) fn signed(&self, message: Digest, signature: &Signature) -> bool {
        let signature = ed25519_dalek::Signature::from_bytes(&signature.0);
        VerifyingKey::from_bytes(&self.0).is_ok_and(|key| key.verify_strict(&message.0, &signature).is_ok())
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&hex::encode(self.0))
    }
}

/// An Ed25519 signing key.
#[derive(Clone)]
pub struct SecretKey(SigningKey);

impl SecretKey {
    /// The key made from `seed`.
    pub fn new(seed: &Seed) -> Self {
        Self(SigningKey::from_bytes(&Hasher::new("signing key").with(seed).finish().0))
    }

    /// The matching public key.
    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key().to_bytes())
    }

    pub(crate) fn sign(&self, message: Digest) -> Signature {
        Signature(self.0.sign(&message.0).to_bytes())
    }
}

fn seat_message(deployment: &Digest, seat: &PublicKey) -> Digest {
    Hasher::new("seat").with(deployment).with(seat).finish()
}

fn join_message(deployment: &Digest, server: Role, challenge: &Digest) -> Digest {
    Hasher::new("join").with(deployment).with(&server).with(challenge).finish()
}

/// The right to one seat in each round. Whoever holds it can take the seat, so it is a secret.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct Invitation {
    seed: Seed,
    /// The organiser's signature on the seat. Open enrolment needs none.
    certificate: Option<Signature>,
    #[borsh(skip)]
    key: OnceLock<SecretKey>,
}

/// The text is not an invitation.
#[derive(Debug, thiserror::Error)]
#[error("the invitation is damaged or incomplete; copy the whole link again, or ask the organiser for a new one")]
pub struct InvitationError;

impl Invitation {
    const PREFIX: &str = "camel1-";

    /// A seat from `seed`, signed by `organiser`.
    pub fn issue(organiser: &SecretKey, deployment: &Digest, seed: Seed) -> Self {
        let certificate = organiser.sign(seat_message(deployment, &SecretKey::new(&seed).public()));
        Self { seed, certificate: Some(certificate), key: OnceLock::new() }
    }

    /// A seat that nobody vouches for, for a task with open enrolment.
    pub fn unsigned(seed: Seed) -> Self {
        Self { seed, certificate: None, key: OnceLock::new() }
    }

    /// The seat's signing key.
    pub fn key(&self) -> SecretKey {
        self.key.get_or_init(|| SecretKey::new(&self.seed)).clone()
    }

    /// The answer to `server`'s challenge.
    pub fn credential(&self, deployment: &Digest, server: Role, challenge: &Digest) -> Credential {
        let key = self.key();
        let proof = key.sign(join_message(deployment, server, challenge));
        Credential { seat: key.public(), certificate: self.certificate, proof }
    }

    /// The text to hand to the volunteer. It is not `Display`, so that it cannot slip into a log.
    pub fn reveal(&self) -> String {
        format!("{}{}", Self::PREFIX, hex::encode(borsh::to_vec(self).expect("writing to memory cannot fail")))
    }
}

impl FromStr for Invitation {
    type Err = InvitationError;

    /// Reads an invitation, alone or in a link. Sites and mail programs add things to the end of a link.
    fn from_str(text: &str) -> Result<Self, InvitationError> {
        let (_, rest) = text.rsplit_once(Self::PREFIX).ok_or(InvitationError)?;
        let digits = rest.split(|c: char| !c.is_ascii_alphanumeric()).next().unwrap_or_default();
        borsh::from_slice(&hex::decode(digits).map_err(|_| InvitationError)?).map_err(|_| InvitationError)
    }
}

/// Shows one server that a connection belongs to a seat.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct Credential {
    seat: PublicKey,
    certificate: Option<Signature>,
    proof: Signature,
}

impl Credential {
    /// The seat, if it is enrolled and its holder answered this server's `challenge`.
    pub fn verify(&self, rules: &Rules, server: Role, challenge: &Digest) -> Option<PublicKey> {
        let enrolled = rules.organiser.is_none_or(|organiser| {
            let message = seat_message(&rules.deployment, &self.seat);
            self.certificate.is_some_and(|certificate| organiser.signed(message, &certificate))
        });
        let present = self.seat.signed(join_message(&rules.deployment, server, challenge), &self.proof);
        (enrolled && present).then_some(self.seat)
    }
}

/// The organiser's request to end a training. It cannot be taken back, so a replay does no harm.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct EndRequest(Signature);

fn end_message(deployment: &Digest) -> Digest {
    Hasher::new("end").with(deployment).finish()
}

impl EndRequest {
    /// The request for `deployment`.
    pub fn new(organiser: &SecretKey, deployment: &Digest) -> Self {
        Self(organiser.sign(end_message(deployment)))
    }

    /// Whether `organiser` made it for `deployment`.
    pub fn is_from(&self, organiser: &PublicKey, deployment: &Digest) -> bool {
        organiser.signed(end_message(deployment), &self.0)
    }
}
