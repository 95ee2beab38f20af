//! The `[privacy]` table of a task that counts answers.

use camel_privacy::tally::Design;
use camel_protocol::MAX_REPORTS;
use serde::Deserialize;

use super::Tallies;
use crate::error::{TaskError, within};
use crate::privacy::refused;
use crate::round::{Mode, RoundTable};
use crate::{Enrolment, Guarantee, Privacy, Round, Security, Unit};

/// With so many full rounds, a count still fits 32 bits.
const MAX_ROUNDS: u32 = 1000;

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PrivacyTable {
    unit: Option<Unit>,
    epsilon: f64,
    delta: f64,
    pub(super) cover_per_cell: u32,
    pub(super) random_answers: f64,
    rounds: u32,
    min_volunteers: Option<u32>,
    max_submissions: Option<u32>,
    #[serde(default)]
    enrolment: Enrolment,
    #[serde(default)]
    security: Security,
}

impl PrivacyTable {
    /// Checks the settings, and fills in those that follow from the tallies and from `[round]`.
    pub(super) fn settle(self, tallies: &Tallies, round: RoundTable) -> Result<(Privacy, Round), TaskError> {
        let Self { epsilon, delta, rounds, enrolment, security, .. } = self;
        if self.unit == Some(Unit::Example) {
            return Err(TaskError::value("privacy.unit", "tallies protect all of a person's answers; use \"person\""));
        }
        if round.mode == Some(Mode::Stay) {
            return Err(TaskError::value("round.mode", "people answer a tally study and leave; use \"drop-in\""));
        }
        if !(0.01..1.0).contains(&self.random_answers) {
            return Err(TaskError::value("privacy.random_answers", "use a share from 0.01 to under 1"));
        }
        let (reports, cells) = (tallies.lanes.len() as u32, tallies.layout().total() as u32);
        let max_submissions = self.max_submissions.unwrap_or(1);
        within("privacy.cover_per_cell", self.cover_per_cell, 1..=(MAX_REPORTS as u32 - reports) / cells)?;
        within("privacy.rounds", rounds, 1..=MAX_ROUNDS)?;
        within("privacy.max_submissions", max_submissions, 1..=Design::MAX_SUBMISSIONS)?;
        let mut privacy = Privacy {
            unit: Unit::Person,
            epsilon,
            delta,
            rounds,
            reports,
            min_volunteers: self.min_volunteers.unwrap_or(1),
            opened_reports: None,
            enrolment,
            security,
            min_examples: 1,
            max_examples: Some(1),
            colluding_volunteers: None,
            cover: self.cover_per_cell * cells,
            max_submissions,
        };
        privacy.validate()?;
        let round = round.settle(Mode::DropIn, &privacy)?;
        // With no floor of its own, a round waits until it is full or the study is closed.
        privacy.min_volunteers = self.min_volunteers.unwrap_or(round.capacity);
        let room = privacy.places();
        if round.people.is_some_and(|people| u64::from(people) > room) {
            let advice =
                format!("the study's rounds hold only {room} people; raise `max_volunteers`, or plan for fewer");
            return Err(TaskError::value("round.people", advice));
        }
        Ok((privacy, round))
    }
}

impl Tallies {
    pub(crate) fn guarantee_after(&self, privacy: &Privacy, rounds: u32) -> Result<Guarantee, TaskError> {
        let [opened, sent] =
            privacy.submissions_after(rounds).map(|submissions| self.design(submissions, privacy.delta));
        Ok(Guarantee::new(opened.bound().map_err(refused)?, sent.uncovered().bound().map_err(refused)?, privacy.delta))
    }

    /// What would bring the settings within their budget.
    pub(crate) fn remedy(&self, privacy: &Privacy) -> String {
        let [opened, _] = privacy.submissions_after(privacy.rounds);
        match self.design(opened, privacy.delta).least_cover(privacy.epsilon) {
            Ok(Some(cover)) => format!("raise `cover_per_cell` to {cover}, count fewer tallies, or raise the budget"),
            _ => "count fewer tallies or cells, or raise the budget".to_owned(),
        }
    }
}
