//! Two-dimensional Fourier transforms. A spectrum is kept column by column, which saves a transpose
//! in each direction.

use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftDirection, FftPlanner};

/// Transforms for planes of one size.
pub(super) struct Fourier {
    pub(super) height: usize,
    pub(super) width: usize,
    forward: [Arc<dyn Fft<f32>>; 2],
    inverse: [Arc<dyn Fft<f32>>; 2],
}

/// Transforms the lines, transposes, and transforms the other way.
fn transform([first, second]: &[Arc<dyn Fft<f32>>; 2], mut values: Vec<Complex32>) -> Vec<Complex32> {
    first.process(&mut values);
    let mut transposed = vec![Complex32::ZERO; values.len()];
    transpose::transpose(&values, &mut transposed, first.len(), second.len());
    second.process(&mut transposed);
    transposed
}

impl Fourier {
    pub(super) fn new(planner: &mut FftPlanner<f32>, height: usize, width: usize) -> Self {
        let forward = [width, height].map(|length| planner.plan_fft(length, FftDirection::Forward));
        let inverse = [height, width].map(|length| planner.plan_fft(length, FftDirection::Inverse));
        Self { height, width, forward, inverse }
    }

    pub(super) fn spectrum(&self, plane: impl IntoIterator<Item = impl Into<Complex32>>) -> Vec<Complex32> {
        transform(&self.forward, plane.into_iter().map(Into::into).collect())
    }

    /// The modulus of a convolution, subsampled to this size. `spectrum` and `filter` have the size
    /// of `source`; folding their product is what subsamples it.
    pub(super) fn modulus(&self, source: &Self, spectrum: &[Complex32], filter: &[f32]) -> Vec<f32> {
        let mut folded = vec![Complex32::ZERO; self.height * self.width];
        for (column, (values, gains)) in spectrum.chunks(source.height).zip(filter.chunks(source.height)).enumerate() {
            let sums = &mut folded[column % self.width * self.height..][..self.height];
            for (values, gains) in values.chunks(self.height).zip(gains.chunks(self.height)) {
                sums.iter_mut().zip(values).zip(gains).for_each(|((sum, value), gain)| *sum += value * gain);
            }
        }
        let scale = 1.0 / spectrum.len() as f32;
        transform(&self.inverse, folded).iter().map(|value| value.norm_sqr().sqrt() * scale).collect()
    }
}
