//! The pair of distributions that dominates one shuffle (`docs/privacy.md`, "Shuffling").

use libm::exp;

use crate::loss::{Outcome, Pair};

/// Roughly the most outcomes listed. Beyond it, blanket sizes are rounded down to a lattice.
const BUDGET: usize = 400_000;

/// The binomial probabilities down to `cutoff` times the largest, and the first count listed.
/// What is left out has mass below `trials · cutoff`, and what is listed is not understated.
fn binomial(trials: u64, odds: f64, cutoff: f64) -> (u64, Vec<f64>) {
    let mode = (((trials + 1) as f64 * odds / (1.0 + odds)) as u64).min(trials);
    let step_up = |k: u64| odds * (trials - k) as f64 / (k + 1) as f64;
    let walk = |weight: &mut f64, factor: f64| {
        *weight *= factor;
        (*weight >= cutoff).then_some(*weight)
    };
    let mut weights: Vec<f64> = (0..mode).rev().map(|k| 1.0 / step_up(k)).scan(1.0, walk).collect();
    let first = mode - weights.len() as u64;
    weights.reverse();
    weights.push(1.0);
    weights.extend((mode..trials).map(step_up).scan(1.0, walk));
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    (first, weights)
}

/// P = (C, A + D) against Q = (C, A + 1 − D), leaving out at most `negligible` of the mass.
/// The blanket C is the `cover`, and those of the other `reports` that are uniform by chance.
pub(crate) fn pair(epsilon0: f64, reports: u64, cover: u64, negligible: f64) -> Pair {
    let odds = 2.0 * (1.0 / (1.0 + exp(epsilon0))) / libm::tanh(epsilon0 / 2.0);
    among(epsilon0, Blanket { certain: cover, trials: reports - 1, odds }, negligible)
}

/// The rows that one hides among: C ~ `certain` + a binomial of `trials`, each with these `odds`.
pub(crate) struct Blanket {
    pub(crate) certain: u64,
    pub(crate) trials: u64,
    pub(crate) odds: f64,
}

/// The same pair, for any such blanket.
pub(crate) fn among(epsilon0: f64, Blanket { certain, trials, odds }: Blanket, negligible: f64) -> Pair {
    let cutoff = negligible / (4 * (trials + certain + 2)) as f64;
    let (truthful, flipped) = (1.0 / (1.0 + exp(-epsilon0)), 1.0 / (1.0 + exp(epsilon0)));
    let tau = libm::tanh(epsilon0 / 2.0);
    let (first, blankets) = binomial(trials, odds, cutoff);
    let first = certain + first;
    let width = binomial(first + blankets.len() as u64, 1.0, cutoff).1.len();
    let stride = blankets.len().div_ceil((2 * BUDGET / width).max(32));

    let mut outcomes = Vec::new();
    for (index, group) in blankets.chunks(stride).enumerate() {
        // A smaller blanket hides less, so giving the whole group its smallest size is pessimistic.
        let size = first + (index * stride) as u64 + 1;
        let group: f64 = group.iter().sum();
        // With c + 1 = size, Binomial(c, ½) at x − 1 and at x are Binomial(size, ½) at x, times
        // 2x/size and 2(size − x)/size.
        let (lowest, counts) = binomial(size, 1.0, cutoff);
        for (ones, chance) in (lowest..).zip(counts).filter(|(ones, _)| 2 * ones > size) {
            let (ones, zeros) = (ones as f64, (size - ones) as f64);
            let under_q = flipped * ones + truthful * zeros;
            outcomes.push(Outcome {
                q: group * chance * 2.0 * under_q / size as f64,
                excess: tau * (ones - zeros) / under_q,
            });
        }
    }
    Pair { outcomes, omitted: negligible }
}
