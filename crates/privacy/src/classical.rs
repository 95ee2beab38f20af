//! The looser bounds that the Camel paper uses or compares with (`docs/privacy.md`, "Other bounds").

use libm::{exp, expm1, log, log1p};

use crate::Mechanism;

/// Amplification by sampling without replacement (Balle, Barthe and Gaboardi, NeurIPS 2018).
pub(crate) fn sampled(epsilon: f64, rate: f64) -> f64 {
    log1p(rate * expm1(epsilon))
}

/// One round's ε, and the δ left for composing. Shuffling is bounded by the closed form of Feldman,
/// McMillan and Talwar (FOCS 2021), at a cost of half of δ over the run, where its condition holds.
fn one_round(mechanism: &Mechanism) -> (f64, f64) {
    let Mechanism { epsilon0, reports, cover, sampling_rate, rounds, delta } = *mechanism;
    // A cover row is what an honest volunteer reports for a gradient of zero.
    let (n, odds) = ((reports + cover) as f64, exp(epsilon0));
    let shuffle_delta = (delta / (2.0 * f64::from(rounds) * sampling_rate)).min(0.5);
    if odds > n / (16.0 * log(4.0 / shuffle_delta)) {
        return (sampled(epsilon0, sampling_rate), delta);
    }
    let spread = 8.0 * (odds * log(4.0 / shuffle_delta) / n).sqrt() + 8.0 * odds / n;
    let contraction = (odds - 1.0) / (odds + 1.0 / (1.0 + spread));
    (sampled(log1p(contraction * spread).min(epsilon0), sampling_rate), delta / 2.0)
}

/// The advanced composition theorem (Dwork, Rothblum and Vadhan, FOCS 2010), or plain addition if less.
pub(crate) fn advanced_composition(mechanism: &Mechanism) -> f64 {
    let ((epsilon, delta), rounds) = (one_round(mechanism), f64::from(mechanism.rounds));
    (epsilon * (-2.0 * rounds * log(delta)).sqrt() + rounds * epsilon * expm1(epsilon)).min(rounds * epsilon)
}

/// The paper's theorem: a round is (λ, λε²/2)-RDP, and the best order λ converts the sum.
pub(crate) fn paper_rdp(mechanism: &Mechanism) -> f64 {
    let (epsilon, delta) = one_round(mechanism);
    let rho = f64::from(mechanism.rounds) * epsilon * epsilon / 2.0;
    let at_order = |order: f64| rho * order + log1p(-1.0 / order) - log(delta * order) / (order - 1.0);
    (-1500..3000).map(|k| at_order(1.0 + exp(f64::from(k) / 100.0))).fold(f64::INFINITY, f64::min).max(0.0)
}
