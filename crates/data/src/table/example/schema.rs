//! A task's columns, and where they are in a grid.

use std::collections::HashMap;
use std::rc::Rc;

use camel_task::{Gaps, Table, Target, fold_title};

use super::field::Field;
use crate::table::cell::Measure;
use crate::table::grid::{Grid, HEAD, Row};
use crate::table::layout::{Frame, Header, is_identifier, split_number};
use crate::{Purpose, quote};

/// Where the fields are, below one header.
#[derive(Clone)]
pub(super) struct Layout {
    /// The index of the first row of data.
    pub(super) first: usize,
    pub(super) places: Vec<usize>,
    /// The columns that tell people apart, and are no field.
    pub(super) identifiers: Vec<usize>,
    pub(super) notes: Vec<String>,
    frame: Frame,
    delimiter: Option<u8>,
    /// The last field's name as the header writes it, or `None` if there is no header.
    pub(super) marker: Option<String>,
}

impl Layout {
    /// Whether `row` has more cells than the header, be they empty.
    pub(super) fn is_overrun_by(&self, row: Row<'_>) -> bool {
        self.delimiter.is_some() && row.len() > self.frame.len
    }
}

pub(super) struct Schema {
    table: Table,
    /// The inputs, then the label if it is needed.
    pub(super) fields: Vec<Field>,
    pub(super) purpose: Purpose,
    /// Whether a file without a header may end before its label.
    spare_label: bool,
    /// The index of each field, by its folded name.
    titles: HashMap<String, usize>,
    /// The number of cells in a row, if files may lack a header.
    headerless: Option<usize>,
}

impl Schema {
    pub(super) fn new(table: &Table, target: &Target, purpose: Purpose) -> Self {
        let (label, gaps) = (table.label_column(target), Rc::new(Gaps::new(&table.missing)));
        let wanted = label.iter().filter(|_| purpose == Purpose::Learn);
        let columns = table.placed().chain(wanted.map(|label| (label, table.inputs()..table.inputs() + 1))).enumerate();
        let fields: Vec<_> = columns.filter_map(|(place, column)| Field::new(column, place, table, &gaps)).collect();
        Self {
            table: table.clone(),
            titles: fields.iter().map(|field| fold_title(&field.column.name)).zip(0..).collect(),
            fields,
            purpose,
            spare_label: label.is_some() && purpose == Purpose::Predict,
            headerless: table.headerless.then_some(table.columns.len() + usize::from(label.is_some())),
        }
    }

    /// Marks what the form would not have asked, among a row's inputs and its label.
    pub(super) fn mark_skipped(&self, values: &mut [f32]) {
        let Some((label, inputs)) = values.split_last_mut() else { return };
        let field = self.fields.last().filter(|field| field.inputs.start == inputs.len());
        self.table.mark_skipped(inputs, field.map(|field| (&field.column, *label)));
    }

    fn names(&self, places: &[Vec<usize>], wanted: fn(usize) -> bool) -> Vec<String> {
        let fields = self.fields.iter().zip(places).filter(|(_, places)| wanted(places.len()));
        fields.map(|(field, _)| quote(&field.column.name)).collect()
    }

    fn below(&self, header: Header<'_>, places: &[Vec<usize>], delimiter: Option<u8>) -> Result<Layout, String> {
        let absent = self.names(places, |count| count == 0);
        if !absent.is_empty() {
            return Err(format!("its header, in row {}, lacks the column {}", header.row.line(), absent.join(", ")));
        }
        let twice = |name: String| format!("the column {name} is there more than once, and the first was read");
        let notes = self.names(places, |count| count > 1).into_iter().map(twice).collect();
        let places: Vec<_> = places.iter().map(|places| places[0]).collect();
        let is_unused_identifier = |name: &str| is_identifier(name) && !self.titles.contains_key(&fold_title(name));
        let identifiers =
            (0..header.row.len()).filter(|&place| is_unused_identifier(header.row.cell(place))).take(8).collect();
        let marker = places.last().map(|&place| header.row.cell(place).to_owned());
        Ok(Layout { first: header.first, places, identifiers, notes, frame: header.frame(), delimiter, marker })
    }

    fn without_header(&self, grid: &Grid, width: usize) -> Layout {
        Layout {
            first: grid.rows(0).position(|row| row.used() > 1 || width < 3).unwrap_or(0),
            places: self.fields.iter().map(|field| field.place).collect(),
            identifiers: Vec::new(),
            notes: vec!["it has no header, so its columns were taken in the task's order".to_owned()],
            frame: Frame { len: width, used: width, quoted: false, spaced: true },
            delimiter: grid.delimiter,
            marker: None,
        }
    }

