//! The inner loops, each in a plain version and in SIMD versions that give the same integers.
#![allow(unsafe_code)]

/// The most terms of a dot product: 1024 · 123 · 2^14 is below 2^31.
pub(crate) const DOT_LIMIT: usize = 1024;

/// The fastest kernels this processor has.
#[derive(Clone, Copy)]
pub(crate) struct Kernels {
    #[cfg(target_arch = "x86_64")]
    avx2: bool,
}

/// Runs the AVX2 kernel where it was detected, and otherwise the one chosen at compile time.
macro_rules! dispatch {
    ($kernels:ident, $module:ident::$name:ident($($argument:expr),*)) => {{
        #[cfg(target_arch = "x86_64")]
        if $kernels.avx2 {
            // SAFETY: `detect` found AVX2 on this processor.
            return unsafe { avx2::$name($($argument),*) };
        }
        $module::$name($($argument),*)
    }};
}

#[cfg(target_arch = "aarch64")]
use neon as baseline;
#[cfg(not(any(target_arch = "aarch64", all(target_arch = "wasm32", target_feature = "simd128"))))]
use plain as baseline;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
use simd128 as baseline;

impl Kernels {
    pub(crate) fn detect() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            avx2: is_x86_feature_detected!("avx2"),
        }
    }

    pub(super) fn name(self) -> &'static str {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            return "AVX2";
        }
        baseline::NAME
    }

    /// Looks up every nibble of `keystream` in `levels`.
    pub(super) fn expand(self, keystream: &[u8], levels: &[i8; 16], coordinates: &mut [i8]) {
        dispatch!(self, baseline::expand(keystream, levels, coordinates))
    }

    /// Adds `coordinates` to `sums`.
    pub(crate) fn accumulate(self, sums: &mut [i16], coordinates: &[i8]) {
        dispatch!(self, plain::accumulate(sums, coordinates))
    }

    /// The dot product of at most [`DOT_LIMIT`] terms.
    pub(crate) fn dot(self, coordinates: &[i8], values: &[i16]) -> i32 {
        dispatch!(self, baseline::dot(coordinates, values))
    }

    /// Writes `values` to `fixed`, scaled to below 2^14. Returns the value of one unit, and the
    /// squared norm of `values`, which is not finite if one of them is not.
    pub(crate) fn quantise(self, values: &[f32], fixed: &mut [i16]) -> (f64, f64) {
        dispatch!(self, plain::quantise(values, fixed))
    }
}

mod plain {
    #[allow(dead_code, reason = "where SIMD is certain, it is not the baseline")]
    pub(super) const NAME: &str = "no SIMD";

    #[allow(dead_code, reason = "where SIMD is certain, only the tests use it")]
    pub(super) fn expand(keystream: &[u8], levels: &[i8; 16], coordinates: &mut [i8]) {
        use crate::direction::GROUP;
        for (bytes, group) in keystream.chunks_exact(GROUP / 2).zip(coordinates.chunks_exact_mut(GROUP)) {
            let (lows, highs) = group.split_at_mut(GROUP / 2);
            for ((byte, low), high) in bytes.iter().zip(lows).zip(highs) {
                *low = levels[usize::from(byte & 15)];
                *high = levels[usize::from(byte >> 4)];
            }
        }
    }

    #[inline(always)]
    pub(super) fn accumulate(sums: &mut [i16], coordinates: &[i8]) {
        for (sum, &coordinate) in sums.iter_mut().zip(coordinates) {
            *sum = sum.wrapping_add(i16::from(coordinate));
        }
    }

    #[inline(always)]
    pub(super) fn dot(coordinates: &[i8], values: &[i16]) -> i32 {
        let products = coordinates.iter().zip(values).map(|(&a, &b)| i32::from(a).wrapping_mul(i32::from(b)));
        products.fold(0, i32::wrapping_add)
    }

