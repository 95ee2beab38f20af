//! The sheets of an xlsx file.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use crate::sheet::{EXACT, Sheet};
use crate::{Fault, limits};

fn damaged(error: XlsxError) -> Fault {
    format!("the workbook is damaged ({error})").into()
}

fn text(value: &DataRef<'_>) -> String {
    match value {
        DataRef::Int(number) => format!("{EXACT}{number}"),
        DataRef::Float(number) => format!("{EXACT}{number}"),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.replace(EXACT, ""),
        DataRef::SharedString(text) => text.replace(EXACT, ""),
        DataRef::Bool(flag) => flag.to_string(),
        // Spreadsheets turn entries such as 1.5 into dates, so the serial number would be a misreading.
        DataRef::DateTime(date) => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}")
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// The visible worksheets. Cells are read one by one, as a sheet can state any size.
pub(crate) fn sheets(bytes: &[u8]) -> Result<Vec<Sheet>, Fault> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut sheets, mut all_cells, mut all_text) = (Vec::new(), 0, 0);
    limits::require(book.sheets_metadata().len(), 1000, "sheets")?;
    for about in book.sheets_metadata().to_vec() {
        if (about.typ, about.visible) != (SheetType::WorkSheet, SheetVisible::Visible) {
            continue;
        }
        let mut cells = book.worksheet_cells_reader(&about.name).map_err(damaged)?;
        let (mut sheet, mut row, mut line) = (Sheet::named(about.name), Vec::<String>::new(), 0);
        loop {
            let cell = cells.next_cell().map_err(damaged)?;
            let place = cell.as_ref().map(|cell| cell.get_position());
            if place.is_none_or(|(index, _)| index as usize != line) {
                sheet.push((line.saturating_add(1), line.saturating_add(1)), row.iter().map(String::as_str))?;
                row.clear();
            }
            let Some((cell, (index, column))) = cell.zip(place) else { break };
            let (value, column) = (text(cell.get_value()), column as usize);
            line = index as usize;
            (all_cells, all_text) = (all_cells + 1, all_text + value.len());
            if !value.is_empty() {
                limits::require(column.saturating_add(1), limits::COLUMNS, "cells in a row")?;
                all_cells += column.saturating_sub(row.len());
                row.resize(row.len().max(column + 1), String::new());
                row[column] = value;
            }
            limits::require(all_cells, limits::CELLS, "cells")?;
            limits::require(all_text, limits::FILE_BYTES, "bytes of text")?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}
