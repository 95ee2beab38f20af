//! A grid of cells, from delimited text or from a workbook.

use super::layout::{self, HEAD};
use super::{Decoder, delimited, workbook};
use crate::files::{File, Kind};
use crate::{Fault, limits};

/// Bytes searched for a delimiter.
const HEAD_BYTES: usize = 4 << 20;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// Marks the text of a workbook's numeric cell, which needs no guess at its decimal mark.
pub(crate) const EXACT: char = '\0';

/// A formula whose result the workbook does not hold.
pub(crate) const UNCOMPUTED: &str = "\0=";

/// A cell without its [`EXACT`] mark.
pub(crate) fn unmarked(cell: &str) -> &str {
    cell.trim_start_matches(EXACT)
}

/// Where a row is, as an editor or a spreadsheet numbers its lines, and how it was written.
#[derive(Clone, Copy, Default)]
pub(crate) struct Origin {
    pub(crate) line: usize,
    pub(crate) last_line: usize,
    /// Its first cell is in quotes.
    pub(crate) quoted: bool,
    /// A space follows one of its delimiters.
    pub(super) spaced: bool,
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

    /// The rows from the one at index `first` on.
    pub(crate) fn rows(&self, first: usize) -> impl Iterator<Item = Row<'_>> + Clone {
        (first..self.rows.len()).map(|index| {
            let ((origin, end), from) = (&self.rows[index], index.checked_sub(1).map_or(0, |row| self.rows[row].1));
            let start = from.checked_sub(1).map_or(0, |before| self.ends[before]);
            Row { origin, text: &self.text, start, ends: &self.ends[from..*end] }
        })
    }
}

/// A table file's sheets.
pub(crate) struct Book {
    pub(crate) grids: Vec<Grid>,
    /// What its owner should know of how it was opened.
    pub(crate) notes: Vec<String>,
    /// Whether one row could have chosen another delimiter.
    pub(super) contested: bool,
}

impl Book {
    /// Text is split at the delimiter whose first rows `judge` scores highest. With the score it gives
    /// a test of whether a line is a row of its own, which no cell in quotes may swallow.
    pub(super) fn of_text<Test: Fn(Row<'_>) -> bool>(
        bytes: &[u8],
        decoder: &mut Decoder,
        judge: impl Fn(&Grid) -> (usize, Test),
    ) -> Result<Self, Fault> {
        let (text, encoding) = decoder.decode(bytes)?;
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        let start = &text[..text.floor_char_boundary(HEAD_BYTES)];
        let mut trials = DELIMITERS.map(|delimiter| {
            // A fault past the header must not hide the right delimiter, so the rows before it count.
            let mut head = Grid::split_at(delimiter);
            let _ = delimited::split(start, &mut head, HEAD, &|_| false);
            (delimiter, judge(&head))
        });
        trials.sort_by_key(|(_, (score, _))| std::cmp::Reverse(*score));
        let [(delimiter, (best, is_row)), (_, (second, _)), ..] = trials;
        let mut grid = Grid::split_at(delimiter);
        delimited::split(text, &mut grid, usize::MAX, &is_row)?;
        let notes = encoding.map(|name| format!("it is not plain UTF-8, and was read as {name}")).into_iter().collect();
        Ok(Self { grids: vec![grid], notes, contested: second > 0 && best < second + 2 })
    }

    /// Opens a table whose columns are not known, by the regularity of its rows. If it `may_have_text`, a
    /// line with a space after a delimiter, where the header has none, is prose and no row.
    pub(crate) fn without_task(file: &File, decoder: &mut Decoder, may_have_text: bool) -> Result<Self, Fault> {
        if let Kind::Workbook(kind) = file.kind {
            return workbook::open(kind, &file.bytes);
        }
        Self::of_text(&file.bytes, decoder, |head| {
            let (width, count) = layout::usual_width(head, Row::len);
            let is_tight =
                may_have_text && head.rows(0).find(|row| row.len() == width).is_some_and(|row| !row.origin.spaced);
            (count * limits::COLUMNS + width, move |row: Row<'_>| {
                row.len() == width && !(is_tight && row.origin.spaced)
            })
        })
    }
}
