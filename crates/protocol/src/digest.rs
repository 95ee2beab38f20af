//! Labelled SHA-256 (`docs/protocol.md`, "Primitives").

use std::fmt;

use borsh::{BorshDeserialize, BorshSerialize};
use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};

/// A public SHA-256 value.
#[derive(Clone, Copy, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize, Serialize, Deserialize)]
pub struct Digest(#[serde(with = "hex::serde")] pub [u8; 32]);

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&hex::encode(self.0))
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Hashes a label and then values, each in its wire encoding, so that no two inputs run together.
pub struct Hasher(Sha256);

impl Hasher {
    /// Starts a hash whose purpose is named by `label`.
    pub fn new(label: &str) -> Self {
        Self(Sha256::new()).with("camel/1").with(label)
    }

    /// Appends one value.
    #[must_use]
    pub fn with<T: BorshSerialize + ?Sized>(mut self, value: &T) -> Self {
        value.serialize(&mut self).expect("hashed values hold no NaN and fit a 32-bit length");
        self
    }

    /// The digest of everything appended.
    pub fn finish(self) -> Digest {
        Digest(self.0.finalize().into())
    }
}

impl std::io::Write for Hasher {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
