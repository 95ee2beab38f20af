//! From a table's rows to examples. Each row is encoded by the task alone, never by the other rows' values.

use std::hash::{DefaultHasher, Hash, Hasher};

use camel_task::fold;

use super::field::Counts;
use super::repeats::Repeats;
use super::schema::Schema;
use crate::table::cell::{Census, Style};
use crate::table::grid::{Grid, Row};
use crate::table::layout::{Aside, Blocks, Layout, Placed};
use crate::{Answers, Fault, Purpose, Reading, quote};

/// One table of a file, while it is read.
pub(super) struct Sheet<'a> {
    schema: &'a Schema,
    answers: &'a Answers,
    /// The file, with the sheet's name where it has several tables.
    path: String,
    layouts: Vec<Layout>,
    /// For each layout, the places of the columns that tell people apart.
    identifiers: Vec<Vec<usize>>,
    reading: &'a mut Reading,
}

/// What its owner should know of how a table was found: by its `first` layout, and then with all of its `blocks`.
fn layout_notes(schema: &Schema, grid: &Grid, first: &Layout, blocks: &Blocks<'_>) -> Vec<String> {
    let Some(line) = first.names(grid).map(Row::line) else {
        return vec!["it has no header, so its columns were taken in the task's order".to_owned()];
    };
    let twins = schema.fields.iter().enumerate().filter(|(index, _)| first.places[*index].len() > 1);
    let twins = twins.map(|(index, field)| {
        let read = if blocks.layouts[0].places[index].len() > 1 {
            "whichever a row fills was read"
        } else {
            "the first was read; if they are one question, add --twins merge"
        };
        format!("the column {} is there more than once, and {read}", quote(&field.column.name))
    });
    let titled = grid.rows(0).next().filter(|top| top.line() < line);
    let titled = titled.map(|_| format!("its header is in row {line}; titles above it were passed over"));
    let again = blocks.layouts[1..].iter().filter_map(|layout| layout.names(grid).map(Row::line));
    twins.chain(titled).chain(again.map(|line| format!("row {line} is a header again, and was followed"))).collect()
}

impl<'a> Sheet<'a> {
    /// Sets aside what is no person's row below the `first` layout, and gives the rest.
    pub(super) fn open(
        (schema, answers): (&'a Schema, &'a Answers),
        (grid, first): (&'a Grid, Layout),
        path: String,
        reading: &'a mut Reading,
    ) -> Result<(Self, Vec<Placed<'a>>), Fault> {
        let blocks = Blocks::new(grid, first.clone(), schema, answers)?;
        layout_notes(schema, grid, &first, &blocks).iter().for_each(|note| reading.note(&path, note));
        let Blocks { layouts, people, aside, .. } = blocks;
        let identifiers = layouts.iter().map(|layout| schema.identifiers(grid, layout)).collect();
        let mut sheet = Self { schema, answers, path, layouts, identifiers, reading };
        for (row, why) in aside {
            match why {
                Aside::Misaligned(reason) | Aside::Foreign(reason) => sheet.skip(row, &reason),
                Aside::Summary => sheet.skip(row, "it is a total or an average of other rows"),
            }
        }
        Ok((sheet, people))
    }

    fn skip(&mut self, row: Row<'_>, reason: &str) {
        self.reading.skip(&self.path, Some(row.line()), reason);
    }

    /// How each field is written, if it is a quantity.
    fn styles(&self, rows: &[Placed<'a>]) -> Result<Vec<Option<Style>>, Fault> {
        let fields = &self.schema.fields;
        let mut census = Census::new(fields.iter().filter_map(|field| field.quantity()), self.layouts[0].delimiter);
        for &(row, layout) in rows {
            let cells = self.schema.cells(row, &self.layouts[layout]).filter(|(field, _)| field.quantity().is_some());
            census.add(row.line(), cells.map(|(field, cell)| if field.is_gap(cell) { "" } else { cell }));
        }
        let mut styles = (0..).map(|index| census.style(index, self.answers));
        fields.iter().map(|field| field.quantity().and_then(|_| styles.next()).transpose()).collect()
    }

    /// The row's inputs, and last its label.
    fn encode(
        &mut self,
        (row, layout): Placed<'_>,
        states: &mut [(Option<Style>, Counts)],
    ) -> Result<Vec<f32>, String> {
        let (mut values, mut texts) = (vec![0.0; self.reading.examples.width() + 1], Vec::new());
        for ((field, cell), state) in self.schema.cells(row, &self.layouts[layout]).zip(states) {
            let inputs = &mut values[field.inputs.clone()];
            texts.extend(field.encode(cell, state, inputs)?);
        }
        texts.into_iter().for_each(|text| self.reading.pending.add(text));
        self.schema.mark_skipped(&mut values);
        Ok(values)
    }

    /// What makes a row the same as one in another table.
    fn key(&self, (row, layout): Placed<'_>, values: &[f32]) -> u64 {
        let mut hasher = DefaultHasher::new();
        values
            .iter()
            .enumerate()
            .filter(|(_, value)| **value != 0.0)
            .for_each(|(at, v)| (at, v.to_bits()).hash(&mut hasher));
        // A spreadsheet drops the zeros of 007.
        let names = self.identifiers[layout].iter().map(|&place| fold(row.cell(place).trim_start_matches('0')));
        let mut names: Vec<_> = names.collect();
        names.sort_unstable();
        names.hash(&mut hasher);
        hasher.finish()
    }

    pub(super) fn read(mut self, rows: Vec<Placed<'a>>, repeats: &mut Repeats) -> Result<(), Fault> {
        self.reading.require_room(rows.len())?;
        let mut states: Vec<_> = self.styles(&rows)?.into_iter().map(|style| (style, Counts::default())).collect();
        let (mut read, mut keys, mut short) = (Vec::new(), Vec::new(), 0);
        for (row, layout) in rows {
            match self.encode((row, layout), &mut states) {
                Ok(mut values) => {
                    keys.push(self.key((row, layout), &values));
                    let label = values.pop().unwrap_or_default();
                    self.reading.push(&self.path, Some(row.line()), values, label);
                    short += usize::from(self.layouts[layout].places.iter().any(|places| places[0] >= row.len()));
                    read.push(row);
                }
                Err(reason) => self.skip(row, &reason),
            }
        }
        if self.schema.purpose == Purpose::Learn {
            let repeated = repeats.add(&keys, self.answers)?;
            self.reading.take_back(&repeated);
            for (&row, _) in read.iter().zip(repeated).filter(|(_, repeated)| *repeated) {
                self.skip(row, "an earlier table has it too, and it counts once");
            }
        }
        let spanning = read.iter().map(|row| row.origin.text_lines).find(|[first, last]| last > first);
        let mut notes: Vec<_> = (spanning.iter())
            .map(|[first, last]| format!("a cell in quotes runs from line {first} to line {last}"))
            .collect();
        let is_long = |row: &&Row<'_>| self.layouts[0].is_overrun_by(**row);
        if let Some(row) = read.iter().find(is_long).filter(|_| !read.iter().all(|row| is_long(&row))) {
            notes.push(format!(
                "row {} has more cells than others; check that no number was split at a comma",
                row.line()
            ));
        }
        if short > 0 && self.layouts[0].delimiter.is_some() {
            notes.push(format!("{short} rows end early, and their last columns count as missing"));
        }
        for (field, (style, counts)) in self.schema.fields.iter().zip(states) {
            notes.extend(style.into_iter().flat_map(|style| style.notes).chain(field.notes(&counts)));
        }
        notes.iter().for_each(|note| self.reading.note(&self.path, note));
        Ok(())
    }
}