    #[inline(always)]
    pub(super) fn quantise(values: &[f32], fixed: &mut [i16]) -> (f64, f64) {
        /// Adding this leaves the nearest integer in the low bits of the sum.
        const ROUNDER: f32 = (3 << 22) as f32;
        /// Keeps the scale finite. Smaller values round to zero.
        const SMALLEST_PEAK: f32 = 1e-30;

        let peak = values.iter().fold(SMALLEST_PEAK.to_bits(), |peak, value| peak.max(value.abs().to_bits()));
        let scale = 16383.0 / f32::from_bits(peak);
        for (fixed, value) in fixed.iter_mut().zip(values) {
            *fixed = (value * scale + ROUNDER).to_bits() as i16;
        }
        // Scaled values cannot overflow when squared. Separate sums let the compiler use vectors
        // without reordering the additions, and short ones keep `f32` accurate.
        let square = |value: &f32| (value * scale) * (value * scale);
        let (chunks, rest) = values.as_chunks::<32>();
        let mut squared: f64 = rest.iter().map(|value| f64::from(square(value))).sum();
        for chunks in chunks.chunks(128) {
            let mut lanes = [0.0; 32];
            for chunk in chunks {
                for (lane, value) in lanes.iter_mut().zip(chunk) {
                    *lane += square(value);
                }
            }
            squared += lanes.into_iter().map(f64::from).sum::<f64>();
        }
        let unit = 1.0 / f64::from(scale);
        (unit, squared * unit * unit)
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::plain;
    use crate::direction::GROUP;

    #[target_feature(enable = "avx2")]
    pub(super) fn expand(keystream: &[u8], levels: &[i8; 16], coordinates: &mut [i8]) {
        // SAFETY: `levels` is 16 bytes.
        let table = _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(levels.as_ptr().cast()) });
        let look_up = |bytes| _mm256_shuffle_epi8(table, _mm256_and_si256(bytes, _mm256_set1_epi8(15)));
        for (bytes, group) in keystream.chunks_exact(GROUP / 2).zip(coordinates.chunks_exact_mut(GROUP)) {
            for offset in [0, 32] {
                // SAFETY: `bytes` has 64 bytes and `group` 128; each access is 32 bytes within them.
                unsafe {
                    let input = _mm256_loadu_si256(bytes.as_ptr().add(offset).cast());
                    let output = group.as_mut_ptr().add(offset);
                    _mm256_storeu_si256(output.cast(), look_up(input));
                    _mm256_storeu_si256(output.add(64).cast(), look_up(_mm256_srli_epi16::<4>(input)));
                }
            }
        }
    }

    #[target_feature(enable = "avx2")]
    pub(super) fn accumulate(sums: &mut [i16], coordinates: &[i8]) {
        plain::accumulate(sums, coordinates);
    }

    #[target_feature(enable = "avx2")]
    pub(super) fn dot(coordinates: &[i8], values: &[i16]) -> i32 {
        let ((lefts, left_rest), (rights, right_rest)) = (coordinates.as_chunks::<16>(), values.as_chunks::<16>());
        let mut sums = _mm256_setzero_si256();
        for (left, right) in lefts.iter().zip(rights) {
            // SAFETY: `left` is 16 bytes and `right` 32.
            let (left, right) =
                unsafe { (_mm_loadu_si128(left.as_ptr().cast()), _mm256_loadu_si256(right.as_ptr().cast())) };
            sums = _mm256_add_epi32(sums, _mm256_madd_epi16(_mm256_cvtepi8_epi16(left), right));
        }
        // SAFETY: both types are 32 bytes, and any bits are valid for either.
        let lanes = unsafe { std::mem::transmute::<__m256i, [i32; 8]>(sums) };
        lanes.into_iter().fold(plain::dot(left_rest, right_rest), i32::wrapping_add)
    }

    #[target_feature(enable = "avx2")]
    pub(super) fn quantise(values: &[f32], fixed: &mut [i16]) -> (f64, f64) {
        plain::quantise(values, fixed)
    }
}

/// Every 64-bit Arm processor has NEON, so the compiler also vectorises the plain loops with it.
#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    pub(super) use super::plain::dot;
    use crate::direction::GROUP;

    pub(super) const NAME: &str = "NEON";

    pub(super) fn expand(keystream: &[u8], levels: &[i8; 16], coordinates: &mut [i8]) {
        for (bytes, group) in keystream.chunks_exact(GROUP / 2).zip(coordinates.chunks_exact_mut(GROUP)) {
            for offset in [0, 16, 32, 48] {
                // SAFETY: `levels` has 16 bytes, `bytes` 64 and `group` 128; each access is 16 bytes within them.
                unsafe {
                    let (table, input) = (vld1q_s8(levels.as_ptr()), vld1q_u8(bytes.as_ptr().add(offset)));
                    let output = group.as_mut_ptr().add(offset);
                    vst1q_s8(output, vqtbl1q_s8(table, vandq_u8(input, vdupq_n_u8(15))));
                    vst1q_s8(output.add(64), vqtbl1q_s8(table, vshrq_n_u8::<4>(input)));
                }
            }
        }
    }
}

