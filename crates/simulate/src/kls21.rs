//! One round of the baseline KLS21: rotate, round, add discrete Gaussian noise, sum modulo 2^bits.

use camel_privacy::DistributedGaussian;
use camel_protocol::Generator;
use rand::Rng;

use crate::noise;

/// The Walsh–Hadamard transform, without its factor of 1/√length.
fn hadamard(mut values: Vec<f32>) -> Vec<f32> {
    let mut next = vec![0.0; values.len()];
    for _ in 0..values.len().ilog2() {
        let (sums, differences) = next.split_at_mut(values.len() / 2);
        for ((sum, difference), [a, b]) in sums.iter_mut().zip(differences).zip(values.as_chunks().0) {
            (*sum, *difference) = (a + b, a - b);
        }
        std::mem::swap(&mut values, &mut next);
    }
    values
}

/// What all parties share in a round.
pub(crate) struct Round<'a> {
    settings: &'a DistributedGaussian,
    clip: f64,
    /// The random part of the rotation.
    signs: Vec<f32>,
}

impl<'a> Round<'a> {
    pub(crate) fn new(settings: &'a DistributedGaussian, clip: f64, generator: &mut Generator) -> Self {
        Self { settings, clip, signs: (0..settings.length).map(|_| 1_f32.copysign(generator.symmetric())).collect() }
    }

    /// A volunteer's integers for its `sum` of clipped gradients, before noise.
    pub(crate) fn encode(&self, mut sum: Vec<f32>, generator: &mut Generator) -> Vec<i64> {
        let DistributedGaussian { length, scale, .. } = *self.settings;
        // Sixteen bits are kept below the point. Adding random ones there rounds without bias.
        let factor = (65_536.0 * scale / (self.clip * (length as f64).sqrt())) as f32;
        sum.resize(length, 0.0);
        sum.iter_mut().zip(&self.signs).for_each(|(value, sign)| *value *= factor * sign);
        let mut random = vec![0; 2 * length];
        noise::source(generator).fill_bytes(&mut random);
        let round = |(value, random): (f32, &[u8; 2])| (value as i64 + i64::from(u16::from_le_bytes(*random))) >> 16;
        hadamard(sum).into_iter().zip(random.as_chunks().0).map(round).collect()
    }

    /// The noisy sum of the clipped gradients of `volunteers`, from the `total` of their integers.
    /// Their noise is drawn as one, since a sum of discrete Gaussians this wide is a discrete Gaussian.
    pub(crate) fn decode(&self, total: &[i64], volunteers: usize, generator: &mut Generator) -> Vec<f32> {
        let DistributedGaussian { length, scale, variance, bits, .. } = *self.settings;
        let (mut source, unused) = (noise::source(generator), i64::BITS.saturating_sub(bits));
        let noisy = total.iter().map(|sum| sum + noise::discrete_gaussian(volunteers as f64 * variance, &mut source));
        let wrapped = noisy.map(|sum| (sum << unused >> unused) as f32).collect();
        let factor = (self.clip / (scale * (length as f64).sqrt())) as f32;
        hadamard(wrapped).into_iter().zip(&self.signs).map(|(value, sign)| value * factor * sign).collect()
    }
}

#[cfg(test)]
mod tests {
    use camel_protocol::Seed;

    use super::*;

    #[test]
    fn the_sum_comes_back_with_the_curators_noise_unless_the_modulus_is_too_small() {
        let mut generator = Seed::public("kls21", 0).generator();
        let sum: Vec<f32> = (0..4000).map(|_| 2.0 * generator.symmetric()).collect();
        let mut error = |settings: DistributedGaussian| {
            let round = Round::new(&settings, 2.0, &mut generator);
            let total: Vec<i64> = round.encode(sum.clone(), &mut generator).iter().map(|own| 10 * own).collect();
            let decoded = round.decode(&total, 10, &mut generator);
            (decoded.iter().zip(&sum).map(|(found, own)| (found - 10.0 * own).powi(2)).sum::<f32>() / 4000.0).sqrt()
        };
        let settings = DistributedGaussian::new(4000, 10, 10, 50, 0.5);
        assert!((error(settings) / 1.01 - 1.0).abs() < 0.05);
        assert!(error(DistributedGaussian { bits: settings.bits - 3, ..settings }) > 5.0);
    }
}
