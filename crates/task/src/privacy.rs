//! The privacy settings that both mechanisms have, and the guarantee that they give.

use camel_privacy::{Bound, OutOfRange};
use camel_protocol::MAX_REPORTS;
use serde::{Deserialize, Serialize};

use crate::error::{TaskError, within};

/// The examples that a person computes on, unless the task says otherwise.
const DEFAULT_MAX_EXAMPLES: u32 = 16;

/// What the guarantee protects as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    /// One example of one volunteer.
    #[default]
    Example,
    /// Everything that one volunteer holds.
    Person,
}

/// Who may take a seat.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
pub enum Enrolment {
    /// Holders of the organiser's invitations.
    #[default]
    Invitation,
    /// Anyone. A server could then invent the crowd, so the guarantee counts on cover alone.
    Open,
}

/// What the servers are trusted to do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "kebab-case")]
pub enum Security {
    /// One may deviate in any way, and is caught.
    #[default]
    Malicious,
    /// All follow the protocol, and the shuffle is not checked.
    SemiHonest,
}

/// A task's privacy settings. `docs/privacy.md` explains the letters.
#[derive(Clone, Copy, Debug)]
pub struct Privacy {
    /// What is protected as a whole.
    pub unit: Unit,
    /// The budget: no party takes part if the other settings give a larger ε.
    pub epsilon: f64,
    /// δ.
    pub delta: f64,
    /// The most attempts opened (T).
    pub rounds: u32,
    /// Rows in a submission (s): reports, or one for each lane.
    pub reports: u32,
    /// The fewest volunteers in a round (m), until the study is closed.
    pub min_volunteers: u32,
    /// Reports opened (B), if not all.
    pub opened_reports: Option<u32>,
    /// Who may take a seat.
    pub enrolment: Enrolment,
    /// What the servers are trusted to do.
    pub security: Security,
    pub(crate) min_examples: u32,
    pub(crate) max_examples: Option<u32>,
    /// The most volunteers in a round assumed to side with the adversary (c). A task with cover
    /// may leave it out, and then counts on no crowd.
    pub(crate) colluding_volunteers: Option<u32>,
    pub(crate) cover: u32,
    pub(crate) max_submissions: u32,
}

/// What a volunteer is promised, for each unit of the task's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Guarantee {
    /// ε while at most one server deviates. With no cover and no crowd to count on, it equals the next.
    pub epsilon: f64,
    /// ε if the servers collude.
    pub epsilon_collusion: f64,
    /// δ, for both.
    pub delta: f64,
    /// The most often that a guess between two neighbouring worlds is right, while at most one server deviates.
    #[serde(skip)]
    pub guess: f64,
    /// The same if the servers collude.
    #[serde(skip)]
    pub guess_collusion: f64,
}

impl Guarantee {
    /// What holds if the servers collude holds if they do not, too.
    pub(crate) fn new(shuffled: Bound, alone: Bound, delta: f64) -> Self {
        let best = shuffled.least(alone);
        Self {
            epsilon: best.epsilon,
            epsilon_collusion: alone.epsilon,
            delta,
            guess: best.guess(),
            guess_collusion: alone.guess(),
        }
    }
}

pub(crate) fn refused(error: OutOfRange) -> TaskError {
    TaskError::value("privacy", error.to_string())
}

impl Privacy {
    /// The most reports in one submission, in rounds of `volunteers`.
    pub fn max_reports(volunteers: u32) -> u32 {
        (MAX_REPORTS as u32 / volunteers.max(1)).min(4096)
    }

    /// The fewest examples that a volunteer may join with (r).
    pub fn min_examples(&self) -> u32 {
        self.min_examples
    }

    /// Where the unit is the person, the number of examples that each computes on: a sample of its
    /// own, or all of them and padding. So the time that it takes does not show how many it holds.
    pub fn max_examples(&self) -> Option<u32> {
        (self.unit == Unit::Person).then(|| self.max_examples.unwrap_or(DEFAULT_MAX_EXAMPLES.max(self.min_examples())))
    }

    /// The examples that a stand-in volunteer is given.
    pub fn typical_examples(&self) -> u32 {
        self.max_examples.unwrap_or(self.min_examples())
    }

    /// The volunteers that it takes to fill every round to its floor.
    pub fn people(&self) -> u64 {
        u64::from(self.min_volunteers) * u64::from(self.rounds.div_ceil(self.max_submissions()))
    }

    /// The submissions after which the last round opens by itself.
    pub fn places(&self) -> u64 {
        u64::from(self.min_volunteers) * u64::from(self.rounds)
    }

    /// Rows of uniform noise that the servers add to each attempt (K).
    pub fn cover(&self) -> u32 {
        self.cover
    }

    /// The most volunteers in a round who may side with the adversary, if the guarantee counts on
    /// the others.
    pub fn crowd(&self) -> Option<u32> {
        self.colluding_volunteers.filter(|_| self.enrolment == Enrolment::Invitation)
    }

    /// The most volunteers whose reports fit a round beside the cover.
    pub(crate) fn room(&self) -> u32 {
        (MAX_REPORTS as u32 - self.cover()) / self.reports
    }

    /// The most submissions that a volunteer sends, whatever the servers say.
    pub fn max_submissions(&self) -> u32 {
        self.max_submissions
    }

    /// A volunteer's submissions that servers have opened after `rounds`, each once, and those that
    /// colluding servers have seen, which is every one sent.
    pub(crate) fn submissions_after(&self, rounds: u32) -> [u32; 2] {
        let cap = self.max_submissions;
        [rounds.min(cap), rounds.saturating_add(cap.saturating_sub(self.rounds)).min(cap)]
    }

    pub(crate) fn validate(&self) -> Result<(), TaskError> {
        within("privacy.epsilon", self.epsilon, 1e-4..=1e6)?;
        within("privacy.delta", self.delta, 1e-30..=1e-2)?;
        within("privacy.min_volunteers", self.min_volunteers, 1..=self.room())
    }
}
