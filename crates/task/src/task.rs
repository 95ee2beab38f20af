//! The task file as a whole.

use std::str::FromStr;

use camel_protocol::{Digest, Optimiser};
use serde::Deserialize;

use crate::data::DataTable;
use crate::error::{TaskError, one_line, within};
use crate::file::parse_table;
use crate::model::ModelTable;
use crate::{Data, Guarantee, Model, Privacy, canonical};

const DEFAULT_CAPACITY: u32 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Mode {
    Stay,
    DropIn,
}

/// The `[round]` table: when a round closes.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Round {
    /// How long a round that meets the floor waits for the rest of those present.
    pub deadline_seconds: f64,
    max_volunteers: Option<u32>,
    mode: Mode,
}

impl Round {
    /// Whether a volunteer sends one submission and leaves, and the holders keep it on disk.
    pub fn is_drop_in(&self) -> bool {
        self.mode == Mode::DropIn
    }
}

impl Default for Round {
    fn default() -> Self {
        Self { deadline_seconds: 30.0, max_volunteers: None, mode: Mode::Stay }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TaskFile {
    #[serde(rename = "format")]
    _format: u32,
    name: String,
    #[serde(default)]
    description: String,
    data: DataTable,
    model: ModelTable,
    optimiser: Optimiser,
    privacy: Privacy,
    #[serde(default)]
    round: Round,
}

/// Values in all of a volunteer's examples: 1 GiB, which a browser can still address.
pub const MAX_HELD_VALUES: usize = 1 << 28;

/// A valid task whose settings are within its own budget.
#[derive(Clone, Debug)]
pub struct Task {
    /// A short title.
    pub name: String,
    /// What the model is for.
    pub description: String,
    /// What an example looks like.
    pub data: Data,
    /// What is trained.
    pub model: Model,
    /// How it is trained.
    pub optimiser: Optimiser,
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

impl Task {
    /// The file as it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The number of values in an example as it is read. With an encoder, those are its features.
    pub fn example_width(&self) -> usize {
        self.model.encoder().map_or(self.data.shape().size(), |(encoder, _)| encoder.outputs)
    }

    /// The most volunteers in a round.
    pub fn capacity(&self) -> u32 {
        let default = DEFAULT_CAPACITY.min(self.privacy.room()).max(self.privacy.min_volunteers);
        self.round.max_volunteers.unwrap_or(default)
    }
}

fn validate_optimiser(optimiser: &Optimiser, rounds: u32) -> Result<(), TaskError> {
    within("optimiser.learning_rate", optimiser.learning_rate, 1e-9..=1e6)?;
    within("optimiser.momentum", optimiser.momentum, 0.0..=0.999)?;
    optimiser.radius.map_or(Ok(()), |radius| within("optimiser.radius", radius, 1e-6..=1e12))?;
    optimiser.average_from.map_or(Ok(()), |first| within("optimiser.average_from", first, 1..=rounds))
}

impl FromStr for Task {
    type Err = TaskError;

    fn from_str(text: &str) -> Result<Self, TaskError> {
        let digest = canonical::digest(&parse_table(text, 1)?.into());
        let TaskFile { name, description, data, model, optimiser, mut privacy, round, .. } = toml::from_str(text)?;
        one_line("name", &name, 1..=100)?;
        one_line("description", &description, 0..=2000)?;
        let data = Data::new(data)?;
        let model = Model::new(model, &data)?;
        if round.is_drop_in() {
            privacy.default_to_one_submission();
        }
        let guarantee = privacy.validate()?;
        privacy.check_budget(&guarantee)?;
        if let Some(fixed) = privacy.max_examples() {
            within("privacy.max_examples", fixed as usize, 1..=MAX_HELD_VALUES / model.layers[0].input.size())?;
        }
        validate_optimiser(&optimiser, privacy.rounds)?;
        within("round.deadline_seconds", round.deadline_seconds, 0.01..=86_400.0)?;
        let task = Self {
            name,
            description,
            data,
            model,
            optimiser,
            privacy,
            round,
            guarantee,
            digest,
            text: text.to_owned(),
        };
        within("round.max_volunteers", task.capacity(), privacy.min_volunteers..=privacy.room())?;
        Ok(task)
    }
}
