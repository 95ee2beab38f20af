//! What a search among seeds finds. A real one would take hours for each liar, and its result is all but certain.

use std::f64::consts::{SQRT_2, TAU};

/// e^−γ. The best of n draws is, on average, the one that a draw exceeds with this chance over n.
const TYPICAL: f64 = 0.561_459;

/// The chance that a standard Gaussian is above `x`.
fn above(x: f64) -> f64 {
    libm::erfc(x / SQRT_2) / 2.0
}

/// The mean of `count` absolute Gaussians under the tilt `t`, and the chance of exceeding that with no tilt
/// (Barndorff-Nielsen's saddlepoint formula).
fn tilted(count: f64, t: f64) -> (f64, f64) {
    let hazard = (-t * t / 2.0).exp() / TAU.sqrt() / above(-t);
    let (cumulant, mean) = (t * t / 2.0 + (2.0 * above(-t)).ln(), t + hazard);
    let (w, u) = ((2.0 * count * (t * mean - cumulant)).sqrt(), t * (count * (1.0 - hazard * mean)).sqrt());
    (mean, above(w + (u / w).ln() / w))
}

/// The mean of |⟨direction, aim⟩| over a submission of `reports`, in the best of `tries` submissions. Directions are
/// standard Gaussians, and the aim has norm 1.
pub(super) fn best_mean(reports: u32, tries: f64) -> f64 {
    let (mut low, mut high) = (1e-3, 20.0);
    for _ in 0..50 {
        let middle = (low + high) / 2.0;
        *if tilted(reports.into(), middle).1 > TYPICAL / tries { &mut low } else { &mut high } = middle;
    }
    tilted(reports.into(), low).0
}

#[cfg(test)]
mod tests {
    use camel_protocol::direction::MEAN_SQUARE;
    use camel_protocol::{Directions, Report, Seed, sum_directions};

    use super::*;

    #[test]
    fn a_real_search_finds_as_much() {
        const DIMENSION: usize = 128;
        const SEARCHES: u32 = 60;
        let mut generator = Seed::public("search", 0).generator();
        let mut reach = || {
            let direction = sum_directions(&[Report(generator.element())], Directions::Bound, DIMENSION);
            f64::from(direction.iter().sum::<i32>().abs()) / (DIMENSION as f64 * MEAN_SQUARE).sqrt()
        };
        for (reports, tries) in [(1, 2048), (8, 512), (32, 128), (256, 1)] {
            let mut submission = || (0..reports).map(|_| reach()).sum::<f64>() / f64::from(reports);
            let mut search = || (0..tries).map(|_| submission()).fold(0.0, f64::max);
            let found = (0..SEARCHES).map(|_| search()).sum::<f64>() / f64::from(SEARCHES);
            let expected = best_mean(reports, tries.into());
            assert!((found / expected - 1.0).abs() < 0.03, "{reports} and {tries}: {found} against {expected}");
        }
    }
}
