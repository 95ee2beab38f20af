//! The visible sheets of a workbook, as grids.

mod builder;
mod ods;
mod shown;
mod xls;
mod xlsx;

use super::rows::Grid;
use crate::Fault;
use crate::files::Workbook;

/// The sheets, and the number of their rows that are hidden.
pub(super) fn open(kind: Workbook, bytes: &[u8]) -> Result<(Vec<Grid>, usize), Fault> {
    let mut builder = builder::Builder::default();
    match kind {
        Workbook::Xlsx => xlsx::read(bytes, &mut builder),
        Workbook::Xls => xls::read(bytes, &mut builder),
        Workbook::Ods => ods::read(bytes, &mut builder),
    }?;
    builder.end_row()?;
    Ok((builder.grids, builder.hidden_rows))
}
