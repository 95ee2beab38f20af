//! The noise that cover and coin leave in pooled estimates.
//!
//! A lane's estimates err as if each cell had independent noise of variance `flat + per_person × its people`, and the
//! errors' mean were then taken off. Pooling is linear, so a pooled estimate's variance is a sum over the lanes that
//! it draws on. Lanes that share the same axes with this one enter alike, and are summed beforehand.

use std::collections::BTreeMap;

use crate::grid::{Grid, Margins, Part, Subset, subsets};

/// The noise in one lane's cells before pooling, as a variance in people.
#[derive(Clone, Copy)]
pub(crate) struct CellNoise {
    pub flat: f64,
    pub per_person: f64,
}

/// The noise in one lane's estimates after pooling.
pub(crate) struct Noise {
    /// For each set of axes that some lanes share with this one: their noise over all cells, by squared weights.
    sources: BTreeMap<Subset, CellNoise>,
    /// For each set of shared axes: what a source's cell counts for, by each subset on which it is like the
    /// estimated one.
    influence: Vec<Vec<(Subset, f64)>>,
}

impl Noise {
    pub fn new(grid: &Grid, grids: &[Grid], weights: &[f64], noises: &[CellNoise]) -> Self {
        let (mut sources, mut weight_of) = (BTreeMap::new(), vec![0.0; grid.all() + 1]);
        for ((other, weight), noise) in grids.iter().zip(weights).zip(noises) {
            let shared = grid.shared_with(other);
            if shared != 0 {
                let source = sources.entry(shared).or_insert(CellNoise { flat: 0.0, per_person: 0.0 });
                source.flat += weight * weight * noise.flat * other.cells() as f64;
                source.per_person += weight * weight * noise.per_person;
                subsets(shared).for_each(|subset| weight_of[subset] += weight);
            }
        }
        // Each margin's own part is the weighted average of the lanes that have it. The total is known exactly.
        let term = |shared: Subset, alike: Subset| {
            let signed = |more: Subset| if more.count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
            let margins = subsets(shared & !alike).filter(|more| more | alike != 0);
            let sum: f64 = margins.map(|more| signed(more) / weight_of[more | alike]).sum();
            (sum.abs() * weight_of[grid.all()] > 1e-12).then(|| (alike, sum * grid.cells_of(alike) as f64))
        };
        let influence =
            (0..=grid.all()).map(|shared| subsets(shared).filter_map(|alike| term(shared, alike)).collect());
        Self { sources, influence: influence.collect() }
    }

    /// The most terms in a covariance.
    pub fn terms(&self) -> usize {
        self.sources.keys().map(|&shared| self.influence[shared].len().pow(2)).sum()
    }

    /// The covariance of two parts' estimates, if the lane truly holds `people`.
    pub fn covariance(&self, grid: &Grid, people: &Margins, one: Part, other: Part) -> f64 {
        let mut sum = 0.0;
        for (shared, source) in &self.sources {
            for &(ours, our_weight) in &self.influence[shared & one.axes] {
                for &(theirs, their_weight) in &self.influence[shared & other.axes] {
                    if grid.place(one.cell, ours & theirs) == grid.place(other.cell, ours & theirs) {
                        let cell = grid.first_like(one.cell, ours) + grid.first_like(other.cell, theirs & !ours);
                        let both = Part { axes: ours | theirs, cell };
                        let flat = source.flat / grid.cells_of(both.axes) as f64;
                        sum += our_weight * their_weight * (flat + source.per_person * people.of(grid, both));
                    }
                }
            }
        }
        sum / grid.cells_of(one.axes) as f64 / grid.cells_of(other.axes) as f64
    }
}
