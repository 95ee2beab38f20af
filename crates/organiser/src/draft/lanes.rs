//! The tallies that a draft makes of its columns, and the cover that they need.

use anyhow::Result;
use camel_privacy::tally::Design;
use camel_protocol::MAX_REPORTS;

use super::{DELTA, Request, WARNING, list};

pub(super) const RANDOM_ANSWERS: f64 = 0.05;
/// A study is full at this many times the people that it expects, and has room for this many at least.
const SPARE: u32 = 5;
const LEAST_CAPACITY: u32 = 10_000;

/// A column as a tally has it.
#[derive(Clone)]
pub(super) struct Counted<'a> {
    pub(super) name: &'a String,
    pub(super) cells: usize,
    pub(super) lanes: usize,
    /// The cells of its mean, if it is a number.
    pub(super) points: Option<usize>,
}

#[derive(Default)]
pub(super) struct Tallies {
    counts: Vec<Vec<String>>,
    means: Vec<Vec<String>>,
    /// The cells of each lane.
    pub(super) cells: Vec<usize>,
}

/// How some tallies keep their budget.
#[derive(Clone, Copy)]
pub(super) struct Hiding {
    pub(super) cover_per_cell: u32,
    pub(super) random_answers: f64,
    people: u32,
    capacity: u32,
}

fn entries(comment: &str, key: &str, tallies: &[Vec<String>]) -> String {
    let lines: String = tallies.iter().map(|columns| format!("  {},\n", list(columns))).collect();
    if tallies.is_empty() { String::new() } else { format!("# {comment}\n{key} = [\n{lines}]\n") }
}

impl Tallies {
    fn add<'a>(&mut self, is_mean: bool, columns: impl IntoIterator<Item = &'a Counted<'a>> + Clone) {
        let product = |part: fn(&Counted<'_>) -> usize| columns.clone().into_iter().map(part).product::<usize>();
        self.cells.extend(std::iter::repeat_n(product(|column| column.cells), product(|column| column.lanes)));
        let names = columns.into_iter().map(|column| column.name.clone()).collect();
        if is_mean { &mut self.means } else { &mut self.counts }.push(names);
    }

    /// Crosses each of `columns` with the `label`, and with the one of them that makes `groups`. With neither, each
    /// stands alone.
    pub(super) fn new(columns: &[Counted<'_>], label: Option<&Counted<'_>>, groups: Option<&Counted<'_>>) -> Self {
        let mut tallies = Self::default();
        if let Some(label) = label {
            let (is_mean, label) =
                (label.points.is_some(), Counted { cells: label.points.unwrap_or(label.cells), ..label.clone() });
            columns
                .iter()
                .for_each(|column| tallies.add(is_mean, if is_mean { [&label, column] } else { [column, &label] }));
            if groups.is_none() {
                return tallies;
            }
        }
        for column in columns.iter().filter(|column| groups.is_none_or(|groups| groups.name != column.name)) {
            tallies.add(false, [column].into_iter().chain(groups));
            if let Some(cells) = column.points {
                tallies.add(true, [&Counted { cells, ..column.clone() }].into_iter().chain(groups));
            }
        }
        if let (true, Some(groups)) = (tallies.cells.is_empty(), groups) {
            tallies.add(false, [groups]);
        }
        tallies
    }

    /// So many lanes of a usual size, to judge the noise by.
    pub(super) fn like(lanes: usize) -> Self {
        Self { cells: vec![4; lanes], ..Self::default() }
    }

    /// The least cover that keeps the budget with this share of `random_answers`, if a round then has room for twice
    /// the `people`.
    pub(super) fn hiding(&self, epsilon: f64, random_answers: f64, people: u32) -> Result<Option<Hiding>> {
        let (lanes, cells) = (self.cells.len(), self.cells.iter().sum::<usize>());
        let most = MAX_REPORTS.saturating_sub(lanes.saturating_mul((people as usize).saturating_mul(2))) / cells.max(1);
        if lanes > Design::MAX_LANES || cells > Design::MAX_CELLS || most == 0 {
            return Ok(None);
        }
        let design =
            Design { cells: self.cells.clone(), cover_per_cell: 0, random_answers, submissions: 1, delta: DELTA };
        let hiding = |cover_per_cell: u32| {
            let room = (MAX_REPORTS - cover_per_cell as usize * cells) / lanes;
            let capacity = people.saturating_mul(SPARE).max(LEAST_CAPACITY).min(room as u32);
            Hiding { cover_per_cell, random_answers, people, capacity }
        };
        Ok(design.least_cover(epsilon)?.filter(|&cover| cover as usize <= most).map(hiding))
    }

    /// The task with this `title` and these lines of `[data]`.
    pub(super) fn task(&self, request: &Request<'_>, title: &str, data: &str, hiding: Hiding) -> String {
        let counts = entries("The share of the people who give each combination of answers.", "count", &self.counts);
        let means = entries("The mean of the first column, for each answer to the others.", "mean", &self.means);
        format!(
            include_str!("tally.toml.template"),
            warning = WARNING,
            name = title,
            data = data,
            tallies = counts + &means,
            epsilon = request.epsilon,
            delta = DELTA,
            cover_per_cell = hiding.cover_per_cell,
            random_answers = hiding.random_answers,
            people = hiding.people,
            capacity = hiding.capacity,
        )
    }
}
