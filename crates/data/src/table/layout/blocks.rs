//! Sorting the rows below a header into people, further headers, other tables and summaries.

use std::collections::HashSet;

use super::places::Layout;
use super::summaries::{Summaries, summary_word};
use crate::table::grid::{Grid, Row};
use crate::{Answers, Fault, Topic, quote};

/// How a row of words stands to the wanted columns.
pub(crate) struct Strays {
    /// Its words that stand where a column has none like them.
    pub(crate) count: usize,
    /// Whether it could be somebody's answers all the same.
    pub(crate) fits: bool,
}

/// What is known of the wanted columns: by a task, or from a sample's own header.
pub(crate) trait Wanted {
    /// The layout that the row at `index` begins, if it is a header that names wanted columns. An error means that
    /// it lacks others.
    fn again(&self, grid: &Grid, index: usize, current: &Layout) -> Option<Result<Layout, String>>;

    /// `None` unless all cells of `row` are words, and none is an answer.
    fn strays(&self, row: Row<'_>, layout: &Layout) -> Option<Strays>;

    /// `row` with its cells under their names, unless it has been split wrongly.
    fn align<'a>(&self, row: Row<'a>, layout: &Layout) -> Result<Row<'a>, String>;

    /// Whether `cell` is an answer in the wanted `column`, whatever else it looks like.
    fn lists(&self, column: usize, cell: &str) -> bool;

    /// Whether the `marked` cell holds anything for the wanted `column`.
    fn has_value(&self, column: usize, marked: &str) -> bool;
}

/// A row of data, and the index of the layout that it is under.
pub(crate) type Placed<'a> = (Row<'a>, usize);

/// Why a row is no person's.
pub(crate) enum Aside {
    Misaligned(String),
    Foreign(String),
    Summary,
}

pub(crate) struct Blocks<'a> {
    pub(crate) layouts: Vec<Layout>,
    pub(crate) people: Vec<Placed<'a>>,
    pub(crate) aside: Vec<(Row<'a>, Aside)>,
    /// The index of each other table's header, and the number of its rows.
    pub(crate) others: Vec<(usize, usize)>,
}

fn is_title(row: Row<'_>) -> bool {
    row.cells().filter(|cell| !cell.is_empty()).count() == 1
}

/// Whether the row at `index` heads a table with other columns. Words alone could be somebody's odd answers, so it
/// must also stand apart, or repeat a name.
fn begins_table(grid: &Grid, index: usize, layout: &Layout, wanted: &impl Wanted) -> Option<bool> {
    let mut rows = grid.rows(index.checked_sub(1)?);
    let (above, row, below) = (rows.next()?, rows.next()?, rows.next()?);
    let is_spaced = |upper: Row<'_>| row.line().saturating_sub(upper.line()) > below.line().saturating_sub(row.line());
    let is_titled = layout.frame.used > 2 && is_title(above);
    let shares = row
        .cells()
        .zip(layout.names(grid)?.cells())
        .any(|(cell, name)| !cell.is_empty() && cell.eq_ignore_ascii_case(name));
    let is_apart = is_titled || is_spaced(above);
    let Strays { count, fits } = (is_apart || shares).then(|| wanted.strays(row, layout))??;
    let names: Vec<_> = row.cells().take(row.used()).skip_while(|cell| cell.is_empty()).collect();
    let are_names = HashSet::<_>::from_iter(names.iter().filter(|name| !name.is_empty())).len() == names.len()
        && names.len() >= layout.frame.used.clamp(2, if shares { 2 } else { 3 });
    let follows_gap = |before: Row<'_>| before.line() + 1 < above.line();
    let has_heading = is_titled && index.checked_sub(2).and_then(|at| grid.rows(at).next()).is_some_and(follows_gap);
    let signs = usize::from(is_apart) + usize::from(has_heading) + 2 * usize::from(shares) + count.min(2);
    Some(are_names && signs >= 3 && (is_apart || count >= 2) && (!fits || has_heading || (shares && is_apart)))
}

