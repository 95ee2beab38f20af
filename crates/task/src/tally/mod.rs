//! A task that counts answers: its `[tallies]` table, and the lanes that they take.

mod axis;
mod model;
mod privacy;
mod sample;

use std::ops::Range;

use camel_form::{FormTable, Front};
use camel_privacy::tally::Design;
use camel_protocol::tally::{Coin, Counts, row};
use camel_protocol::{Generator, Lanes, Report, Weights};
use serde::Deserialize;

pub use self::axis::{Axis, Place, Split};
pub use self::model::{Basis, Term};
use self::privacy::PrivacyTable;
pub use self::sample::{Covariance, Expected};
use crate::data::DataTable;
use crate::error::TaskError;
use crate::round::RoundTable;
use crate::task::Parts;
use crate::{Column, Data, Input, Mechanism, fold_title};

/// The most columns in one tally.
const MAX_COLUMNS: usize = 8;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TalliesTable {
    #[serde(default)]
    count: Vec<Vec<String>>,
    #[serde(default)]
    mean: Vec<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TaskFile {
    #[serde(rename = "format")]
    _format: u32,
    name: String,
    #[serde(default)]
    description: String,
    data: DataTable,
    #[serde(default)]
    form: FormTable,
    tallies: TalliesTable,
    model: Option<model::ModelTable>,
    privacy: PrivacyTable,
    #[serde(default)]
    round: RoundTable,
}

/// One row of each submission. Its cells are every combination of its axes' cells, the first axis slowest.
#[derive(Clone, Debug, PartialEq)]
pub struct Lane {
    /// Its places in [`Tallies::axes`].
    pub axes: Vec<usize>,
}

/// One entry of `count` or `mean`.
#[derive(Clone, Debug, PartialEq)]
pub struct Tally {
    /// The columns' names. Those of a mean begin with the column that is averaged.
    pub columns: Vec<String>,
    /// Its places in [`Tallies::lanes`]: one, or one for each value of its column that takes several.
    pub lanes: Range<usize>,
}

/// What a task counts, and among how much noise.
#[derive(Clone, Debug)]
pub struct Tallies {
    /// Every way that a person is sorted. A person has one cell on each, in all lanes that use it.
    pub axes: Vec<Axis>,
    /// Those of `counts`, and then those of `means`.
    pub lanes: Vec<Lane>,
    /// The tallies of shares.
    pub counts: Vec<Tally>,
    /// The tallies of means.
    pub means: Vec<Tally>,
    /// Cover rows for each cell, in each round (c).
    pub cover_per_cell: u32,
    /// The chance that an answer is replaced by a random one (λ).
    pub random_answers: f64,
    /// What the model is worked out from. It is empty if the task has no label.
    pub basis: Basis,
}

impl TaskFile {
    pub(crate) fn build(self) -> Result<Parts, TaskError> {
        let (data, PrivacyTable { cover_per_cell, random_answers, .. }) =
            (Data::new(self.data, &self.form)?, self.privacy);
        let (axes, lanes, counts, means, basis) = Default::default();
        let mut tallies = Tallies { axes, lanes, counts, means, cover_per_cell, random_answers, basis };
        tallies.lay_out(&self.tallies, &data)?;
        let model;
        (model, tallies.basis) = model::build(self.model, &data, &tallies)?;
        let (privacy, round) = self.privacy.settle(&tallies, self.round)?;
        let (name, description, mechanism) = (self.name, self.description, Mechanism::Tally(tallies));
        Ok(Parts { name, description, front: Front::new(&self.form)?, data, model, privacy, round, mechanism })
    }
}

impl Tallies {
    fn lay_out(&mut self, table: &TalliesTable, data: &Data) -> Result<(), TaskError> {
        let Input::Table(columns) = &data.input else {
            return Err(TaskError::value("data.kind", "tallies count the columns of a table; use \"table\""));
        };
        let inputs = columns.placed().map(|(column, places)| (column.clone(), Place::Inputs(places)));
        let columns: Vec<_> = inputs.chain(data.label().map(|label| (label, Place::Label))).collect();
        for (key, entries, is_mean) in [("count", &table.count, false), ("mean", &table.mean, true)] {
            for (index, names) in entries.iter().enumerate() {
                let refuse = |advice| TaskError::value(&format!("tallies.{key}[{index}]"), advice);
                let tally = self.add(names, is_mean, &columns).map_err(refuse)?;
                if is_mean { &mut self.means } else { &mut self.counts }.push(tally);
            }
        }
        if self.lanes.is_empty() {
            return Err(TaskError::value("tallies.count", "list a tally, such as [[\"age\"], [\"smokes\", \"sex\"]]"));
        }
        if data.label().is_some() && self.axes.iter().all(|axis| axis.place != Place::Label) {
            let advice = "no tally counts it; cross it with the columns that should predict it, or leave it out";
            return Err(TaskError::value("data.label", advice));
        }
        Ok(())
    }

    /// Gives the tally of `names` its lanes, or says why not.
    fn add(&mut self, names: &[String], is_mean: bool, columns: &[(Column, Place)]) -> Result<Tally, String> {
        if !(1..=MAX_COLUMNS).contains(&names.len()) {
            return Err(format!("name 1 to {MAX_COLUMNS} columns"));
        }
        let (mut lanes, mut named) = (vec![Vec::new()], Vec::new());
        for name in names {
            let title = fold_title(name);
            let (column, place) = (columns.iter().find(|(column, _)| fold_title(&column.name) == title))
                .ok_or_else(|| format!("`data.columns` has no column {name:?}"))?;
            if named.contains(&column.name) {
                return Err(format!("it names {name:?} twice"));
            }
            let axes = match is_mean && named.is_empty() {
                true => Axis::averaging(column, place).map(|axis| vec![axis]),
                false => Axis::counting(column, place),
            };
            let axes = axes.map_err(|why| format!("{name:?}: {why}"))?;
            if axes.len() > 1 && lanes.len() > 1 {
                return Err("at most one of its columns may take several values".to_owned());
            }
            if self.lanes.len() + axes.len() > Design::MAX_LANES {
                let most = Design::MAX_LANES;
                return Err(format!("use at most {most} tallies; each value of a column that takes several is one"));
            }
            let axes: Vec<_> = axes.into_iter().map(|axis| self.intern(axis)).collect();
            lanes = lanes.iter().flat_map(|lane| axes.iter().map(|&axis| [&lane[..], &[axis]].concat())).collect();
            named.push(column.name.clone());
        }
        let first = self.lanes.len();
        self.lanes.extend(lanes.into_iter().map(|axes| Lane { axes }));
        if self.cells(&self.lanes[first]) < 2 {
            return Err("everyone would be in its one cell; list more values, or add `optional = true`".to_owned());
        }
        if self.lanes.iter().map(|lane| self.cells(lane)).fold(0, usize::saturating_add) > Design::MAX_CELLS {
            return Err(format!("keep all tallies together to {} cells; cross fewer columns", Design::MAX_CELLS));
        }
        Ok(Tally { columns: named, lanes: first..self.lanes.len() })
    }

    fn intern(&mut self, axis: Axis) -> usize {
        self.axes.iter().position(|known| *known == axis).unwrap_or_else(|| {
            self.axes.push(axis);
            self.axes.len() - 1
        })
    }

    /// The number of cells in `lane` (k).
    pub fn cells(&self, lane: &Lane) -> usize {
        lane.axes.iter().map(|&axis| self.axes[axis].cells.len()).fold(1, usize::saturating_mul)
    }

    /// The lanes as the shuffle knows them.
    pub fn layout(&self) -> Lanes {
        Lanes::new(self.lanes.iter().map(|lane| self.cells(lane)))
    }

    /// The counts before the first round.
    pub fn empty(&self) -> Counts {
        Counts::new(self.layout(), self.cover_per_cell as usize)
    }

    /// The counts that servers have `published` after `round` rounds, if they fit this task.
    pub fn read(&self, round: u32, published: &Weights) -> Option<Counts> {
        self.empty().published(round, published.bytes())
    }

    /// The cell that a person with these `inputs` and this `label` sends in each lane, after the coin.
    pub fn answers(&self, inputs: &[f32], label: f32, generator: &mut Generator) -> Vec<usize> {
        let own: Vec<_> = self.axes.iter().map(|axis| axis.cell(inputs, label, generator)).collect();
        let answer = |lane: &Lane| {
            let cell = lane.axes.iter().fold(0, |cell, &axis| cell * self.axes[axis].cells.len() + own[axis]);
            Coin::new(self.random_answers).toss(cell, self.cells(lane), generator)
        };
        self.lanes.iter().map(answer).collect()
    }

    /// That person's submission. The `generator` must be private: a server could test a row that it can guess.
    pub fn rows(&self, inputs: &[f32], label: f32, generator: &mut Generator) -> Vec<Report> {
        let answers = self.answers(inputs, label, generator).into_iter().zip(&self.lanes);
        answers.map(|(cell, lane)| row(cell, self.cells(lane), generator)).collect()
    }

    /// The settings as the accountant takes them, for a person with so many `submissions`.
    pub fn design(&self, submissions: u32, delta: f64) -> Design {
        let (cells, &Self { cover_per_cell, random_answers, .. }) = (self.layout().cells().to_vec(), self);
        Design { cells, cover_per_cell, random_answers, submissions, delta }
    }
}
