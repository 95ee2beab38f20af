//! A linear layer in 8 bits. Each row of its input is mixed and rounded as the weights were, by a scale of its own.

use rten_simd::{Isa, SimdOp};

use super::kernels::{Kernel, MOST_COLUMNS, ROWS};
use crate::Matrix;
use crate::matrix::mix;

/// Added to a float, it leaves the nearest integer in the lowest bits.
const ROUNDER: f32 = 12_582_912.0;

pub struct Linear {
    kernel: Kernel,
    inputs: usize,
    /// For each stretch of outputs that the kernel gives, their weights in the order that it reads them.
    panels: Vec<i8>,
    /// What the kernel's offset adds to each output's sum.
    excess: Vec<i32>,
    scales: Vec<f32>,
    biases: Vec<f32>,
}

/// rten compiles this once for each kind of vector that a processor may have, and chooses among them.
struct Apply<'a>(&'a Linear, &'a [f32]);

impl Linear {
    pub(super) fn new(kernel: Kernel, matrix: &Matrix, biases: Vec<f32>) -> Self {
        let (inputs, Kernel { columns, group, .. }) = (matrix.columns(), kernel);
        let (mut panels, mut excess) = (vec![0; matrix.rows().next_multiple_of(columns) * inputs], Vec::new());
        for (output, row) in matrix.values.chunks_exact(inputs).enumerate() {
            let places = panels[output / columns * columns * inputs..].chunks_exact_mut(columns * group);
            for (place, weights) in places.zip(row.chunks_exact(group)) {
                place[output % columns * group..].iter_mut().zip(weights).for_each(|(place, weight)| *place = *weight);
            }
            excess.push(kernel.offset() * row.iter().map(|&weight| i32::from(weight)).sum::<i32>());
        }
        Self { kernel, inputs, panels, excess, scales: matrix.scales.clone(), biases }
    }

    pub(super) fn outputs(&self) -> usize {
        self.scales.len()
    }

    pub(super) fn apply(&self, x: &[f32]) -> Vec<f32> {
        Apply(self, x).dispatch()
    }

    /// Writes `row` as the kernel takes it, and gives its scale.
    #[inline(always)]
    fn round(&self, row: &mut [f32], words: &mut [[u8; 4]]) -> f32 {
        mix(row);
        // Positive floats are in the order of their bits, whose largest the compiler finds with vectors.
        let most = f32::from_bits(row.iter().fold(0, |most, value| value.abs().to_bits().max(most))).max(1e-30);
        let (factor, rounder) = (127.0 / most, ROUNDER + self.kernel.offset() as f32);
        let (rounded, bytes) = (row.iter().map(|value| (value * factor + rounder).to_bits()), words.as_flattened_mut());
        if self.kernel.group == 4 {
            bytes.iter_mut().zip(rounded).for_each(|(byte, value)| *byte = value as u8);
        } else {
            bytes
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(rounded)
                .for_each(|(pair, value)| *pair = (value as u16).to_le_bytes());
        }
        most / 127.0
    }
}

impl SimdOp for Apply<'_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn eval<I: Isa>(self, _: I) -> Vec<f32> {
        let Self(layer @ &Linear { kernel, inputs, .. }, x) = self;
        let (count, steps, outputs) = (x.len() / inputs, inputs / kernel.group, layer.outputs());
        let (mut words, mut scales) = (vec![[0; 4]; count.next_multiple_of(ROWS) * steps], Vec::with_capacity(count));
        let mut mixed = vec![0.0; inputs];
        for (row, words) in x.chunks_exact(inputs).zip(words.chunks_exact_mut(steps)) {
            mixed.copy_from_slice(row);
            scales.push(layer.round(&mut mixed, words));
        }
        let (mut result, mut sums) = (vec![0.0; count * outputs], [[0; MOST_COLUMNS]; ROWS]);
        for (first, panel) in (0..).step_by(kernel.columns).zip(layer.panels.chunks_exact(kernel.columns * inputs)) {
            let own = first..outputs.min(first + kernel.columns);
            let (excess, factors) = (&layer.excess[own.clone()], &layer.scales[own.clone()]);
            let biases = &layer.biases[own.clone()];
            let tiles = words.chunks_exact(ROWS * steps).zip(scales.chunks(ROWS));
            for ((words, scales), rows) in tiles.zip(result.chunks_mut(ROWS * outputs)) {
                kernel.multiply(words, panel, &mut sums);
                for ((row, sums), scale) in rows.chunks_exact_mut(outputs).zip(&sums).zip(scales) {
                    let columns = sums.iter().zip(excess).zip(factors).zip(biases);
                    for (value, (((sum, excess), factor), bias)) in row[own.clone()].iter_mut().zip(columns) {
                        *value = (sum - excess) as f32 * (scale * factor) + bias;
                    }
                }
            }
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn layers() -> impl Strategy<Value = (Matrix, Vec<f32>)> {
        (1..140_usize, 1..20_usize, 1..12_usize).prop_flat_map(|(outputs, eighth, rows)| {
            let weights = prop::collection::vec(any::<i8>(), outputs * 8 * eighth);
            let matrix = weights.prop_map(move |values| Matrix { values, scales: vec![0.01; outputs] });
            (matrix, prop::collection::vec(-3.0..3.0_f32, rows * 8 * eighth))
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_kernel_gives_what_the_plain_one_does((matrix, x) in layers()) {
            let apply = |kernel| Linear::new(kernel, &matrix, vec![0.5; matrix.rows()]).apply(&x);
            for kernel in Kernel::available() {
                prop_assert_eq!(apply(kernel), apply(Kernel::PLAIN));
            }
        }

        #[test]
        fn the_layer_is_near_the_product_in_floats((matrix, x) in layers()) {
            let result = Linear::new(Kernel::PLAIN, &matrix, vec![0.5; matrix.rows()]).apply(&x);
            let length = |values: &[f32]| values.iter().map(|value| value * value).sum::<f32>().sqrt();
            for (row, result) in x.chunks(matrix.columns()).zip(result.chunks(matrix.rows())) {
                for (output, found) in result.iter().enumerate() {
                    let weights = matrix.row(output);
                    let exact = 0.5 + row.iter().zip(&weights).map(|(x, weight)| x * weight).sum::<f32>();
                    prop_assert!((found - exact).abs() < 0.008 * length(row) * length(&weights));
                }
            }
        }
    }
}
