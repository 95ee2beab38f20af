//! The `[round]` table: when a round closes.

use serde::Deserialize;

use crate::Privacy;
use crate::error::{TaskError, within};

const DEFAULT_CAPACITY: u32 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Mode {
    Stay,
    DropIn,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RoundTable {
    deadline_seconds: Option<f64>,
    max_volunteers: Option<u32>,
    pub(crate) mode: Option<Mode>,
    people: Option<u32>,
}

/// When a round closes.
#[derive(Clone, Copy, Debug)]
pub struct Round {
    /// How long a round that meets the floor waits for the rest of those present.
    pub deadline_seconds: f64,
    /// How many people the organiser hopes for. It is for progress and planning, and sets each network's total.
    pub people: Option<u32>,
    pub(crate) capacity: u32,
    mode: Mode,
}

impl RoundTable {
    /// Checks the settings, and fills in the defaults.
    pub(crate) fn settle(self, mode: Mode, privacy: &Privacy) -> Result<Round, TaskError> {
        let (deadline_seconds, people) = (self.deadline_seconds.unwrap_or(30.0), self.people);
        within("round.deadline_seconds", deadline_seconds, 0.01..=86_400.0)?;
        people.map_or(Ok(()), |people| within("round.people", people, 1..=100_000_000))?;
        let ample = DEFAULT_CAPACITY.max(2 * people.unwrap_or(0) / privacy.rounds);
        let capacity = self.max_volunteers.unwrap_or(ample.min(privacy.room()).max(privacy.min_volunteers));
        within("round.max_volunteers", capacity, privacy.min_volunteers..=privacy.room())?;
        Ok(Round { deadline_seconds, people, capacity, mode: self.mode.unwrap_or(mode) })
    }
}

impl Round {
    /// Whether a volunteer sends one submission and leaves, and the holders keep it on disk.
    pub fn is_drop_in(&self) -> bool {
        self.mode == Mode::DropIn
    }
}
