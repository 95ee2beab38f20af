//! Where the wanted columns are, below one header.

use std::collections::HashMap;

use super::frame::Frame;
use super::header::Header;
use crate::table::grid::{Grid, Row};

#[derive(Clone)]
pub(crate) struct Layout {
    /// The index of the first row of data.
    pub(crate) first: usize,
    /// For each wanted column, all places with its name.
    pub(crate) places: Vec<Vec<usize>>,
    /// The index of the header, unless the table has none.
    pub(crate) header: Option<usize>,
    pub(crate) frame: Frame,
    pub(crate) delimiter: Option<u8>,
}

impl Layout {
    /// A column that `header` lacks has no places. `titles` gives each one's index.
    pub(crate) fn below(grid: &Grid, header: Header<'_>, titles: &HashMap<String, usize>) -> Self {
        Self {
            first: header.first,
            places: header.places(titles),
            header: Some(header.index),
            frame: header.frame(),
            delimiter: grid.delimiter,
        }
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.places.iter().all(|places| !places.is_empty())
    }

    /// The header.
    pub(crate) fn names<'a>(&self, grid: &'a Grid) -> Option<Row<'a>> {
        grid.rows(self.header?).next()
    }

    /// Whether `row` holds the last wanted column's name, as every later header of the table does.
    pub(crate) fn is_echoed_by(&self, grid: &Grid, row: Row<'_>) -> bool {
        let name = self.places.last().zip(self.names(grid)).map(|(places, names)| names.cell(places[0]));
        name.is_some_and(|name| row.cells().any(|cell| cell.eq_ignore_ascii_case(name)))
    }

    /// The marked cell of the wanted `column`: of several, the first that `has_value`.
    pub(crate) fn cell<'a>(&self, row: Row<'a>, column: usize, has_value: impl Fn(&str) -> bool) -> &'a str {
        let places = &self.places[column];
        let filled = (places.len() > 1).then(|| places.iter().find(|&&place| has_value(row.marked(place)))).flatten();
        row.marked(*filled.unwrap_or(&places[0]))
    }

    /// Whether `row` has more cells than the header, be they empty.
    pub(crate) fn is_overrun_by(&self, row: Row<'_>) -> bool {
        self.delimiter.is_some() && row.len() > self.frame.len
    }
}
