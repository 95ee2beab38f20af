//! A study's shares and means, as `camel results --json` gives them.

use camel_protocol::tally::Counts;
use camel_task::Task;
use serde::Serialize;

use crate::differences::{self, Difference};
use crate::estimates::Estimates;
use crate::figure::Scope;
use crate::layout::Layout;
use crate::model::{Coefficient, coefficients};

/// What a tally study found. Every interval is of 95%.
#[derive(Clone, Debug, Serialize)]
pub struct Results {
    /// How many took part.
    pub people: u32,
    /// Whether the intervals allow for sampling.
    pub population: bool,
    /// The task's `count`, in its order.
    pub tallies: Vec<Table<Share>>,
    /// The task's `mean`, in its order.
    pub means: Vec<Table<Mean>>,
    /// How many comparisons were made between a group and everyone else.
    pub comparisons: usize,
    /// Those that are more than noise, after Holm's correction for all of them.
    pub differences: Vec<Difference>,
    /// Those of the model, if the task has a label.
    pub coefficients: Vec<Coefficient>,
}

/// One tally.
#[derive(Clone, Debug, Serialize)]
pub struct Table<Cell> {
    /// Its columns. The first is its subject, and the others make groups.
    pub columns: Vec<String>,
    /// One for each combination of values, the first column slowest.
    pub cells: Vec<Cell>,
}

/// The people with some values.
#[derive(Clone, Debug, Serialize)]
pub struct Share {
    /// One for each column. `None` is no answer.
    pub values: Vec<Option<String>>,
    /// Their share of all the people.
    pub share: f64,
    /// The interval's lower end.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
    /// Their share of their group, if the tally has groups.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub in_group: Option<InGroup>,
}

/// A share of the people who have the same values in all columns but the first.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct InGroup {
    /// The share.
    pub share: f64,
    /// The interval's lower end.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
    /// About how many are in the group.
    pub people: f64,
    /// Whether the group cannot be told from an empty one. The share then says next to nothing.
    pub drowned: bool,
}

/// The mean in one group, among those who gave a number. Dates are in days since 1970 began, and times and durations
/// in minutes.
#[derive(Clone, Debug, Serialize)]
pub struct Mean {
    /// One for each column after the first. `None` is no answer.
    pub values: Vec<Option<String>>,
    /// The mean.
    pub mean: f64,
    /// The interval's lower end.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
    /// About how many it is of.
    pub people: f64,
    /// Whether the group cannot be told from an empty one. The mean then says next to nothing.
    pub drowned: bool,
}

fn shares(layout: &Layout<'_>, scope: Scope) -> Table<Share> {
    let in_group = |cell| {
        let figure = layout.in_group(cell, scope);
        let [share, low, high] = layout.estimate(&figure);
        InGroup { share, low, high, people: figure.people(), drowned: figure.is_drowned() }
    };
    let columns = layout.tally.columns.clone();
    let cell = |cell| {
        let [share, low, high] = layout.estimate(&layout.share(cell, scope));
        Share { values: layout.values(cell), share, low, high, in_group: (columns.len() > 1).then(|| in_group(cell)) }
    };
    Table { cells: (0..layout.cells()).map(cell).collect(), columns }
}

pub(crate) fn means(layout: &Layout<'_>, scope: Scope) -> Table<Mean> {
    let cell = |group| {
        let figure = layout.in_group(group, scope);
        let ([mean, low, high], values) = (layout.estimate(&figure), layout.values(group).split_off(1));
        Mean { values, mean, low, high, people: figure.people(), drowned: figure.is_drowned() }
    };
    Table { columns: layout.tally.columns.clone(), cells: (0..layout.groups()).map(cell).collect() }
}

/// The layouts of a task's `count`, and of its `mean`.
pub(crate) fn layouts<'a>(task: &'a Task, estimates: &'a Estimates) -> Option<[Vec<Layout<'a>>; 2]> {
    let tallies = task.tallies()?;
    let layout = |tally| Layout::new(task, tallies, tally, estimates);
    Some([&tallies.counts, &tallies.means].map(|list| list.iter().map(layout).collect()))
}

impl Results {
    /// The results of `task` from its `counts`, or `None` if it has no tallies.
    pub fn new(task: &Task, counts: &Counts, scope: Scope) -> Option<Self> {
        let estimates = Estimates::new(task.tallies()?, counts);
        Some(Self::of(task, &estimates, &layouts(task, &estimates)?, scope))
    }

    pub(crate) fn of(
        task: &Task,
        estimates: &Estimates,
        [counted, averaged]: &[Vec<Layout<'_>>; 2],
        scope: Scope,
    ) -> Self {
        let (comparisons, differences) = differences::find(counted, averaged, scope);
        Self {
            people: estimates.people() as u32,
            population: scope == Scope::Population,
            tallies: counted.iter().map(|layout| shares(layout, scope)).collect(),
            means: averaged.iter().map(|layout| means(layout, scope)).collect(),
            comparisons,
            differences,
            coefficients: coefficients(task, estimates),
        }
    }
}
