//! A task that trains a model on gradients: its `[optimiser]` and `[privacy]` tables, and their guarantee.

use camel_form::{FormTable, Front};
use camel_privacy::{Design, DesignError, Mechanism as Bound};
use camel_protocol::gradient::Descent;
use camel_protocol::{Checkpoint, Directions, MAX_REPORTS, Optimiser, Randomiser};
use serde::Deserialize;

use crate::data::DataTable;
use crate::error::{TaskError, within};
use crate::model::ModelTable;
use crate::privacy::refused;
use crate::round::{Mode, RoundTable};
use crate::task::Parts;
use crate::{Data, Enrolment, Guarantee, Input, MAX_HELD_VALUES, Mechanism, Model, Privacy, Security, Target, Unit};

/// What would bring the settings within their budget.
pub(crate) const REMEDY: &str = "lower `epsilon0`, `reports` or `rounds`, or raise `cover` or the budget \
                                 (`camel privacy plan` proposes settings)";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TaskFile {
    format: u32,
    name: String,
    #[serde(default)]
    description: String,
    data: DataTable,
    #[serde(default)]
    form: FormTable,
    model: ModelTable,
    optimiser: Optimiser,
    privacy: PrivacyTable,
    #[serde(default)]
    round: RoundTable,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
struct PrivacyTable {
    #[serde(default)]
    unit: Unit,
    epsilon: f64,
    delta: f64,
    epsilon0: f64,
    clip: f64,
    rounds: u32,
    reports: u32,
    min_examples: Option<u32>,
    max_examples: Option<u32>,
    min_volunteers: u32,
    colluding_volunteers: Option<u32>,
    cover: Option<u32>,
    opened_reports: Option<u32>,
    max_submissions: Option<u32>,
    #[serde(default)]
    enrolment: Enrolment,
    #[serde(default)]
    security: Security,
}

/// How gradients become reports, and reports a step.
#[derive(Clone, Copy, Debug)]
pub struct Gradient {
    /// How the model steps.
    pub optimiser: Optimiser,
    /// The local guarantee of one report (ε0).
    pub epsilon0: f64,
    /// The norm that gradients are clipped to (L).
    pub clip: f64,
    /// Whether volunteers choose their directions, as in a task of format 1.
    pub directions: Directions,
    privacy: Privacy,
}

impl TaskFile {
    pub(crate) fn build(self) -> Result<Parts, TaskError> {
        let Self { name, description, optimiser, privacy: table, .. } = self;
        let mut data = Data::new(self.data, &self.form)?;
        if let Input::Table(table) = &mut data.input {
            table.has_encoder = self.model.has_encoder();
        }
        if matches!(data.target, Target::Nothing) {
            return Err(TaskError::value("data.label", "add this key, or `[tallies]` to count answers with no model"));
        }
        if data.label().is_some_and(|label| label.may_be_empty()) {
            let advice = "gradients need everyone's label, so it cannot be `optional` or have a condition; tallies can do without";
            return Err(TaskError::value("data.label", advice));
        }
        let model = Model::new(self.model, &data)?;
        let privacy = table.settle(self.round.mode == Some(Mode::DropIn))?;
        if let Some(fixed) = privacy.max_examples() {
            within("privacy.max_examples", fixed as usize, 1..=MAX_HELD_VALUES / model.layers[0].input.size())?;
        }
        validate_optimiser(&optimiser, privacy.rounds)?;
        let round = self.round.settle(Mode::Stay, &privacy)?;
        let directions = if self.format == 1 { Directions::Chosen } else { Directions::Bound };
        let mechanism = Mechanism::Gradient(Gradient {
            optimiser,
            epsilon0: table.epsilon0,
            clip: table.clip,
            directions,
            privacy,
        });
        Ok(Parts { name, description, front: Front::new(&self.form)?, data, model, privacy, round, mechanism })
    }
}

fn validate_optimiser(optimiser: &Optimiser, rounds: u32) -> Result<(), TaskError> {
    within("optimiser.learning_rate", optimiser.learning_rate, 1e-9..=1e6)?;
    within("optimiser.momentum", optimiser.momentum, 0.0..=0.999)?;
    optimiser.radius.map_or(Ok(()), |radius| within("optimiser.radius", radius, 1e-6..=1e12))?;
    optimiser.average_from.map_or(Ok(()), |first| within("optimiser.average_from", first, 1..=rounds))
}

impl PrivacyTable {
    /// Checks the settings, and fills in the defaults.
    fn settle(self, drop_in: bool) -> Result<Privacy, TaskError> {
        let Self { unit, epsilon, delta, rounds, reports, min_volunteers, opened_reports, enrolment, security, .. } =
            self;
        let min_examples = self.min_examples.unwrap_or(1);
        within("privacy.epsilon0", self.epsilon0, 1e-2..=20.0)?;
        within("privacy.clip", self.clip, 1e-6..=1e6)?;
        within("privacy.rounds", rounds, 1..=1_000_000)?;
        within("privacy.reports", reports, 1..=Privacy::max_reports(1))?;
        within("privacy.min_examples", min_examples, 1..=10_000_000)?;
        self.validate_unit()?;
        match (self.cover, self.colluding_volunteers) {
            (Some(cover), _) => within("privacy.cover", cover, 1..=MAX_REPORTS as u32 - reports)?,
            (None, Some(_)) => {}
            (None, None) => {
                let advice = "add this key, or `colluding_volunteers` to count on a crowd (`camel privacy plan` proposes settings)";
                return Err(TaskError::value("privacy.cover", advice));
            }
        }
        let max_submissions = self.max_submissions.unwrap_or(if drop_in { 1 } else { Design::submissions_for(rounds) });
        within("privacy.max_submissions", max_submissions, 1..=10_000_000)?;
        let privacy = Privacy {
            unit,
            epsilon,
            delta,
            rounds,
            reports,
            min_volunteers,
            opened_reports,
            enrolment,
            security,
            min_examples,
            max_examples: self.max_examples,
            colluding_volunteers: self.colluding_volunteers,
            cover: self.cover.unwrap_or(0),
            max_submissions,
        };
        privacy.max_examples().map_or(Ok(()), |most| within("privacy.max_examples", most, min_examples..=10_000))?;
        privacy.validate().map(|()| privacy)
    }

    fn validate_unit(&self) -> Result<(), TaskError> {
        let (key, advice) = match self.unit {
            Unit::Example if self.min_examples.is_none() => {
                ("privacy.min_examples", "add this key: the fewest examples that a volunteer may join with")
            }
            Unit::Example if self.max_examples.is_some() => {
                ("privacy.max_examples", "leave this key out, or set `unit = \"person\"`")
            }
            Unit::Person if self.colluding_volunteers.is_some() => {
                ("privacy.colluding_volunteers", "a person hides among cover, and not in a crowd; leave this key out")
            }
            Unit::Person if self.opened_reports.is_some() => {
                ("privacy.opened_reports", "a task with cover opens every row; leave this key out")
            }
            Unit::Person if self.cover.is_none() => {
                ("privacy.cover", "add this key (`camel privacy plan --people N` proposes settings)")
            }
            Unit::Example | Unit::Person => return Ok(()),
        };
        Err(TaskError::value(key, advice))
    }
}

impl Gradient {
    /// The settings as the accountant takes them.
    pub fn design(&self) -> Design {
        let privacy = &self.privacy;
        Design {
            epsilon0: self.epsilon0,
            delta: privacy.delta,
            reports: privacy.reports,
            examples: privacy.min_examples(),
            volunteers: privacy.min_volunteers,
            colluding: privacy.crowd(),
            cover: privacy.cover(),
            opened: privacy.opened_reports,
            rounds: privacy.rounds,
        }
    }

    /// The randomiser.
    pub fn randomiser(&self) -> Randomiser {
        Randomiser::new(self.epsilon0, self.clip)
            .with_directions(self.directions)
            .with_cover(self.privacy.cover() as usize)
            .with_floor(self.design().batch() as usize)
    }

    pub(crate) fn descent(&self, model: &Model) -> Descent {
        let checkpoint = Checkpoint::new(model.initial_weights());
        Descent { checkpoint, optimiser: self.optimiser, randomiser: self.randomiser() }
    }

    /// What the guarantee and the figure under collusion are computed from, for a volunteer who
    /// holds `examples` examples, after `rounds` rounds.
    pub fn mechanisms(&self, examples: u32, rounds: u32) -> Result<[Bound; 2], TaskError> {
        let (privacy, [opened, sent]) = (&self.privacy, self.privacy.submissions_after(rounds));
        if privacy.unit == Unit::Person {
            let person = |cover: u32, submissions| {
                Bound::for_person(self.epsilon0, privacy.reports.into(), cover.into(), submissions, privacy.delta)
            };
            return Ok([person(privacy.cover(), opened).map_err(refused)?, person(0, sent).map_err(refused)?]);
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
        Design { colluding: privacy.colluding_volunteers, ..design }.shuffled().map_err(named)?;
        let alone = design.alone(sent);
        let hidden = design.cover > 0 || design.colluding.is_some();
        Ok([if hidden { design.shuffled().map_err(named)? } else { alone }, alone])
    }

    pub(crate) fn guarantee_after(&self, examples: u32, rounds: u32) -> Result<Guarantee, TaskError> {
        let [shuffled, alone] = self.mechanisms(examples, rounds)?.map(|mechanism| mechanism.bound());
        Ok(Guarantee::new(shuffled.map_err(refused)?, alone.map_err(refused)?, self.privacy.delta))
    }
}
