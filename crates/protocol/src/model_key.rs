//! A model under a key of its own, so that any cache can carry it (`docs/protocol.md`, "The model download").

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Digest, Hasher, Seed};

/// Encrypts one model at one server. Only seats are told it. The model's digest, which both holders announce,
/// is what shows that a download is right.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct ModelKey(Seed);

impl From<Seed> for ModelKey {
    fn from(seed: Seed) -> Self {
        Self(seed)
    }
}

impl ModelKey {
    /// The public name of the encrypted model.
    pub fn address(&self) -> Digest {
        Hasher::new("model address").with(&self.0).finish()
    }

    /// Encrypts or decrypts the `bytes` that begin at `offset`, which is a multiple of 16.
    pub fn apply(&self, offset: usize, bytes: &mut [u8]) {
        assert!(offset.is_multiple_of(16));
        let mut stream = self.0.generator_at(offset / 16);
        for word in bytes.chunks_mut(8) {
            word.iter_mut().zip(stream.next_u64().to_le_bytes()).for_each(|(byte, mask)| *byte ^= mask);
        }
    }
}
