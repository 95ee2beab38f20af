//! A regression on all the terms that the sample's covariance has.
//!
//! The tallies give g = Σβ + noise, where Σ is the covariance of the cells and g their covariance with an output.
//! With β ~ N(0, T) and noise of variance V, β has the precision T⁻¹ + ΣV⁻¹Σ. Variances are in units of the output's.

use std::ops::Range;

use camel_task::Tallies;
use camel_task::tally::{Covariance, Split};
use nalgebra::{DMatrix, DVector};

use super::moments::{Moments, blend, normalise};
use super::{EXPLAINED, Effects, Group};

/// The people that a count which was left out is taken for, unless independence would give fewer.
const LEFT_OUT: f64 = 1.5;
/// The weight of independence in each pair of columns.
const INDEPENDENCE: f64 = 0.05;
/// Before any count is seen: the variance of a bin's effect beside a category's, and the correlation of the first bin's
/// with the last's.
const BINS_VARIANCE: f64 = 3.0;
const BINS_CORRELATION: f64 = 0.3;
/// What a model is taken to explain where the error of the sample's Σ is weighed.
const TYPICAL: f64 = 0.5;
/// Starting weights can fit this many people whatever their labels, so a small sample explains less than it seems to.
const FITTED_ANYWAY: f64 = 15.0;
/// Each solution is for one output, or with more outputs than this for several.
const MOST_SOLUTIONS: usize = 16;

/// A term, with its places in Σ and among the sample's cells.
struct Block {
    term: usize,
    places: Range<usize>,
    cells: Range<usize>,
}

/// Scales the rows and the columns of `table` until they have these sums.
fn rake(table: &mut DMatrix<f64>, rows: &[f64], columns: &[f64]) {
    for _ in 0..8 {
        table.row_iter_mut().zip(rows).for_each(|(mut row, sum)| row *= sum / row.sum());
        table.column_iter_mut().zip(columns).for_each(|(mut column, sum)| column *= sum / column.sum());
    }
}

/// Each cell's share of the people, from the sample and the tallies together, and Σ.
fn cells(blocks: &[Block], sample: &Covariance, moments: &Moments) -> (Vec<f64>, DMatrix<f64>) {
    let (people, mut shares) = (f64::from(sample.people), Vec::new());
    let share = |cell: usize| (f64::from(sample.together(cell, cell)).max(LEFT_OUT) / people).min(1.0);
    for Block { term, places, cells } in blocks {
        shares.extend(moments.crossed[*term].shares().zip(cells.clone()).map(|((found, noise), cell)| {
            let spread = share(cell) * (1.0 - share(cell)) + 0.003;
            blend((found, noise + spread / moments.people), (share(cell), spread / people))
        }));
        normalise(&mut shares[places.clone()], 0.002);
    }
    let mut both = DMatrix::from_diagonal(&DVector::from_column_slice(&shares));
    for (index, one) in blocks.iter().enumerate() {
        for other in &blocks[..index] {
            let mut table = DMatrix::from_fn(one.cells.len(), other.cells.len(), |row, column| {
                let (row, column) = (one.cells.start + row, other.cells.start + column);
                let (count, independent) = (sample.together(row, column), share(row) * share(column) * people);
                INDEPENDENCE * independent + if count == 0 { independent.min(LEFT_OUT) } else { count.into() }
            });
            rake(&mut table, &shares[one.places.clone()], &shares[other.places.clone()]);
            both.view_range_mut(one.places.clone(), other.places.clone()).copy_from(&table);
            both.view_range_mut(other.places.clone(), one.places.clone()).tr_copy_from(&table);
        }
    }
    let covariance = both.map_with_location(|row, column, both| both - shares[row] * shares[column]);
    (shares, covariance)
}

/// T⁻¹. Neighbouring bins are expected to have much the same effect.
fn prior_precision(tallies: &Tallies, blocks: &[Block], covariance: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let mut prior = DMatrix::identity(covariance.nrows(), covariance.nrows());
    for Block { term, places, .. } in blocks {
        if let Split::Bins(edges) = &tallies.axes[tallies.basis.terms[*term].axis].split {
            let alike = |a: usize, b: usize| libm::pow(BINS_CORRELATION, a.abs_diff(b) as f64 / edges.len() as f64);
            let bins = DMatrix::from_fn(edges.len() + 1, edges.len() + 1, |a, b| BINS_VARIANCE * alike(a, b));
            prior.view_mut((places.start, places.start), bins.shape()).copy_from(&bins);
        }
    }
    let scale = EXPLAINED / prior.dot(covariance).max(0.1);
    Some((prior * scale).cholesky()?.inverse())
}