/// The known-answer vectors hold this to the plain version, in a browser.
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod simd128 {
    use std::arch::wasm32::*;

    use crate::direction::GROUP;

    pub(super) const NAME: &str = "WASM SIMD";

    pub(super) fn dot(coordinates: &[i8], values: &[i16]) -> i32 {
        let ((lefts, left_rest), (rights, right_rest)) = (coordinates.as_chunks::<8>(), values.as_chunks::<8>());
        let mut sums = i32x4_splat(0);
        for (left, right) in lefts.iter().zip(rights) {
            // SAFETY: `left` is 8 bytes and `right` 16.
            let (left, right) = unsafe { (i16x8_load_extend_i8x8(left.as_ptr()), v128_load(right.as_ptr().cast())) };
            sums = i32x4_add(sums, i32x4_dot_i16x8(left, right));
        }
        // SAFETY: both types are 16 bytes, and any bits are valid for either.
        let lanes = unsafe { std::mem::transmute::<v128, [i32; 4]>(sums) };
        lanes.into_iter().fold(super::plain::dot(left_rest, right_rest), i32::wrapping_add)
    }

    pub(super) fn expand(keystream: &[u8], levels: &[i8; 16], coordinates: &mut [i8]) {
        // SAFETY: `levels` is 16 bytes.
        let table = unsafe { v128_load(levels.as_ptr().cast()) };
        for (bytes, group) in keystream.chunks_exact(GROUP / 2).zip(coordinates.chunks_exact_mut(GROUP)) {
            for offset in [0, 16, 32, 48] {
                // SAFETY: `bytes` has 64 bytes and `group` 128; each access is 16 bytes within them.
                unsafe {
                    let input = v128_load(bytes.as_ptr().add(offset).cast());
                    let output = group.as_mut_ptr().add(offset);
                    v128_store(output.cast(), i8x16_swizzle(table, v128_and(input, u8x16_splat(15))));
                    v128_store(output.add(64).cast(), i8x16_swizzle(table, u8x16_shr(input, 4)));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Seed;
    use crate::direction::LEVELS;

    #[test]
    fn the_detected_kernels_equal_the_plain_ones() {
        let mut generator = Seed::public("kernels", 0).generator();
        let kernels = Kernels::detect();
        let keystream: Vec<u8> = (0..DOT_LIMIT / 2).map(|_| generator.next_u64() as u8).collect();
        let (mut fast, mut slow) = (vec![0; DOT_LIMIT], vec![0; DOT_LIMIT]);
        kernels.expand(&keystream, &LEVELS, &mut fast);
        plain::expand(&keystream, &LEVELS, &mut slow);
        assert_eq!(fast, slow);

        for length in [0, 1, 15, 16, 17, 200, DOT_LIMIT] {
            let values: Vec<f32> = (0..length).map(|_| generator.symmetric()).collect();
            let (mut a, mut b) = (vec![0; length], vec![0; length]);
            assert_eq!(kernels.quantise(&values, &mut a), plain::quantise(&values, &mut b));
            assert_eq!(kernels.dot(&fast[..length], &a), plain::dot(&fast[..length], &b));
            kernels.accumulate(&mut a, &fast[..length]);
            plain::accumulate(&mut b, &fast[..length]);
            assert_eq!(a, b);
        }
    }

    #[test]
    fn the_longest_dot_product_does_not_overflow() {
        let mut fixed = [0; DOT_LIMIT];
        Kernels::detect().quantise(&[7.0; DOT_LIMIT], &mut fixed);
        assert_eq!(i64::from(Kernels::detect().dot(&[123; DOT_LIMIT], &fixed)), 1024 * 123 * 16383);
    }
}
