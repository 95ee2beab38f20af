//! From bytes to a grid of cells, whether they are delimited text or a workbook.

mod book;
mod delimited;
mod rows;
mod workbook;

pub(crate) use book::Book;
pub(crate) use rows::{EXACT, Grid, HEAD, Row, UNCOMPUTED, unmarked};
