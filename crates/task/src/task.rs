//! The task file as a whole, and the one choice between the two mechanisms.

use std::str::FromStr;

use camel_form::Front;
use camel_privacy::{Spending, format_epsilon};
use camel_protocol::{Aggregate, Digest, Directions, Lanes};

use crate::error::{TaskError, one_line};
use crate::file::parse_table;
use crate::{
    Data, Encoder, Enrolment, Feature, Gradient, Guarantee, Input, Model, Privacy, Round, Tallies, canonical, gradient,
    tally,
};

/// Values in all of a volunteer's examples: 1 GiB, which a browser can still address.
pub const MAX_HELD_VALUES: usize = 1 << 28;

/// A household or a class may take part, however small the study.
const LEAST_NETWORK_TOTAL: u32 = 20;

/// What a submission's rows mean.
#[derive(Clone, Debug)]
pub enum Mechanism {
    /// Each is a hint of a gradient, and a round steps the model.
    Gradient(Gradient),
    /// Each is an answer, and a round counts them.
    Tally(Tallies),
}

/// What a mechanism makes of a task file.
pub(crate) struct Parts {
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) front: Front,
    pub(crate) data: Data,
    pub(crate) model: Model,
    pub(crate) privacy: Privacy,
    pub(crate) round: Round,
    pub(crate) mechanism: Mechanism,
}

/// A valid task whose settings are within its own budget.
#[derive(Clone, Debug)]
pub struct Task {
    /// The file's format. Released programs take 1 only.
    pub format: u32,
    /// A short title.
    pub name: String,
    /// What the study is for.
    pub description: String,
    /// What people read before and after the questions.
    pub front: Front,
    /// What an example looks like.
    pub data: Data,
    /// What predicts the label. It has no layers if there is no label.
    pub model: Model,
    /// How the study learns.
    pub mechanism: Mechanism,
    /// How privately.
    pub privacy: Privacy,
    /// When a round closes.
    pub round: Round,
    /// The guarantee for a volunteer with the fewest examples allowed.
    pub guarantee: Guarantee,
    /// What all parties compare.
    pub digest: Digest,
    text: String,
}

impl Mechanism {
    fn guarantee_after(&self, privacy: &Privacy, examples: u32, rounds: u32) -> Result<Guarantee, TaskError> {
        match self {
            Self::Gradient(gradient) => gradient.guarantee_after(examples, rounds),
            Self::Tally(tallies) => tallies.guarantee_after(privacy, rounds),
        }
    }

    fn remedy(&self, privacy: &Privacy) -> String {
        match self {
            Self::Gradient(_) => gradient::REMEDY.to_owned(),
            Self::Tally(tallies) => tallies.remedy(privacy),
        }
    }
}

impl Task {
    /// The file as it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Its settings for gradients, if it trains on them.
    pub fn gradient(&self) -> Option<&Gradient> {
        if let Mechanism::Gradient(gradient) = &self.mechanism { Some(gradient) } else { None }
    }

    /// Its tallies, if it counts answers.
    pub fn tallies(&self) -> Option<&Tallies> {
        if let Mechanism::Tally(tallies) = &self.mechanism { Some(tallies) } else { None }
    }

    /// Whether the study gives a model, which it does if it has a label.
    pub fn has_model(&self) -> bool {
        !self.model.layers.is_empty()
    }

    /// Whether its model has starting weights or a covariance from a public sample, which are outside the guarantee.
    pub fn rests_on_sample(&self) -> bool {
        self.model.has_start() || self.tallies().is_some_and(|tallies| tallies.basis.covariance.is_some())
    }

    /// The number of values in an example as it is read. With an encoder, a picture's are its features.
    pub fn example_width(&self) -> usize {
        match (&self.data.input, self.model.encoder()) {
            (Input::Image(_), Some((encoder, _))) => encoder.outputs,
            _ => self.data.shape().size(),
        }
    }

    /// The most volunteers in a round.
    pub fn capacity(&self) -> u32 {
        self.round.capacity
    }

    /// The fewest in a round once the organiser has closed the study, if it can be closed. Privacy needs no floor if it
    /// rests on cover alone.
    pub fn floor_once_closed(&self) -> Option<usize> {
        let is_covered = self.privacy.cover() > 0 && self.privacy.crowd().is_none();
        (self.format > 1).then_some(if is_covered { 1 } else { self.privacy.min_volunteers as usize })
    }

    /// The people that the study is planned for: as it states, or else those who fill every round to its floor.
    pub fn people(&self) -> u64 {
        self.round.people.map_or_else(|| self.privacy.people(), u64::from)
    }

    /// The most people from one network, until the organiser says otherwise. Only an open study of format 2 has a total.
    pub fn network_total(&self) -> Option<u32> {
        let share = u32::try_from(self.people() / 100).unwrap_or(u32::MAX);
        (self.format > 1 && self.privacy.enrolment == Enrolment::Open).then_some(share.max(LEAST_NETWORK_TOTAL))
    }

    /// The guarantee for a volunteer who holds `examples` examples, after `rounds` rounds.
    pub fn guarantee_after(&self, examples: u32, rounds: u32) -> Result<Guarantee, TaskError> {
        self.mechanism.guarantee_after(&self.privacy, examples, rounds)
    }

