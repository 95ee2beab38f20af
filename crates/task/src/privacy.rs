//! The `[privacy]` table, and the guarantee that it gives.

use camel_privacy::{Design, DesignError, Mechanism, Method, OutOfRange, format_epsilon};
use camel_protocol::{MAX_REPORTS, Randomiser};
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
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Privacy {
    /// What is protected as a whole.
    #[serde(default)]
    pub unit: Unit,
    /// The budget: no party takes part if the other settings give a larger ε.
    pub epsilon: f64,
    /// δ.
    pub delta: f64,
    /// The local guarantee of one report (ε0).
    pub epsilon0: f64,
    /// The norm that gradients are clipped to (L).
    pub clip: f64,
    /// The most attempts opened (T).
    pub rounds: u32,
    /// Reports from each volunteer in a round (s).
    pub reports: u32,
    min_examples: Option<u32>,
    max_examples: Option<u32>,
    /// The fewest volunteers in a round (m).
    pub min_volunteers: u32,
    /// The most volunteers in a round assumed to side with the adversary (c). A task with cover
    /// may leave it out, and then counts on no crowd.
    colluding_volunteers: Option<u32>,
    cover: Option<u32>,
    /// Reports opened (B), if not all.
    pub opened_reports: Option<u32>,
    max_submissions: Option<u32>,
    /// Who may take a seat.
    #[serde(default)]
    pub enrolment: Enrolment,
    /// What the servers are trusted to do.
    #[serde(default)]
    pub security: Security,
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
}

fn refused(error: OutOfRange) -> TaskError {
    TaskError::value("privacy", error.to_string())
}

impl Privacy {
    /// The most reports in one submission, in rounds of `volunteers`.
    pub fn max_reports(volunteers: u32) -> u32 {
        (MAX_REPORTS as u32 / volunteers.max(1)).min(4096)
    }

