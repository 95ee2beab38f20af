//! The pairwise keys of one attempt (`docs/protocol.md`, "An attempt").

use crate::{Digest, Hasher, Role, Rules, Seed};

/// One server's keys with each of the other two, good for one attempt.
pub struct AttemptKeys {
    role: Role,
    deployment: Digest,
    attempt: u64,
    /// In the order of [`Role::peers`].
    pairs: [Seed; 2],
}

impl AttemptKeys {
    /// Combines the contributions sent to each peer with those received, both in the order of
    /// [`Role::peers`].
    pub fn new(role: Role, rules: &Rules, attempt: u64, sent: &[Seed; 2], received: &[Seed; 2]) -> Self {
        let pairs = [0, 1].map(|i| {
            let contributions =
                if role < role.peers()[i] { (&sent[i], &received[i]) } else { (&received[i], &sent[i]) };
            Seed::from_hash(Hasher::new("pair key").with(&rules.deployment).with(&attempt).with(&contributions))
        });
        Self { role, deployment: rules.deployment, attempt, pairs }
    }

    /// Whose keys these are.
    pub fn role(&self) -> Role {
        self.role
    }

    /// The attempt they are for.
    pub fn attempt(&self) -> u64 {
        self.attempt
    }

    /// Names one `step` of this attempt on one `subject`: a seat's key or a roster's digest.
    pub(crate) fn context(&self, step: &str, subject: &[u8; 32]) -> Digest {
        Hasher::new("context").with(&self.deployment).with(&self.attempt).with(step).with(subject).finish()
    }

    /// The seed of a stream that only this server and `peer` can compute. It gives away no other stream.
    pub(crate) fn seed(&self, peer: Role, label: &str, context: &Digest) -> Seed {
        assert_ne!(peer, self.role, "a server shares no key with itself");
        self.pairs[usize::from(peer == self.role.peers()[1])].derive(label, context)
    }
}
