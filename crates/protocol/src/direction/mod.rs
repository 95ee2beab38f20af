//! From a seed to an integer direction (`docs/protocol.md`, "Directions").

mod kernels;
#[cfg(target_arch = "x86_64")]
mod vaes;

use aes::Aes128Enc;
use aes::cipher::{KeyIvInit, StreamCipher};

pub(crate) use kernels::{DOT_LIMIT, Kernels};

/// The value of each keystream nibble. The levels have the kurtosis of a Gaussian.
const LEVELS: [i8; 16] = [1, 11, 20, 28, 39, 58, 77, 123, -1, -11, -20, -28, -39, -58, -77, -123];

/// The largest magnitude in [`LEVELS`].
pub(crate) const PEAK: usize = 123;

/// The mean of the squares of the levels.
pub const MEAN_SQUARE: f64 = 3406.125;

/// Coordinates made from 64 keystream bytes: their low nibbles, then their high nibbles.
const GROUP: usize = 128;

/// Coordinates made at a time. It fits the first-level cache, and is a whole number of the
/// cipher's batches.
pub(crate) const TILE: usize = 60 * GROUP;

/// Scratch space for one tile.
#[repr(align(64))]
pub(crate) struct Tile {
    keystream: [u8; TILE / 2],
    coordinates: [i8; TILE],
}

impl Tile {
    pub(crate) fn new() -> Box<Self> {
        Box::new(Self { keystream: [0; TILE / 2], coordinates: [0; TILE] })
    }
}

enum Source {
    Portable(Box<ctr::Ctr32BE<Aes128Enc>>),
    #[cfg(target_arch = "x86_64")]
    Vaes(vaes::Vaes),
}

impl Source {
    fn portable(seed: u128) -> Self {
        Self::Portable(Box::new(ctr::Ctr32BE::new(&seed.to_le_bytes().into(), &[0; 16].into())))
    }

    fn fastest(seed: u128) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(vaes) = vaes::Vaes::new(seed) {
            return Self::Vaes(vaes);
        }
        Self::portable(seed)
    }
}

/// Yields a direction tile by tile.
pub(crate) struct Direction {
    source: Source,
    levels: [i8; 16],
}

impl Direction {
    /// The direction of `seed`, negated unless `positive`.
    pub(crate) fn new(seed: u128, positive: bool) -> Self {
        Self { source: Source::fastest(seed), levels: if positive { LEVELS } else { LEVELS.map(|level| -level) } }
    }

    /// The next `count` coordinates. Only the last call may ask for fewer than [`TILE`].
    pub(crate) fn next<'a>(&mut self, kernels: Kernels, tile: &'a mut Tile, count: usize) -> &'a [i8] {
        match &mut self.source {
            Source::Portable(cipher) => {
                let padded = count.next_multiple_of(GROUP);
                let keystream = &mut tile.keystream[..padded / 2];
                cipher.write_keystream(keystream);
                kernels.expand(keystream, &self.levels, &mut tile.coordinates[..padded]);
            }
            #[cfg(target_arch = "x86_64")]
            Source::Vaes(vaes) => vaes.fill(&self.levels, &mut tile.coordinates[..count.next_multiple_of(vaes::PASS)]),
        }
        &tile.coordinates[..count]
    }
}

/// The whole direction of `seed`.
pub fn expand(seed: u128, dimension: usize) -> Vec<i8> {
    let (mut direction, mut tile) = (Direction::new(seed, true), Tile::new());
    let mut coordinates = vec![0; dimension];
    for part in coordinates.chunks_mut(TILE) {
        part.copy_from_slice(direction.next(Kernels::detect(), &mut tile, part.len()));
    }
    coordinates
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fastest_source_equals_the_portable_one() {
        let seed = 0x7edc_ba98_7654_3210_0123_4567_89ab_cdef;
        let mut portable = Direction { source: Source::portable(seed), levels: LEVELS };
        let mut tile = Tile::new();
        // Long enough for the counter to carry into its third byte.
        for part in expand(seed, 280 * TILE + 131).chunks(TILE) {
            assert!(part == portable.next(Kernels::detect(), &mut tile, part.len()));
        }
    }

    #[test]
    fn the_constants_describe_the_levels() {
        let moment = |power| LEVELS.iter().map(|&level| f64::from(level).powi(power)).sum::<f64>() / 16.0;
        assert_eq!((moment(1), moment(2)), (0.0, MEAN_SQUARE));
        assert!((moment(4) / MEAN_SQUARE.powi(2) - 3.0).abs() < 1e-3);
        assert_eq!(LEVELS.iter().max(), Some(&(PEAK as i8)));
    }
}