    /// Where the fields are, and how well `grid` fits them, to choose a delimiter by.
    pub(super) fn find(&self, grid: &Grid) -> (usize, Result<Layout, String>) {
        let Some((header, places)) = Header::naming(grid, &self.titles) else {
            return (0, Err("it has no rows".to_owned()));
        };
        let absent = self.names(&places, |count| count == 0);
        let named = self.fields.len() - absent.len();
        // A row of data can hold a name or two.
        let is_data = named < 2 || self.fields.iter().any(|field| field.knows(header.row.marked(field.place)));
        if let Some(width) = self.headerless.filter(|_| is_data && !absent.is_empty()) {
            let layout = self.without_header(grid, width);
            let is_whole = |row: &Row<'_>| (width - usize::from(self.spare_label)..=width).contains(&row.used());
            if grid.rows(0).any(|row| is_whole(&row)) {
                return (grid.rows(0).take(HEAD).filter(is_whole).count(), Ok(layout));
            }
        }
        if named == 0 {
            let (list, more) = (absent[..absent.len().min(8)].join(", "), if absent.len() > 8 { ", …" } else { "" });
            return (0, Err(format!("it has no header row with the task's columns ({list}{more})")));
        }
        let layout = self.below(header, &places, grid.delimiter).map(|mut layout| {
            if grid.rows(0).next().is_some_and(|first| first.line() < header.row.line()) {
                layout
                    .notes
                    .push(format!("its header is in row {}; titles above it were passed over", header.row.line()));
            }
            layout
        });
        (if named > 1 || layout.is_ok() { HEAD * (1 + named) } else { usize::from(self.headerless.is_none()) }, layout)
    }

    /// The layout that the row at `index` begins, if it is another header. An error means that it moves
    /// some fields and lacks others, so that the rows below it are another table's.
    pub(super) fn again(&self, grid: &Grid, index: usize, current: &Layout) -> Option<Result<Layout, String>> {
        let (row, marker) = (grid.rows(index).next()?, current.marker.as_ref()?);
        // Answers can be the names of columns, as in "Which matters most?".
        let has_value =
            || self.fields.iter().zip(&current.places).any(|(field, &place)| field.knows(row.marked(place)));
        if !row.cells().any(|cell| cell.eq_ignore_ascii_case(marker)) || has_value() {
            return None;
        }
        let header = Header::at(grid, index)?;
        let places = header.places(&self.titles);
        let named = places.iter().zip(&current.places).filter(|(places, _)| !places.is_empty());
        let moves = named.clone().count() > 1 && named.clone().any(|(places, place)| !places.contains(place));
        // Texts alone cannot show that a row which names them is no header.
        let is_open = self.fields.iter().all(|field| field.column.content.is_text());
        let is_same = || named.clone().all(|(places, place)| places.contains(place));
        ((moves || named.clone().count() == places.len()) && (!is_open || is_same()))
            .then(|| self.below(header, &places, grid.delimiter))
    }

    /// Whether 8,432 has been split at its comma, and has pushed an empty cell off the row's end.
    fn has_split_number(&self, row: Row<'_>, layout: &Layout) -> bool {
        let mut fields = self.fields.iter().zip(&layout.places);
        let is_pushed = layout.is_overrun_by(row) || row.used() > layout.frame.used;
        let ends_in_need =
            fields.clone().any(|(field, &place)| place + 1 == layout.frame.used && !field.may_be_empty());
        let is_split = |(field, &place): (&Field, &usize)| {
            let range = field.quantity().filter(|quantity| quantity.measure == Measure::Number)?.range?;
            split_number(row, place).map(|[own, joined]| range.contains(joined) || !range.contains(own))
        };
        layout.delimiter == Some(b',')
            && is_pushed
            && !ends_in_need
            && fields.any(|field| is_split(field) == Some(true))
    }

    /// `row` with its cells at the layout's places, unless it has been split wrongly.
    pub(super) fn align<'a>(&self, row: Row<'a>, layout: &Layout) -> Result<Row<'a>, String> {
        let Some(delimiter) = layout.delimiter else { return Ok(row) };
        let row = layout.frame.align(row, delimiter)?;
        // Without a header, only the number of its cells shows that none is left out.
        let may_lack = |field: &Field| field.may_be_empty() && layout.marker.is_some();
        if self.fields.iter().zip(&layout.places).any(|(field, &place)| place >= row.len() && !may_lack(field)) {
            return Err(layout.frame.mismatch(row.len()));
        }
        if self.has_split_number(row, layout) {
            return Err("a comma in a number has split it in two; save it without thousands marks".to_owned());
        }
        Ok(row)
    }

    /// Whether `row` could give an example.
    pub(super) fn fits(&self, row: Row<'_>, layout: &Layout) -> bool {
        let Ok(row) = self.align(row, layout) else { return false };
        let cells = || self.fields.iter().zip(&layout.places).map(|(field, &at)| (field, row.marked(at)));
        // Any line of a long answer would do for a text, so another cell must show that it is a row. And
        // in prose a space follows each comma, as in "poor, but cheap".
        let has_text = self.fields.iter().any(|field| field.column.content.is_text());
        let is_prose =
            || (row.origin.spaced && !layout.frame.spaced) || !cells().any(|(field, cell)| field.knows(cell));
        cells().all(|(field, cell)| field.may_read(cell)) && !(has_text && is_prose())
    }
}