/// With starting weights, the regression is of what they get wrong. `None` if the sample has none of the terms.
pub(super) fn regress(tallies: &Tallies, sample: &Covariance, moments: &Moments) -> Option<Group> {
    let (mut blocks, mut size, outputs) = (Vec::new(), 0, moments.means.len());
    for (term, cells) in sample.cells.iter().enumerate().filter_map(|(term, cells)| Some((term, cells.clone()?))) {
        size += cells.len();
        blocks.push(Block { term, places: size - cells.len()..size, cells });
    }
    let (shares, covariance) = cells(Some(&blocks).filter(|_| size > 0)?, sample, moments);
    let prior = prior_precision(tallies, &blocks, &covariance)?;
    let (mut found, mut terms) = (DMatrix::zeros(size, outputs), Vec::new());
    for Block { term, places, cells } in &blocks {
        let mut own = moments.crossed[*term].covariance(&shares[places.clone()]);
        if let Some(expected) = &sample.expected {
            own -=
                DMatrix::from_fn(cells.len(), outputs, |cell, output| expected.covariance[cells.start + cell][output]);
        }
        found.rows_range_mut(places.clone()).copy_from(&own);
        terms.resize(places.end, *term);
    }
    let (people, explained) = (f64::from(sample.people), sample.expected.as_ref().map(|expected| expected.explained));
    let (mut values, mut variances) = (found.clone(), found.clone());
    for together in Vec::from_iter(0..outputs).chunks(outputs.div_ceil(MOST_SOLUTIONS)) {
        let weigh = |cell: usize| {
            let noise = |&output: &usize| moments.crossed[terms[cell]].noise(output) / moments.variances[output];
            let (noise, spread) =
                (together.iter().map(noise).sum::<f64>() / together.len() as f64, covariance[(cell, cell)]);
            // An error in Σ counts as noise, and counts the more, the more a model explains.
            let misfit = explained.unwrap_or(TYPICAL) * (1.2 * spread + 0.3 * shares[cell]) / people;
            let weight = 1.0 / (noise + spread / moments.people + misfit).max(1e-12);
            // The starting weights have already seen what the sample shows.
            let unexplained = explained.map(|explained| (1.0 - explained).max(FITTED_ANYWAY / people));
            (weight, unexplained.map_or(0.0, |unexplained| people / (unexplained * spread.max(1e-6))))
        };
        let weights: Vec<_> = (0..size).map(weigh).collect();
        let weighted = covariance.map_with_location(|row, _, value| value * (weights[row].0 + weights[row].1));
        let posterior = (&prior + covariance.tr_mul(&weighted)).cholesky()?.inverse();
        for &output in together {
            let evidence = DMatrix::from_fn(size, 1, |cell, _| weights[cell].0 * found[(cell, output)]);
            values.column_mut(output).copy_from(&posterior.tr_mul(&covariance.tr_mul(&evidence)));
        }
        for Block { places, .. } in &blocks {
            let mean =
                |value: &dyn Fn(usize) -> f64| places.clone().map(|cell| shares[cell] * value(cell)).sum::<f64>();
            let with_mean: Vec<_> = places.clone().map(|cell| mean(&|other| posterior[(cell, other)])).collect();
            let of_mean = mean(&|cell| with_mean[cell - places.start]);
            for &output in together {
                let centre = mean(&|cell| values[(cell, output)]);
                for (cell, with_mean) in places.clone().zip(&with_mean) {
                    let variance = (posterior[(cell, cell)] - 2.0 * with_mean + of_mean).max(0.0);
                    values[(cell, output)] -= centre;
                    variances[(cell, output)] = variance * moments.variances[output];
                }
            }
        }
    }
    let predicted = covariance.tr_mul(&values);
    let spread = (0..outputs).map(|output| values.column(output).dot(&predicted.column(output)).max(0.0)).collect();
    let effects = |Block { term, places, .. }: Block| {
        let [values, variances] = [&values, &variances].map(|all| all.rows_range(places.clone()).into_owned());
        Effects { term, shares: shares[places].to_vec(), values, variances }
    };
    Some(Group { effects: blocks.into_iter().map(effects).collect(), spread })
}
