//! The shuffled, sampled and repeated randomiser, and the ways to bound it.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::loss::Use;
use crate::{Bound, classical, loss, shuffle};

/// A value for which no figure is computed.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{name} is {found}, but must be from {:?} to {:?}", range.start(), range.end())]
pub struct OutOfRange {
    /// What the value is.
    pub name: &'static str,
    /// The value.
    pub found: f64,
    /// The values allowed.
    pub range: RangeInclusive<f64>,
}

pub(crate) fn require(name: &'static str, found: f64, range: RangeInclusive<f64>) -> Result<(), OutOfRange> {
    if range.contains(&found) { Ok(()) } else { Err(OutOfRange { name, found, range }) }
}

/// Checks what every accountant here takes.
pub(crate) fn require_run(sampling_rate: f64, rounds: u32, delta: f64) -> Result<(), OutOfRange> {
    require("the sampling rate", sampling_rate, 1e-9..=1.0)?;
    require("rounds", f64::from(rounds), 1.0..=1e7)?;
    require("delta", delta, 1e-30..=0.5)
}

/// How to bound ε.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Camel's accountant: the privacy blanket, composed as a privacy loss distribution.
    Tight,
    /// The Rényi theorem of the Camel paper.
    PaperRdp,
    /// Advanced composition, with amplification by shuffling only.
    Shuffle,
    /// Advanced composition, with amplification by shuffling and by sampling.
    ShuffleSampling,
}

/// The numbers that the guarantee depends on. Volunteers' ledgers store them.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Mechanism {
    /// The local guarantee of one report (ε0).
    pub epsilon0: f64,
    /// Honest reports opened together (n).
    pub reports: u64,
    /// Rows of uniform noise shuffled with them (K).
    pub cover: u64,
    /// The most likely that an example is among them (γ).
    pub sampling_rate: f64,
    /// Times this happens (T).
    pub rounds: u32,
    /// δ.
    pub delta: f64,
}

impl Mechanism {
    /// The mechanism for all that one person holds, who sends `submissions` of `reports` each
    /// (`docs/privacy.md`, "One person"). Each report is shuffled with its own part of the `cover`.
    pub fn for_person(
        epsilon0: f64,
        reports: u64,
        cover: u64,
        submissions: u32,
        delta: f64,
    ) -> Result<Self, OutOfRange> {
        require("reports", reports as f64, 1.0..=1e7)?;
        require("cover", cover as f64, 0.0..=1e8)?;
        require("reports × rounds", reports as f64 * f64::from(submissions), 1.0..=1e7)?;
        let rounds = reports as u32 * submissions;
        Ok(Self { epsilon0, reports: 1, cover: cover / reports, sampling_rate: 1.0, rounds, delta })
    }

    fn check(&self) -> Result<(), OutOfRange> {
        require("epsilon0", self.epsilon0, 1e-3..=20.0)?;
        require("reports", self.reports as f64, 1.0..=1e8)?;
        require("cover", self.cover as f64, 0.0..=1e8)?;
        require_run(self.sampling_rate, self.rounds, self.delta)
    }

    /// What the whole run shows.
    pub(crate) fn uses(&self) -> Result<Vec<Use>, OutOfRange> {
        self.check()?;
        let pair = shuffle::pair(self.epsilon0, self.reports, self.cover, loss::negligible(self.rounds, self.delta));
        Ok(vec![Use { pair, sampling_rate: self.sampling_rate, times: self.rounds }])
    }

    /// What Camel's accountant proves of the whole run.
    pub fn bound(&self) -> Result<Bound, OutOfRange> {
        Ok(loss::composed(&self.uses()?, self.delta).least(Bound::of(self.pure(), 0.0)))
    }

    /// An ε for which the whole run is (ε, δ)-differentially private.
    pub fn epsilon(&self, method: Method) -> Result<f64, OutOfRange> {
        self.check()?;
        Ok(match method {
            Method::Tight => self.bound()?.epsilon,
            Method::PaperRdp => classical::paper_rdp(self),
            Method::Shuffle => classical::advanced_composition(&Self { sampling_rate: 1.0, ..*self }),
            Method::ShuffleSampling => classical::advanced_composition(self),
        })
    }

    /// The bound with δ = 0 and no shuffling, rounded up.
    pub(crate) fn pure(&self) -> f64 {
        f64::from(self.rounds) * classical::sampled(self.epsilon0, self.sampling_rate) * (1.0 + 1e-12)
    }
}
