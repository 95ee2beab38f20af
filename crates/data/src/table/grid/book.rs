//! Opening a table's file.

use super::rows::{Grid, HEAD, Row};
use super::{delimited, workbook};
use crate::decoding::Decoder;
use crate::files::{File, Kind, Workbook};
use crate::{Fault, limits};

/// Bytes searched for a delimiter.
const HEAD_BYTES: usize = 4 << 20;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// A table file's sheets.
pub(crate) struct Book {
    pub(crate) grids: Vec<Grid>,
    /// What its owner should know of how it was opened.
    pub(crate) notes: Vec<String>,
    /// Whether one row could have chosen another delimiter.
    pub(crate) contested: bool,
}

impl Book {
    /// Text is split at the delimiter whose first rows `judge` scores highest. With the score it gives
    /// a test of whether a line is a row of its own, which no cell in quotes may swallow.
    pub(crate) fn of_text<Test: Fn(Row<'_>) -> bool>(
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

    pub(crate) fn of_workbook(kind: Workbook, bytes: &[u8]) -> Result<Self, Fault> {
        let (grids, hidden) = workbook::open(kind, bytes)?;
        let note = || {
            format!(
                "{hidden} rows are hidden or filtered out, and are read like the rest; delete any that should not be"
            )
        };
        Ok(Self { grids, notes: (hidden > 0).then(note).into_iter().collect(), contested: false })
    }

    /// Opens a table whose columns are not known, by the regularity of its rows. If it `may_have_text`, a
    /// line with a space after a delimiter, where the header has none, is prose and no row.
    pub(crate) fn without_task(file: &File, decoder: &mut Decoder, may_have_text: bool) -> Result<Self, Fault> {
        if let Kind::Workbook(kind) = file.kind {
            return Self::of_workbook(kind, &file.bytes);
        }
        Self::of_text(&file.bytes, decoder, |head| {
            let (width, count) = head.usual_width(Row::len);
            let is_tight =
                may_have_text && head.rows(0).find(|row| row.len() == width).is_some_and(|row| !row.origin.spaced);
            (count * limits::COLUMNS + width, move |row: Row<'_>| {
                row.len() == width && !(is_tight && row.origin.spaced)
            })
        })
    }
}
