//! A tally as readers see it: a subject, split by groups, whichever lanes hold its cells.

use camel_task::tally::{Split, Tallies, Tally};
use camel_task::{Column, Content, Input, Range, Task};

use crate::estimates::{Estimates, Lane};
use crate::figure::{self, Figure, SUBJECT, Scope};
use crate::grid::{Grid, Part};

/// On a [`Split::Ticked`] axis: the cell for yes, and the first for no value.
const TICKED: usize = 1;
const UNANSWERED: usize = 2;

/// The column of `task` with this `name`, which may be the label.
pub(crate) fn column(task: &Task, name: &str) -> Option<Column> {
    let Input::Table(table) = &task.data.input else { return None };
    table.columns.iter().find(|column| column.name == name).cloned().or_else(|| task.data.label())
}

/// A tally's cells: every combination of its columns' values, the first column slowest.
pub(crate) struct Layout<'a> {
    pub tally: &'a Tally,
    estimates: &'a Estimates,
    /// Each column's values. `None` is no answer.
    values: Vec<Vec<Option<String>>>,
    grid: Grid,
    /// The column that takes several values, and so has a lane for each.
    several: Option<usize>,
    /// For a mean: the range, and the variance of rounding.
    averaged: Option<(Range, f64)>,
}

impl<'a> Layout<'a> {
    pub fn new(task: &Task, tallies: &Tallies, tally: &'a Tally, estimates: &'a Estimates) -> Self {
        let axis = |lane: usize, index: usize| &tallies.axes[tallies.lanes[lane].axes[index]];
        let (first, columns) = (tally.lanes.start, 0..tally.columns.len());
        let several = columns.clone().find(|&index| matches!(axis(first, index).split, Split::Ticked(_)));
        let values = |index| {
            let own = &axis(first, index).cells;
            let ticked = tally.lanes.clone().filter_map(|lane| match &axis(lane, index).split {
                Split::Ticked(value) => Some(Some(value.clone())),
                _ => None,
            });
            if several == Some(index) { ticked.chain(own[UNANSWERED..].iter().cloned()).collect() } else { own.clone() }
        };
        let values: Vec<Vec<_>> = columns.map(values).collect();
        let grid = Grid(values.iter().map(Vec::len).enumerate().collect());
        let is_whole = || {
            let content = column(task, &tally.columns[0]).map(|column| column.content);
            matches!(content, Some(Content::Number { whole: true, .. } | Content::Date { .. }))
        };
        let averaged = match axis(first, 0).split {
            Split::Points(range) => Some((range, figure::rounding(range, is_whole()))),
            _ => None,
        };
        Self { tally, estimates, values, grid, several, averaged }
    }

    /// The values of the first column.
    pub fn subjects(&self) -> usize {
        self.values[0].len()
    }

    /// The combinations of the other columns' values. Cell `subject × groups + group` is that of both.
    pub fn groups(&self) -> usize {
        self.grid.stride(0)
    }

    pub fn cells(&self) -> usize {
        self.grid.cells()
    }

    /// Whether a person may be in more than one of the subjects, and of the groups.
    pub fn overlaps(&self) -> (bool, bool) {
        (self.several == Some(0), self.several.is_some_and(|index| index > 0))
    }

    /// The value of each column in `cell`.
    pub fn values(&self, cell: usize) -> Vec<Option<String>> {
        self.values
            .iter()
            .enumerate()
            .map(|(index, values)| values[self.grid.coordinate(cell, index)].clone())
            .collect()
    }

    /// The range of a mean. Shares are from 0 to 1.
    pub fn range(&self) -> Range {
        self.averaged.map_or(Range(0.0, 1.0), |(range, _)| range)
    }

    /// Where `cell` is counted. Each lane of a column with several values counts those who gave no answer, and every
    /// tally takes that from the same one, so that they agree.
    fn locate(&self, cell: usize) -> (&'a Lane, Part) {
        let value = self.several.map_or(0, |index| self.grid.coordinate(cell, index));
        let (offset, tick) =
            value.checked_sub(self.tally.lanes.len()).map_or((value, TICKED), |gap| (0, UNANSWERED + gap));
        let lane = self.estimates.lane(self.tally.lanes.start + offset);
        let coordinate = |index| if self.several == Some(index) { tick } else { self.grid.coordinate(cell, index) };
        let cell = (0..self.values.len()).map(|index| coordinate(index) * lane.grid.stride(index)).sum();
        (lane, Part { axes: lane.grid.all(), cell })
    }

    /// The share of all the people who are in `cell`.
    pub fn share(&self, cell: usize, scope: Scope) -> Figure<'a> {
        let (lane, part) = self.locate(cell);
        Figure::share(lane, part, 0, scope)
    }

    /// The figure of `cell` in its group: its subject's share, or the mean. A mean's cells are its groups.
    pub fn in_group(&self, cell: usize, scope: Scope) -> Figure<'a> {
        let (lane, part) = self.locate(cell);
        self.figure(lane, part, scope)
    }

    /// The same figure, over all groups.
    pub fn overall(&self, cell: usize, scope: Scope) -> Figure<'a> {
        let (lane, part) = self.locate(cell);
        self.figure(lane, Part { axes: SUBJECT, ..part }, scope)
    }

    fn figure(&self, lane: &'a Lane, part: Part, scope: Scope) -> Figure<'a> {
        match self.averaged {
            Some((_, rounding)) => Figure::mean(lane, part, rounding, scope),
            None => Figure::share(lane, part, part.axes & !SUBJECT, scope),
        }
    }

    /// The value of a `figure` of this tally, with its interval, as readers are given it.
    pub fn estimate(&self, figure: &Figure<'_>) -> [f64; 3] {
        let interval = if self.averaged.is_some() { figure.unbiased() } else { figure.fitted() };
        let Range(lowest, highest) = self.range();
        [interval.value, interval.low, interval.high].map(|x| (lowest + x * (highest - lowest)).min(highest))
    }
}
