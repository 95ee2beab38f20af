//! Finding the sheets of a file that have a task's columns.

use camel_task::{Content, Table, Target};

use super::repeats::Repeats;
use super::schema::Schema;
use super::sheet::Sheet;
use crate::decoding::Decoder;
use crate::files::Workbook;
use crate::table::grid::{Book, Grid, Row};
use crate::{Answers, Fault, Purpose, Reading, quote};

pub(crate) struct TableReader {
    schema: Schema,
    decoder: Decoder,
    answers: Answers,
    repeats: Repeats,
}

impl TableReader {
    pub(crate) fn new(table: &Table, target: &Target, purpose: Purpose, answers: Answers) -> Self {
        let schema = Schema::new(table, target, purpose);
        let words = schema.fields.iter().flat_map(|field| match &field.column.content {
            Content::Category { values, .. } => values.iter().chain([&field.column.name]).collect(),
            Content::Number { unit, .. } => unit.iter().chain([&field.column.name]).collect(),
            _ => vec![&field.column.name],
        });
        let mut decoder = Decoder::knowing(words.chain(&table.missing));
        decoder.has_text = table.text_inputs() > 0;
        Self { decoder, schema, answers, repeats: Repeats::default() }
    }

    pub(crate) fn read_text(&mut self, path: &str, bytes: &[u8], reading: &mut Reading) -> Result<(), Fault> {
        let schema = &self.schema;
        let book = Book::of_text(bytes, &mut self.decoder, |head| {
            let (score, layout) = schema.find(head);
            (score, move |row: Row<'_>| layout.as_ref().is_ok_and(|layout| schema.fits(row, layout)))
        })?;
        self.read(path, &book, reading)
    }

    pub(crate) fn read_workbook(
        &mut self,
        path: &str,
        kind: Workbook,
        bytes: &[u8],
        reading: &mut Reading,
    ) -> Result<(), Fault> {
        self.read(path, &Book::of_workbook(kind, bytes)?, reading)
    }

    /// Reads every sheet that has the task's columns.
    fn read(&mut self, path: &str, book: &Book, reading: &mut Reading) -> Result<(), Fault> {
        let (schema, mut tables, mut misfits) = (&self.schema, Vec::new(), Vec::new());
        for grid in book.grids.iter().filter(|grid| grid.len() > 0) {
            match schema.find(grid) {
                (_, Ok(layout)) if layout.header.is_none() && book.contested => {
                    return Err(Fault::Limit(
                        "its rows differ in what separates their cells; add a header row".to_owned(),
                    ));
                }
                (score, Ok(layout)) if layout.first >= grid.len() => {
                    misfits.push((score, grid, "it has a header and no rows below it".to_owned()));
                }
                (_, Ok(layout)) => tables.push((grid, layout)),
                (score, Err(reason)) => misfits.push((score, grid, reason)),
            }
        }
        let name = |grid: &Grid| quote(grid.name.as_deref().unwrap_or_default());
        if tables.is_empty() {
            let nearest = misfits.into_iter().rev().max_by_key(|(score, ..)| *score);
            return Err(nearest.map_or_else(|| "it has no rows".to_owned(), |(.., reason)| reason).into());
        }
        book.notes.iter().for_each(|note| reading.note(path, note));
        misfits
            .iter()
            .for_each(|(_, grid, why)| reading.note(path, &format!("sheet {} was not read: {why}", name(grid))));
        let is_alone = tables.len() == 1;
        for (grid, layout) in tables {
            let path = if is_alone { path.to_owned() } else { format!("{path}, sheet {}", name(grid)) };
            let (sheet, people) = Sheet::open((schema, &self.answers), (grid, layout), path, reading)?;
            sheet.read(people, &mut self.repeats)?;
        }
        Ok(())
    }
}
