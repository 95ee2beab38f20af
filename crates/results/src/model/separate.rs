//! A regression on one term, where nothing says how it goes with the others.

use camel_task::Tallies;
use camel_task::tally::Split;

use super::moments::{Moments, blend, normalise};
use super::{EXPLAINED, Effects, Group};

/// What one column of many is expected to explain by itself. Columns overlap, so it is more than its part of the whole.
const EXPLAINED_ALONE: f64 = 0.08;

/// The posterior mean and variance of β ~ N(0, `prior`), where `found` is `spread`·β with this much `noise`.
fn shrink(found: f64, noise: f64, spread: f64, prior: f64) -> (f64, f64) {
    let gain = prior / (prior * spread * spread + noise);
    (gain * spread * found, gain * noise)
}

pub(super) fn regress(tallies: &Tallies, term: usize, moments: &Moments) -> Group {
    let (own, crossed) = (&tallies.basis.terms[term], &moments.crossed[term]);
    let (axis, even) = (&tallies.axes[own.axis], 1.0 / own.inputs.len() as f64);
    let mut shares: Vec<_> = crossed.shares().map(|found| blend(found, (even, 2.0 * even * even))).collect();
    normalise(&mut shares, 0.02 * even);
    let covariance = crossed.covariance(&shares);
    let explained = (EXPLAINED / tallies.basis.terms.len() as f64).max(EXPLAINED_ALONE);
    let impurity = shares.iter().map(|share| share * (1.0 - share)).sum::<f64>().max(0.1);

    // The points of a mean stand for one number, and get one slope. Other cells have an effect each.
    let on_line = if matches!(axis.split, Split::Points(_)) { axis.answered } else { 0 };
    let mean =
        |cells: usize, value: &dyn Fn(usize) -> f64| (0..cells).map(|cell| shares[cell] * value(cell)).sum::<f64>();
    let middle = mean(on_line, &|cell| cell as f64) / mean(on_line, &|_| 1.0);
    let offset = |cell: usize| cell as f64 - middle;
    let line_spread = mean(on_line, &|cell| offset(cell).powi(2));

    let (mut values, mut variances, mut spread) = (covariance.clone(), covariance.clone(), Vec::new());
    for (output, &variance) in moments.variances.iter().enumerate() {
        let (found, noise) = (covariance.column(output), crossed.noise(output));
        let sampling = |spread: f64| spread * variance / moments.people;
        let (slope, slope_variance) = shrink(
            (0..on_line).map(|cell| offset(cell) * found[cell]).sum(),
            (0..on_line).map(|cell| offset(cell).powi(2) * noise).sum::<f64>() + sampling(line_spread),
            line_spread,
            explained * variance / line_spread,
        );
        for (cell, &share) in shares.iter().enumerate() {
            (values[(cell, output)], variances[(cell, output)]) = match cell < on_line {
                true => (slope * offset(cell), slope_variance * offset(cell).powi(2)),
                false => shrink(found[cell], noise + sampling(share), share, explained * variance / impurity),
            };
        }
        let centre = mean(shares.len(), &|cell| values[(cell, output)]);
        values.column_mut(output).add_scalar_mut(-centre);
        spread.push(mean(shares.len(), &|cell| values[(cell, output)].powi(2)));
    }
    Group { effects: vec![Effects { term, shares, values, variances }], spread }
}
