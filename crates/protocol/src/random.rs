//! Seeds and what is drawn from them (`docs/protocol.md`, "Primitives").

use borsh::{BorshDeserialize, BorshSerialize};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;

use crate::{Digest, Element, Hasher};

/// 256 secret bits.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct Seed([u8; 32]);

impl Seed {
    /// A seed from the operating system's generator.
    ///
    /// # Panics
    /// If the system has no generator: nothing private can be done without one.
    pub fn fresh() -> Self {
        let mut bytes = [0; 32];
        getrandom::fill(&mut bytes).expect("the operating system's random generator is unavailable");
        Self(bytes)
    }

    /// A seed that is not secret, for initial weights, simulations and tests.
    pub fn public(label: &str, number: u64) -> Self {
        Self::from_hash(Hasher::new(label).with(&number))
    }

    /// The seed's bytes, for a file that only its owner reads.
    pub fn reveal(&self) -> [u8; 32] {
        self.0
    }

    pub(crate) fn from_hash(hasher: Hasher) -> Self {
        Self(hasher.finish().0)
    }

    /// The stream of this seed itself.
    pub fn generator(&self) -> Generator {
        Generator(ChaCha20Rng::from_seed(self.0))
    }

    /// The stream of this seed, after its first `elements` field elements. This takes none of them
    /// to have been drawn again, which fails with a chance below 2^−120 for each.
    pub(crate) fn generator_at(&self, elements: usize) -> Generator {
        let mut generator = self.generator();
        generator.0.set_word_pos(4 * elements as u128);
        generator
    }

    /// An independent seed for each `label` and `context`.
    pub(crate) fn derive(&self, label: &str, context: &Digest) -> Self {
        Self::from_hash(Hasher::new(label).with(self).with(context))
    }
}

impl From<[u8; 32]> for Seed {
    fn from(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }
}

/// A ChaCha20 stream.
pub struct Generator(ChaCha20Rng);

impl Generator {
    /// The next 8 bytes, little-endian.
    #[inline]
    pub fn next_u64(&mut self) -> u64 {
        self.0.next_u64()
    }

    #[inline]
    pub(crate) fn next_u128(&mut self) -> u128 {
        u128::from(self.next_u64()) | u128::from(self.next_u64()) << 64
    }

    pub(crate) fn source(&mut self) -> &mut ChaCha20Rng {
        &mut self.0
    }

    /// The next 32 bytes.
    pub fn seed(&mut self) -> Seed {
        let mut bytes = [0; 32];
        self.0.fill_bytes(&mut bytes);
        Seed(bytes)
    }

    /// A uniform field element, by rejection.
    #[inline]
    pub fn element(&mut self) -> Element {
        loop {
            if let Some(element) = Element::new(self.next_u128()) {
                return element;
            }
        }
    }

    pub(crate) fn elements(&mut self, count: usize) -> Vec<Element> {
        (0..count).map(|_| self.element()).collect()
    }

    /// A uniform number in `[-1, 1)`, on a grid that `f32` holds exactly.
    pub fn symmetric(&mut self) -> f32 {
        (self.next_u64() >> 40) as f32 / (1 << 23) as f32 - 1.0
    }

    /// A uniform index in `0..bound`, by rejection, so without modulo bias.
    pub fn below(&mut self, bound: usize) -> usize {
        let bound = bound as u64;
        loop {
            let draw = self.next_u64();
            // The first test spares nearly every draw the second one's division.
            if draw < u64::MAX - bound || draw < u64::MAX - u64::MAX % bound {
                return (draw % bound) as usize;
            }
        }
    }
}

/// `count` distinct indices from `0..population`, uniform in both choice and order (Fisher–Yates).
///
/// # Panics
/// If `count` exceeds `population`.
pub fn sample(generator: &mut Generator, population: usize, count: usize) -> Vec<usize> {
    assert!(count <= population, "cannot draw {count} from {population}");
    let mut indices: Vec<usize> = (0..population).collect();
    for position in 0..count {
        indices.swap(position, position + generator.below(population - position));
    }
    indices.truncate(count);
    indices
}
