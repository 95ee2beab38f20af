//! DP-SGD with a trusted curator: the baseline that simulations compare with.

use std::f64::consts::SQRT_2;

use libm::{erfc, expm1};

use crate::loss::{self, Outcome, Pair};
use crate::mechanism::{OutOfRange, require, require_run};

pub(crate) const NOISE_RANGE: (f64, f64) = (0.3, 1e5);

/// Central DP-SGD on batches drawn without replacement. Neighbours differ by replacing one example,
/// as they do for Camel, so a sum of clipped gradients moves by up to twice the clipping norm.
#[derive(Clone, Copy, Debug)]
pub struct CentralSgd {
    /// The batch size over the number of examples.
    pub sampling_rate: f64,
    /// Steps taken.
    pub rounds: u32,
    /// δ.
    pub delta: f64,
}

impl CentralSgd {
    /// ε when the noise on each sum has deviation `noise_multiplier` times the clipping norm.
    pub fn epsilon(&self, noise_multiplier: f64) -> Result<f64, OutOfRange> {
        require("the noise multiplier", noise_multiplier, NOISE_RANGE.0..=NOISE_RANGE.1)?;
        require_run(self.sampling_rate, self.rounds, self.delta)?;
        let all =
            loss::Use { pair: pair(2.0 / noise_multiplier), sampling_rate: self.sampling_rate, times: self.rounds };
        Ok(loss::composed(&[all], self.delta).epsilon)
    }

    /// The least noise multiplier that keeps ε within `budget`.
    pub fn noise_for(&self, budget: f64) -> Result<f64, OutOfRange> {
        let (mut too_little, mut enough) = NOISE_RANGE;
        for _ in 0..16 {
            let middle = (too_little * enough).sqrt();
            if self.epsilon(middle)? <= budget { enough = middle } else { too_little = middle }
        }
        Ok(enough)
    }
}

/// N(μ/2, 1) against N(−μ/2, 1), whose loss at x is μx. The mass of each short interval goes to
/// its two ends, which can only help an adversary.
fn pair(mu: f64) -> Pair {
    const INTERVALS: u32 = 4000;
    let beyond = |x: f64| erfc(x / SQRT_2) / 2.0;
    let end = mu / 2.0 + 15.0;
    let mut outcomes = Vec::new();
    for interval in 0..INTERVALS {
        let [from, to] = [interval, interval + 1].map(|i| end * f64::from(i) / f64::from(INTERVALS));
        let [p, q] = [-mu / 2.0, mu / 2.0].map(|shift| beyond(from + shift) - beyond(to + shift));
        let [low, high] = [from, to].map(|x| expm1(mu * x));
        let upper = ((p - q - q * low) / (high - low)).clamp(0.0, q);
        outcomes.extend([Outcome { q: q - upper, excess: low }, Outcome { q: upper, excess: high }]);
    }
    Pair { outcomes, omitted: beyond(15.0) }
}
