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

    /// Names one `step` of this attempt on one `subject`: a submission or a roster's digest.
    pub(crate) fn context(&self, step: &str, subject: &[u8; 32]) -> Digest {
        Hasher::new("context").with(&self.deployment).with(&self.attempt).with(step).with(subject).finish()
    }

    /// The seed of a stream that only this server and `peer` can compute. It gives away no other stream.
    pub(crate) fn seed(&self, peer: Role, label: &str, context: &Digest) -> Seed {
        assert_ne!(peer, self.role, "a server shares no key with itself");
        self.pairs[usize::from(peer == self.role.peers()[1])].derive(label, context)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    #[test]
    fn pair_keys_contexts_and_labels_give_the_known_answers() {
        let known: Value = serde_json::from_str(include_str!("../../../tests/vectors/attempt.json")).unwrap();
        let rules = Rules {
            deployment: Digest([1; 32]),
            organiser: None,
            reports: 1,
            directions: crate::Directions::Chosen,
            lanes: crate::Lanes::single(),
            run: 1,
            floor: 1,
            capacity: 1,
            cover: 0,
            opened: None,
            verified: true,
            numbers: None,
            floor_once_closed: None,
            stores_output: false,
        };
        let contribution = |from: Role, to: Role| Seed::public(&format!("{from} to {to}"), 0);
        for role in Role::ALL {
            let sent = role.peers().map(|peer| contribution(role, peer));
            let keys = AttemptKeys::new(role, &rules, 1, &sent, &role.peers().map(|peer| contribution(peer, role)));
            let context = keys.context("shuffle", &[2; 32]);
            assert_eq!(context.to_string(), known["context"]);
            for (peer, key) in role.peers().into_iter().zip(&keys.pairs) {
                let pair = format!("{}{}", role.min(peer), role.max(peer));
                assert_eq!(hex::encode(key.reveal()), known["pair_keys"][&pair]);
                assert_eq!(hex::encode(keys.seed(peer, "weights", &context).reveal()), known["weights_seeds"][&pair]);
            }
        }
    }
}
