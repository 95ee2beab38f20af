//! Finding a table in a grid: its header, and which rows below that are people.

mod blocks;
mod frame;
mod header;
mod places;
mod summaries;
mod titles;

pub(crate) use blocks::{Aside, Blocks, Placed, Strays, Wanted};
pub(crate) use frame::{Frame, split_number};
pub(crate) use header::Header;
pub(crate) use places::Layout;
pub(crate) use titles::{is_identifier, is_row_number};
