//! The row that names a table's columns.

use std::collections::HashMap;

use camel_task::fold_title;

use super::frame::Frame;
use crate::table::grid::{Grid, HEAD, Row};

/// What SurveyMonkey writes below a question that has one column.
const RESPONSE: [&str; 2] = ["Response", "Open-Ended Response"];

fn is_response(cell: &str) -> bool {
    RESPONSE.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a header's cell leaves its column to the question before it. pandas numbers such cells.
fn is_blank(cell: &str) -> bool {
    cell.is_empty() || cell.starts_with("Unnamed: ")
}

/// Whether `next` is the second header of a SurveyMonkey export, whose first is `row`.
fn are_options(row: Row<'_>, next: Row<'_>) -> bool {
    let goes_on = |place: usize| place > 0 && (is_blank(row.cell(place)) || row.cell(place) == row.cell(place - 1));
    let is_shared = |place: usize| goes_on(place) || (goes_on(place + 1) && !next.cell(place + 1).is_empty());
    let filled = (0..next.used()).filter(|&place| !is_blank(next.cell(place)) && next.cell(place) != row.cell(place));
    let responses = filled.clone().filter(|&place| is_response(next.cell(place))).count();
    let is_export = row.cell(0).get(..10).is_some_and(|start| start.eq_ignore_ascii_case("respondent"))
        && filled.clone().next().is_some_and(|first| first > 0);
    if responses == 0 && !is_export {
        return false;
    }
    let others = filled.filter(|&place| !is_response(next.cell(place)) && !is_shared(place)).count();
    others == 0 || (responses > 0 && is_export) || responses > 2 * others
}

/// The row that names the columns, with what a survey's export writes below it.
#[derive(Clone, Copy)]
pub(crate) struct Header<'a> {
    pub(crate) row: Row<'a>,
    pub(super) index: usize,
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
        let options = next.filter(|&next| are_options(row, next));
        let first = index + 1 + imports.map_or(usize::from(options.is_some()), |offset| offset + 1);
        Some(Self { row, index, first, questions: next.filter(|_| imports == Some(1)), options })
    }

    /// The same, unless its second row is somebody's answers: `is_answer` says if "Response" is one at a place.
    pub(crate) fn unless_answered(self, is_answer: impl Fn(usize) -> bool) -> Self {
        let is_data =
            |options: Row<'_>| (0..options.len()).any(|place| is_response(options.cell(place)) && is_answer(place));
        if self.options.is_some_and(is_data) { Self { first: self.first - 1, options: None, ..self } } else { self }
    }

    /// The name of each column. One of several under a question is `QUESTION - OPTION`.
    pub(crate) fn names(self) -> Vec<String> {
        let (mut question, width) = ("", self.row.used().max(self.options.map_or(0, Row::used)));
        let name = |place: usize| {
            let own = self.row.cell(place);
            question = if is_blank(own) { question } else { &own[..own.floor_char_boundary(8000)] };
            match self.options.map(|options| options.cell(place)) {
                Some(option) if !is_blank(option) && !is_response(option) && option != own => {
                    format!("{question} - {option}")
                }
                _ => own.to_owned(),
            }
        };
        (0..width).map(name).collect()
    }

    /// The first row that names most of `titles`.
    pub(crate) fn naming(grid: &'a Grid, titles: &HashMap<String, usize>) -> Option<Self> {
        let mut best: Option<(usize, Self)> = None;
        for header in (0..HEAD).map_while(|index| Self::at(grid, index)) {
            let named = header.places(titles).iter().filter(|places| !places.is_empty()).count();
            best = best.filter(|&(most, ..)| most >= named).or(Some((named, header)));
            if named == titles.len() {
                break;
            }
        }
        best.map(|(_, header)| header)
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
