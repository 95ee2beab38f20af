//! xlsx, through calamine.

use std::collections::{HashMap, HashSet};
use std::io::{BufReader, Cursor};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxFormulaMetadata};
use quick_xml::events::{BytesStart, Event};

use super::builder::{Builder, damaged};
use super::shown::{ERROR, bare_format, moment, number, percentage, shows_time, sums_own_column};
use crate::table::grid::rows::{EXACT, UNCOMPUTED};
use crate::{Fault, limits};

fn text(value: DataRef<'_>, shows_time: bool) -> String {
    match value {
        DataRef::Int(whole) => format!("{EXACT}{whole}"),
        DataRef::Float(value) => number(value),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.replace(EXACT, ""),
        DataRef::SharedString(text) => text.replace(EXACT, ""),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::DateTime(time) => moment(time, shows_time),
        DataRef::Error(_) => ERROR.to_owned(),
        DataRef::Empty => String::new(),
    }
}

/// What calamine does not tell of.
#[derive(Default)]
struct Glance {
    hidden_rows: usize,
    has_merges: bool,
    /// Its writer computed nothing, and may have put 0 for each formula.
    is_stale: bool,
}

fn glance(bytes: &[u8]) -> Result<Glance, Fault> {
    let (mut zip, mut glance) = (zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, Glance::default());
    let says = |tag: &BytesStart<'_>, name: &str| {
        tag.attributes()
            .with_checks(false)
            .flatten()
            .any(|flag| flag.key.as_ref() == name && matches!(&*flag.value, "1" | "true"))
    };
    for index in 0..zip.len() {
        let part = zip.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        if !name.ends_with(".xml")
            || ["sharedstrings", "externallink", "pivot"].iter().any(|other| name.contains(other))
        {
            continue;
        }
        let (mut xml, mut buffer) = (quick_xml::Reader::from_reader(BufReader::new(part)), Vec::new());
        while let Ok(event) = xml.read_event_into(&mut buffer) {
            match event {
                Event::Start(tag) | Event::Empty(tag) => match tag.local_name().as_ref() {
                    "row" => glance.hidden_rows += usize::from(says(&tag, "hidden")),
                    "mergeCells" => glance.has_merges = true,
                    "calcPr" => glance.is_stale = says(&tag, "fullCalcOnLoad"),
                    _ => {}
                },
                Event::Eof => break,
                _ => {}
            }
            buffer.clear();
        }
    }
    Ok(glance)
}

/// The cells whose format passes `test`.
fn formatted(book: &mut Xlsx<Cursor<&[u8]>>, name: &str, test: fn(&str) -> bool) -> Result<HashSet<(u32, u32)>, Fault> {
    let (mut cells, mut found) = (book.worksheet_cells_reader(name).map_err(damaged)?, HashSet::new());
    let passes = |style: &calamine::Style| style.number_format.iter().any(|format| test(&format.format_code));
    let styles: Vec<bool> = cells.styles().iter().map(passes).collect();
    if styles.contains(&true) {
        while let Some((row, column, style)) = cells.next_style_id().map_err(damaged)? {
            found.extend(styles[style].then_some((row, column)));
        }
    }
    Ok(found)
}

pub(super) fn read(bytes: &[u8], builder: &mut Builder) -> Result<(), Fault> {
    let (mut book, glance) = (Xlsx::new(Cursor::new(bytes)).map_err(damaged)?, glance(bytes)?);
    limits::require(book.sheets_metadata().len(), limits::SHEETS, "sheets")?;
    builder.hidden_rows = glance.hidden_rows;
    for calamine::Sheet { name, typ, visible } in book.sheets_metadata().to_vec() {
        if (typ, visible) != (SheetType::WorkSheet, SheetVisible::Visible) {
            continue;
        }
        let areas =
            if glance.has_merges { book.merge_cells_by_sheet_name(&name).map_err(damaged)? } else { Vec::new() };
        let last_rows: HashMap<_, _> = areas.into_iter().map(|area| (area.start, area.end.0)).collect();
        let percentages = formatted(&mut book, &name, |code| bare_format(code).contains('%'))?;
        let times = formatted(&mut book, &name, shows_time)?;
        let mut cells = book.worksheet_cells_reader(&name).map_err(damaged)?;
        builder.begin(name)?;
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            let text = match cell.value {
                DataRef::Empty if cell.formula.is_some() => UNCOMPUTED.to_owned(),
                DataRef::Float(0.0) if cell.formula.is_some() && glance.is_stale => UNCOMPUTED.to_owned(),
                DataRef::Float(fraction) if percentages.contains(&cell.pos) => percentage(fraction),
                value => text(value, times.contains(&cell.pos)),
            };
            builder.put(cell.pos, last_rows.get(&cell.pos).copied().unwrap_or(0), text)?;
            if let Some(XlsxFormulaMetadata::Normal { formula } | XlsxFormulaMetadata::Shared { formula, .. }) =
                cell.formula
            {
                builder.origin.sums |= sums_own_column(&formula, cell.pos.1);
            }
        }
    }
    Ok(())
}
