//! A single dense layer on the CPU, with its gradients in closed form.
//!
//! The most accurate tasks have this shape. For them Burn's copies and tape cost more than the
//! arithmetic, so this reads the examples where they lie, and a page need not download Burn. It is tested against Burn.

use camel_data::Examples;
use pulp::{Simd, WithSimd};

use crate::gradients::{Gradients, LayerGradients, Matrix};

/// The outputs and the examples multiplied at a time. Their sums fill the registers.
const ROWS: usize = 5;
const EXAMPLES: usize = 2;

pub(crate) struct Linear {
    matrix: Vec<f32>,
    biases: Vec<f32>,
}

/// The dot product of each of some rows with each of some examples.
struct Products<'a>([&'a [f32]; ROWS], [&'a [f32]; EXAMPLES]);

impl WithSimd for Products<'_> {
    type Output = [[f32; ROWS]; EXAMPLES];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (rows, examples) = (self.0.map(S::as_simd_f32s), self.1.map(S::as_simd_f32s));
        let length = rows[0].0.len();
        assert!(rows.iter().chain(&examples).all(|(vectors, _)| vectors.len() == length));
        let mut sums = [[simd.splat_f32s(0.0); ROWS]; EXAMPLES];
        for column in 0..length {
            for (row, (weights, _)) in rows.iter().enumerate() {
                for (sums, (values, _)) in sums.iter_mut().zip(&examples) {
                    sums[row] = simd.mul_add_e_f32s(weights[column], values[column], sums[row]);
                }
            }
        }
        let mut products = [[0.0; ROWS]; EXAMPLES];
        for ((products, sums), (_, values)) in products.iter_mut().zip(sums).zip(examples) {
            for ((product, sum), (_, weights)) in products.iter_mut().zip(sums).zip(rows) {
                *product = simd.reduce_sum_f32s(sum) + weights.iter().zip(values).map(|(a, b)| a * b).sum::<f32>();
            }
        }
        products
    }
}

impl Products<'_> {
    fn compute(self) -> [[f32; ROWS]; EXAMPLES] {
        // Burn builds pulp without AVX2 in its own dispatch.
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            return Simd::vectorize(simd, self);
        }
        pulp::Arch::new().dispatch(self)
    }
}

/// The first `N` of `parts`, with the last repeated if there are fewer.
fn filled<'a, const N: usize>(parts: &[&'a [f32]]) -> [&'a [f32]; N] {
    std::array::from_fn(|index| parts[index.min(parts.len() - 1)])
}

/// Turns one example's outputs into the gradient of its loss by them.
pub(crate) fn differentiate(outputs: &mut [f32], label: f32) {
    if let [output] = outputs {
        *output -= label;
        return;
    }
    let largest = outputs.iter().copied().fold(f32::MIN, f32::max);
    // The limit keeps `exp` off its slow path for underflow, which would time a confident example.
    outputs.iter_mut().for_each(|output| *output = (*output - largest).clamp(-60.0, 0.0).exp());
    let total: f32 = outputs.iter().sum();
    for (class, output) in outputs.iter_mut().enumerate() {
        *output = *output / total - f32::from(class == label as usize);
    }
}

impl Linear {
    pub(crate) fn new(weights: &[f32], outputs: usize) -> Self {
        let (matrix, biases) = weights.split_at(weights.len() - outputs);
        Self { matrix: matrix.to_vec(), biases: biases.to_vec() }
    }

    /// The layer's values for each of `inputs`.
    pub(crate) fn apply(&self, inputs: &[&[f32]]) -> Vec<f32> {
        let count = self.biases.len();
        let rows: Vec<_> = self.matrix.chunks(self.matrix.len() / count).collect();
        let mut outputs = self.biases.repeat(inputs.len());
        for (inputs, outputs) in inputs.chunks(EXAMPLES).zip(outputs.chunks_mut(EXAMPLES * count)) {
            for (first, rows) in (0..).step_by(ROWS).zip(rows.chunks(ROWS)) {
                let products = Products(filled(rows), filled(inputs)).compute();
                for (outputs, products) in outputs.chunks_mut(count).zip(products) {
                    outputs[first..].iter_mut().zip(products).for_each(|(output, product)| *output += product);
                }
            }
        }
        outputs
    }

    /// For each of `inputs`, the log-probability of each class, or the number.
    pub(crate) fn outputs(&self, inputs: &[&[f32]]) -> Vec<f32> {
        let mut outputs = self.apply(inputs);
        for outputs in outputs.chunks_mut(self.biases.len()).filter(|outputs| outputs.len() > 1) {
            let largest = outputs.iter().copied().fold(f32::MIN, f32::max);
            let total = outputs.iter().map(|output| (output - largest).exp()).sum::<f32>().ln();
            outputs.iter_mut().for_each(|output| *output = *output - largest - total);
        }
        outputs
    }

    pub(crate) fn gradients<'a>(&self, examples: &'a Examples, batch: &[usize]) -> Gradients<'a> {
        let width = examples.width();
        let inputs: Vec<_> = batch.iter().map(|index| &examples.values()[index * width..][..width]).collect();
        let mut outputs = self.apply(&inputs);
        for (outputs, &index) in outputs.chunks_mut(self.biases.len()).zip(batch) {
            differentiate(outputs, examples.labels()[index]);
        }
        let layer = LayerGradients { matrix: Matrix::Examples(inputs), biases: outputs };
        Gradients { count: batch.len(), layers: vec![layer] }
    }
}
