//! Filling grids from a workbook, within the limits.

use std::collections::BTreeMap;

use crate::table::grid::rows::{Grid, Origin};
use crate::{Fault, limits};

pub(super) fn damaged(error: impl std::fmt::Display) -> Fault {
    format!("the workbook is damaged or has a password ({error}); save it anew, as xlsx or CSV").into()
}

/// Puts cells into grids. They come one by one in reading order, since a sheet can state any size.
#[derive(Default)]
pub(super) struct Builder {
    pub(super) grids: Vec<Grid>,
    row: Vec<String>,
    pub(super) origin: Origin,
    /// For each column, a cell that is merged downwards, and its last line.
    merged: BTreeMap<usize, (String, usize)>,
    /// Cells and bytes in all sheets.
    cells: usize,
    bytes: usize,
    pub(super) hidden_rows: usize,
}

impl Builder {
    pub(super) fn begin(&mut self, name: String) -> Result<(), Fault> {
        self.end_row()?;
        self.merged.clear();
        self.grids.push(Grid::named(name));
        limits::require(self.grids.len(), limits::SHEETS, "sheets")
    }

    pub(super) fn count(&mut self, cells: usize, bytes: usize) -> Result<(), Fault> {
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
    pub(super) fn put(&mut self, (row, column): (u32, u32), last: u32, text: String) -> Result<(), Fault> {
        let [line, last_line] = [row, last].map(|row| (row as usize).saturating_add(1));
        if line != self.origin.line {
            self.end_row()?;
            self.origin = Origin { line, ..Origin::default() };
        }
        if text.is_empty() {
            return self.count(1, 0);
        }
        if last_line > line {
            self.merged.insert(column as usize, (text.clone(), last_line));
        }
        self.set(column as usize, text)
    }

    pub(super) fn end_row(&mut self) -> Result<(), Fault> {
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
