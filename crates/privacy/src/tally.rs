//! The bound for a tally study (`docs/privacy.md`, "Tallies").

use std::collections::BTreeMap;

use libm::log1p;
use serde::{Deserialize, Serialize};

use crate::loss::{self, Pair, Use};
use crate::mechanism::require;
use crate::shuffle::{Blanket, among};
use crate::{Bound, OutOfRange};

/// The settings of a tally study that bear on privacy. Volunteers' ledgers store them.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Design {
    /// The cells of each lane (k).
    pub cells: Vec<usize>,
    /// Cover rows for each cell, in each round (c). Colluding servers leave none.
    pub cover_per_cell: u32,
    /// The chance that an answer is replaced by a random one (λ).
    pub random_answers: f64,
    /// The submissions of one person that are opened.
    pub submissions: u32,
    /// δ.
    pub delta: f64,
}

impl Design {
    /// The most lanes.
    pub const MAX_LANES: usize = 1024;
    /// The most cells, in all lanes together.
    pub const MAX_CELLS: usize = 1 << 16;
    /// The most submissions of one person.
    pub const MAX_SUBMISSIONS: u32 = 100;
    /// The most cover rows in all lanes together.
    const MAX_COVER: usize = 1 << 22;

    /// The local guarantee of a row, in a lane of `cells`.
    pub fn epsilon0(&self, cells: usize) -> f64 {
        log1p(cells as f64 * (1.0 - self.random_answers) / self.random_answers)
    }

    /// What one lane shows, of two worlds in which the person's answers are a and b. It is charged as if the person's
    /// row always fell in one of the two.
    fn pair(&self, cells: usize, negligible: f64) -> Pair {
        let (rows, others) = (u64::from(self.cover_per_cell) * cells as u64, (cells - 2) as f64);
        let blanket = match cells {
            2 => Blanket { certain: rows, trials: 0, odds: 1.0 },
            _ => Blanket { certain: 0, trials: rows, odds: 2.0 / others },
        };
        among(self.epsilon0(cells), blanket, negligible)
    }

    fn most_cover(&self) -> u32 {
        (Self::MAX_COVER / self.cells.iter().sum::<usize>().max(1)) as u32
    }

    fn check(&self) -> Result<(), OutOfRange> {
        require("the number of tallies", self.cells.len() as f64, 1.0..=Self::MAX_LANES as f64)?;
        let most = Self::MAX_CELLS as f64;
        self.cells.iter().try_for_each(|&cells| require("a tally's number of cells", cells as f64, 2.0..=most))?;
        require("the number of cells in all", self.cells.iter().sum::<usize>() as f64, 2.0..=most)?;
        require("cover_per_cell", self.cover_per_cell.into(), 0.0..=self.most_cover().into())?;
        require("random_answers", self.random_answers, 0.01..=1.0_f64.next_down())?;
        require("submissions", self.submissions.into(), 1.0..=Self::MAX_SUBMISSIONS.into())?;
        require("delta", self.delta, 1e-30..=0.5)
    }

    /// An ε for which all of a person's answers are (ε, δ)-differentially private.
    pub fn epsilon(&self) -> Result<f64, OutOfRange> {
        self.bound().map(|bound| bound.epsilon)
    }

    /// That ε, and how well the two worlds can be told apart.
    pub fn bound(&self) -> Result<Bound, OutOfRange> {
        Ok(loss::composed(&self.uses()?, self.delta).least(Bound::of(self.pure(), 0.0)))
    }

    /// How many rows of a person's are opened in lanes of each size.
    fn rows(&self) -> BTreeMap<usize, u32> {
        let mut rows = BTreeMap::new();
        self.cells.iter().for_each(|&cells| *rows.entry(cells).or_default() += self.submissions);
        rows
    }

    /// What the whole study shows.
    pub(crate) fn uses(&self) -> Result<Vec<Use>, OutOfRange> {
        self.check()?;
        let rows = self.rows();
        let negligible = loss::negligible(rows.values().sum(), self.delta);
        let lane = |(cells, times)| Use { pair: self.pair(cells, negligible), sampling_rate: 1.0, times };
        Ok(rows.into_iter().map(lane).collect())
    }

    /// The bound with δ = 0 and no cover, rounded up.
    pub(crate) fn pure(&self) -> f64 {
        let lane = |(cells, times): (usize, u32)| f64::from(times) * self.epsilon0(cells);
        self.rows().into_iter().map(lane).sum::<f64>() * (1.0 + 1e-12)
    }

    /// The same study if the servers collude.
    #[must_use]
    pub fn uncovered(&self) -> Self {
        Self { cover_per_cell: 0, ..self.clone() }
    }

    /// The least `cover_per_cell`, from 1, that keeps the `budget`. `None` if a round cannot hold it.
    pub fn least_cover(&self, budget: f64) -> Result<Option<u32>, OutOfRange> {
        /// Steps that follow ε ∝ 1/√c, which is nearly so for a small ε. Later ones halve the range.
        const GUESSES: usize = 6;
        require("epsilon", budget, 1e-4..=1e6)?;
        self.uncovered().check()?;
        let (mut low, mut high, mut best) = (1, self.most_cover(), None);
        let mut guess = 28.0 * self.cells.len() as f64 * f64::from(self.submissions) / (budget * budget);
        for step in 0.. {
            if low > high {
                break;
            }
            let cover_per_cell =
                if step < GUESSES { (guess.ceil() as u32).clamp(low, high) } else { low.midpoint(high) };
            let epsilon = Self { cover_per_cell, ..self.clone() }.epsilon()?;
            if epsilon <= budget {
                (best, high) = (Some(cover_per_cell), cover_per_cell - 1);
            } else {
                low = cover_per_cell + 1;
            }
            guess = f64::from(cover_per_cell) * (epsilon / budget).powi(2);
        }
        Ok(best)
    }
}
