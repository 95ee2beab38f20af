//! The settings and the guarantee of KLS21, a baseline (`docs/privacy.md`, "The baselines"): Kairouz,
//! Liu and Steinke, "The Distributed Discrete Gaussian Mechanism for Federated Learning with Secure
//! Aggregation", ICML 2021.

use crate::gaussian::NOISE_RANGE;
use crate::{CentralSgd, OutOfRange};

/// The most that rounding may add to the sensitivity, as a share of it.
const ROUNDING: f64 = 0.01;

/// A discrete Gaussian is a continuous one of this much less variance, rounded at random. With this
/// much, that holds to within 10⁻⁶⁰, and so does a sum of discrete Gaussians being one.
const SMOOTHING: f64 = 16.0;

/// Deviations of the sum that fit on each side of zero.
const HEADROOM: f64 = 4.0;

/// Each volunteer rotates its sum of clipped gradients, rounds it to integers, and adds discrete
/// Gaussian noise. A server learns the sum of those, modulo 2^`bits`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DistributedGaussian {
    /// The dimension, padded to a power of two.
    pub length: usize,
    /// Integers to one clipping norm.
    pub scale: f64,
    /// The variance of one volunteer's noise, in those integers.
    pub variance: f64,
    /// The width of each integer sent.
    pub bits: u32,
    /// Volunteers whose noise the adversary does not know.
    pub honest: u32,
}

impl DistributedGaussian {
    /// Settings under which the `honest` among `volunteers`, with `reports` examples each, give the
    /// guarantee of a trusted curator with this `noise_multiplier`.
    pub fn new(dimension: usize, volunteers: u32, honest: u32, reports: u32, noise_multiplier: f64) -> Self {
        let (length, crowd, all) = (dimension.next_power_of_two(), f64::from(honest), f64::from(volunteers));
        let scale =
            ((length as f64).sqrt() / (2.0 * ROUNDING)).max((4.0 * SMOOTHING * crowd).sqrt() / noise_multiplier);
        let mut settings = Self { length, scale, variance: 0.0, bits: 0, honest };
        // Rounded up, so that the multiplier does not come back from it smaller.
        settings.variance =
            ((noise_multiplier * settings.sensitivity() / 2.0).powi(2) + SMOOTHING) / crowd * (1.0 + 1e-12);
        let spread = (all * f64::from(reports) * scale).powi(2) / length as f64 + all * (settings.variance + 0.25);
        Self { bits: libm::log2(2.0 * HEADROOM * spread.sqrt()).ceil() as u32, ..settings }
    }

    /// Replacing an example moves a sum by two clipping norms, and rounding each coordinate by less
    /// than one more.
    fn sensitivity(&self) -> f64 {
        2.0 * self.scale + (self.length as f64).sqrt()
    }

    /// ε over `run`, if the noise of this many `volunteers` is unknown to the adversary.
    pub fn epsilon(&self, run: &CentralSgd, volunteers: u32) -> Result<f64, OutOfRange> {
        let multiplier = 2.0 * (f64::from(volunteers) * self.variance - SMOOTHING).sqrt() / self.sensitivity();
        run.epsilon(multiplier.min(NOISE_RANGE.1))
    }

    /// What a volunteer sends in a round, without the keys of secure aggregation.
    pub fn bytes(&self) -> usize {
        (self.length * self.bits as usize).div_ceil(8)
    }
}
