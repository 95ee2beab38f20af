//! Making lanes agree on the axes that they share.

use std::collections::BTreeMap;

use crate::grid::{Grid, subsets, totals};

/// Sweeps over the shared margins before a fit moves on: as many as visit `MAX_WORK` cells. Most need a handful.
const SWEEPS: (usize, usize) = (8, 200);
const MAX_WORK: usize = 50_000_000;
/// A difference, as a share of all the people, that is only rounding.
const NEGLIGIBLE: f64 = 1e-13;
/// How far above zero cells are held in the first attempt to settle, as a share of an even spread.
const FIRST_FLOOR: f64 = 1e-7;

/// A margin that several lanes have, or the total, which all have.
struct Shared {
    grid: Grid,
    /// Each of those lanes, with the margin's cell for each of its own.
    lanes: Vec<(usize, Vec<usize>)>,
}

/// The lanes of a task, and what they have in common.
pub(crate) struct Pool<'a> {
    grids: &'a [Grid],
    /// How much each lane's margins count: the inverse of the noise that its cells have together.
    weights: &'a [f64],
    people: f64,
    /// A margin comes after all of its own margins.
    shared: Vec<Shared>,
    sweeps: usize,
}

impl<'a> Pool<'a> {
    pub fn new(grids: &'a [Grid], weights: &'a [f64], people: f64) -> Self {
        let mut holders = BTreeMap::<_, Vec<_>>::new();
        for (lane, grid) in grids.iter().enumerate() {
            for margin in subsets(grid.all()).map(|subset| grid.margin(subset)) {
                holders.entry((margin.0.len(), margin)).or_default().push(lane);
            }
        }
        let shared = holders.into_iter().filter(|((axes, _), lanes)| *axes == 0 || lanes.len() > 1);
        let shared = shared.map(|((_, grid), lanes)| {
            let lanes = lanes.into_iter().map(|lane| (lane, grids[lane].places_in(&grid))).collect();
            Shared { grid, lanes }
        });
        let shared: Vec<_> = shared.collect();
        let work: usize = shared.iter().flat_map(|margin| &margin.lanes).map(|(_, places)| places.len()).sum();
        Self { grids, weights, people, shared, sweeps: (MAX_WORK / work).clamp(SWEEPS.0, SWEEPS.1) }
    }

    /// Moves `tables` to the nearest that agree, by weighted least squares. That is linear, so it adds no bias.
    pub fn agree(&self, tables: &mut [Vec<f64>]) {
        for Shared { grid, lanes } in &self.shared {
            let margin = |(lane, places): &(usize, Vec<usize>)| totals(&tables[*lane], places, grid.cells());
            let margins: Vec<_> = lanes.iter().map(margin).collect();
            let whole: f64 = lanes.iter().map(|(lane, _)| self.weights[*lane]).sum();
            let average = |cell: usize| {
                let weighted = lanes.iter().zip(&margins).map(|((lane, _), own)| self.weights[*lane] * own[cell]);
                if grid.0.is_empty() { self.people } else { weighted.sum::<f64>() / whole }
            };
            let agreed: Vec<_> = (0..grid.cells()).map(average).collect();
            // The margin's own margins agree already, so spreading the gap evenly disturbs no other.
            for ((lane, places), own) in lanes.iter().zip(&margins) {
                let spread = agreed.len() as f64 / places.len() as f64;
                for (value, &place) in tables[*lane].iter_mut().zip(places) {
                    *value += (agreed[place] - own[place]) * spread;
                }
            }
        }
    }

    /// Tables near those that [`Pool::agree`] gave, which also agree, and have no negative cell. Margins are fitted
    /// first and then held, so that the many empty cells of a large table cannot bend a well-measured total.
    pub fn fit(&self, agreed: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let mut margins = BTreeMap::new();
        for Shared { grid, lanes } in &self.shared {
            let (lane, places) = &lanes[0];
            let table = totals(&agreed[*lane], places, grid.cells());
            let fitted = if grid.0.is_empty() { vec![self.people] } else { self.fit_within(grid, table, &margins) };
            margins.insert(grid, fitted);
        }
        let fit = |(grid, table): (_, &Vec<f64>)| self.fit_within(grid, table.clone(), &margins);
        let mut tables: Vec<_> = self.grids.iter().zip(agreed).map(fit).collect();
        self.settle(&mut tables);
        tables
    }

    /// The nearest table with no negative cell that has the `fitted` margins, by coordinate ascent on the dual.
    fn fit_within(&self, grid: &Grid, mut table: Vec<f64>, fitted: &BTreeMap<&Grid, Vec<f64>>) -> Vec<f64> {
        let mut held: Vec<(usize, Vec<usize>, &Vec<f64>)> = Vec::new();
        for subset in subsets(grid.all()) {
            let is_implied = held.iter().any(|(larger, ..)| larger & subset == subset);
            if let Some((margin, targets)) = fitted.get_key_value(&grid.margin(subset)).filter(|_| !is_implied) {
                held.push((subset, grid.places_in(margin), targets));
            }
        }
        for _ in 0..self.sweeps {
            let missed = held.iter().map(|(_, places, targets)| shift(&mut table, places, targets)).fold(0.0, f64::max);
            if held.len() == 1 || missed <= NEGLIGIBLE * self.people {
                break;
            }
        }
        table.into_iter().map(|value| value.max(0.0)).collect()
    }

    /// Mends what the fit left: three margins that agree in pairs need not belong to any one table. Cells are held
    /// above a floor that rises until that works. At the last it is an even spread, on which all lanes agree.
    fn settle(&self, tables: &mut [Vec<f64>]) {
        for left in (0..=self.sweeps).rev() {
            self.agree(tables);
            if tables.iter().flatten().all(|&value| value >= -NEGLIGIBLE * self.people) {
                break;
            }
            let floor = libm::pow(FIRST_FLOOR, left as f64 / self.sweeps as f64);
            for table in tables.iter_mut() {
                let cells = table.len();
                let least = floor * self.people / cells as f64;
                table.iter_mut().for_each(|value| *value -= least);
                shift(table, &vec![0; cells], &[(1.0 - floor) * self.people]);
                table.iter_mut().for_each(|value| *value = value.max(0.0) + least);
            }
        }
        tables.iter_mut().flatten().filter(|value| **value < f64::EPSILON * self.people).for_each(|value| *value = 0.0);
    }
}

/// Moves the `values` of each place by one amount, so that the positive ones add up to its target (Michelot's
/// projection onto a simplex). Returns the most by which a target was missed before.
fn shift(values: &mut [f64], places: &[usize], targets: &[f64]) -> f64 {
    let mut missed = targets.to_vec();
    values.iter().zip(places).for_each(|(value, &place)| missed[place] -= value.max(0.0));
    let mut shifts = vec![f64::INFINITY; targets.len()];
    let mut has_moved = true;
    while std::mem::take(&mut has_moved) {
        let mut positive = vec![(0.0, 0.0); targets.len()];
        for (value, &place) in values.iter().zip(places).filter(|(value, place)| *value + shifts[**place] > 0.0) {
            positive[place] = (positive[place].0 + value, positive[place].1 + 1.0);
        }
        for ((shift, target), (sum, count)) in shifts.iter_mut().zip(targets).zip(positive) {
            if count > 0.0 && (target - sum) / count < *shift {
                (*shift, has_moved) = ((target - sum) / count, true);
            }
        }
    }
    values.iter_mut().zip(places).for_each(|(value, &place)| *value += shifts[place]);
    missed.into_iter().map(f64::abs).fold(0.0, f64::max)
}
