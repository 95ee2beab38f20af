//! From a seed to an integer direction (`docs/protocol.md`, "Directions").

#[cfg(target_arch = "x86_64")]
pub(crate) mod fused;
mod kernels;
mod projection;

use aes::Aes128Enc;
use aes::cipher::{KeyIvInit, StreamCipher};

use kernels::DOT_LIMIT;
pub(crate) use kernels::Kernels;
pub(crate) use projection::project;

/// The value of each keystream nibble. The levels have the kurtosis of a Gaussian.
const LEVELS: [i8; 16] = [1, 11, 20, 28, 39, 58, 77, 123, -1, -11, -20, -28, -39, -58, -77, -123];

/// The largest magnitude in [`LEVELS`].
const PEAK: usize = 123;

/// Directions whose sum fits 16 bits.
pub(crate) const BATCH: usize = 256;
const _: () = assert!(BATCH * PEAK <= i16::MAX as usize);

/// The mean of the squares of the levels.
pub const MEAN_SQUARE: f64 = 3406.125;

/// Coordinates made from 64 keystream bytes: their low nibbles, then their high nibbles.
const GROUP: usize = 128;

/// Coordinates made at a time. It fits the first-level cache, and is a whole number of
/// every kernel's passes.
pub(crate) const TILE: usize = 64 * GROUP;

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

/// The levels of a direction that is negated unless `positive`.
pub(crate) fn levels(positive: bool) -> [i8; 16] {
    if positive { LEVELS } else { LEVELS.map(|level| -level) }
}

fn cipher(seed: u128) -> ctr::Ctr32BE<Aes128Enc> {
    ctr::Ctr32BE::new(&seed.to_le_bytes().into(), &[0; 16].into())
}

enum Source {
    Portable(Box<ctr::Ctr32BE<Aes128Enc>>),
    #[cfg(target_arch = "x86_64")]
    Fused {
        width: fused::Width,
        key: fused::Key,
        made: usize,
    },
}

impl Source {
    fn portable(seed: u128) -> Self {
        Self::Portable(Box::new(cipher(seed)))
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
        let levels = levels(positive);
        #[cfg(target_arch = "x86_64")]
        if let Some(width) = fused::Width::best() {
            return Self { source: Source::Fused { width, key: width.key(seed, levels), made: 0 }, levels };
        }
        Self { source: Source::portable(seed), levels }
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
            Source::Fused { width, key, made } => {
                width.fill(
                    key,
                    std::mem::replace(made, *made + count),
                    &mut tile.coordinates[..count.next_multiple_of(fused::PASS)],
                );
            }
        }
        &tile.coordinates[..count]
    }

    fn collect(mut self, dimension: usize) -> Vec<i8> {
        let (mut coordinates, mut tile) = (vec![0; dimension], Tile::new());
        for part in coordinates.chunks_mut(TILE) {
            part.copy_from_slice(self.next(Kernels::detect(), &mut tile, part.len()));
        }
        coordinates
    }
}

/// The whole direction of `seed`.
pub fn expand(seed: u128, dimension: usize) -> Vec<i8> {
    Direction::new(seed, true).collect(dimension)
}

/// Whether the kernels of `width` equal the `ctr` crate with the table look-up.
#[cfg(target_arch = "x86_64")]
fn is_exact(width: fused::Width, dimension: usize) -> bool {
    const SEED: u128 = 0x7edc_ba98_7654_3210_0123_4567_89ab_cdef;
    let expected = Direction { source: Source::portable(SEED), levels: LEVELS }.collect(dimension);
    let source = Source::Fused { width, key: width.key(SEED, LEVELS), made: 0 };
    let mut sums = vec![0; dimension];
    width.add(&[false, true, false, false, false].map(|positive| width.key(SEED, levels(positive))), &mut sums);
    let values = (0..dimension - 77).map(|i| (i * i % 32_767) as i16 - 16_383);
    let dot: i64 = expected[77..].iter().zip(values.clone()).map(|(&a, b)| i64::from(a) * i64::from(b)).sum();
    let padded: Vec<i16> = [0; fused::PASS].into_iter().chain(values).chain([0; fused::PASS]).collect();
    Direction { source, levels: LEVELS }.collect(dimension) == expected
        && width.dot(&width.key(SEED, LEVELS), 77, &padded) == dot
        && sums.into_iter().eq(expected.into_iter().map(|level| -3 * i32::from(level)))
}

/// The instructions that directions are made with here.
pub fn instructions() -> &'static str {
    #[cfg(target_arch = "x86_64")]
    if let Some(width) = fused::Width::best() {
        return width.name();
    }
    Kernels::detect().name()
}

/// Makes the keystream behind the directions of `seeds`, and drops it: the limit that a benchmark
/// compares with. With `library`, the `ctr` crate makes it even where Camel has a faster way.
pub fn keystream(seeds: &[u128], dimension: usize, library: bool) {
    #[cfg(target_arch = "x86_64")]
    if let (Some(width), false) = (fused::Width::best(), library) {
        for seeds in seeds.chunks(BATCH) {
            width.keystream(&seeds.iter().map(|&seed| width.key(seed, LEVELS)).collect::<Vec<_>>(), dimension);
        }
        return;
    }
    let (mut tile, _) = (Tile::new(), library);
    for seed in seeds {
        let mut cipher = cipher(*seed);
        for start in (0..dimension).step_by(TILE) {
            cipher.write_keystream(&mut tile.keystream[..TILE.min(dimension - start).div_ceil(2)]);
            std::hint::black_box(&tile.keystream);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(target_arch = "x86_64")]
    fn every_width_that_this_processor_has_is_exact() {
        // Long enough for the counter to carry into its third byte.
        let inexact: Vec<_> = fused::Width::available().filter(|&width| !is_exact(width, 280 * TILE + 131)).collect();
        assert!(inexact.is_empty(), "{inexact:?}");
    }

    #[test]
    fn the_constants_describe_the_levels() {
        let moment = |power| LEVELS.iter().map(|&level| f64::from(level).powi(power)).sum::<f64>() / 16.0;
        assert_eq!((moment(1), moment(2)), (0.0, MEAN_SQUARE));
        assert!((moment(4) / MEAN_SQUARE.powi(2) - 3.0).abs() < 1e-3);
        assert_eq!(LEVELS.iter().max(), Some(&(PEAK as i8)));
    }
}
