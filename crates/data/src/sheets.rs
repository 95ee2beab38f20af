//! A workbook's cells as they stand, for a reader that gives them a meaning of its own.

use std::path::Path;

use crate::DataError;
use crate::decoding::Decoder;
use crate::files::{Kind, Unpacker};
use crate::table::grid::{Book, UNCOMPUTED};

/// A row that is not blank.
pub struct SheetRow {
    /// As a spreadsheet numbers it.
    pub line: usize,
    /// Its trimmed cells. `None` is a formula with no stored result.
    pub cells: Vec<Option<String>>,
}

/// The visible sheets of a workbook.
pub struct Sheets(Book);

impl Sheets {
    /// `None` if `path` is not a workbook, or cannot be read at all. Whoever reads it next says why.
    pub fn open(path: &Path) -> Result<Option<Self>, DataError> {
        // A pipe could not be read a second time.
        let Some(source) = path.is_file().then(|| std::fs::File::open(path).ok()).flatten() else { return Ok(None) };
        // What is named outright is read, even if it or its folder looks hidden.
        let name = path.file_name().unwrap_or_default().to_string_lossy().trim_start_matches('.').to_owned();
        let mut unpacker = Unpacker::new(Decoder::guessing());
        unpacker.give(&name, Box::new(source));
        match unpacker.next() {
            Some((own, Ok(file))) if own == name && matches!(file.kind, Kind::Workbook(_)) => {
                let book = Book::without_task(&file, &mut Decoder::guessing(), false);
                Ok(Some(Self(book.map_err(|fault| fault.at(&path.display().to_string()))?)))
            }
            _ => Ok(None),
        }
    }

    /// Their names.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.grids.iter().filter_map(|grid| grid.name.as_deref())
    }

    /// The rows of the first sheet with this `name`, letter case and stray spaces aside.
    pub fn rows(&self, name: &str) -> Option<impl Iterator<Item = SheetRow>> {
        let is_named = |own: &String| own.trim().eq_ignore_ascii_case(name.trim());
        let grid = self.0.grids.iter().find(|grid| grid.name.as_ref().is_some_and(is_named))?;
        Some(grid.rows(0).map(|row| {
            let cell = |place: usize| (row.marked(place) != UNCOMPUTED).then(|| row.cell(place).to_owned());
            SheetRow { line: row.line(), cells: (0..row.used()).map(cell).collect() }
        }))
    }
}
