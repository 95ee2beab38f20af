//! What a trusted curator computes: exact sums of clipped gradients, and Gaussian noise.

use camel_protocol::{Block, Generator};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

/// Adds `gradient`, clipped to norm `clip`, to `sum`.
pub(crate) fn add_clipped(mut sum: &mut [f32], gradient: &[Block<'_>], clip: f32) {
    let squared = |values: &[f32]| values.iter().map(|value| value * value).sum::<f32>();
    let norm = gradient.iter().map(|block| squared(block.rows) * squared(block.columns)).sum::<f32>().sqrt();
    if !norm.is_finite() {
        return;
    }
    let shrink = (clip / norm).min(1.0);
    for block in gradient {
        for row in block.rows {
            let (line, factor);
            ((line, sum), factor) = (sum.split_at_mut(block.columns.len()), shrink * row);
            line.iter_mut().zip(block.columns).for_each(|(sum, column)| *sum += factor * column);
        }
    }
}

/// Adds Gaussian noise to each value.
pub(crate) fn add_noise(values: &mut [f32], deviation: f32, generator: &mut Generator) {
    let mut source = ChaCha8Rng::seed_from_u64(generator.next_u64());
    for value in values {
        let noise: f32 = StandardNormal.sample(&mut source);
        *value += deviation * noise;
    }
}
