//! Finding a table in a grid: its header, and which rows below that are people.

mod frame;
mod header;
mod summaries;
mod titles;

pub(crate) use frame::{Frame, split_number};
pub(crate) use header::Header;
pub(crate) use summaries::{Summaries, summary_word};
pub(crate) use titles::{is_identifier, is_row_number};
