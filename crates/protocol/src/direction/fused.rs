//! AES-CTR and the table look-up in one pass, for x86-64 processors with AVX2. The keystream stays in
//! registers. One body serves three widths of AES, and each is tested against the `ctr` crate.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::convert::identity;
use std::sync::LazyLock;

use super::{BATCH, DOT_LIMIT, GROUP};

/// Registers of keystream in flight, which is what keeps both AES units busy.
const WAYS: usize = 8;

/// Lengths are padded to this many coordinates: one pass of the widest registers.
pub(super) const PASS: usize = 1024;

/// Coordinates summed at a time. Their sums and counters stay in the first-level cache.
const STRIP: usize = 4096;

/// Makes every level positive, so that two can share a 16-bit lane.
const BIAS: u8 = 128;

const _: () = assert!(BATCH * (BIAS as usize + super::PEAK) <= u16::MAX as usize);

/// A width of register that this processor has. Only [`Width::available`] makes one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Width(Bits);

#[derive(Clone, Copy, Debug)]
enum Bits {
    B128,
    B256,
    B512,
}

/// An expanded key, and the levels with its direction's sign.
pub(crate) struct Key {
    rounds: [__m128i; 11],
    levels: __m128i,
}

#[target_feature(enable = "aes")]
fn next_round_key<const CONSTANT: i32>(key: __m128i) -> __m128i {
    let word = _mm_shuffle_epi32::<0xff>(_mm_aeskeygenassist_si128::<CONSTANT>(key));
    let key = _mm_xor_si128(key, _mm_slli_si128::<4>(key));
    _mm_xor_si128(_mm_xor_si128(key, _mm_slli_si128::<8>(key)), word)
}

#[target_feature(enable = "aes")]
fn expand_key(seed: u128, levels: [i8; 16]) -> Key {
    let mut key = _mm_set_epi64x((seed >> 64) as i64, seed as i64);
    macro_rules! schedule {
        ($($constant:literal)*) => { [key, $({ key = next_round_key::<$constant>(key); key }),*] };
    }
    let levels = u128::from_le_bytes(levels.map(|level| level as u8));
    Key {
        rounds: schedule!(0x01 0x02 0x04 0x08 0x10 0x20 0x40 0x80 0x1b 0x36),
        levels: _mm_set_epi64x((levels >> 64) as i64, levels as i64),
    }
}

/// The counter blocks behind [`STRIP`] coordinates.
#[repr(align(64))]
struct Counters([[u8; 16]; STRIP / 32]);

impl Counters {
    /// A strip's counters differ only in their last byte, so `coordinate` must begin a strip.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn at(coordinate: usize) -> Self {
        let first = ((coordinate / 32) as u64).swap_bytes() as i64;
        let (mut counter, step) =
            (_mm256_set_epi64x(first | 1 << 56, 0, first, 0), _mm256_set_epi64x(2 << 56, 0, 2 << 56, 0));
        let mut pairs = [counter; STRIP / 64];
        for pair in &mut pairs {
            (*pair, counter) = (counter, _mm256_add_epi8(counter, step));
        }
        // SAFETY: the sizes are equal, and any bits are valid for either type.
        unsafe { std::mem::transmute::<[__m256i; STRIP / 64], Self>(pairs) }
    }
}

macro_rules! unrolled {
    ($index:ident in [$($value:literal)*] $body:block) => { $({ let $index: usize = $value; $body })* };
}

