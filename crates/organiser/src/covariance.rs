//! `[model.covariance]`: how answers go together in a public sample. It has nothing of the label.

use anyhow::{Context, Result};
use camel_data::Examples;
use camel_protocol::Seed;
use camel_task::tally::{Axis, Covariance, Split};
use camel_task::{Data, Input, Tallies, Target, Task};

use crate::draft::quoted;

/// In a smaller sample nearly every count is left out.
const FEWEST_PEOPLE: usize = 50;

/// The axes that the table has, and who is in which of their cells.
pub(crate) struct Cells<'a> {
    axes: Vec<&'a Axis>,
    /// The cells of all the axes together.
    pub(crate) count: usize,
    /// For each person, its cell on each axis, in that numbering.
    pub(crate) people: Vec<Vec<usize>>,
}

impl<'a> Cells<'a> {
    pub(crate) fn new(tallies: &'a Tallies, sample: &Examples) -> Self {
        let (mut axes, mut firsts, mut count) = (Vec::new(), Vec::new(), 0);
        for axis in tallies.basis.terms.iter().map(|term| &tallies.axes[term.axis]) {
            if !matches!(axis.split, Split::Points(_)) && count + axis.model_cells() <= Covariance::MAX_CELLS {
                axes.push(axis);
                firsts.push(count);
                count += axis.model_cells();
            }
        }
        let mut generator = Seed::public("covariance", 0).generator();
        let sort = |inputs: &[f32]| {
            axes.iter()
                .zip(&firsts)
                .map(|(axis, first)| first + axis.cell(inputs, 0.0, &mut generator).min(axis.model_cells() - 1))
                .collect()
        };
        let people = sample.values().chunks(sample.width()).map(sort).collect();
        Self { axes, count, people }
    }

    /// The table, with its comment.
    pub(crate) fn text(&self) -> String {
        let mut together = vec![vec![0_u32; self.count]; self.count];
        for cells in &self.people {
            cells.iter().for_each(|&one| cells.iter().for_each(|&other| together[one][other] += 1));
        }
        // Rounding keeps a count that is left out from being worked out exactly from the others.
        let fewest = Covariance::FEWEST;
        let shown = |count: u32| if count < fewest { 0 } else { (count + fewest / 2) / fewest * fewest };
        let (mut entries, mut first) = (String::new(), 0);
        for axis in &self.axes {
            let row = |cell: usize| {
                let counts = together[cell][..first].iter().chain([&together[cell][cell]]);
                format!("    {:?},\n", counts.copied().map(shown).collect::<Vec<_>>())
            };
            let rows: String = (first..first + axis.model_cells()).map(row).collect();
            let value = if let Split::Ticked(value) = &axis.split {
                format!(", value = {}", quoted(value))
            } else {
                String::new()
            };
            let (column, mark) = (quoted(&axis.column), axis.mark());
            entries += &format!("  {{ column = {column}{value}, fitted_for = \"{mark}\", counts = [\n{rows}  ] }},\n");
            first += axis.model_cells();
        }
        format!(
            "\n# The sample's covariance: how many of its people give each pair of answers, with nothing of the label. It lets\n\
             # the model tell apart columns that go together. It is public, and outside ε: the guarantee does not cover the\n\
             # people of the sample. Counts of fewer than five people are left out, as 0, and the rest are rounded to fives.\n\
             [model.covariance]\npeople = {}\ncolumns = [\n{entries}]\n",
            self.people.len()
        )
    }
}

/// `data` with no label, so that reading a sample does not depend on one.
pub(crate) fn unlabelled(data: &Data) -> Data {
    let mut data = Data { target: Target::Nothing, ..data.clone() };
    if let Input::Table(table) = &mut data.input {
        table.label = None;
    }
    data
}

/// A tally task that has no `[model]`, with the covariance of `sample` if that is large enough to show any.
pub(crate) fn added(task: &Task, sample: &Examples) -> Result<Task> {
    let cells = task.tallies().map(|tallies| Cells::new(tallies, sample));
    match cells.filter(|cells| cells.axes.len() > 1 && sample.len() >= FEWEST_PEOPLE) {
        Some(cells) => {
            format!("{}{}", task.text(), cells.text()).parse().context("the covariance does not fit the task")
        }
        None => Ok(task.clone()),
    }
}
