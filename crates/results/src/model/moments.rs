//! What the lanes show of the label, and of how each cell goes with it.
//!
//! The label is a vector of *outputs*: 1 for a person's class and 0 for the others, or the one scaled number.

use std::collections::BTreeMap;
use std::rc::Rc;

use camel_task::tally::{Axis, Lane, Place, Split, Term};
use camel_task::{Column, Content, Tallies};
use nalgebra::DMatrix;

use super::Table;

/// The variance that rounding at random to points half a unit apart adds, on average.
const ROUNDING: f64 = 0.25 / 6.0;
/// A scaled number is taken to vary at least this much, since noise can make its variance negative.
const LEAST_VARIANCE: f64 = 0.02;

/// One term's cells against the label's, as shares of the people.
pub(super) struct Crossed {
    shares: DMatrix<f64>,
    /// The variance of the noise in one of them.
    noise: f64,
    /// For each of the label's cells, how far each output is from its mean.
    outputs: Rc<DMatrix<f64>>,
}

pub(super) struct Moments {
    pub people: f64,
    /// Each output's mean.
    pub means: Vec<f64>,
    /// The variance of the noise in such a mean.
    pub mean_noise: f64,
    /// Each output's variance among the people.
    pub variances: Vec<f64>,
    /// For each term.
    pub crossed: Vec<Crossed>,
}

fn label_axis(tallies: &Tallies, lane: &Lane) -> Option<usize> {
    lane.axes.iter().copied().find(|&axis| tallies.axes[axis].place == Place::Label)
}

/// Finds the cell of `axis` that a cell of `lane` is in.
fn locate(tallies: &Tallies, lane: &Lane, axis: usize) -> impl Fn(usize) -> usize + use<> {
    let size = |axis: &usize| tallies.axes[*axis].cells.len();
    let (stride, cells): (usize, _) =
        (lane.axes.iter().rev().take_while(|&&own| own != axis).map(size).product(), size(&axis));
    move |cell| cell / stride % cells
}

/// The outputs that each answer for the `label` stands for, in rows.
fn outputs(axis: &Axis, label: &Column) -> DMatrix<f64> {
    match axis.split {
        Split::Values => DMatrix::identity(axis.answered, axis.answered),
        _ => DMatrix::from_iterator(axis.answered, 1, axis.middles(label).into_iter().map(f64::from)),
    }
}

/// What a lane shows of the people who gave a label.
struct Labelled {
    /// The label's axis.
    axis: usize,
    /// Each of their cells, and the people in it.
    cells: Vec<(usize, f64)>,
    variance: f64,
}

impl Labelled {
    fn new(tallies: &Tallies, lane: &Lane, table: impl FnOnce() -> Table) -> Option<Self> {
        let axis = label_axis(tallies, lane)?;
        let (Table { cells, variance }, find) = (table(), locate(tallies, lane, axis));
        let cells = cells.into_iter().enumerate().filter(|&(cell, _)| find(cell) < tallies.axes[axis].answered);
        Some(Self { axis, cells: cells.collect(), variance })
    }

    fn people(&self) -> f64 {
        self.cells.iter().map(|(_, found)| found).sum()
    }
}

/// The average of two estimates, each with its variance.
pub(super) fn blend((one, one_variance): (f64, f64), (other, other_variance): (f64, f64)) -> f64 {
    (one * other_variance + other * one_variance) / (one_variance + other_variance)
}

/// Makes `shares` at least `least`, and their sum 1.
pub(super) fn normalise(shares: &mut [f64], least: f64) {
    let total: f64 = shares.iter().map(|share| share.max(least)).sum();
    shares.iter_mut().for_each(|share| *share = share.max(least) / total);
}

