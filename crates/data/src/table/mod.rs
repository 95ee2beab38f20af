//! From a file to the rows of a table, for reading and for drafting alike (`docs/data.md`, "Tables").
//!
//! Bytes become text (`text`), and a `grid` (`delimited`, `workbook`). `layout` finds the header and
//! the rows below it, `cells` says what each cell means, and `encoder` makes examples of them.

pub(crate) mod cells;
mod delimited;
mod encoder;
mod field;
mod grid;
pub(crate) mod layout;
mod repeats;
mod schema;
mod text;
mod workbook;

pub(crate) use encoder::Encoder;
pub use field::describe_row;
pub(crate) use grid::{Book, Grid, Row, UNCOMPUTED, unmarked};
pub(crate) use layout::{is_identifier, is_row_number};
pub(crate) use text::Decoder;