macro_rules! kernels {
    ($name:ident, $features:literal, $vector:ty, $class:ident, $splat:ident, $bytes:ident, $xor:ident, $and:ident,
     $round:ident, $last:ident, $shuffle:ident, $shift:ident, $add:ident) => {
        mod $name {
            use std::mem::transmute;

            use super::*;

            const BYTES: usize = size_of::<$vector>();

            #[inline]
            #[target_feature(enable = $features)]
            fn apply_round<const N: usize>(key: &Key, index: usize, states: &mut [$vector; N]) {
                let round = $splat(key.rounds[index]);
                for state in states {
                    *state = match index {
                        0 => $xor(*state, round),
                        10 => $last(*state, round),
                        _ => $round(*state, round),
                    };
                    // SAFETY: it is empty. It only keeps the compiler from finishing one block before
                    // it starts the next, which leaves the AES units idle.
                    unsafe { std::arch::asm!("/* {} */", inout($class) *state, options(nostack, preserves_flags)) };
                }
            }

            #[inline]
            #[target_feature(enable = $features)]
            fn encrypt(key: &Key, counters: &[[u8; BYTES]; WAYS]) -> [$vector; WAYS] {
                // SAFETY: the sizes are equal, and any bits are valid for either type.
                let mut states = unsafe { transmute::<[[u8; BYTES]; WAYS], [$vector; WAYS]>(*counters) };
                unrolled!(index in [0 1 2 3 4 5 6 7 8 9 10] { apply_round(key, index, &mut states); });
                states
            }

            fn passes(counters: &Counters) -> &[[[u8; BYTES]; WAYS]] {
                counters.0.as_flattened().as_chunks().0.as_chunks().0
            }

            /// The levels of the low nibbles, and of the high ones.
            #[inline]
            #[target_feature(enable = $features)]
            fn look_up(table: $vector, bytes: $vector) -> [$vector; 2] {
                [$shuffle(table, $and(bytes, $bytes(15))), $shuffle(table, $and($shift::<4>(bytes), $bytes(15)))]
            }

            /// The first coordinate that the low or high nibbles of a register of keystream give.
            const fn place(register: usize, half: usize) -> usize {
                register * BYTES / 64 * GROUP + register * BYTES % 64 + half * GROUP / 2
            }

            #[target_feature(enable = $features)]
            pub(super) fn fill(key: &Key, start: usize, coordinates: &mut [i8]) {
                let (table, counters) = ($splat(key.levels), &Counters::at(start));
                for (counters, pass) in
                    passes(counters).iter().zip(coordinates.as_chunks_mut::<{ 2 * BYTES * WAYS }>().0)
                {
                    for (register, bytes) in encrypt(key, counters).into_iter().enumerate() {
                        for (half, levels) in look_up(table, bytes).into_iter().enumerate() {
                            // SAFETY: as in `encrypt`.
                            let levels = unsafe { transmute::<$vector, [i8; BYTES]>(levels) };
                            pass[place(register, half)..][..BYTES].copy_from_slice(&levels);
                        }
                    }
                }
            }

            /// ⟨v, `values`⟩ over whole passes of the direction v, from coordinate `start` on. As in
            /// `add`, the products for one pass run between the cipher's rounds for the next.
            #[target_feature(enable = $features)]
            pub(super) fn dot(key: &Key, start: usize, values: &[i16]) -> i64 {
                const LENGTH: usize = 2 * BYTES * WAYS;
                // A pass's counters differ only in their last byte.
                let (offsets, table) = (passes(&Counters::at(0))[0], $splat(key.levels));
                let counters = |pass: usize| {
                    let first = $splat(_mm_set_epi64x((((start + pass * LENGTH) / 32) as i64).swap_bytes(), 0));
                    // SAFETY: as in `encrypt`.
                    let mut states = unsafe { transmute::<[[u8; BYTES]; WAYS], [$vector; WAYS]>(offsets) };
                    states.iter_mut().for_each(|state| *state = $xor(*state, first));
                    states
                };
                let products = |sums: &mut __m256i, keystream: $vector, register: usize, values: &[i16; LENGTH]| {
                    for (half, levels) in look_up(table, keystream).into_iter().enumerate() {
                        // SAFETY: as in `encrypt`.
                        let levels = unsafe { transmute::<$vector, [__m128i; BYTES / 16]>(levels) };
                        for (levels, values) in levels.into_iter().zip(values[place(register, half)..].as_chunks().0) {
                            // SAFETY: as in `encrypt`.
                            let values = unsafe { transmute::<[i16; 16], __m256i>(*values) };
                            *sums = _mm256_add_epi32(*sums, _mm256_madd_epi16(_mm256_cvtepi8_epi16(levels), values));
                        }
                    }
                };
                let Some((last, others)) = values.as_chunks::<LENGTH>().0.split_last() else { return 0 };
                let (mut waiting, mut sums, mut total) = (counters(0), _mm256_setzero_si256(), 0);
                let mut empty = |sums: &mut __m256i| {
                    // SAFETY: as in `encrypt`.
                    let lanes = unsafe { transmute::<__m256i, [i32; 8]>(std::mem::replace(sums, _mm256_setzero_si256())) };
                    total += lanes.into_iter().map(i64::from).sum::<i64>();
                };
                unrolled!(index in [0 1 2 3 4 5 6 7 8 9 10] { apply_round(key, index, &mut waiting); });
                // In memory, these leave the registers to the cipher.
                let waiting = std::hint::black_box(&mut waiting);
                for (values, next) in others.iter().zip(1..) {
                    let mut states = counters(next);
                    unrolled!(index in [0 1 2 3 4 5 6 7 8 9 10] {
                        apply_round(key, index, &mut states);
                        if let Some(register) = index.checked_sub(1).filter(|&register| register < WAYS) {
                            products(&mut sums, waiting[register], register, values);
                        }
                        // SAFETY: as in `add`.
                        unsafe { std::arch::asm!("", options(nostack, preserves_flags)) };
                    });
                    *waiting = states;
                    // Each lane has an eighth of the terms.
                    if next % (8 * DOT_LIMIT / LENGTH) == 0 {
                        empty(&mut sums);
                    }
                }
                unrolled!(register in [0 1 2 3 4 5 6 7] { products(&mut sums, waiting[register], register, last); });
                empty(&mut sums);
                total
            }

            /// Each 16-bit lane holds two biased levels. The sums of whole lanes and of their high
            /// bytes give both coordinates' sums, with no widening in the loop.
            ///
            /// Keys go two at a time, and the look-ups for one pair run between the cipher's rounds
            /// for the next. A processor cannot see far enough ahead to overlap them by itself.
            #[target_feature(enable = $features)]
            pub(super) fn add(keys: &[Key], start: usize, sums: &mut [i32]) {
                const HALF: usize = WAYS / 2;
                const STEPS: usize = STRIP / (2 * BYTES * HALF);
                let (zero, used) = ($bytes(0), sums.len().div_ceil(2 * BYTES * HALF));
                let (mut lanes, mut waiting) = ([[[[zero; 2]; 2]; HALF]; STEPS], [[[zero; HALF]; 2]; STEPS]);
                let counters = Counters::at(start);
                let counters = counters.0.as_flattened().as_chunks::<BYTES>().0.as_chunks::<HALF>().0;
                // A table of zeros adds nothing, which serves before the first pair and for an odd key out.
                let mut tables = [zero; 2];
                for pair in keys.chunks(2).chain(keys.chunks(1).take(1)) {
                    let both = [&pair[0], &pair[pair.len() - 1]];
                    for ((counters, lanes), waiting) in counters.iter().zip(&mut lanes).zip(&mut waiting).take(used) {
                        // SAFETY: as in `encrypt`.
                        let mut states = [unsafe { transmute::<[[u8; BYTES]; HALF], [$vector; HALF]>(*counters) }; 2];
                        unrolled!(index in [0 1 2 3 4 5 6 7 8 9 10] {
                            for (states, key) in states.iter_mut().zip(both) {
                                apply_round(key, index, states);
                            }
                            if (1..=WAYS).contains(&index) {
                                let (register, half) = (index.saturating_sub(1) / 2 % HALF, (index + 1) % 2);
                                let first = look_up(tables[0], waiting[0][register])[half];
                                let second = look_up(tables[1], waiting[1][register])[half];
                                let [whole, high] = &mut lanes[register][half];
                                *whole = $add(*whole, $add(first, second));
                                *high = $add(*high, $add($shift::<8>(first), $shift::<8>(second)));
                                // SAFETY: it is empty. It only keeps the compiler from undoing this order.
                                unsafe { std::arch::asm!("", options(nostack, preserves_flags)) };
                            }
                        });
                        *waiting = states;
                    }
                    tables = [zero; 2];
                    for (table, key) in tables.iter_mut().zip(pair) {
                        *table = $xor($splat(key.levels), $bytes(BIAS as i8));
                    }
                }
                let bias = keys.len() as i32 * i32::from(BIAS);
                for (register, halves) in lanes.as_flattened().iter().enumerate() {
                    for (half, &[whole, high]) in halves.iter().enumerate() {
                        let Some(sums) = sums.get_mut(place(register, half)..) else { continue };
                        // SAFETY: as in `encrypt`.
                        let [whole, high] = unsafe { transmute::<[$vector; 2], [[u16; BYTES / 2]; 2]>([whole, high]) };
                        let mut pairs = [0_u32; BYTES / 2];
                        for (pair, (whole, high)) in pairs.iter_mut().zip(whole.iter().zip(&high)) {
                            *pair = u32::from(whole.wrapping_sub(high << 8)) | u32::from(*high) << 16;
                        }
                        // SAFETY: as in `encrypt`. The processor is little-endian, so the low byte's sum comes first.
                        let biased = unsafe { transmute::<[u32; BYTES / 2], [u16; BYTES]>(pairs) };
                        let add_to = |sums: &mut [i32]| sums.iter_mut().zip(&biased).for_each(|(sum, &part)| *sum += i32::from(part) - bias);
                        // A length that the compiler knows gives straight vector code.
                        match sums.first_chunk_mut::<BYTES>() {
                            Some(whole) => add_to(whole),
                            None => add_to(sums),
                        }
                    }
                }
            }

            #[target_feature(enable = $features)]
            pub(super) fn keystream(keys: &[Key], start: usize, count: usize) {
                let counters = &Counters::at(start);
                for key in keys {
                    for counters in passes(counters).iter().take(count.div_ceil(2 * BYTES * WAYS)) {
                        std::hint::black_box(&encrypt(key, counters));
                    }
                }
            }
        }
    };
}

