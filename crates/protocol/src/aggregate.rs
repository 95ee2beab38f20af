//! What opened rows come to. The shuffle moves rows and knows no meaning; each mechanism gives them one here.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Digest, Hasher, Report};

/// The most rows in one round, reports and cover together. Their sum fits 32 bits.
pub const MAX_REPORTS: usize = 1 << 22;

/// The rounds so far, as S1 and S2 store them and agree on them.
pub trait Aggregate: Send + Sync {
    /// The number of rounds in it.
    fn round(&self) -> u32;

    /// The digest that S1 and S2 compare.
    fn digest(&self) -> Digest;

    /// What volunteers are given while rounds go on.
    fn current(&self) -> Weights;

    /// What the training has found, if it ends here.
    fn result(&self) -> Weights;

    /// This and one more round. `rows` are a whole roster's and the cover, as the shuffle gives them.
    fn after(&self, rows: &[Report]) -> Box<dyn Aggregate>;

    /// The form that a store keeps.
    fn encode(&self) -> std::io::Result<Vec<u8>>;

    /// Takes up what [`Aggregate::encode`] gave for the same task.
    fn restore(&mut self, bytes: &[u8]) -> std::io::Result<()>;
}

/// What holders publish, in the form that is hashed and sent: a model's parameters as little-endian `f32`, or a
/// tally study's people and counts as `u32`.
#[derive(Clone, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Weights(Vec<u8>);

impl Weights {
    /// Encodes `values`.
    pub fn new(values: &[f32]) -> Self {
        Self(values.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().into_flattened())
    }

    /// Takes bytes as they came over the wire.
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }

    /// The parameters.
    pub fn values(&self) -> Vec<f32> {
        self.0.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect()
    }

    /// The encoded parameters.
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// The digest that volunteers compare.
    pub fn digest(&self) -> Digest {
        Hasher::new("model").with(self).finish()
    }
}