    /// The fewest examples that a volunteer may join with (r).
    pub fn min_examples(&self) -> u32 {
        self.min_examples.unwrap_or(1)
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

    pub(crate) fn default_to_one_submission(&mut self) {
        self.max_submissions.get_or_insert(1);
    }

    /// Rows of uniform noise that the servers add to each attempt (K).
    pub fn cover(&self) -> u32 {
        self.cover.unwrap_or(0)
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

    /// The settings as the accountant takes them.
    pub fn design(&self) -> Design {
        Design {
            epsilon0: self.epsilon0,
            delta: self.delta,
            reports: self.reports,
            examples: self.min_examples(),
            volunteers: self.min_volunteers,
            colluding: self.crowd(),
            cover: self.cover(),
            opened: self.opened_reports,
            rounds: self.rounds,
        }
    }

    /// The most submissions that a volunteer sends, whatever the servers say.
    pub fn max_submissions(&self) -> u32 {
        self.max_submissions.unwrap_or_else(|| self.design().default_submissions())
    }

    /// The randomiser.
    pub fn randomiser(&self) -> Randomiser {
        Randomiser::new(self.epsilon0, self.clip).with_cover(self.cover() as usize)
    }

    /// What the guarantee and the figure under collusion are computed from, for a volunteer who
    /// holds `examples` examples, after `rounds` rounds.
    pub fn mechanisms(&self, examples: u32, rounds: u32) -> Result<[Mechanism; 2], TaskError> {
        // Servers open a submission once, and colluding ones see every submission sent.
        let cap = self.max_submissions();
        let (opened, sent) = (rounds.min(cap), rounds.saturating_add(cap.saturating_sub(self.rounds)).min(cap));
        if self.unit == Unit::Person {
            let person = |cover: u32, submissions| {
                Mechanism::for_person(self.epsilon0, self.reports.into(), cover.into(), submissions, self.delta)
            };
            return Ok([person(self.cover(), opened).map_err(refused)?, person(0, sent).map_err(refused)?]);
        }
        let design = Design { examples, rounds: opened, ..self.design() };
        let named = |error: DesignError| {
            let key = match error {
                DesignError::Reports(_) => "privacy.reports",
                DesignError::Colluding(_) => "privacy.colluding_volunteers",
                DesignError::Opened(..) | DesignError::OpenedCover => "privacy.opened_reports",
            };
            TaskError::value(key, error.to_string())
        };
        // The crowd's keys must agree with each other even where the crowd is not counted.
        Design { colluding: self.colluding_volunteers, ..design }.shuffled().map_err(named)?;
        let alone = design.alone(sent);
        let hidden = design.cover > 0 || design.colluding.is_some();
        Ok([if hidden { design.shuffled().map_err(named)? } else { alone }, alone])
    }

    /// The guarantee for a volunteer who holds `examples` examples, after `rounds` rounds.
    pub fn guarantee_after(&self, examples: u32, rounds: u32) -> Result<Guarantee, TaskError> {
        let [shuffled, alone] = self.mechanisms(examples, rounds)?.map(|mechanism| mechanism.epsilon(Method::Tight));
        let (shuffled, alone) = (shuffled.map_err(refused)?, alone.map_err(refused)?);
        Ok(Guarantee { epsilon: shuffled.min(alone), epsilon_collusion: alone, delta: self.delta })
    }

    /// Checks the settings, and returns the guarantee for the smallest volunteer allowed.
    pub(crate) fn validate(&self) -> Result<Guarantee, TaskError> {
        within("privacy.epsilon", self.epsilon, 1e-4..=1e6)?;
        within("privacy.delta", self.delta, 1e-30..=1e-2)?;
        within("privacy.epsilon0", self.epsilon0, 1e-2..=20.0)?;
        within("privacy.clip", self.clip, 1e-6..=1e6)?;
        within("privacy.rounds", self.rounds, 1..=1_000_000)?;
        within("privacy.reports", self.reports, 1..=Self::max_reports(1))?;
        within("privacy.min_examples", self.min_examples(), 1..=10_000_000)?;
        self.validate_unit()?;
        match (self.cover, self.colluding_volunteers) {
            (Some(cover), _) => within("privacy.cover", cover, 1..=MAX_REPORTS as u32 - self.reports)?,
            (None, Some(_)) => {}
            (None, None) => {
                let advice = "add this key, or `colluding_volunteers` to count on a crowd (`camel privacy plan` proposes settings)";
                return Err(TaskError::value("privacy.cover", advice));
            }
        }
        within("privacy.min_volunteers", self.min_volunteers, 1..=self.room())?;
        within("privacy.max_submissions", self.max_submissions(), 1..=10_000_000)?;
        self.guarantee_after(self.min_examples(), self.rounds)
    }

    fn validate_unit(&self) -> Result<(), TaskError> {
        let (key, advice) = match self.unit {
            Unit::Example if self.min_examples.is_none() => {
                ("privacy.min_examples", "add this key: the fewest examples that a volunteer may join with")
            }
            Unit::Example if self.max_examples.is_some() => {
                ("privacy.max_examples", "leave this key out, or set `unit = \"person\"`")
            }
            Unit::Example => return Ok(()),
            Unit::Person if self.colluding_volunteers.is_some() => {
                ("privacy.colluding_volunteers", "a person hides among cover, and not in a crowd; leave this key out")
            }
            Unit::Person if self.opened_reports.is_some() => {
                ("privacy.opened_reports", "a task with cover opens every row; leave this key out")
            }
            Unit::Person if self.cover.is_none() => {
                ("privacy.cover", "add this key (`camel privacy plan --people N` proposes settings)")
            }
            Unit::Person => {
                return within("privacy.max_examples", self.max_examples().unwrap_or(1), self.min_examples()..=10_000);
            }
        };
        Err(TaskError::value(key, advice))
    }

    pub(crate) fn check_budget(&self, guarantee: &Guarantee) -> Result<(), TaskError> {
        if guarantee.epsilon <= self.epsilon {
            return Ok(());
        }
        let advice = format!(
            "the settings give ε = {}, over the budget of {}; lower `epsilon0`, `reports` or `rounds`, or raise `cover` \
             or the budget (`camel privacy plan` proposes settings)",
            format_epsilon(guarantee.epsilon),
            self.epsilon
        );
        Err(TaskError::value("privacy.epsilon", advice))
    }
}
