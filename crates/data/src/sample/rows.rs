//! The header of a sample and its rows, which may be on several sheets and in several files.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use camel_task::{Gaps, Table, fold, fold_title};

use super::header::by_shape;
use crate::table::cell::{is_gap, is_quantity, is_word};
use crate::table::grid::{Book, Grid, HEAD, Row, unmarked};
use crate::table::layout::{Aside, Blocks, Header, Layout, Placed, Strays, Wanted, split_number};
use crate::{Answers, DataError, Fault, limits};

pub(super) fn tidy(text: &str) -> String {
    text.split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}

/// The place and the name of each column. Of two with one name, the first is listed.
pub(super) fn named(header: Header<'_>) -> Vec<(usize, String)> {
    let mut seen = HashSet::new();
    let is_usable = |name: &String| !fold_title(name).is_empty() && name.chars().count() <= Table::LONGEST_NAME;
    let names = header.names().into_iter().map(|name| tidy(&name)).enumerate();
    names.filter(|(_, name)| is_usable(name) && seen.insert(fold_title(name))).collect()
}

/// The columns that a header names, and which of them hold a quantity in its first rows.
struct Titles {
    indices: HashMap<String, usize>,
    have_quantities: Vec<bool>,
}

impl Titles {
    fn new(grid: &Grid, header: Header<'_>) -> Self {
        let (named, first) = (named(header), grid.rows(header.first).take(3));
        Self {
            indices: named.iter().map(|(_, name)| fold_title(name)).zip(0..).collect(),
            have_quantities: named
                .iter()
                .map(|&(place, _)| first.clone().any(|row| is_quantity(row.cell(place))))
                .collect(),
        }
    }

    fn below(&self, grid: &Grid, header: Header<'_>) -> Option<Layout> {
        Some(Layout::below(grid, header, &self.indices)).filter(Layout::is_whole)
    }

    /// The people of a grid whose header has all of these columns.
    fn blocks<'a>(&self, grid: &'a Grid, header: Header<'a>, answers: &Answers) -> Result<Option<Blocks<'a>>, Fault> {
        let Some(first) = self.below(grid, header) else { return Ok(None) };
        let (width, mut blocks) = (first.frame.len, Blocks::new(grid, first, self, answers)?);
        let Blocks { people, aside, layouts, .. } = &mut blocks;
        let misaligned = aside.iter().filter(|(_, why)| matches!(why, Aside::Misaligned(_)));
        let mut broken: Vec<_> = misaligned.map(|(row, _)| row.line()).collect();
        // A footnote, or a title between two blocks.
        people.retain(|(row, _)| row.cells().filter(|cell| !Gaps::is_void(cell)).count() > 1);
        // Beside rows of the right length, a longer one with a split number has lost its last cell.
        if grid.delimiter == Some(b',') && people.iter().any(|(row, _)| row.len() == width) {
            let is_split = |&mut (row, layout): &mut Placed<'_>| {
                let layout = &layouts[layout];
                layout.is_overrun_by(row)
                    && row.used() <= layout.frame.len
                    && (0..row.len()).any(|place| split_number(row, place).is_some())
            };
            broken.extend(people.extract_if(.., is_split).map(|(row, _)| row.line()));
        }
        if broken.len() > people.len() {
            let advice = "save it without thousands marks, or put quotes around such cells";
            return Err(format!("row {} and most others have more cells than the header; {advice}", broken[0]).into());
        }
        Ok(Some(blocks))
    }
}

impl Wanted for Titles {
    fn again(&self, grid: &Grid, index: usize, current: &Layout) -> Option<Result<Layout, String>> {
        grid.rows(index).next().filter(|&row| current.is_echoed_by(grid, row))?;
        self.below(grid, Header::at(grid, index)?).map(Ok)
    }

    fn strays(&self, row: Row<'_>, layout: &Layout) -> Option<Strays> {
        let is_stray = |(places, has): &(&Vec<usize>, &bool)| **has && !row.cell(places[0]).is_empty();
        let count = || layout.places.iter().zip(&self.have_quantities).filter(is_stray).count();
        row.cells()
            .all(|cell| cell.is_empty() || is_word(cell))
            .then(count)
            .map(|count| Strays { count, fits: count == 0 })
    }

    fn align<'a>(&self, row: Row<'a>, layout: &Layout) -> Result<Row<'a>, String> {
        layout.delimiter.map_or(Ok(row), |delimiter| layout.frame.align(row, delimiter))
    }

    fn lists(&self, _: usize, _: &str) -> bool {
        false
    }

    fn has_value(&self, _: usize, marked: &str) -> bool {
        !is_gap(unmarked(marked))
    }
}

/// The rows of all tables that have the largest one's columns.
pub(super) struct Rows<'a> {
    /// The file with the largest table, and what that table is like.
    pub(super) path: &'a str,
    pub(super) header: Header<'a>,
    pub(super) delimiter: Option<u8>,
    layouts: Vec<Layout>,
    people: Vec<Placed<'a>>,
}

