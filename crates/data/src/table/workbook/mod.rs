//! The visible sheets of a workbook, as grids.

mod ods;
mod xls;
mod xlsx;

use std::collections::BTreeMap;

use calamine::ExcelDateTime;

use super::grid::{Book, EXACT, Grid, Origin};
use crate::files::Workbook;
use crate::{Fault, limits};

fn damaged(error: impl std::fmt::Display) -> Fault {
    format!("the workbook is damaged or has a password ({error}); save it anew, as xlsx or CSV").into()
}

fn number(value: f64) -> String {
    format!("{EXACT}{value}")
}

/// A fraction that is shown as a percentage. The rounding takes away what the product adds.
fn percentage(fraction: f64) -> String {
    let percent = 100.0 * fraction;
    format!("{EXACT}{}%", format!("{percent:.14e}").parse().unwrap_or(percent))
}

fn clock(minutes: f64) -> String {
    let seconds = (minutes.abs() * 60.0).round() as u64;
    let sign = if minutes < 0.0 { "-" } else { "" };
    format!("{sign}{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// Spreadsheets turn entries such as 1.5 into dates, so the serial number would be a misreading.
fn moment(time: ExcelDateTime) -> String {
    /// The day after the last that a spreadsheet can show.
    const END: f64 = 2_958_466.0;
    if time.is_duration() || time.as_f64() < 1.0 {
        return clock(1440.0 * time.as_f64());
    }
    match (time.as_f64() < END).then(|| time.to_ymd_hms_milli()) {
        Some((year, month, day, 0, 0, 0, _)) => format!("{year:04}-{month:02}-{day:02}"),
        Some((year, month, day, h, m, s, _)) => format!("{year:04}-{month:02}-{day:02} {h:02}:{m:02}:{s:02}"),
        None => "#NUM!".to_owned(),
    }
}

/// A number format without what it only shows: text in quotes or brackets, and escaped characters.
fn bare_format(code: &str) -> String {
    let (mut bare, mut chars) = (String::new(), code.chars());
    while let Some(c) = chars.next() {
        match c {
            '"' => _ = chars.find(|&c| c == '"'),
            '[' => _ = chars.find(|&c| c == ']'),
            '\\' | '_' | '*' => _ = chars.next(),
            _ => bare.push(c),
        }
    }
    bare
}

/// Puts cells into grids. They come one by one in reading order, since a sheet can state any size.
#[derive(Default)]
struct Builder {
    grids: Vec<Grid>,
    row: Vec<String>,
    origin: Origin,
    /// For each column, a cell that is merged downwards, and its last line.
    merged: BTreeMap<usize, (String, usize)>,
    /// Cells and bytes in all sheets.
    cells: usize,
    bytes: usize,
    hidden_rows: usize,
}

impl Builder {
    fn begin(&mut self, name: String) -> Result<(), Fault> {
        self.end_row()?;
        self.merged.clear();
        self.grids.push(Grid::named(name));
        limits::require(self.grids.len(), limits::SHEETS, "sheets")
    }

    fn count(&mut self, cells: usize, bytes: usize) -> Result<(), Fault> {
        (self.cells, self.bytes) = (self.cells + cells, self.bytes + bytes);
        limits::require(self.cells, limits::CELLS, "cells")?;
        limits::require(self.bytes, limits::FILE_BYTES, "bytes of text")
    }

    fn set(&mut self, column: usize, text: String) -> Result<(), Fault> {
        limits::require(column.saturating_add(1), limits::COLUMNS, "cells in a row")?;
        self.count(1 + column.saturating_sub(self.row.len()), text.len())?;
        self.row.resize(self.row.len().max(column + 1), String::new());
        self.row[column] = text;
        Ok(())
    }

    /// Adds a cell that is merged with those below it, down to the row `last`. Rows count from 0.
    fn put(&mut self, (row, column): (u32, u32), last: u32, text: String) -> Result<(), Fault> {
        let [line, last_line] = [row, last].map(|row| (row as usize).saturating_add(1));
        if line != self.origin.line {
            self.end_row()?;
            self.origin = Origin { line, last_line: line, ..Origin::default() };
        }
        if text.is_empty() {
            return self.count(1, 0);
        }
        if last_line > line {
            self.merged.insert(column as usize, (text.clone(), last_line));
        }
        self.set(column as usize, text)
    }

    fn end_row(&mut self) -> Result<(), Fault> {
        if self.row.is_empty() {
            return Ok(());
        }
        let mut merged = std::mem::take(&mut self.merged);
        merged.retain(|_, (_, last_line)| *last_line >= self.origin.line);
        merged.iter().try_for_each(|(&column, (text, _))| self.set(column, text.clone()))?;
        self.merged = merged;
        let row = std::mem::take(&mut self.row);
        self.grids.last_mut().map_or(Ok(()), |grid| grid.push(self.origin, &row))
    }
}

pub(super) fn open(kind: Workbook, bytes: &[u8]) -> Result<Book, Fault> {
    let mut builder = Builder::default();
    match kind {
        Workbook::Xlsx => xlsx::read(bytes, &mut builder),
        Workbook::Xls => xls::read(bytes, &mut builder),
        Workbook::Ods => ods::read(bytes, &mut builder),
    }?;
    builder.end_row()?;
    let Builder { grids, hidden_rows, .. } = builder;
    let note = || {
        format!(
            "{hidden_rows} rows are hidden or filtered out, and are read like the rest; delete any that should not be"
        )
    };
    Ok(Book { grids, notes: (hidden_rows > 0).then(note).into_iter().collect(), contested: false })
}

/// Whether `formula` sums up several rows of its own `column`, as `SUM(B2:B13)` does in column B.
fn sums_own_column(formula: &str, column: u32) -> bool {
    let summary = || {
        let (function, arguments) = formula.strip_suffix(')')?.split_once('(')?;
        let (from, to) = arguments.rsplit([',', ';']).next()?.split_once(':')?;
        let letters = |place: &str| {
            let letters = place.bytes().filter(u8::is_ascii_uppercase).take(4);
            letters.fold(0, |number, letter| 26 * number + u32::from(letter - b'A') + 1)
        };
        let sums = ["SUM", "SUBTOTAL", "AVERAGE", "MEDIAN"].contains(&function.rsplit('=').next()?);
        Some(sums && !from.contains('!') && [from, to].map(letters) == [column.saturating_add(1); 2])
    };
    summary().unwrap_or(false)
}
