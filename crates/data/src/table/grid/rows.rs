//! The cells of one sheet, as text.

use std::collections::HashMap;

use crate::{Fault, limits};

/// The first rows, which are searched for a header and a delimiter.
pub(crate) const HEAD: usize = 100;

/// Marks the text of a workbook's numeric cell, which needs no guess at its decimal mark, or of its date at midnight.
pub(crate) const EXACT: char = '\0';

/// A formula whose result the workbook does not hold.
pub(crate) const UNCOMPUTED: &str = "\0=";

/// A cell without its [`EXACT`] mark.
pub(crate) fn unmarked(cell: &str) -> &str {
    cell.trim_start_matches(EXACT)
}

/// Where a row is, as a spreadsheet numbers it, and how it was written.
#[derive(Clone, Copy, Default)]
pub(crate) struct Origin {
    pub(crate) line: usize,
    /// The first and the last line of text that it takes, as an editor numbers them.
    pub(crate) text_lines: [u32; 2],
    /// Its first cell is in quotes.
    pub(crate) quoted: bool,
    /// A space follows one of its delimiters.
    pub(crate) spaced: bool,
    /// A formula in it sums up its own column.
    pub(crate) sums: bool,
}

/// The rows that are not blank. All cells share one string, so memory follows the file's size.
#[derive(Default)]
pub(crate) struct Grid {
    /// The name within its workbook.
    pub(crate) name: Option<String>,
    pub(crate) delimiter: Option<u8>,
    text: String,
    ends: Vec<u32>,
    /// Each row, and where its cells end in `ends`.
    rows: Vec<(Origin, usize)>,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(crate) origin: &'a Origin,
    text: &'a str,
    start: u32,
    ends: &'a [u32],
}

impl<'a> Row<'a> {
    pub(crate) fn line(self) -> usize {
        self.origin.line
    }

    pub(crate) fn len(self) -> usize {
        self.ends.len()
    }

    /// The number of cells up to the last that is not empty.
    pub(crate) fn used(self) -> usize {
        (0..self.len()).rposition(|index| !self.cell(index).is_empty()).map_or(0, |last| last + 1)
    }

    /// The trimmed cell, with its [`EXACT`] mark if it has one. Cells past the end are empty.
    pub(crate) fn marked(self, index: usize) -> &'a str {
        let Some(&end) = self.ends.get(index) else { return "" };
        &self.text[index.checked_sub(1).map_or(self.start, |before| self.ends[before]) as usize..end as usize]
    }

    pub(crate) fn cell(self, index: usize) -> &'a str {
        unmarked(self.marked(index))
    }

    pub(crate) fn cells(self) -> impl Iterator<Item = &'a str> + Clone {
        (0..self.len()).map(move |index| self.cell(index))
    }

    pub(crate) fn without_first(self) -> Self {
        self.ends.split_first().map_or(self, |(&start, ends)| Self { start, ends, ..self })
    }
}

impl Grid {
    pub(super) fn named(name: String) -> Self {
        Self { name: Some(name), ..Self::default() }
    }

    pub(super) fn split_at(delimiter: u8) -> Self {
        Self { delimiter: Some(delimiter), ..Self::default() }
    }

    pub(super) fn push(&mut self, origin: Origin, cells: &[impl AsRef<str>]) -> Result<(), Fault> {
        let (cells_before, text_before) = (self.ends.len(), self.text.len());
        limits::require(cells.len(), limits::COLUMNS, "cells in a row")?;
        let bytes: usize = cells.iter().map(|cell| cell.as_ref().len()).sum();
        limits::require(text_before + bytes, limits::UNPACKED_BYTES, "bytes of text")?;
        for cell in cells {
            self.text.push_str(cell.as_ref().trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}'));
            self.ends.push(self.text.len() as u32);
        }
        if self.text.len() == text_before {
            self.ends.truncate(cells_before);
            return Ok(());
        }
        let spaced = cells.iter().skip(1).any(|cell| cell.as_ref().starts_with(' '));
        self.rows.push((Origin { spaced, ..origin }, self.ends.len()));
        limits::require(self.ends.len(), limits::CELLS, "cells")?;
        limits::require(self.rows.len().saturating_sub(1), limits::ROWS, "rows")
    }

    /// The number of rows.
    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    /// The number of cells, and of bytes in them.
    pub(crate) fn size(&self) -> (usize, usize) {
        (self.ends.len(), self.text.len())
    }

    /// The width that most of the first rows have, and their number. Titles are narrow, so wide rows weigh more.
    pub(crate) fn usual_width<'a>(&'a self, width: impl Fn(Row<'a>) -> usize) -> (usize, usize) {
        let is_comment = |row: &Row<'_>| row.cell(0).starts_with("# ");
        let mut counts = HashMap::new();
        for width in self.rows(0).take(HEAD).filter(|row| !is_comment(row)).map(width).filter(|&width| width > 1) {
            *counts.entry(width).or_insert(0) += 1;
        }
        let weight = |&(width, count): &(usize, usize)| ((count - 1) * width.min(10).pow(2), width);
        counts.into_iter().max_by_key(weight).unwrap_or_default()
    }

    /// The rows from the one at index `first` on.
    pub(crate) fn rows(&self, first: usize) -> impl Iterator<Item = Row<'_>> + Clone {
        (first..self.rows.len()).map(|index| {
            let ((origin, end), from) = (&self.rows[index], index.checked_sub(1).map_or(0, |row| self.rows[row].1));
            let start = from.checked_sub(1).map_or(0, |before| self.ends[before]);
            Row { origin, text: &self.text, start, ends: &self.ends[from..*end] }
        })
    }
}