impl<'a> Rows<'a> {
    fn cell(&self, (row, layout): Placed<'a>, column: usize) -> &'a str {
        self.layouts[layout].cell(row, column, |cell| !is_gap(unmarked(cell)))
    }

    /// The marked cells of one column.
    pub(super) fn cells(&self, column: usize) -> impl ExactSizeIterator<Item = &'a str> + Clone {
        self.people.iter().map(move |&placed| self.cell(placed, column))
    }

    /// Each row's number, and its marked cells in these `columns`.
    pub(super) fn each(&self, columns: &[usize]) -> impl Iterator<Item = (usize, impl Iterator<Item = &'a str>)> {
        self.people
            .iter()
            .map(move |&placed| (placed.0.line(), columns.iter().map(move |&column| self.cell(placed, column))))
    }

    /// What tells rows with these marked `cells` apart.
    pub(super) fn hash(cells: impl Iterator<Item = &'a str>) -> u64 {
        // A workbook and a CSV file write 72.0 differently.
        let text = |cell: &str| cell.parse::<f64>().map_or_else(|_| fold(cell), |number| number.to_string());
        BuildHasherDefault::<DefaultHasher>::new().hash_one(Vec::from_iter(cells.map(unmarked).map(text)))
    }

    /// A row that is under two headers would make one person's own words look like a category.
    fn drop_copies(&mut self) {
        let mut first = HashMap::new();
        let is_first = |&placed: &Placed<'a>| {
            let cells = (0..self.layouts[0].places.len()).map(|column| self.cell(placed, column));
            *first.entry(Self::hash(cells)).or_insert(placed.1) == placed.1
        };
        self.people = self.people.iter().copied().filter(is_first).collect();
    }
}

/// The header of the first table in `grid`, or of a much larger one below it.
fn main_header(grid: &Grid) -> Result<Header<'_>, &'static str> {
    let first = by_shape(grid)?;
    let titles = Titles::new(grid, first);
    let Some(layout) = titles.below(grid, first) else { return Ok(first) };
    let Blocks { people, others, .. } = Blocks::walk(grid, layout, &titles);
    let larger = others.into_iter().filter(|&(index, rows)| index < HEAD && rows > 2 * people.len() + 2);
    Ok(larger.max_by_key(|&(_, rows)| rows).and_then(|(index, _)| Header::at(grid, index)).unwrap_or(first))
}

/// `None` if there is no sheet.
pub(super) fn find<'a>(
    books: &'a [(String, Book)],
    header_row: Option<usize>,
    answers: &Answers,
) -> Option<Result<Rows<'a>, DataError>> {
    let grids = books.iter().flat_map(|(path, book)| book.grids.iter().map(move |grid| (path, grid)));
    let mut grids: Vec<_> = grids.collect();
    grids.sort_by_key(|(_, grid)| std::cmp::Reverse(grid.size().0));
    let header = |grid| match header_row {
        None => main_header(grid),
        Some(line) => (Grid::rows(grid, 0).position(|row| row.line() == line))
            .and_then(|index| Header::at(grid, index))
            .ok_or("the row that --header-row names is empty"),
    };
    let found = |(path, grid): (&'a String, &'a Grid)| {
        let header = header(grid).map_err(|reason| DataError::new(path, reason))?;
        let below = grid.rows(header.first).take(HEAD);
        let is_answer =
            |place| below.clone().filter(|row| row.cell(place).to_lowercase().ends_with("response")).count() > 2;
        Ok((path, grid, header.unless_answered(is_answer)))
    };
    let tables: Vec<Result<_, DataError>> = grids.into_iter().map(found).collect();
    let largest = tables.iter().find(|table| table.is_ok()).or(tables.first())?.clone();
    Some(largest.and_then(|(path, grid, header)| {
        let titles = Titles::new(grid, header);
        if titles.indices.len() < 2 {
            return Err(DataError::new(path, "it is not a table of two or more columns"));
        }
        let (mut rows, mut count) =
            (Rows { path, header, delimiter: grid.delimiter, layouts: Vec::new(), people: Vec::new() }, 0);
        for &(path, grid, header) in tables.iter().flatten() {
            count += grid.len();
            let within = limits::require(count.saturating_mul(titles.indices.len()), limits::CELLS, "cells");
            let blocks = within.and_then(|()| titles.blocks(grid, header, answers)).map_err(|fault| fault.at(path))?;
            let Some(Blocks { layouts, people, .. }) = blocks else { continue };
            rows.people.extend(people.into_iter().map(|(row, layout)| (row, rows.layouts.len() + layout)));
            rows.layouts.extend(layouts);
        }
        if rows.layouts.len() > 1 {
            rows.drop_copies();
        }
        if rows.people.is_empty() {
            return Err(DataError::new(path, "it has a header and no rows below it"));
        }
        Ok(rows)
    }))
}
