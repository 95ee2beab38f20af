//! The header of a sample and its rows, which may be on several sheets and in several files.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use camel_task::{Gaps, Table, fold_title};

use super::header::by_shape;
use crate::table::grid::{Book, Grid, Row};
use crate::table::layout::{Header, Summaries, split_number, summary_word};
use crate::{Answers, DataError, Fault, limits};

/// The rows of one table, and the place in them of each of the sample's columns.
pub(super) struct Part<'a> {
    pub(super) rows: Vec<Row<'a>>,
    pub(super) places: Vec<usize>,
}

pub(super) fn tidy(text: &str) -> String {
    text.split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}

/// The place and the name of each column. Of two with one name, the first is read.
pub(super) fn named(header: Header<'_>) -> Vec<(usize, String)> {
    let mut seen = HashSet::new();
    let is_usable = |name: &String| !fold_title(name).is_empty() && name.chars().count() <= Table::LONGEST_NAME;
    let names = header.names().into_iter().map(|name| tidy(&name)).enumerate();
    names.filter(|(_, name)| is_usable(name) && seen.insert(fold_title(name))).collect()
}

impl<'a> Part<'a> {
    /// The parts of a grid that have all of `titles`. Each header that is there again begins one.
    fn all(grid: &'a Grid, mut header: Header<'a>, titles: &[String], answers: &Answers) -> Result<Vec<Self>, Fault> {
        let places = |header: Header<'_>| {
            let own: HashMap<_, _> =
                named(header).into_iter().map(|(place, name)| (fold_title(&name), place)).collect();
            titles.iter().map(|title| own.get(title).copied()).collect::<Option<Vec<_>>>()
        };
        let Some(first) = places(header) else { return Ok(Vec::new()) };
        let (marker, mut frame) = (header.row.cell(first[0]), header.frame());
        let (mut parts, mut broken) = (vec![Self { rows: Vec::new(), places: first }], Vec::new());
        for (index, row) in (header.first..).zip(grid.rows(header.first)) {
            let again = row.cells().any(|cell| cell == marker).then(|| Header::at(grid, index)).flatten();
            if let Some((again, places)) = again.and_then(|again| Some((again, places(again)?))) {
                (header, frame) = (again, again.frame());
                parts.push(Self { rows: Vec::new(), places });
            }
            let aligned = grid.delimiter.map_or(Ok(row), |delimiter| frame.align(row, delimiter));
            broken.extend(aligned.is_err().then_some(row.line()));
            // A footnote, or a title between two blocks.
            let is_data =
                |row: &Row<'_>| index >= header.first && row.cells().filter(|cell| !Gaps::is_void(cell)).count() > 1;
            parts.last_mut().into_iter().for_each(|part| part.rows.extend(aligned.clone().ok().filter(is_data)));
        }
        let word = |row: &Row<'_>| summary_word(*row).map(|(_, word)| word);
        let summaries = Summaries::new(parts.iter().flat_map(|part| &part.rows).filter_map(word), answers)?;
        for Self { rows, .. } in &mut parts {
            rows.retain(|row| !summaries.is_summary(*row, word(row).as_deref()));
            // Beside rows of the right length, a longer one with a split number has lost its last cell.
            if grid.delimiter == Some(b',') && rows.iter().any(|row| row.len() == frame.len) {
                let is_split = |row: &Row<'_>| (0..row.len()).any(|place| split_number(*row, place).is_some());
                broken.extend(
                    rows.extract_if(.., |row| row.len() > frame.len && row.used() <= frame.len && is_split(row))
                        .map(Row::line),
                );
            }
        }
        if broken.len() > parts.iter().map(|part| part.rows.len()).sum() {
            let advice = "save it without thousands marks, or put quotes around such cells";
            return Err(format!("row {} and most others have more cells than the header; {advice}", broken[0]).into());
        }
        Ok(parts)
    }
}

/// A row that is in two tables would make one person's own words look like a category.
fn drop_copies(parts: &mut [Part<'_>]) {
    let (mut earlier, hasher) = (HashSet::new(), RandomState::new());
    for Part { rows, places } in parts {
        // A workbook and a CSV file write 72.0 differently.
        let text = |cell: &str| cell.parse::<f64>().map_or_else(|_| cell.to_owned(), |number| number.to_string());
        let key =
            |row: &Row<'_>| hasher.hash_one(places.iter().map(|&place| text(row.cell(place))).collect::<Vec<_>>());
        rows.retain(|row| !earlier.contains(&key(row)));
        earlier.extend(rows.iter().map(key));
    }
}

pub(super) struct Rows<'a> {
    /// The file with the largest table, and what that table is like.
    pub(super) path: &'a str,
    pub(super) header: Header<'a>,
    pub(super) delimiter: Option<u8>,
    pub(super) parts: Vec<Part<'a>>,
}

/// The largest table, with the rows of every table that has its columns. `None` if there is no sheet.
pub(super) fn find<'a>(
    books: &'a [(String, Book)],
    header_row: Option<usize>,
    answers: &Answers,
) -> Option<Result<Rows<'a>, DataError>> {
    let grids = books.iter().flat_map(|(path, book)| book.grids.iter().map(move |grid| (path, grid)));
    let mut grids: Vec<_> = grids.collect();
    grids.sort_by_key(|(_, grid)| std::cmp::Reverse(grid.size().0));
    let header = |grid| match header_row {
        None => by_shape(grid),
        Some(line) => (Grid::rows(grid, 0).position(|row| row.line() == line))
            .and_then(|index| Header::at(grid, index))
            .ok_or("the row that --header-row names is empty"),
    };
    let found = |(path, grid)| Ok((path, grid, header(grid).map_err(|reason| DataError::new(path, reason))?));
    let tables: Vec<Result<_, DataError>> = grids.into_iter().map(found).collect();
    let largest = tables.iter().find(|table| table.is_ok()).or(tables.first())?.clone();
    Some(largest.and_then(|(path, grid, header): (&'a String, &'a Grid, Header<'a>)| {
        let titles: Vec<_> = named(header).iter().map(|(_, name)| fold_title(name)).collect();
        if titles.len() < 2 {
            return Err(DataError::new(path, "it is not a table of two or more columns"));
        }
        let (mut parts, mut rows) = (Vec::new(), 0);
        for &(path, grid, header) in tables.iter().flatten() {
            rows += grid.len();
            let within = limits::require(rows.saturating_mul(titles.len()), limits::CELLS, "cells");
            parts.extend(
                within.and_then(|()| Part::all(grid, header, &titles, answers)).map_err(|fault| fault.at(path))?,
            );
        }
        if parts.len() > 1 {
            drop_copies(&mut parts);
        }
        if parts.iter().all(|part| part.rows.is_empty()) {
            return Err(DataError::new(path, "it has a header and no rows below it"));
        }
        Ok(Rows { path, header, delimiter: grid.delimiter, parts })
    }))
}
