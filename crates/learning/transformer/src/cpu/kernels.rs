//! The innermost loop of a linear layer, for each kind of processor. All give the same integers.
//!
//! rten has such kernels too, but its one for AVX2 overflows on full bytes, and its one for WASM takes eight
//! instructions for what takes four here.

#![allow(unsafe_code, reason = "vector instructions")]

/// The rows of inputs that a kernel takes at a time. With more, a browser runs out of registers, and takes twice as long.
pub(super) const ROWS: usize = 4;
/// No kernel gives more outputs at a time.
pub(super) const MOST_COLUMNS: usize = 64;

type Sums = [[i32; MOST_COLUMNS]; ROWS];

#[derive(Clone, Copy)]
pub(super) struct Kernel {
    /// The outputs that it gives at a time.
    pub(super) columns: usize,
    /// The inputs in a word: four unsigned bytes, or two signed halves.
    pub(super) group: usize,
    multiply: unsafe fn(&[[u8; 4]], &[i8], &mut Sums),
}

/// Written out, so that the compiler sees their lengths, and checks no index in the loop.
#[inline(always)]
fn rows(words: &[[u8; 4]], steps: usize) -> [&[[u8; 4]]; ROWS] {
    let row = |row: usize| &words[row * steps..][..steps];
    [row(0), row(1), row(2), row(3)]
}

fn plain(words: &[[u8; 4]], panel: &[i8], sums: &mut Sums) {
    let steps = panel.as_chunks::<32>().0;
    for (words, sums) in rows(words, steps.len()).into_iter().zip(sums) {
        let mut own = [0; 16];
        for (&[a, b, c, d], weights) in words.iter().zip(steps) {
            // A product of two bytes fits in a half, and so does the sum of two.
            let (first, second) = (i16::from_le_bytes([a, b]), i16::from_le_bytes([c, d]));
            for (sum, &[one, other]) in own.iter_mut().zip(weights.as_chunks().0) {
                *sum += i32::from(first.wrapping_mul(one.into()).wrapping_add(second.wrapping_mul(other.into())));
            }
        }
        sums[..16].copy_from_slice(&own);
    }
}

/// A kernel whose sums stay in `vectors` registers for each row, of `lanes` each.
#[cfg(any(target_arch = "x86_64", target_arch = "wasm32"))]
macro_rules! kernel {
    ($features:literal, lanes: $lanes:literal, vectors: $vectors:literal, group: $group:literal,
        splat: $splat:expr, load: $load:expr, add_products: $add_products:expr) => {{
        #[target_feature(enable = $features)]
        fn multiply(words: &[[u8; 4]], panel: &[i8], sums: &mut Sums) {
            let steps = panel.as_chunks::<{ $lanes * $group }>().0.as_chunks::<$vectors>().0;
            let (rows, mut vectors) = (rows(words, steps.len()), [[$splat(0); $vectors]; ROWS]);
            for step in 0..steps.len() {
                let mut weights = [$splat(0); $vectors];
                for (vector, bytes) in weights.iter_mut().zip(&steps[step]) {
                    // SAFETY: it reads the weights of one vector, which `bytes` has, and needs no alignment.
                    *vector = unsafe { $load(bytes.as_ptr()) };
                }
                for (row, vectors) in rows.iter().zip(&mut vectors) {
                    let word = $splat(i32::from_le_bytes(row[step]));
                    for (vector, weights) in vectors.iter_mut().zip(weights) {
                        *vector = $add_products(*vector, word, weights);
                    }
                }
            }
            for (sums, vectors) in sums.iter_mut().zip(vectors) {
                // SAFETY: the two have one size, and any bits are an integer.
                let own: [i32; $lanes * $vectors] = unsafe { std::mem::transmute(vectors) };
                sums[..own.len()].copy_from_slice(&own);
            }
        }
        Kernel { columns: $lanes * $vectors, group: $group, multiply }
    }};
}

#[cfg(target_arch = "x86_64")]
fn with_vectors() -> Vec<Kernel> {
    use std::arch::x86_64::*;
    let all = [
        (
            is_x86_feature_detected!("avx512vnni"),
            kernel!("avx512vnni", lanes: 16, vectors: 4, group: 4,
                splat: _mm512_set1_epi32,
                load: |bytes: *const i8| _mm512_loadu_si512(bytes.cast()),
                add_products: _mm512_dpbusd_epi32),
        ),
        (
            is_x86_feature_detected!("avxvnni"),
            kernel!("avxvnni", lanes: 8, vectors: 2, group: 4,
                splat: _mm256_set1_epi32,
                load: |bytes: *const i8| _mm256_loadu_si256(bytes.cast()),
                add_products: _mm256_dpbusd_avx_epi32),
        ),
        (
            is_x86_feature_detected!("avx512bw"),
            kernel!("avx512bw", lanes: 16, vectors: 4, group: 2,
                splat: _mm512_set1_epi32,
                load: |bytes: *const i8| _mm512_cvtepi8_epi16(_mm256_loadu_si256(bytes.cast())),
                add_products: |sums, x, y| _mm512_add_epi32(sums, _mm512_madd_epi16(x, y))),
        ),
        (
            is_x86_feature_detected!("avx2"),
            kernel!("avx2", lanes: 8, vectors: 2, group: 2,
                splat: _mm256_set1_epi32,
                load: |bytes: *const i8| _mm256_cvtepi8_epi16(_mm_loadu_si128(bytes.cast())),
                add_products: |sums, x, y| _mm256_add_epi32(sums, _mm256_madd_epi16(x, y))),
        ),
    ];
    all.into_iter().filter_map(|(is_there, kernel)| is_there.then_some(kernel)).collect()
}

#[cfg(target_arch = "wasm32")]
fn with_vectors() -> Vec<Kernel> {
    use std::arch::wasm32::*;
    vec![kernel!("simd128", lanes: 4, vectors: 2, group: 2,
        splat: i32x4_splat,
        load: |bytes: *const i8| i16x8_load_extend_i8x8(bytes),
        add_products: |sums, x, y| i32x4_add(sums, i32x4_dot_i16x8(x, y)))]
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "wasm32")))]
fn with_vectors() -> Vec<Kernel> {
    Vec::new()
}

impl Kernel {
    pub(super) const PLAIN: Self = Self { columns: 16, group: 2, multiply: plain };

    /// Those that this processor can run, the fastest first.
    pub(super) fn available() -> Vec<Self> {
        [with_vectors(), vec![Self::PLAIN]].concat()
    }

    /// What is added to each input, to make it unsigned.
    pub(super) fn offset(self) -> i32 {
        if self.group == 4 { 128 } else { 0 }
    }

    /// Sets each row's `sums` to the products of its `words` with the columns of `panel`.
    pub(super) fn multiply(self, words: &[[u8; 4]], panel: &[i8], sums: &mut Sums) {
        // SAFETY: a kernel is given out only if the processor has its instructions.
        unsafe { (self.multiply)(words, panel, sums) }
    }
}
