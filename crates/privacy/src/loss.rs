//! Sampling and composition of a privacy loss distribution (`docs/privacy.md`, "Sampling" and
//! "Composition"). Every approximation here errs towards a larger ε.

use libm::{exp, expm1, log, log1p};
use rustfft::algorithm::Radix4;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftDirection};

use crate::Bound;

/// Grid points to one standard deviation of a round's loss.
const RESOLUTION: f64 = 48.0;
/// The most grid points for one round's positive losses, and for the composed distribution.
const MAX_ROUND_POINTS: f64 = 16_384.0;
const MAX_POINTS: usize = 1 << 21;
/// The share of δ set aside for each of: omitted outcomes, the composed tail, and rounding.
const SLACK: f64 = 1e-5;

/// An outcome that is likelier under P than under Q.
pub(crate) struct Outcome {
    /// Its probability under Q.
    pub(crate) q: f64,
    /// P/Q − 1.
    pub(crate) excess: f64,
}

/// Two distributions that are each other's mirror image, so that half of the outcomes describe both.
pub(crate) struct Pair {
    pub(crate) outcomes: Vec<Outcome>,
    /// A bound on the probability of outcomes not listed. It is added to δ.
    pub(crate) omitted: f64,
}

/// The probability that a pair may leave out.
pub(crate) fn negligible(rounds: u32, delta: f64) -> f64 {
    SLACK * delta / f64::from(rounds)
}

/// One round's loss on a grid. `masses[i]` is the probability of loss `(i − reach) · step`.
struct Grid {
    reach: usize,
    masses: Vec<f64>,
}

impl Grid {
    /// Splits each (loss, probability) between its two neighbours so that its mass under both
    /// distributions is kept, which is "connecting the dots". Then mirrors the positive side.
    fn new(losses: &[(f64, f64)], largest: f64, step: f64) -> Self {
        let reach = (largest / step) as usize + 1;
        let mut masses = vec![0.0; 2 * reach + 1];
        let whole_step = expm1(-step);
        for &(loss, mass) in losses {
            let below = (loss / step) as usize;
            let upper = mass * (expm1(below as f64 * step - loss) / whole_step).clamp(0.0, 1.0);
            masses[reach + below] += mass - upper;
            masses[reach + below + 1] += upper;
        }
        masses[reach] = 0.0;
        for i in 1..=reach {
            masses[reach - i] = masses[reach + i] * exp(-(i as f64) * step);
        }
        masses[reach] = (1.0 - masses.iter().sum::<f64>()).max(0.0);
        Self { reach, masses }
    }
}

/// Independent losses on grids of one step, each with the number of times that it is incurred.
struct Sum {
    step: f64,
    terms: Vec<(Grid, u32)>,
}

impl Sum {
    /// A value that `sign` times the sum exceeds with probability at most `chance` (Chernoff).
    fn tail(&self, sign: f64, chance: f64) -> f64 {
        let points = |(grid, times): &(Grid, u32)| {
            let points: Vec<(f64, f64)> = (grid.masses.iter().enumerate().filter(|(_, mass)| **mass > 0.0))
                .map(|(i, &mass)| (sign * (i as f64 - grid.reach as f64) * self.step, mass))
                .collect();
            (points.iter().fold(f64::MIN, |top, point| top.max(point.0)), points, f64::from(*times))
        };
        let terms: Vec<_> = self.terms.iter().map(points).collect();
        let largest: f64 = terms.iter().map(|(top, _, times)| times * top).sum();
        let bound = |order: f64| {
            let log_moment = |(top, points, times): &(f64, Vec<(f64, f64)>, f64)| {
                times * (log(points.iter().map(|(loss, mass)| mass * exp(order * (loss - top))).sum()) + 1e-12)
            };
            largest + (terms.iter().map(log_moment).sum::<f64>() - log(chance)) / order
        };
        (0..90).map(|k| bound(8.0 / self.step * exp(-0.25 * f64::from(k)))).fold(largest, f64::min)
    }