#[rustfmt::skip]
kernels!(
    aes_ni, "avx2,aes", __m128i, xmm_reg, identity, _mm_set1_epi8, _mm_xor_si128, _mm_and_si128,
    _mm_aesenc_si128, _mm_aesenclast_si128, _mm_shuffle_epi8, _mm_srli_epi16, _mm_add_epi16
);
#[rustfmt::skip]
kernels!(
    avx2, "avx2,vaes", __m256i, ymm_reg, _mm256_broadcastsi128_si256, _mm256_set1_epi8, _mm256_xor_si256,
    _mm256_and_si256, _mm256_aesenc_epi128, _mm256_aesenclast_epi128, _mm256_shuffle_epi8, _mm256_srli_epi16,
    _mm256_add_epi16
);
#[rustfmt::skip]
kernels!(
    avx512, "avx512bw,vaes", __m512i, zmm_reg, _mm512_broadcast_i32x4, _mm512_set1_epi8, _mm512_xor_si512,
    _mm512_and_si512, _mm512_aesenc_epi128, _mm512_aesenclast_epi128, _mm512_shuffle_epi8, _mm512_srli_epi16,
    _mm512_add_epi16
);

/// Runs the kernel of this width.
macro_rules! run {
    ($width:ident, $kernel:ident($($argument:expr),*)) => {
        // SAFETY: a `Width` exists only where `available` found its features.
        unsafe {
            match $width.0 {
                Bits::B128 => aes_ni::$kernel($($argument),*),
                Bits::B256 => avx2::$kernel($($argument),*),
                Bits::B512 => avx512::$kernel($($argument),*),
            }
        }
    };
}