    /// What [`Task::guarantee`] is computed from.
    pub fn spending(&self) -> Spending {
        let (privacy, guarantee) = (&self.privacy, self.guarantee);
        // The guarantee is the lesser of the two figures.
        let is_alone = guarantee.epsilon >= guarantee.epsilon_collusion;
        match &self.mechanism {
            Mechanism::Gradient(gradient) => {
                let both = gradient.mechanisms(privacy.min_examples(), privacy.rounds);
                Spending::Gradient(both.expect("the guarantee has been computed from them")[usize::from(is_alone)])
            }
            Mechanism::Tally(tallies) => {
                let [opened, sent] =
                    privacy.submissions_after(privacy.rounds).map(|count| tallies.design(count, privacy.delta));
                Spending::Tally(if is_alone { sent.uncovered() } else { opened })
            }
        }
    }

    /// Whether volunteers choose their rows.
    pub fn directions(&self) -> Directions {
        self.gradient().map_or(Directions::Chosen, |gradient| gradient.directions)
    }

    /// The bytes in both frames of a sealed submission.
    pub fn submission_bytes(&self) -> usize {
        camel_protocol::wire::submission_bytes(self.privacy.reports as usize, self.directions())
    }

    /// How a round's rows are divided.
    pub fn lanes(&self) -> Lanes {
        match &self.mechanism {
            Mechanism::Gradient(_) => Lanes::single(),
            Mechanism::Tally(tallies) => tallies.layout(),
        }
    }

    /// What the holders have before the first round.
    pub fn aggregate(&self) -> Box<dyn Aggregate> {
        match &self.mechanism {
            Mechanism::Gradient(gradient) => Box::new(gradient.descent(&self.model)),
            Mechanism::Tally(tallies) => Box::new(tallies.empty()),
        }
    }

    /// The size of what the holders publish after each round.
    pub fn published_bytes(&self) -> usize {
        4 * match &self.mechanism {
            Mechanism::Gradient(_) => self.model.dimension(),
            Mechanism::Tally(tallies) => 1 + tallies.layout().total(),
        }
    }
}

/// Refuses what a released program would, so that a task of format 1 means the same to all.
fn check_format(format: u32, Parts { data, model, round, mechanism, .. }: &Parts) -> Result<(), TaskError> {
    let has_bins = matches!(&data.input, Input::Table(table) if table.has_bins());
    let is_new =
        |step: &Feature| matches!(step, Feature::Focus { .. } | Feature::Encoder(Encoder { name: Some(_), .. }));
    match mechanism {
        Mechanism::Gradient(_) if has_bins => {
            Err(TaskError::value("data.columns", "`bins` are for a task with `[tallies]`; leave them out"))
        }
        Mechanism::Gradient(_) if format == 1 && round.people.is_some() => {
            Err(TaskError::value("round.people", "this key needs `format = 2`"))
        }
        Mechanism::Gradient(_) if format == 1 && model.has_start() => {
            Err(TaskError::value("model.start", "this table needs `format = 2`"))
        }
        Mechanism::Gradient(_) if format == 1 && model.features.iter().any(|(step, _)| is_new(step)) => {
            Err(TaskError::value("model.features", "an encoder with a `name`, and a `focus`, need `format = 2`"))
        }
        _ if format == 1 && matches!(&data.input, Input::Table(table) if table.has_separator()) => {
            Err(TaskError::value("data.columns", "`separator` needs `format = 2`"))
        }
        Mechanism::Tally(_) if format == 1 => Err(TaskError::value("format", "`[tallies]` needs `format = 2`")),
        _ => Ok(()),
    }
}

impl FromStr for Task {
    type Err = TaskError;

    fn from_str(text: &str) -> Result<Self, TaskError> {
        let table = parse_table(text, 2)?;
        let format = table["format"].as_integer().unwrap_or_default() as u32;
        if format == 1
            && (table.contains_key("form") || table.get("data").is_some_and(|data| data.get("optional").is_some()))
        {
            return Err(TaskError::value("format", "`[form]` and `data.optional` need `format = 2`"));
        }
        let parts = if table.contains_key("tallies") || cfg!(feature = "small") {
            toml::from_str::<tally::TaskFile>(text)?.build()
        } else {
            toml::from_str::<gradient::TaskFile>(text)?.build()
        }?;
        check_format(format, &parts)?;
        let Parts { name, description, front, data, model, privacy, round, mechanism } = parts;
        one_line("name", &name, 1..=100)?;
        one_line("description", &description, 0..=2000)?;
        let guarantee = mechanism.guarantee_after(&privacy, privacy.min_examples(), privacy.rounds)?;
        if guarantee.epsilon > privacy.epsilon {
            let (spent, remedy) = (format_epsilon(guarantee.epsilon), mechanism.remedy(&privacy));
            let advice = format!("the settings give ε = {spent}, over the budget of {}; {remedy}", privacy.epsilon);
            return Err(TaskError::value("privacy.epsilon", advice));
        }
        let (digest, text) = (canonical::digest(&table.into()), text.to_owned());
        Ok(Self { format, name, description, front, data, model, mechanism, privacy, round, guarantee, digest, text })
    }
}