    /// The distribution of the sum from grid point `lowest` up, and a bound on its total floating-point
    /// error. Mass outside the window, whose `size` is a power of two, wraps around into it.
    fn compose(&self, lowest: i64, size: usize) -> (Vec<f64>, f64) {
        let wrap = |point: i64| point.rem_euclid(size as i64) as usize;
        let [forward, inverse] = [FftDirection::Forward, FftDirection::Inverse].map(|way| Radix4::new(size, way));
        // An error in one factor is multiplied by all the others. Of those, the largest product is bounded by
        // `all_but_one`: the squared size of the product so far, with the factor left out that makes it largest.
        let (mut product, mut all_but_one) = (vec![Complex64::ONE; size], vec![0.0_f64; size]);
        for (grid, times) in &self.terms {
            let mut spectrum = vec![Complex64::ZERO; size];
            for (i, mass) in grid.masses.iter().enumerate() {
                spectrum[wrap(i as i64 - grid.reach as i64)] += mass;
            }
            forward.process(&mut spectrum);
            for ((product, all_but_one), value) in product.iter_mut().zip(&mut all_but_one).zip(spectrum) {
                let others = value.powu(times - 1);
                *all_but_one = (*all_but_one * (value * others).norm_sqr()).max((*product * others).norm_sqr());
                *product *= value * others;
            }
        }
        inverse.process(&mut product);
        let per_transform = 4.0 * f64::EPSILON * f64::from(size.ilog2() + 2);
        let factors: f64 = self.terms.iter().map(|(_, times)| f64::from(*times)).sum();
        let error = per_transform * (factors + 1.0) * all_but_one.iter().sum::<f64>().sqrt();
        ((0..size).map(|i| product[wrap(lowest + i as i64)].re / size as f64).collect(), error)
    }
}

/// The least ε ≥ 0 with Σ mass · (1 − e^(ε − loss))₊ ≤ δ, for `masses` from grid point `lowest` up.
fn invert(masses: &[f64], lowest: i64, step: f64, delta: f64) -> f64 {
    // Over the points at or above the current one: Σ mass, and Σ mass · e^(current − loss).
    let (mut above, mut discounted) = (0.0, 0.0);
    let decay = exp(-step);
    for (i, mass) in masses.iter().enumerate().rev() {
        let loss = (lowest + i as i64) as f64 * step;
        above += mass.max(0.0);
        discounted += mass.max(0.0);
        if above - discounted * decay > delta {
            return (loss + log((above - delta) / discounted)).max(0.0);
        }
        discounted *= decay;
    }
    (lowest as f64 * step).max(0.0)
}

/// Σ mass · (1 − e^(−loss))₊, which is δ at ε = 0, for `masses` from grid point `lowest` up.
fn distance(masses: &[f64], lowest: i64, step: f64) -> f64 {
    (lowest..)
        .zip(masses)
        .filter(|(point, _)| *point > 0)
        .map(|(point, mass)| -expm1(-point as f64 * step) * mass.max(0.0))
        .sum()
}

/// A pair that is used some `times`, each on a sample that holds a given example with probability `sampling_rate`.
pub(crate) struct Use {
    pub(crate) pair: Pair,
    pub(crate) sampling_rate: f64,
    pub(crate) times: u32,
}

impl Use {
    /// Each positive loss, with its probability. Sampling turns (P, Q) into (γP + (1 − γ)Q, Q) there.
    fn losses(&self) -> Vec<(f64, f64)> {
        let rate = self.sampling_rate;
        let sampled = |outcome: &Outcome| (log1p(rate * outcome.excess), outcome.q * (1.0 + rate * outcome.excess));
        self.pair.outcomes.iter().map(sampled).collect()
    }
}

/// The bound after all of `uses`, at δ = `stated`.
pub(crate) fn composed(uses: &[Use], stated: f64) -> Bound {
    let slack = SLACK * stated;
    let aside = uses.iter().map(|one| f64::from(one.times) * one.pair.omitted).sum::<f64>() + 2.0 * slack;
    let delta = stated - aside;
    let losses: Vec<_> = uses.iter().map(Use::losses).collect();
    let largest = |losses: &[(f64, f64)]| losses.iter().fold(0.0, |largest, (loss, _)| loss.max(largest));
    let fitting = |losses: &Vec<(f64, f64)>| {
        let deviation = losses.iter().map(|(loss, mass)| 2.0 * mass * loss * loss).sum::<f64>().sqrt();
        (deviation / RESOLUTION).max(largest(losses) / MAX_ROUND_POINTS)
    };

    let mut step = losses.iter().map(fitting).fold(0.0, f64::max);
    loop {
        let grids = losses.iter().map(|losses| Grid::new(losses, largest(losses), step));
        let sum = Sum { step, terms: grids.zip(uses.iter().map(|one| one.times)).collect() };
        let lowest = (-sum.tail(-1.0, slack) / step).floor() as i64 - 1;
        let highest = (sum.tail(1.0, slack) / step).ceil() as i64 + 1;
        let size = (highest - lowest + 1).clamp(2, 1 << 30) as usize;
        if size > MAX_POINTS {
            step *= 2.0;
            continue;
        }
        let (masses, error) = sum.compose(lowest, size.next_power_of_two());
        // A δ near the transform's rounding error is left to the tail bound, which is looser.
        let tail = sum.tail(1.0, delta).max(0.0);
        let epsilon = if error < delta { invert(&masses, lowest, step, delta - error).min(tail) } else { tail };
        return Bound { epsilon, distance: distance(&masses, lowest, step) + aside + error }
            .least(Bound::of(epsilon, stated));
    }
}