impl Moments {
    pub fn new(tallies: &Tallies, label: &Column, people: f64, table: &dyn Fn(usize) -> Table) -> Self {
        let labelled = |(index, lane)| Labelled::new(tallies, lane, || table(index));
        let tables: Vec<_> = tallies.lanes.iter().enumerate().map(labelled).collect();
        // The model is of those who gave a label.
        let answered =
            || tables.iter().flatten().map(Labelled::people).sum::<f64>() / tables.iter().flatten().count() as f64;
        let people = if label.may_be_empty() { answered().min(people).max(1.0) } else { people };
        let width = if let Content::Category { values, .. } = &label.content { values.len() } else { 1 };
        // Sums over the lanes, each weighted by how exact it is.
        let (mut means, mut square, mut precision) = (vec![0.0; width], 0.0, 0.0);
        for (lane, table @ Labelled { axis, cells, variance }) in
            tallies.lanes.iter().zip(&tables).filter_map(|(lane, table)| Some((lane, table.as_ref()?)))
        {
            let (find, axis) = (locate(tallies, lane, *axis), &tallies.axes[*axis]);
            let (count, excess) = (axis.answered, (table.people() - people) / cells.len() as f64);
            let mut shares = vec![0.0; count];
            cells.iter().for_each(|&(cell, found)| shares[find(cell)] += (found - excess) / people);
            let weight = people * people / (variance * (cells.len() / count) as f64).max(1e-6);
            let outputs = outputs(axis, label);
            let moment = |output: usize, power| -> f64 {
                outputs.column(output).iter().zip(&shares).map(|(value, share)| value.powi(power) * share).sum()
            };
            means.iter_mut().enumerate().for_each(|(output, mean)| *mean += weight * moment(output, 1));
            square += weight * (moment(0, 2) - if matches!(axis.split, Split::Points(_)) { ROUNDING } else { 0.0 });
            precision += weight;
        }
        let (mean_noise, even) = (1.0 / precision, 1.0 / width as f64);
        let variances = if let [mean] = &mut means[..] {
            *mean = blend((*mean / precision, mean_noise), (0.0, 0.3)).clamp(-1.0, 1.0);
            vec![(square / precision - *mean * *mean).clamp(LEAST_VARIANCE.max(mean_noise.sqrt()).min(0.3), 1.0)]
        } else {
            means.iter_mut().for_each(|mean| *mean = blend((*mean / precision, mean_noise), (even, even * even)));
            normalise(&mut means, (0.5 * mean_noise.sqrt() + 0.5 / people).min(even / 2.0));
            means.iter().map(|share| share * (1.0 - share)).collect()
        };
        // With a thousand classes these are large, so terms share them.
        let mut centred = BTreeMap::new();
        let centre = |axis: usize| {
            let mut outputs = outputs(&tallies.axes[axis], label);
            outputs.column_iter_mut().zip(&means).for_each(|(mut output, mean)| output.add_scalar_mut(-mean));
            Rc::new(outputs)
        };
        let cross = |term: &Term| {
            let (Labelled { axis, cells, variance }, lane) = (tables[term.lane].as_ref()?, &tallies.lanes[term.lane]);
            let (row, column) = (locate(tallies, lane, term.axis), locate(tallies, lane, *axis));
            let outputs = Rc::clone(centred.entry(*axis).or_insert_with(|| centre(*axis)));
            let mut shares = DMatrix::zeros(term.inputs.len(), outputs.nrows());
            let row = |cell: usize| row(cell).min(term.inputs.len() - 1);
            cells.iter().for_each(|&(cell, found)| shares[(row(cell), column(cell))] += found / people);
            Some(Crossed {
                noise: variance * cells.len() as f64 / shares.len() as f64 / (people * people),
                shares,
                outputs,
            })
        };
        let crossed = tallies.basis.terms.iter().filter_map(cross).collect();
        Self { people, means, mean_noise, variances, crossed }
    }
}

impl Crossed {
    /// The share of the people in each of the term's cells, and the variance of its noise.
    pub fn shares(&self) -> impl Iterator<Item = (f64, f64)> {
        self.shares.row_iter().map(|row| (row.sum(), self.noise * row.len() as f64))
    }

    /// The covariance of each cell with each output, given better estimates of the cells' `shares`.
    pub fn covariance(&self, shares: &[f64]) -> DMatrix<f64> {
        let mut table = self.shares.transpose();
        for (mut cell, share) in table.column_iter_mut().zip(shares) {
            // What a cell has too many is noise, which falls evenly on the label's cells.
            let excess = (cell.sum() - share) / cell.len() as f64;
            cell.add_scalar_mut(-excess);
        }
        let mut covariance = table.tr_mul(&*self.outputs);
        covariance.column_iter_mut().for_each(|mut output| output.add_scalar_mut(-output.mean()));
        covariance
    }

    /// The variance of the noise in such a covariance with `output`.
    pub fn noise(&self, output: usize) -> f64 {
        self.noise * self.outputs.column(output).norm_squared()
    }
}
