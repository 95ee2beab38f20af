//! Splitting text into cells.
//!
//! A CSV library lets one stray quotation mark swallow the rows up to the next. Here quotes join lines
//! only if they end properly, and if that costs no row. Otherwise the mark is a character like any other.

use std::borrow::Cow;

use super::rows::{Grid, Origin, Row};
use crate::{Fault, limits};

const BREAKS: [char; 2] = ['\r', '\n'];

/// The most cells of several lines in one row, which bounds the work of taking a row apart again.
const MOST_SPANNING: usize = 100;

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

    /// Whether the lines of `record`, which give `cells`, are better read as one row than one by one.
    fn is_joined(self, record: &str, cells: &[Cow<'_, str>]) -> bool {
        let mut lines = record.split(BREAKS);
        let ends = [lines.next(), lines.next_back()].into_iter().flatten().filter(|line| self.is_row(line)).count();
        ends <= usize::from(self.are_row(cells, record.starts_with('"'))) && !lines.any(|line| self.is_row(line))
    }

    /// The cell that starts `text`, and its length there.
    fn cell<'t>(self, text: &'t str, may_span: bool) -> (Cow<'t, str>, usize) {
        // Some programs write ="007" to keep the zeros.
        let opened = text.trim_start_matches(' ');
        let opened = opened.strip_prefix('=').unwrap_or(opened);
        let quoted = opened.strip_prefix('"').and_then(|content| Some(&content[..closing(content)?]));
        let ends_cell = |after: &str| after[..self.cell_end(after)].trim().is_empty();
        let is_whole = |inner: &&str| !inner.contains(BREAKS) || (may_span && ends_cell(&opened[inner.len() + 2..]));
        let Some(content) = quoted.filter(is_whole) else {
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
        let (mut done, mut spanning) = (0, 0);
        loop {
            let (cell, length) = self.cell(&text[done..], spanning < MOST_SPANNING);
            spanning += usize::from(cell.contains(BREAKS));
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
    let (mut line, mut text_line, mut cells) = (1, 1, Vec::new());
    while !text.is_empty() && grid.len() < most {
        let (mut length, first, quoted) =
            (splitter.record(text, &mut cells), &text[..line_end(text)], text.starts_with('"'));
        if length > first.len() && !splitter.is_joined(&text[..length], &cells) {
            cells.clear();
            length = splitter.record(first, &mut cells);
        }
        let (record, rest) = text.split_at(length);
        let breaks = if record.contains('\n') { record.matches('\n') } else { record.matches('\r') }.count() as u32;
        grid.push(Origin { line, text_lines: [text_line, text_line + breaks], quoted, ..Origin::default() }, &cells)?;
        cells.clear();
        (line, text_line) = (line + 1, text_line + breaks + 1);
        text = ["\r\r\n", "\r\n", "\n", "\r"].iter().find_map(|end| rest.strip_prefix(end)).unwrap_or(rest);
    }
    Ok(())
}
