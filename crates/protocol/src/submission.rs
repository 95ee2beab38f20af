//! A volunteer's reports, split into a signed half for S1 and one for S2
//! (`docs/protocol.md`, "Rows and shares").

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Digest, Element, Generator, Hasher, PublicKey, Report, Role, Rules, SecretKey, Seed, Share, Signature};

/// One server's shares of a submission, compressed.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct Payload {
    /// Gives S1 all of its shares, and S2 its shares of the keys.
    pub seed: Seed,
    /// S2's shares of each report and tag. Empty for S1.
    pub explicit: Vec<(Element, Element)>,
}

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

/// Gives each report a MAC, and shares the rows between S1 and S2.
pub fn split(reports: &[Report], generator: &mut Generator) -> [Payload; 2] {
    let (first, second) = (generator.seed(), generator.seed());
    let shares = Share::random(&first, reports.len());
    let keys = second.generator().elements(reports.len());
    let explicit = (reports.iter().zip(shares).zip(keys))
        .map(|((&Report(report), share), key)| (report - share.report, (share.key + key) * report - share.tag))
        .collect();
    [Payload { seed: first, explicit: Vec::new() }, Payload { seed: second, explicit }]
}

impl Payload {
    pub(crate) fn check_size(&self, rules: &Rules, server: Role) -> Result<(), HalfError> {
        let (expected, found) = (if server == Role::S1 { 0 } else { rules.reports }, self.explicit.len());
        if found == expected { Ok(()) } else { Err(HalfError::Length { expected, found }) }
    }

    /// Expands `server`'s shares.
    pub fn shares(&self, rules: &Rules, server: Role) -> Vec<Share> {
        let mut generator = self.seed.generator();
        match server {
            Role::S1 => Share::random(&self.seed, rules.reports),
            _ => self.explicit.iter().map(|&(report, tag)| Share { report, key: generator.element(), tag }).collect(),
        }
    }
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
