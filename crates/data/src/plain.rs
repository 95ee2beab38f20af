//! Reading tables and texts that are plain files. A page with nothing else to read does without the code for
//! archives, workbooks and pictures, which is half of its download.

use camel_task::{Data, Input, Table};

use crate::documents::{Documents, is_plain};
use crate::files::{Workbook, text_file};
use crate::table::example::TableReader;
use crate::{Answers, DataError, Fault, Purpose, Reading, Source, is_clutter, limits};

/// What reads the examples of a task that takes a table.
pub(crate) struct Tables {
    rows: TableReader,
    texts: Option<Box<Documents>>,
}

impl Tables {
    pub(crate) fn new(data: &Data, table: &Table, purpose: Purpose, answers: Answers) -> Self {
        Self {
            rows: TableReader::new(table, &data.target, purpose, answers),
            texts: Documents::new(data, purpose).map(Box::new),
        }
    }

    fn explain(&self, path: &str, fault: Fault) -> Fault {
        match fault {
            Fault::Unreadable(reason) if self.texts.is_some() && is_plain(path) => {
                format!("it is in no folder named after a class, and as a table, {reason}").into()
            }
            other => other,
        }
    }

    pub(crate) fn read_text(&mut self, path: &str, bytes: &[u8], reading: &mut Reading) -> Result<(), Fault> {
        match &mut self.texts {
            Some(texts) if let Some(label) = texts.label(path, bytes) => texts.read(path, bytes, label, reading),
            _ => self.rows.read_text(path, bytes, reading).map_err(|fault| self.explain(path, fault)),
        }
    }

    pub(crate) fn read_workbook(
        &mut self,
        path: &str,
        kind: Workbook,
        bytes: &[u8],
        reading: &mut Reading,
    ) -> Result<(), Fault> {
        self.rows.read_workbook(path, kind, bytes, reading).map_err(|fault| self.explain(path, fault))
    }
}

/// Gives what [`Reader`](crate::Reader) does, for as long as the files are plain.
pub struct PlainReader {
    tables: Tables,
    reading: Reading,
    files: usize,
}

impl PlainReader {
    /// `None` unless the task takes a table.
    pub fn new(data: &Data, purpose: Purpose, answers: Answers) -> Option<Self> {
        let Input::Table(table) = &data.input else { return None };
        let tables = Tables::new(data, table, purpose, answers);
        Some(Self { tables, reading: Reading::new(data.shape().size(), purpose), files: 0 })
    }

    /// Reads one file. Returns false if it is not plain: all files must then go to a [`Reader`](crate::Reader).
    pub fn add(&mut self, path: &str, source: impl Source) -> Result<bool, DataError> {
        let Some(bytes) = (!is_clutter(path)).then(|| text_file(path, source)) else { return Ok(true) };
        let Some(bytes) = bytes.transpose() else { return Ok(false) };
        self.files += 1;
        let bytes = limits::require(self.files, limits::FILES, "files").and(bytes);
        let result = bytes.and_then(|bytes| self.tables.read_text(path, &bytes, &mut self.reading));
        self.reading.settle(path, result).map(|()| true)
    }

    /// What the files gave.
    pub fn finish(self) -> Reading {
        self.reading
    }
}
