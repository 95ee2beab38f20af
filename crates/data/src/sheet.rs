//! A grid of cells, from delimited text or from a workbook.

use crate::archive::Kind;
use crate::{Fault, limits, text, workbook};

/// Rows searched for a header.
pub(crate) const HEAD: usize = 100;

/// Bytes searched for a delimiter.
const HEAD_BYTES: usize = 4 << 20;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// Marks the text of a workbook's numeric cell, which needs no guess at its decimal mark. Text
/// with this character is never read as a table.
pub(crate) const EXACT: char = '\0';

struct Span {
    line: usize,
    last_line: usize,
    /// Where its cells end in `Sheet::ends`.
    end: usize,
}

/// The rows that are not blank. All cells share one string, so memory follows the file's size.
#[derive(Default)]
pub(crate) struct Sheet {
    /// The name within its workbook.
    pub(crate) name: Option<String>,
    pub(crate) delimiter: Option<u8>,
    text: String,
    ends: Vec<u32>,
    rows: Vec<Span>,
}

/// One row. Its lines are numbered as an editor or a spreadsheet shows them.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(crate) line: usize,
    pub(crate) last_line: usize,
    text: &'a str,
    start: u32,
    ends: &'a [u32],
}

impl<'a> Row<'a> {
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
        self.marked(index).trim_start_matches(EXACT)
    }

    pub(crate) fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.len()).map(move |index| self.cell(index))
    }
}

impl Sheet {
    pub(crate) fn named(name: String) -> Self {
        Self { name: Some(name), ..Self::default() }
    }

    pub(crate) fn push<'a>(
        &mut self,
        (line, last_line): (usize, usize),
        cells: impl Iterator<Item = &'a str>,
    ) -> Result<(), Fault> {
        let (cells_before, text_before) = (self.ends.len(), self.text.len());
        for cell in cells {
            self.text.push_str(cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}'));
            self.ends.push(self.text.len() as u32);
            limits::require(self.ends.len() - cells_before, limits::COLUMNS, "cells in a row")?;
            limits::require(self.text.len(), limits::UNPACKED_BYTES, "bytes of text")?;
        }
        if self.text.len() == text_before {
            self.ends.truncate(cells_before);
            return Ok(());
        }
        self.rows.push(Span { line, last_line, end: self.ends.len() });
        limits::require(self.ends.len(), limits::CELLS, "cells")?;
        limits::require(self.rows.len().saturating_sub(1), limits::ROWS, "rows")
    }

    /// The rows from the one at index `first` on.
    pub(crate) fn rows(&self, first: usize) -> impl Iterator<Item = Row<'_>> + Clone {
        (first..self.rows.len()).map(|index| {
            let (span, from) = (&self.rows[index], index.checked_sub(1).map_or(0, |before| self.rows[before].end));
            let start = from.checked_sub(1).map_or(0, |before| self.ends[before]);
            Row {
                line: span.line,
                last_line: span.last_line,
                text: &self.text,
                start,
                ends: &self.ends[from..span.end],
            }
        })
    }

    /// Parses at most `most` rows.
    fn delimited(text: &str, delimiter: u8, most: usize) -> Result<Self, Fault> {
        let mut sheet = Self { delimiter: Some(delimiter), ..Self::default() };
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .from_reader(text.as_bytes());
        let (mut record, mut line, mut done) = (csv::StringRecord::new(), 1, 0);
        let newline = if text.contains('\n') { '\n' } else { '\r' };
        while sheet.rows.len() < most && reader.read_record(&mut record).map_err(|error| error.to_string())? {
            let raw = &text[std::mem::replace(&mut done, reader.position().byte() as usize)..done];
            let content = raw.trim_start_matches(['\r', '\n']);
            let first = line + raw[..raw.len() - content.len()].matches(newline).count();
            let last = first + content.trim_end().matches(newline).count();
            line += raw.matches(newline).count();
            if last > first && content.matches('"').count() % 2 == 1 {
                return Err(format!("a quotation mark on line {first} is never closed").into());
            }
            sheet.push((first, last), record.iter().map(unquote))?;
        }
        Ok(sheet)
    }
}

/// Quotes that follow a space after the delimiter are left on by the parser.
fn unquote(cell: &str) -> &str {
    let quoted = || cell.strip_prefix(' ')?.trim().strip_prefix('"')?.strip_suffix('"');
    quoted().unwrap_or(cell)
}

/// A table file's sheets, and the name of its encoding if that had to be guessed.
pub(crate) struct Book {
    pub(crate) sheets: Vec<Sheet>,
    pub(crate) encoding: Option<&'static str>,
}

impl Book {
    /// Text is split at the delimiter for which the first rows get the highest `score`.
    pub(crate) fn read(
        kind: Kind,
        bytes: &[u8],
        words: &[String],
        score: impl Fn(&Sheet) -> usize,
    ) -> Result<Self, Fault> {
        if kind == Kind::Workbook {
            return Ok(Self { sheets: workbook::sheets(bytes)?, encoding: None });
        }
        let (text, encoding) = text::decode(bytes, words)?;
        let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
        let (start, mut best) = (&text[..text.floor_char_boundary(HEAD_BYTES)], None);
        for delimiter in DELIMITERS {
            // A fault past the header must not hide the right delimiter, so fewer rows are tried too.
            let head = [HEAD, 10, 1].into_iter().find_map(|most| Sheet::delimited(start, delimiter, most).ok());
            let score = head.map_or(0, |head| score(&head));
            best = best.filter(|&(_, highest)| highest >= score).or(Some((delimiter, score)));
        }
        let delimiter = best.map_or(b',', |(delimiter, _)| delimiter);
        // The parser holds a whole row before it can be counted.
        limits::require(text.bytes().filter(|&byte| byte == delimiter).count(), limits::CELLS, "cells")?;
        Ok(Self { sheets: vec![Sheet::delimited(text, delimiter, usize::MAX)?], encoding })
    }
}

/// A score for [`Book::read`] that needs no task: the cells in rows of the commonest width.
pub(crate) fn regularity(sheet: &Sheet) -> usize {
    let widths: Vec<_> = sheet.rows(0).take(HEAD).map(Row::len).filter(|&width| width > 1).collect();
    let alike = |&width: &usize| widths.iter().filter(|&&other| other == width).count() * limits::COLUMNS + width;
    widths.iter().map(alike).max().unwrap_or(0)
}
