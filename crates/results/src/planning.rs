//! The margins to expect, before anyone is asked.

use camel_task::Task;
use serde::Serialize;

use crate::estimates::{Estimates, Hiding};
use crate::figure::Scope;
use crate::interval::Z;
use crate::layout::Layout;
use crate::results::{layouts, means};

/// How exact one tally will be, if people spread evenly over its cells.
#[derive(Clone, Debug, Serialize)]
pub struct Margin {
    /// The tally's columns.
    pub columns: Vec<String>,
    /// Whether it is a mean.
    pub is_mean: bool,
    /// Its cells, which for a mean are its groups.
    pub cells: usize,
    /// Half the width of a cell's 95% interval: as a share of all the people, or in the mean's unit.
    pub margin: f64,
    /// Whether a cell of average size cannot be told from an empty one, or a mean's interval is over half its range.
    pub drowned: bool,
}

/// The rounds that `people` fill, if each closes at its floor. Every round adds its own cover.
pub fn rounds_for(task: &Task, people: u32) -> u32 {
    people.div_ceil(task.privacy.min_volunteers).clamp(1, task.privacy.rounds)
}

fn of_shares(layout: &Layout<'_>, scope: Scope) -> Margin {
    // The cells differ only in their lanes, of which a column with several values has many.
    let figures = (0..layout.cells()).map(|cell| layout.share(cell, scope));
    let (share, margin) = figures.map(|figure| figure.margin()).fold((0.0, 0.0), |a, b| if b.1 > a.1 { b } else { a });
    let (columns, cells) = (layout.tally.columns.clone(), layout.cells());
    Margin { columns, is_mean: false, cells, margin, drowned: share <= margin }
}

fn of_means(layout: &Layout<'_>, scope: Scope) -> Margin {
    let table = means(layout, scope);
    let margin = table.cells.iter().map(|cell| (cell.high - cell.low) / 2.0).fold(0.0, f64::max);
    let drowned = margin > (layout.range().1 - layout.range().0) / 4.0;
    Margin { columns: table.columns, is_mean: true, cells: table.cells.len(), margin, drowned }
}

/// The margins of a task's `count` and then its `mean` with so many `people`, or `None` if it has no tallies.
pub fn margins(task: &Task, people: u32, scope: Scope) -> Option<Vec<Margin>> {
    let (tallies, people) = (task.tallies()?, people.max(1));
    let cover = f64::from(rounds_for(task, people)) * f64::from(tallies.cover_per_cell);
    let hiding = Hiding { cover, random_answers: tallies.random_answers, people: people.into() };
    let estimates = Estimates::even(tallies, hiding);
    let [counted, averaged] = layouts(task, &estimates)?;
    let shares = counted.iter().map(|layout| of_shares(layout, scope));
    Some(shares.chain(averaged.iter().map(|layout| of_means(layout, scope))).collect())
}

/// The margin of a share, in one round of a tally with so many `cells` that shares no column with another.
pub fn even_margin(cells: usize, cover_per_cell: u32, random_answers: f64, people: u32, scope: Scope) -> f64 {
    let (people, share) = (f64::from(people.max(1)), 1.0 / cells as f64);
    let noise = Hiding { cover: cover_per_cell.into(), random_answers, people }.noise(cells);
    let sampling = if scope == Scope::Population { 1.0 } else { 0.0 };
    Z * ((noise.flat + (noise.per_person + sampling) * share * people) * (1.0 - share)).sqrt() / people
}

/// The people, up to `most`, with whom the `margin` comes within `wanted`: they are enough, and one fewer is not.
pub fn people_for(wanted: f64, most: u32, margin: impl Fn(u32) -> f64) -> Option<u32> {
    let (mut too_few, mut enough) = (0, Some(most).filter(|&most| margin(most) <= wanted)?);
    while enough - too_few > 1 {
        let middle = u32::midpoint(too_few, enough);
        *if margin(middle) <= wanted { &mut enough } else { &mut too_few } = middle;
    }
    Some(enough)
}
