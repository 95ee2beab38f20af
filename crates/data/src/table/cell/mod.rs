//! What one cell means: no value, a number, a date, a time, a choice or several, a step of a scale, or somebody's own detail.

mod census;
mod choices;
pub(crate) mod clock;
pub(crate) mod dates;
mod durations;
mod lists;
mod numbers;
mod personal;
mod quantity;
mod scales;
mod style;
pub(crate) mod times;
pub(crate) mod words;

pub(crate) use census::Census;
pub(crate) use choices::{Choices, Found, pair, truth};
pub(crate) use lists::{Pieces, is_empty_list};
pub(crate) use numbers::is_symbol;
pub use personal::Detail;
pub(crate) use personal::are_everyday;
pub(crate) use quantity::{Measure, Quantity};
pub(crate) use scales::Scale;
pub(crate) use style::Style;

use camel_task::{Gaps, Table};

/// Whether a cell is a number, a date or a time, under some reading.
pub(crate) fn is_quantity(cell: &str) -> bool {
    numbers::parse(cell).is_some_and(|(_, unit)| numbers::is_symbol(&unit) || cell.contains(' '))
        || dates::parse(cell, 2000).is_some()
        || clock::Clock::parse(cell).is_some()
}

/// Whether a cell holds no value under a task that does not list its own `missing`.
pub(crate) fn is_gap(cell: &str) -> bool {
    Gaps::is_void(cell) || Table::MISSING.iter().any(|text| text.eq_ignore_ascii_case(cell))
}

/// Whether a cell could be a column's name: it has letters, and is neither a quantity nor a gap.
pub(crate) fn is_word(cell: &str) -> bool {
    cell.contains(char::is_alphabetic) && !is_gap(cell) && !is_quantity(cell)
}
