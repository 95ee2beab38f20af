//! From the rows of a table to a task's examples.

mod field;
mod reader;
mod repeats;
mod schema;
mod sheet;

pub use field::describe_row;
pub(crate) use reader::TableReader;
