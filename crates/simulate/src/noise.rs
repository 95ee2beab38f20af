//! Seeded noise for the baselines and the stand-in. It protects nobody.

use camel_protocol::Generator;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp1, StandardNormal};

/// A faster stream, seeded from `generator`.
pub(crate) fn source(generator: &mut Generator) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(generator.next_u64())
}

/// Adds Gaussian noise to each value.
pub(crate) fn add_gaussian(values: &mut [f32], deviation: f32, generator: &mut Generator) {
    let mut source = source(generator);
    for value in values {
        let noise: f32 = StandardNormal.sample(&mut source);
        *value += deviation * noise;
    }
}

/// An integer x, with probability proportional to exp(−x² / (2 · `variance`)). It is a discrete
/// Laplace draw, accepted or not (Canonne, Kamath and Steinke, NeurIPS 2020).
pub(crate) fn discrete_gaussian(variance: f64, source: &mut ChaCha8Rng) -> i64 {
    let width = variance.sqrt().floor() + 1.0;
    loop {
        let [up, down, allowance]: [f64; 3] = [(); 3].map(|()| Exp1.sample(source));
        let draw = (width * up) as i64 - (width * down) as i64;
        if (draw.abs() as f64 - variance / width).powi(2) <= 2.0 * variance * allowance {
            return draw;
        }
    }
}

#[cfg(test)]
mod tests {
    use camel_protocol::Seed;

    use super::*;

    #[test]
    fn discrete_gaussian_draws_have_the_stated_probabilities() {
        let mut source = source(&mut Seed::public("discrete", 0).generator());
        let draws: Vec<i64> = (0..100_000).map(|_| discrete_gaussian(2.0, &mut source)).collect();
        let weight = |x: i64| (-(x * x) as f64 / 4.0).exp();
        for x in -5..=5 {
            let expected = 1e5 * weight(x) / (-20..=20).map(weight).sum::<f64>();
            let found = draws.iter().filter(|&&draw| draw == x).count() as f64;
            assert!((found - expected).abs() < 4.0 * expected.sqrt(), "{x}: {found} against {expected}");
        }
    }
}
