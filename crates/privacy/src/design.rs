//! From a task's settings to the numbers in the bound (`docs/privacy.md`, "From a task to n, γ and T").

use std::f64::consts::FRAC_PI_2;

use crate::Mechanism;

/// Settings for which the formulas would understate ε.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum DesignError {
    /// Not 1 ≤ s ≤ r.
    #[error("a volunteer's reports in a round must number from 1 to its examples ({0})")]
    Reports(u32),
    /// Not c < m.
    #[error("the colluding volunteers must be fewer than the volunteers in a round ({0})")]
    Colluding(u32),
    /// Not c·s < B ≤ m·s.
    #[error("the reports opened must be more than the colluders' ({0}) and at most the smallest round's ({1})")]
    Opened(u64, u64),
    /// Both K and B.
    #[error("a task with cover opens every row; leave this key out")]
    OpenedCover,
}

/// The settings of a training that bear on privacy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Design {
    /// The local guarantee of one report (ε0).
    pub epsilon0: f64,
    /// δ.
    pub delta: f64,
    /// Reports from each volunteer in a round (s).
    pub reports: u32,
    /// The fewest examples that a volunteer holds (r).
    pub examples: u32,
    /// The fewest volunteers in a round (m).
    pub volunteers: u32,
    /// The most volunteers in a round who side with the adversary (c), or `None` to count on no crowd.
    pub colluding: Option<u32>,
    /// Rows of uniform noise that the servers add to each round (K).
    pub cover: u32,
    /// Reports opened (B), if not all.
    pub opened: Option<u32>,
    /// The most attempts opened (T).
    pub rounds: u32,
}

impl Design {
    /// Volunteers' reports opened in the smallest round.
    pub fn batch(&self) -> u64 {
        self.opened.map_or(u64::from(self.volunteers) * u64::from(self.reports), u64::from)
    }

    /// The mechanism while at most one server deviates. Servers can choose who drops out, so every
    /// round is charged as the smallest one.
    pub fn shuffled(&self) -> Result<Mechanism, DesignError> {
        if !(1..=self.examples).contains(&self.reports) {
            return Err(DesignError::Reports(self.examples));
        }
        if self.cover > 0 && self.opened.is_some() {
            return Err(DesignError::OpenedCover);
        }
        let own = Mechanism { cover: self.cover.into(), ..self.alone(self.rounds) };
        let Some(colluding) = self.colluding else { return Ok(own) };
        if colluding >= self.volunteers {
            return Err(DesignError::Colluding(self.volunteers));
        }
        let [all, theirs] = [self.volunteers, colluding].map(|count| u64::from(count) * u64::from(self.reports));
        let opened = self.batch();
        if opened <= theirs || opened > all {
            return Err(DesignError::Opened(theirs, all));
        }
        let chance_opened = (opened as f64 / (all - theirs) as f64).min(1.0);
        Ok(Mechanism { reports: opened - theirs, sampling_rate: own.sampling_rate * chance_opened, ..own })
    }

    /// The mechanism if the servers collude, over `submissions` sent. A submission is a sample in
    /// random order, which is a shuffle that no server can undo.
    pub fn alone(&self, submissions: u32) -> Mechanism {
        let Self { epsilon0, delta, reports, examples, .. } = *self;
        let sampling_rate = f64::from(reports) / f64::from(examples);
        Mechanism { epsilon0, reports: reports.into(), cover: 0, sampling_rate, rounds: submissions, delta }
    }

    /// Rows opened in the smallest round: reports and cover.
    pub fn rows(&self) -> u64 {
        self.batch() + u64::from(self.cover)
    }

    /// The deviation of each coordinate of a round's gradient, in units of the clipping norm.
    pub fn noise(&self) -> f64 {
        (FRAC_PI_2 * self.rows() as f64).sqrt() / (libm::tanh(self.epsilon0 / 2.0) * self.batch() as f64)
    }

    /// The submissions that a volunteer allows itself unless the task says otherwise: the rounds,
    /// and a reserve for attempts that end before they are opened.
    pub fn submissions_for(rounds: u32) -> u32 {
        rounds.saturating_add((rounds / 10).max(10))
    }
}
