//! From a table's rows to examples. Each row is encoded by the task alone, never by the other rows' values.

use std::hash::{DefaultHasher, Hash, Hasher};

use camel_task::fold;

use super::field::Counts;
use super::repeats::Repeats;
use super::schema::{Layout, Schema};
use crate::table::cell::{Census, Style};
use crate::table::grid::{Grid, Row};
use crate::table::layout::{Summaries, summary_word};
use crate::{Answers, Fault, Purpose, Reading};

/// A row of data, and the index of the layout that it is under.
type Placed<'a> = (Row<'a>, usize);

/// One table of a file, while it is read.
pub(super) struct Sheet<'a> {
    pub(super) schema: &'a Schema,
    pub(super) answers: &'a Answers,
    pub(super) grid: &'a Grid,
    /// The file, with the sheet's name where it has several tables.
    pub(super) path: String,
    pub(super) layouts: Vec<Layout>,
    pub(super) reading: &'a mut Reading,
}

impl<'a> Sheet<'a> {
    fn skip(&mut self, row: Row<'_>, reason: &str) {
        self.reading.skip(&self.path, Some(row.line()), reason);
    }

    /// The rows that have their cells in place, each with the word that makes it look like a summary.
    fn rows(&mut self) -> Vec<(Placed<'a>, Option<String>)> {
        let (mut rows, mut first, mut stranger) = (Vec::new(), self.layouts[0].first, None);
        for (index, row) in (first..).zip(self.grid.rows(first)) {
            let (current, layout) = (self.layouts.len() - 1, &self.layouts[self.layouts.len() - 1]);
            if index < first {
                continue;
            }
            match self.schema.again(self.grid, index, layout) {
                Some(Ok(layout)) => {
                    self.reading.note(&self.path, &format!("row {} is a header again, and was followed", row.line()));
                    (first, stranger) = (layout.first, None);
                    self.layouts.push(layout);
                    continue;
                }
                Some(Err(reason)) => stranger = Some(format!("it belongs to another table: {reason}")),
                None => {}
            }
            match stranger.clone().map_or_else(|| self.schema.align(row, layout), Err) {
                Ok(row) => {
                    let fields = || self.schema.fields.iter().zip(&layout.places);
                    let is_value = |place: usize| fields().any(|(field, &at)| at == place && field.lists(row.cell(at)));
                    let word = summary_word(row).filter(|(place, _)| !is_value(*place)).map(|(_, word)| word);
                    rows.push(((row, current), word));
                }
                Err(reason) => self.skip(row, &reason),
            }
        }
        rows
    }

    /// The rows that stand for people.
    fn people(&mut self) -> Result<Vec<Placed<'a>>, Fault> {
        let (rows, mut people) = (self.rows(), Vec::new());
        let summaries = Summaries::new(rows.iter().filter_map(|(_, word)| word.clone()), self.answers)?;
        for ((row, layout), word) in rows {
            if summaries.is_summary(row, word.as_deref()) {
                self.skip(row, "it is a total or an average of other rows");
            } else {
                people.push((row, layout));
            }
        }
        Ok(people)
    }

    /// How each field is written, if it is a quantity.
    fn styles(&self, rows: &[Placed<'a>]) -> Result<Vec<Option<Style>>, Fault> {
        let fields = &self.schema.fields;
        let mut census = Census::new(fields.iter().filter_map(|field| field.quantity()), self.grid.delimiter);
        for &(row, layout) in rows {
            let places =
                fields.iter().zip(&self.layouts[layout].places).filter(|(field, _)| field.quantity().is_some());
            census.add(
                row.line(),
                places.map(|(field, &place)| if field.is_gap(row.marked(place)) { "" } else { row.marked(place) }),
            );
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
        for ((field, &place), state) in self.schema.fields.iter().zip(&self.layouts[layout].places).zip(states) {
            let inputs = &mut values[field.inputs.clone()];
            texts.extend(field.encode(row.marked(place), state, inputs)?);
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
        let names = self.layouts[layout].identifiers.iter().map(|&place| fold(row.cell(place).trim_start_matches('0')));
        let mut names: Vec<_> = names.collect();
        names.sort_unstable();
        names.hash(&mut hasher);
        hasher.finish()
    }

    pub(super) fn read(mut self, repeats: &mut Repeats) -> Result<(), Fault> {
        self.layouts[0].notes.iter().for_each(|note| self.reading.note(&self.path, note));
        let rows = self.people()?;
        self.reading.require_room(rows.len())?;
        let mut states: Vec<_> = self.styles(&rows)?.into_iter().map(|style| (style, Counts::default())).collect();
        let (mut read, mut keys, mut short) = (Vec::new(), Vec::new(), 0);
        for (row, layout) in rows {
            match self.encode((row, layout), &mut states) {
                Ok(mut values) => {
                    keys.push(self.key((row, layout), &values));
                    let label = values.pop().unwrap_or_default();
                    self.reading.push(&self.path, Some(row.line()), values, label);
                    short += usize::from(self.layouts[layout].places.iter().any(|&place| place >= row.len()));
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
        if short > 0 && self.grid.delimiter.is_some() {
            notes.push(format!("{short} rows end early, and their last columns count as missing"));
        }
        for (field, (style, counts)) in self.schema.fields.iter().zip(states) {
            notes.extend(style.into_iter().flat_map(|style| style.notes).chain(field.notes(&counts)));
        }
        notes.iter().for_each(|note| self.reading.note(&self.path, note));
        Ok(())
    }
}
