//! The shuffled, sampled and repeated randomiser, and the ways to bound it.

use std::ops::RangeInclusive;

use crate::{classical, loss, shuffle};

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

/// The numbers that the guarantee depends on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mechanism {
    /// The local guarantee of one report (ε0).
    pub epsilon0: f64,
    /// Honest reports opened together (n).
    pub reports: u64,
    /// The most likely that an example is among them (γ).
    pub sampling_rate: f64,
    /// Times this happens (T).
    pub rounds: u32,
    /// δ.
    pub delta: f64,
}

impl Mechanism {
    /// An ε for which the whole run is (ε, δ)-differentially private.
    pub fn epsilon(&self, method: Method) -> Result<f64, OutOfRange> {
        require("epsilon0", self.epsilon0, 1e-3..=20.0)?;
        require("reports", self.reports as f64, 1.0..=1e8)?;
        require_run(self.sampling_rate, self.rounds, self.delta)?;
        Ok(match method {
            Method::Tight => {
                let pair = shuffle::pair(self.epsilon0, self.reports, loss::negligible(self.rounds, self.delta));
                loss::epsilon(&pair, self.sampling_rate, self.rounds, self.delta).min(self.pure())
            }
            Method::PaperRdp => classical::paper_rdp(self),
            Method::Shuffle => classical::advanced_composition(&Self { sampling_rate: 1.0, ..*self }),
            Method::ShuffleSampling => classical::advanced_composition(self),
        })
    }

    /// The bound with δ = 0 and no shuffling, rounded up.
    fn pure(&self) -> f64 {
        f64::from(self.rounds) * classical::sampled(self.epsilon0, self.sampling_rate) * (1.0 + 1e-12)
    }
}
