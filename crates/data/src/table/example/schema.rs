//! A task's columns, and where they are in a grid.

use std::collections::HashMap;
use std::rc::Rc;

use camel_task::{Gaps, Table, Target, fold_title};

use super::field::Field;
use crate::table::cell::{Measure, is_word};
use crate::table::grid::{Grid, HEAD, Row};
use crate::table::layout::{Frame, Header, Layout, Strays, Wanted, is_identifier, split_number};
use crate::{Purpose, quote};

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

    fn absent(&self, layout: &Layout) -> Vec<String> {
        let fields = self.fields.iter().zip(&layout.places).filter(|(_, places)| places.is_empty());
        fields.map(|(field, _)| quote(&field.column.name)).collect()
    }

    /// Some fields may have no place in it.
    fn below(&self, grid: &Grid, header: Header<'_>) -> Layout {
        let field = |place: usize| self.titles.get(&fold_title(header.row.cell(place))).map(|&at| &self.fields[at]);
        let header = header.unless_answered(|place| field(place).is_some_and(|field| field.knows("Response")));
        Layout::below(grid, header, &self.titles)
    }

    fn require_whole(&self, layout: Layout, header: Header<'_>) -> Result<Layout, String> {
        let lacks = || {
            format!("its header, in row {}, lacks the column {}", header.row.line(), self.absent(&layout).join(", "))
        };
        if layout.is_whole() { Ok(layout) } else { Err(lacks()) }
    }

    /// The places of the columns that tell people apart, and are no field.
    pub(super) fn identifiers(&self, grid: &Grid, layout: &Layout) -> Vec<usize> {
        let is_unused = |name: &str| is_identifier(name) && !self.titles.contains_key(&fold_title(name));
        (0..)
            .zip(layout.names(grid).into_iter().flat_map(Row::cells))
            .filter(|(_, name)| is_unused(name))
            .map(|(place, _)| place)
            .take(8)
            .collect()
    }

    /// Each field, with its marked cell in `row`.
    pub(super) fn cells<'a>(&self, row: Row<'a>, layout: &Layout) -> impl Iterator<Item = (&Field, &'a str)> + Clone {
        let fields = self.fields.iter().enumerate();
        fields.map(move |(index, field)| (field, layout.cell(row, index, |cell| !field.is_gap(cell))))
    }

    fn without_header(&self, grid: &Grid, width: usize) -> Layout {
        Layout {
            first: grid.rows(0).position(|row| row.used() > 1 || width < 3).unwrap_or(0),
            places: self.fields.iter().map(|field| vec![field.place]).collect(),
            header: None,
            frame: Frame { len: width, used: width, quoted: false, spaced: true },
            delimiter: grid.delimiter,
        }
    }

    /// Where the fields are, and how well `grid` fits them, to choose a delimiter by.
    pub(super) fn find(&self, grid: &Grid) -> (usize, Result<Layout, String>) {
        let Some(header) = Header::naming(grid, &self.titles) else {
            return (0, Err("it has no rows".to_owned()));
        };
        let layout = self.below(grid, header);
        let absent = self.absent(&layout);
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
        let layout = self.require_whole(layout, header);
        (if named > 1 || layout.is_ok() { HEAD * (1 + named) } else { usize::from(self.headerless.is_none()) }, layout)
    }

    /// Whether 8,432 has been split at its comma, and has pushed an empty cell off the row's end.
    fn has_split_number(&self, row: Row<'_>, layout: &Layout) -> bool {
        let mut fields = self.fields.iter().zip(layout.places.iter().map(|places| &places[0]));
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

    /// Whether `row` could give an example.
    pub(super) fn fits(&self, row: Row<'_>, layout: &Layout) -> bool {
        let Ok(row) = self.align(row, layout) else { return false };
        let cells = || self.cells(row, layout);
        // Any line of a long answer would do for a text, so another cell must show that it is a row. And
        // in prose a space follows each comma, as in "poor, but cheap".
        let has_text = self.fields.iter().any(|field| field.column.content.is_text());
        let is_prose =
            || (row.origin.spaced && !layout.frame.spaced) || !cells().any(|(field, cell)| field.knows(cell));
        cells().all(|(field, cell)| field.may_read(cell)) && !(has_text && is_prose())
    }
}

impl Wanted for Schema {
    fn again(&self, grid: &Grid, index: usize, current: &Layout) -> Option<Result<Layout, String>> {
        let row = grid.rows(index).next()?;
        // Answers can be the names of columns, as in "Which matters most?".
        if !current.is_echoed_by(grid, row) || self.cells(row, current).any(|(field, cell)| field.knows(cell)) {
            return None;
        }
        let header = Header::at(grid, index)?;
        let layout = self.below(grid, header);
        let named = layout.places.iter().zip(&current.places).filter(|(places, _)| !places.is_empty());
        let is_same = named.clone().all(|(places, before)| places.contains(&before[0]));
        let moves = named.count() > 1 && !is_same;
        // Texts alone cannot show that a row which names them is no header.
        let is_open = self.fields.iter().all(|field| field.column.content.is_text());
        ((moves || layout.is_whole()) && (!is_open || is_same)).then(|| self.require_whole(layout, header))
    }

    fn strays(&self, row: Row<'_>, layout: &Layout) -> Option<Strays> {
        let cells = self.cells(row, layout).filter(|(_, cell)| !cell.is_empty());
        let is_stray = |(field, _): &(&Field, _)| {
            field.quantity().is_some() || !(field.column.other || field.column.content.is_text())
        };
        let are_words = row.cells().all(|cell| cell.is_empty() || is_word(cell));
        (are_words && !cells.clone().any(|(field, cell)| field.knows(cell))).then(|| Strays {
            count: cells.filter(is_stray).count(),
            fits: self.cells(row, layout).all(|(field, cell)| field.may_read(cell)),
        })
    }

    fn align<'a>(&self, row: Row<'a>, layout: &Layout) -> Result<Row<'a>, String> {
        let Some(delimiter) = layout.delimiter else { return Ok(row) };
        let row = layout.frame.align(row, delimiter)?;
        // Without a header, only the number of its cells shows that none is left out.
        let may_lack = |field: &Field| field.may_be_empty() && layout.header.is_some();
        if self.fields.iter().zip(&layout.places).any(|(field, places)| places[0] >= row.len() && !may_lack(field)) {
            return Err(layout.frame.mismatch(row.len()));
        }
        if self.has_split_number(row, layout) {
            return Err("a comma in a number has split it in two; save it without thousands marks".to_owned());
        }
        Ok(row)
    }

    fn lists(&self, column: usize, cell: &str) -> bool {
        self.fields[column].lists(cell)
    }

    fn has_value(&self, column: usize, marked: &str) -> bool {
        !self.fields[column].is_gap(marked)
    }
}
