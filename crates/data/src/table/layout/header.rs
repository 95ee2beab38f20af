//! The row that names a table's columns.

use std::collections::HashMap;

use camel_task::fold_title;

use super::frame::Frame;
use crate::table::grid::{Grid, HEAD, Row};

/// What SurveyMonkey writes below a question that has one column.
const RESPONSE: [&str; 2] = ["Response", "Open-Ended Response"];

/// The row that names the columns, with what a survey's export writes below it.
#[derive(Clone, Copy)]
pub(crate) struct Header<'a> {
    pub(crate) row: Row<'a>,
    /// The index of the first row of data.
    pub(crate) first: usize,
    /// Qualtrics' questions, for which `row` has codes.
    pub(crate) questions: Option<Row<'a>>,
    /// SurveyMonkey's options, where a question has a column for each.
    pub(crate) options: Option<Row<'a>>,
}

impl<'a> Header<'a> {
    /// The header, if it is the row at `index`.
    pub(crate) fn at(grid: &'a Grid, index: usize) -> Option<Self> {
        let mut rows = grid.rows(index);
        let (row, next) = (rows.next()?, rows.clone().next());
        let imports = rows.take(2).position(|row| row.cells().any(|cell| cell.starts_with("{\"ImportId\"")));
        let options = next.filter(|next| {
            let is_export = row.cell(0).get(..10).is_some_and(|start| start.eq_ignore_ascii_case("respondent"));
            is_export && next.cell(0).is_empty() && next.cells().any(|cell| RESPONSE.contains(&cell))
        });
        let first = index + 1 + imports.map_or(usize::from(options.is_some()), |offset| offset + 1);
        Some(Self { row, first, questions: next.filter(|_| imports == Some(1)), options })
    }

    /// The name of each column. One of several under a question is `QUESTION - OPTION`.
    pub(crate) fn names(self) -> Vec<String> {
        let (mut question, width) = ("", self.row.used().max(self.options.map_or(0, Row::used)));
        let name = |place: usize| {
            let own = self.row.cell(place);
            question = if own.is_empty() { question } else { &own[..own.floor_char_boundary(8000)] };
            match self.options.map(|options| options.cell(place)) {
                Some(option) if !option.is_empty() && !RESPONSE.contains(&option) => format!("{question} - {option}"),
                _ => own.to_owned(),
            }
        };
        (0..width).map(name).collect()
    }

    /// The first row that names most of `titles`, and the places of each title in it.
    pub(crate) fn naming(grid: &'a Grid, titles: &HashMap<String, usize>) -> Option<(Self, Vec<Vec<usize>>)> {
        let mut best: Option<(usize, Self, _)> = None;
        for header in (0..HEAD).map_while(|index| Self::at(grid, index)) {
            let places = header.places(titles);
            let named = places.iter().filter(|places| !places.is_empty()).count();
            best = best.filter(|&(most, ..)| most >= named).or(Some((named, header, places)));
            if named == titles.len() {
                break;
            }
        }
        best.map(|(_, header, places)| (header, places))
    }

    pub(crate) fn places(self, titles: &HashMap<String, usize>) -> Vec<Vec<usize>> {
        let mut places = vec![Vec::new(); titles.len()];
        for (place, name) in self.names().iter().enumerate() {
            let field = [name, self.row.cell(place)].into_iter().find_map(|name| titles.get(&fold_title(name)));
            field.into_iter().for_each(|&field| places[field].push(place));
        }
        places
    }

    pub(crate) fn frame(self) -> Frame {
        let used = self.names().len();
        Frame { len: self.row.len().max(used), used, quoted: self.row.origin.quoted, spaced: self.row.origin.spaced }
    }
}
