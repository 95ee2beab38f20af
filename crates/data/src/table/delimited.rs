//! Splitting text into cells.
//!
//! A CSV library lets one stray quotation mark swallow the rows up to the next. Here a cell in quotes
//! spans lines only if it ends properly and none of those lines is a row of its own. Otherwise the
//! mark is a character like any other.

use std::borrow::Cow;

use super::grid::{Grid, Origin, Row};
use crate::{Fault, limits};

const BREAKS: [char; 2] = ['\r', '\n'];

type RowTest<'a> = &'a dyn Fn(Row<'_>) -> bool;

/// The offset of the quotation mark that closes `content`. Doubled ones are its text.
fn closing(content: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        from += content[from..].find('"')?;
        if !content[from + 1..].starts_with('"') {
            return Some(from);
        }
        from += 2;
    }
}

fn line_end(text: &str) -> usize {
    text.bytes().position(|byte| byte == b'\n' || byte == b'\r').unwrap_or(text.len())
}

#[derive(Clone, Copy)]
struct Splitter<'a> {
    delimiter: u8,
    is_row: RowTest<'a>,
}

impl Splitter<'_> {
    fn cell_end(self, text: &str) -> usize {
        text.bytes().position(|byte| byte == self.delimiter || byte == b'\n' || byte == b'\r').unwrap_or(text.len())
    }

    fn are_row(self, cells: &[Cow<'_, str>], quoted: bool) -> bool {
        let (mut grid, origin) = (Grid::split_at(self.delimiter), Origin { quoted, ..Origin::default() });
        grid.push(origin, cells).is_ok() && grid.rows(0).any(self.is_row)
    }

    fn is_row(self, line: &str) -> bool {
        let mut cells = Vec::new();
        self.record(line, &mut cells);
        self.are_row(&cells, line.starts_with('"'))
    }

    /// Whether the quotes that open `text` may span the lines up to their `end`.
    fn may_span(self, text: &str, end: usize, is_first_cell: bool) -> bool {
        let after = &text[end + 1..];
        if !after[..self.cell_end(after)].trim().is_empty() {
            return false;
        }
        let mut lines = text[..end + line_end(&text[end..])].split(BREAKS);
        let (Some(first), Some(last)) = (lines.next(), lines.next_back()) else { return false };
        // The end of a first cell leaves the other cells of its line where they are.
        let ends_first_cell = is_first_cell && self.cell_end(last) + line_end(after) >= last.len();
        !lines.any(|line| self.is_row(line)) && (!self.is_row(last) || (ends_first_cell && !self.is_row(first)))
    }

    /// The cell that starts `text`, and its length there.
    fn cell<'t>(self, text: &'t str, is_first: bool) -> (Cow<'t, str>, usize) {
        // Some programs write ="007" to keep the zeros.
        let opened = text.trim_start_matches(' ');
        let opened = opened.strip_prefix('=').unwrap_or(opened);
        let quoted = opened.strip_prefix('"').and_then(|content| Some(&content[..closing(content)?]));
        let Some(content) =
            quoted.filter(|inner| !inner.contains(BREAKS) || self.may_span(opened, inner.len() + 1, is_first))
        else {
            let end = self.cell_end(text);
            return (text[..end].into(), end);
        };
        let after = &opened[content.len() + 2..];
        let tail = &after[..self.cell_end(after)];
        let is_plain = tail.is_empty() && !content.contains('"');
        let cell = if is_plain { content.into() } else { (content.replace("\"\"", "\"") + tail).into() };
        (cell, text.len() - after.len() + tail.len())
    }

    /// Gives the cells of the row that starts `text`, and its length without its line break. It stops
    /// once there are too many.
    fn record<'t>(self, text: &'t str, cells: &mut Vec<Cow<'t, str>>) -> usize {
        let mut done = 0;
        loop {
            let (cell, length) = self.cell(&text[done..], cells.is_empty());
            cells.push(cell);
            done += length;
            if text.as_bytes().get(done) != Some(&self.delimiter) || cells.len() > limits::COLUMNS {
                return done;
            }
            done += 1;
        }
    }
}

/// Adds rows to `grid`, until it has `most`.
pub(super) fn split(mut text: &str, grid: &mut Grid, most: usize, is_row: RowTest<'_>) -> Result<(), Fault> {
    let splitter = Splitter { delimiter: grid.delimiter.unwrap_or(b','), is_row };
    let (mut line, mut cells) = (1, Vec::new());
    while !text.is_empty() && grid.len() < most {
        let (mut length, first, quoted) =
            (splitter.record(text, &mut cells), &text[..line_end(text)], text.starts_with('"'));
        // A later line must not spoil a row by closing its stray quote.
        if length > first.len() && !splitter.are_row(&cells, quoted) && splitter.is_row(first) {
            cells.clear();
            length = splitter.record(first, &mut cells);
        }
        let (record, rest) = text.split_at(length);
        let breaks = if record.contains('\n') { record.matches('\n') } else { record.matches('\r') }.count();
        grid.push(Origin { line, last_line: line + breaks, quoted, sums: false }, &cells)?;
        cells.clear();
        line += breaks + 1;
        text = ["\r\r\n", "\r\n", "\n", "\r"].iter().find_map(|end| rest.strip_prefix(end)).unwrap_or(rest);
    }
    Ok(())
}
