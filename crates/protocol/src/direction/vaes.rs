//! AES-CTR and the table look-up in one pass, for processors with VAES. It keeps the keystream in
//! registers, and is tested against the `ctr` crate.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

/// Coordinates made in one pass: eight registers of keystream.
pub(super) const PASS: usize = 512;

/// An expanded key and a block counter. It exists only where the processor has the instructions.
pub(super) struct Vaes {
    round_keys: [__m128i; 11],
    block: i32,
}

#[target_feature(enable = "aes")]
fn next_round_key<const CONSTANT: i32>(key: __m128i) -> __m128i {
    let word = _mm_shuffle_epi32::<0xff>(_mm_aeskeygenassist_si128::<CONSTANT>(key));
    let key = _mm_xor_si128(key, _mm_slli_si128::<4>(key));
    _mm_xor_si128(_mm_xor_si128(key, _mm_slli_si128::<8>(key)), word)
}

#[target_feature(enable = "aes")]
fn expand_key(seed: u128) -> [__m128i; 11] {
    let mut key = _mm_set_epi64x((seed >> 64) as i64, seed as i64);
    macro_rules! schedule {
        ($($constant:literal)*) => { [key, $({ key = next_round_key::<$constant>(key); key }),*] };
    }
    schedule!(0x01 0x02 0x04 0x08 0x10 0x20 0x40 0x80 0x1b 0x36)
}

impl Vaes {
    pub(super) fn new(seed: u128) -> Option<Self> {
        let present =
            is_x86_feature_detected!("aes") && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("vaes");
        // SAFETY: AES-NI was just detected.
        present.then(|| Self { round_keys: unsafe { expand_key(seed) }, block: 0 })
    }

    /// Fills `coordinates`, whose length is a multiple of [`PASS`].
    pub(super) fn fill(&mut self, levels: &[i8; 16], coordinates: &mut [i8]) {
        // SAFETY: `new` detected these features.
        unsafe { self.fill_with_features(levels, coordinates) }
    }

    #[target_feature(enable = "avx2,vaes")]
    fn fill_with_features(&mut self, levels: &[i8; 16], coordinates: &mut [i8]) {
        // SAFETY: `levels` is 16 bytes.
        let table = _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(levels.as_ptr().cast()) });
        let look_up = |bytes| _mm256_shuffle_epi8(table, _mm256_and_si256(bytes, _mm256_set1_epi8(15)));
        let keys = self.round_keys.map(|key| _mm256_broadcastsi128_si256(key));
        // Moves a counter from the first four bytes of a block to the last four, big-endian.
        let big_endian = _mm256_broadcastsi128_si256(_mm_set_epi32(0x0001_0203, -1, -1, -1));
        let mut counters = _mm256_set_epi32(0, 0, 0, self.block + 1, 0, 0, 0, self.block);
        for pass in coordinates.as_chunks_mut::<PASS>().0 {
            let mut states = [keys[0]; 8];
            for state in &mut states {
                *state = _mm256_xor_si256(*state, _mm256_shuffle_epi8(counters, big_endian));
                counters = _mm256_add_epi32(counters, _mm256_set1_epi32(2));
            }
            for &key in &keys[1..10] {
                for state in &mut states {
                    *state = _mm256_aesenc_epi128(*state, key);
                }
            }
            for (index, state) in states.into_iter().enumerate() {
                let bytes = _mm256_aesenclast_epi128(state, keys[10]);
                // SAFETY: the last store is 32 bytes at 3 · 128 + 32 + 64, which ends the pass.
                unsafe {
                    let output = pass.as_mut_ptr().add(index / 2 * 128 + index % 2 * 32);
                    _mm256_storeu_si256(output.cast(), look_up(bytes));
                    _mm256_storeu_si256(output.add(64).cast(), look_up(_mm256_srli_epi16::<4>(bytes)));
                }
            }
        }
        self.block += (coordinates.len() / 32) as i32;
    }
}