impl Width {
    /// The widths that this processor has, widest first.
    pub(super) fn available() -> impl Iterator<Item = Self> {
        let (base, vaes) =
            (is_x86_feature_detected!("aes") && is_x86_feature_detected!("avx2"), is_x86_feature_detected!("vaes"));
        let widths =
            [(Bits::B512, vaes && is_x86_feature_detected!("avx512bw")), (Bits::B256, vaes), (Bits::B128, true)];
        widths.into_iter().filter(move |(_, present)| base && *present).map(|(bits, _)| Self(bits))
    }

    /// The widest that gives the portable code's answers here. S1 and S2 must agree to the bit,
    /// and no test machine has every width.
    pub(crate) fn best() -> Option<Self> {
        static BEST: LazyLock<Option<Width>> =
            LazyLock::new(|| Width::available().find(|&width| super::is_exact(width, STRIP + 131)));
        *BEST
    }

    pub(crate) fn name(self) -> &'static str {
        match self.0 {
            Bits::B128 => "AVX2 and AES-NI",
            Bits::B256 => "AVX2 and VAES",
            Bits::B512 => "AVX-512 and VAES",
        }
    }

    pub(crate) fn key(self, seed: u128, levels: [i8; 16]) -> Key {
        // SAFETY: `available` found AES-NI.
        unsafe { expand_key(seed, levels) }
    }

    /// Writes the coordinates from `start` on. It is a multiple of [`STRIP`], and their number of [`PASS`].
    pub(super) fn fill(self, key: &Key, start: usize, coordinates: &mut [i8]) {
        for (index, strip) in coordinates.chunks_mut(STRIP).enumerate() {
            run!(self, fill(key, start + index * STRIP, strip));
        }
    }

    /// Coordinates in one pass.
    pub(super) fn pass(self) -> usize {
        match self.0 {
            Bits::B128 => PASS / 4,
            Bits::B256 => PASS / 2,
            Bits::B512 => PASS,
        }
    }

    /// The dot product of the coordinates from `start` on with the values in `padded`, which has
    /// [`PASS`] zeros before them and as many after.
    pub(super) fn dot(self, key: &Key, start: usize, padded: &[i16]) -> i64 {
        let before = start % self.pass();
        let length = (before + padded.len() - 2 * PASS).next_multiple_of(self.pass());
        run!(self, dot(key, start - before, &padded[PASS - before..][..length]))
    }

    /// Adds the directions of at most [`BATCH`] keys to `sums`.
    pub(crate) fn add(self, keys: &[Key], sums: &mut [i32]) {
        assert!(keys.len() <= BATCH);
        for (index, strip) in sums.chunks_mut(STRIP).enumerate() {
            run!(self, add(keys, index * STRIP, strip));
        }
    }

    /// Makes the keystream that `add` would, and drops it.
    pub(crate) fn keystream(self, keys: &[Key], dimension: usize) {
        for start in (0..dimension).step_by(STRIP) {
            run!(self, keystream(keys, start, dimension - start));
        }
    }
}
