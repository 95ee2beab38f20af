//! From raw counts to the people in each cell.

use camel_protocol::tally::Counts;
use camel_task::Tallies;

use crate::grid::{Grid, Margins, Part};
use crate::noise::{CellNoise, Noise};
use crate::pooling::Pool;

/// The most terms in the variances of all cells. Only tallies of four or more columns that overlap in many ways can
/// reach it. They are then given the larger variance that they had before pooling.
const MAX_TERMS: usize = 1 << 23;

/// Some parts of one lane, each with a factor.
pub(crate) type Sum = [(Part, f64)];

/// What hid the answers.
#[derive(Clone, Copy)]
pub(crate) struct Hiding {
    /// Cover rows for each cell, over all rounds.
    pub cover: f64,
    pub random_answers: f64,
    pub people: f64,
}

impl Hiding {
    fn unbiased(self, count: f64, cells: usize) -> f64 {
        (count - self.cover - self.random_answers * self.people / cells as f64) / (1.0 - self.random_answers)
    }

    pub fn noise(self, cells: usize) -> CellNoise {
        let (random, kept) = (self.random_answers, 1.0 - self.random_answers);
        let flat = (self.cover + random * self.people / cells as f64) / (kept * kept);
        // Before any round there is no noise, and a lane's weight would be infinite.
        CellNoise { flat: flat.max(1e-9), per_person: random / kept }
    }
}

/// One lane's estimates.
pub(crate) struct Lane {
    pub grid: Grid,
    unbiased: Margins,
    fitted: Margins,
    noise: Noise,
}

impl Lane {
    pub fn unbiased(&self, sum: &Sum) -> f64 {
        sum.iter().map(|&(part, factor)| factor * self.unbiased.of(&self.grid, part)).sum()
    }

    pub fn fitted(&self, sum: &Sum) -> f64 {
        sum.iter().map(|&(part, factor)| factor * self.fitted.of(&self.grid, part)).sum()
    }

    /// The covariance that cover and coin give two unbiased sums.
    pub fn covariance(&self, one: &Sum, other: &Sum) -> f64 {
        let pairs = one.iter().flat_map(|ours| other.iter().map(move |theirs| (ours, theirs)));
        pairs.map(|(a, b)| a.1 * b.1 * self.noise.covariance(&self.grid, &self.fitted, a.0, b.0)).sum()
    }

    pub fn variance(&self, sum: &Sum) -> f64 {
        self.covariance(sum, sum).max(0.0)
    }
}

/// The people in each cell of each lane. Lanes that share axes are pooled, so they agree on them.
pub struct Estimates {
    people: f64,
    lanes: Vec<Lane>,
}

fn grids(tallies: &Tallies) -> Vec<Grid> {
    let sized = |&axis: &usize| (axis, tallies.axes[axis].cells.len());
    tallies.lanes.iter().map(|lane| Grid(lane.axes.iter().map(sized).collect())).collect()
}

impl Estimates {
    /// Takes cover and coin out of `counts`, which must be of these `tallies`.
    pub fn new(tallies: &Tallies, counts: &Counts) -> Self {
        let cover = f64::from(counts.round()) * f64::from(tallies.cover_per_cell);
        let hiding = Hiding { cover, random_answers: tallies.random_answers, people: counts.people().into() };
        let table = |lane: &[u32]| lane.iter().map(|&count| hiding.unbiased(count.into(), lane.len())).collect();
        Self::pooled(grids(tallies), counts.lanes().map(table).collect(), hiding)
    }

    /// What to expect if people spread evenly over each lane's cells.
    pub(crate) fn even(tallies: &Tallies, hiding: Hiding) -> Self {
        let grids = grids(tallies);
        let tables = grids.iter().map(|grid| vec![hiding.people / grid.cells() as f64; grid.cells()]).collect();
        Self::pooled(grids, tables, hiding)
    }

    fn pooled(grids: Vec<Grid>, mut tables: Vec<Vec<f64>>, hiding: Hiding) -> Self {
        let people = hiding.people;
        let noises: Vec<_> = grids.iter().map(|grid| hiding.noise(grid.cells())).collect();
        // Weights that depended on the counts would bias the average.
        let weight =
            |(grid, noise): (&Grid, &CellNoise)| (noise.flat * grid.cells() as f64 + noise.per_person * people).recip();
        let weights: Vec<_> = grids.iter().zip(&noises).map(weight).collect();
        let pool = Pool::new(&grids, &weights, people);
        pool.agree(&mut tables);
        let (fitted, cells) = (pool.fit(&tables), grids.iter().map(Grid::cells).sum::<usize>());
        let lane = |(lane, grid): (usize, &Grid)| {
            let mut noise = Noise::new(grid, &grids, &weights, &noises);
            if noise.terms() > MAX_TERMS / cells {
                noise = Noise::new(grid, &grids[lane..=lane], &weights[lane..=lane], &noises[lane..=lane]);
            }
            let [unbiased, fitted] = [&tables, &fitted].map(|tables| Margins::new(grid, &tables[lane]));
            Lane { grid: grid.clone(), unbiased, fitted, noise }
        };
        Self { people, lanes: grids.iter().enumerate().map(lane).collect() }
    }

    pub(crate) fn lane(&self, lane: usize) -> &Lane {
        &self.lanes[lane]
    }

    /// How many took part. That is known exactly.
    pub fn people(&self) -> f64 {
        self.people
    }

    /// The people in each of a lane's cells, without bias. Some may be negative.
    pub fn unbiased(&self, lane: usize) -> &[f64] {
        self.lanes[lane].unbiased.cells()
    }

    /// The variance that cover and coin give each of those.
    pub fn variances(&self, lane: usize) -> Vec<f64> {
        let lane = &self.lanes[lane];
        (0..lane.grid.cells()).map(|cell| lane.variance(&[(Part { axes: lane.grid.all(), cell }, 1.0)])).collect()
    }

    /// The nearest numbers of people that are not negative, and still agree between lanes.
    pub fn fitted(&self, lane: usize) -> &[f64] {
        self.lanes[lane].fitted.cells()
    }
}
