//! From a file to the rows of a table, for reading and for drafting alike (`docs/data.md`, "Tables").
//!
//! Bytes become a `grid`. `layout` finds its headers and the rows below them, `cell` says what a cell is, and
//! `example` makes a task's examples of them. Each of the four imports only those before it.

pub(crate) mod cell;
pub(crate) mod example;
pub(crate) mod grid;
pub(crate) mod layout;