impl<'a> Blocks<'a> {
    /// The rows of `grid` below its `first` layout.
    pub(crate) fn new(grid: &'a Grid, first: Layout, wanted: &impl Wanted, answers: &Answers) -> Result<Self, Fault> {
        let mut blocks = Self::walk(grid, first, wanted);
        let Self { layouts, people, aside, .. } = &mut blocks;
        let word = |&(row, layout): &Placed<'_>| {
            let (place, word) = summary_word(row)?;
            let column = layouts[layout].places.iter().position(|places| places.contains(&place));
            column.is_none_or(|column| !wanted.lists(column, row.cell(place))).then_some(word)
        };
        let mut words = Vec::from_iter(people.iter().map(word)).into_iter();
        let summaries = Summaries::new(words.clone().flatten(), answers)?;
        let sums = people.extract_if(.., |(row, _)| summaries.is_summary(*row, words.next().flatten().as_deref()));
        aside.extend(sums.map(|(row, _)| (row, Aside::Summary)));
        (0..blocks.layouts[0].places.len())
            .try_for_each(|column| blocks.settle_twins(grid, column, wanted, answers))?;
        Ok(blocks)
    }

    /// The same, with the summaries still among the people.
    pub(crate) fn walk(grid: &'a Grid, first: Layout, wanted: &impl Wanted) -> Self {
        let (start, mut foreign) = (first.first, None);
        let mut blocks = Self { layouts: vec![first], people: Vec::new(), aside: Vec::new(), others: Vec::new() };
        for (index, row) in (start..).zip(grid.rows(start)) {
            let (current, layout) = (blocks.layouts.len() - 1, &blocks.layouts[blocks.layouts.len() - 1]);
            // A second line of names may lie right below a header.
            let is_foreign = || index > layout.first && begins_table(grid, index, layout, wanted) == Some(true);
            let reason = match wanted.again(grid, index, layout) {
                _ if index < layout.first => continue,
                Some(Ok(layout)) => {
                    foreign = None;
                    blocks.layouts.push(layout);
                    continue;
                }
                Some(Err(reason)) => Some(reason),
                None => is_foreign().then(|| format!("its header, in row {}, has other names", row.line())),
            };
            if let Some(reason) = reason {
                let reason = foreign.insert(format!("it belongs to another table: {reason}"));
                let above =
                    grid.rows(index.saturating_sub(1)).next().filter(|&above| is_title(above) && layout.frame.used > 2);
                let is_heading = |row: Row<'_>| above.is_some_and(|above| above.line() == row.line());
                let title = blocks.people.pop_if(|(row, _)| is_heading(*row));
                let title =
                    title.map(|(row, _)| row).or_else(|| Some(blocks.aside.pop_if(|(row, _)| is_heading(*row))?.0));
                blocks.aside.extend(title.map(|title| (title, Aside::Foreign(reason.clone()))));
                blocks.others.push((index, 0));
            }
            match (&foreign, blocks.others.last_mut()) {
                (Some(reason), Some((_, rows))) => {
                    *rows += 1;
                    blocks.aside.push((row, Aside::Foreign(reason.clone())));
                }
                _ => match wanted.align(row, layout) {
                    Ok(row) => blocks.people.push((row, current)),
                    Err(reason) => blocks.aside.push((row, Aside::Misaligned(reason))),
                },
            }
        }
        blocks
    }

    /// Columns with one name are one question in several branches if hardly anyone fills two. Otherwise only the first
    /// is kept. One row moves the tests below by less than lies between them.
    fn settle_twins(
        &mut self,
        grid: &Grid,
        column: usize,
        wanted: &impl Wanted,
        answers: &Answers,
    ) -> Result<(), Fault> {
        let Some(twinned) = self.layouts.iter().find(|layout| layout.places[column].len() > 1) else { return Ok(()) };
        let (mut later, mut both) = (0, 0);
        for &(row, layout) in &self.people {
            let places = &self.layouts[layout].places[column];
            let mut filled = places.iter().filter(|&&place| wanted.has_value(column, row.marked(place)));
            match filled.next() {
                Some(&first) if filled.any(|&place| row.cell(place) != row.cell(first)) => both += 1,
                Some(&first) if first != places[0] => later += 1,
                _ => {}
            }
        }
        let are_one = match answers.side(Topic::Twins) {
            Some(side) => side == 0,
            None if later >= 10 * both => true,
            None if both >= 2 && later + 12 <= 10 * both => false,
            None if later == 0 => false,
            None => {
                let name = quote(twinned.names(grid).map_or("", |names| names.cell(twinned.places[column][0])));
                let meanings = ["They are one question: read whichever is filled", "Read only the first"];
                let problem = format!("the column {name} is there more than once, and {both} rows fill two of them");
                return Err(Topic::Twins.ask(problem, meanings.map(str::to_owned)));
            }
        };
        self.layouts.iter_mut().filter(|_| !are_one).for_each(|layout| layout.places[column].truncate(1));
        Ok(())
    }
}
