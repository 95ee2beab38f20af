//! ods. A few bytes of one can repeat a cell a billion times, and calamine would hold them all, so it
//! is read here, as a stream.

use std::collections::HashSet;
use std::io::{BufReader, Cursor};

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::builder::{Builder, damaged};
use super::shown::{ERROR, clock, number, percentage, sums_own_column, whole_day};
use crate::table::grid::rows::{EXACT, UNCOMPUTED};
use crate::{Fault, limits};

fn attribute(tag: &BytesStart<'_>, name: &str) -> Option<String> {
    let mut all = tag.attributes();
    let found = all.with_checks(false).flatten().find(|found| found.key.as_ref() == name)?;
    Some(unescape(&found.value).ok()?.replace(EXACT, ""))
}

fn count(tag: &BytesStart<'_>, name: &str) -> u32 {
    attribute(tag, name).and_then(|text| text.parse().ok()).unwrap_or(1)
}

/// The minutes in a duration such as `PT18H30M00S`.
fn minutes(text: &str) -> Option<f64> {
    let span = text.parse::<jiff::Span>().ok()?;
    Some(span.to_duration(jiff::SpanRelativeTo::days_are_24_hours()).ok()?.as_secs_f64() / 60.0)
}

struct Cell {
    column: u32,
    repeats: u32,
    rows: u32,
    formula: Option<String>,
    /// What its attributes say it holds. Without that, it holds its `text`.
    value: Option<String>,
    is_date: bool,
    text: String,
}

impl Cell {
    fn new(tag: &BytesStart<'_>, column: u32) -> Self {
        let get = |name: &str| attribute(tag, name);
        let amount = || get("office:value")?.parse().ok();
        let value = match get("office:value-type").as_deref() {
            // It may be stored as 0.
            _ if get("calcext:value-type").as_deref() == Some("error") => Some(ERROR.to_owned()),
            Some("float" | "currency") => amount().map(number),
            Some("percentage") => amount().map(percentage),
            Some("date") => get("office:date-value").map(|date| date.trim_end_matches("T00:00:00").replace('T', " ")),
            Some("time") => get("office:time-value").and_then(|time| minutes(&time)).map(clock),
            Some("boolean") => get("office:boolean-value"),
            None if get("table:formula").is_some() => Some(UNCOMPUTED.to_owned()),
            _ => None,
        };
        let is_date = get("office:date-value").is_some();
        let (repeats, rows) = (count(tag, "table:number-columns-repeated"), count(tag, "table:number-rows-spanned"));
        Self { column, repeats, rows, formula: get("table:formula"), value, is_date, text: String::new() }
    }

    /// Ends the cell. Only its text tells whether a date is shown with its time.
    fn closed(mut self) -> Self {
        if let Some(date) = self.value.as_mut().filter(|value| self.is_date && !value.contains(':')) {
            *date = whole_day(date, self.text.contains(':'));
        }
        self
    }

    fn content(&self) -> &str {
        // A formula whose result is "" has an empty paragraph, and one with no result has none.
        self.value.as_deref().filter(|&value| value != UNCOMPUTED || self.text.is_empty()).unwrap_or(self.text.trim())
    }
}

/// Where the reading is.
#[derive(Default)]
struct Place {
    style: Option<String>,
    hidden_styles: HashSet<String>,
    is_shown: bool,
    row: u32,
    repeats: u32,
    is_hidden_row: bool,
    column: u32,
    /// The row's cells that are not empty, and the one that is open.
    cells: Vec<Cell>,
    open: Option<Cell>,
    in_comment: bool,
}

impl Place {
    fn write(&mut self, text: &str) {
        self.open.iter_mut().filter(|_| !self.in_comment).for_each(|cell| cell.text += &text.replace(EXACT, ""));
    }

    fn start(&mut self, tag: &BytesStart<'_>, builder: &mut Builder) -> Result<(), Fault> {
        match tag.name().as_ref() {
            "style:style" => self.style = attribute(tag, "style:name"),
            "style:table-properties" if attribute(tag, "table:display").as_deref() == Some("false") => {
                self.hidden_styles.extend(self.style.take());
            }
            "table:table" => {
                self.row = 0;
                self.is_shown =
                    attribute(tag, "table:style-name").is_none_or(|name| !self.hidden_styles.contains(&name));
                if self.is_shown {
                    builder.begin(attribute(tag, "table:name").unwrap_or_default())?;
                }
            }
            "table:table-row" => {
                (self.repeats, self.column) = (count(tag, "table:number-rows-repeated"), 0);
                self.is_hidden_row = attribute(tag, "table:visibility").is_some_and(|state| state != "visible");
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let cell = self.open.insert(Cell::new(tag, self.column));
                self.column = self.column.saturating_add(cell.repeats);
            }
            "office:annotation" => self.in_comment = true,
            "text:p" | "text:line-break" => self.write("\n"),
            "text:s" | "text:tab" => self.write(" "),
            _ => {}
        }
        Ok(())
    }

    fn end(&mut self, name: &str, builder: &mut Builder) -> Result<(), Fault> {
        match name {
            "office:annotation" => self.in_comment = false,
            "table:table-cell" | "table:covered-table-cell" => {
                self.cells.extend(
                    self.open
                        .take()
                        .map(Cell::closed)
                        .filter(|cell| self.is_shown && cell.repeats > 0 && !cell.content().is_empty()),
                );
                limits::require(self.cells.len(), limits::COLUMNS, "cells in a row")?;
            }
            "table:table-row" => {
                let (cells, first) = (std::mem::take(&mut self.cells), self.row);
                self.row = first.saturating_add(self.repeats);
                for row in (first..self.row).take_while(|_| !cells.is_empty()) {
                    builder.hidden_rows += usize::from(self.is_hidden_row);
                    cells.iter().try_for_each(|cell| put(cell, row, builder))?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

fn put(cell: &Cell, row: u32, builder: &mut Builder) -> Result<(), Fault> {
    for column in cell.column..cell.column.saturating_add(cell.repeats) {
        builder.put((row, column), row.saturating_add(cell.rows.saturating_sub(1)), cell.content().to_owned())?;
    }
    builder.origin.sums |= cell.formula.iter().any(|formula| sums_own_column(formula, cell.column));
    builder.count(1, cell.formula.as_ref().map_or(0, String::len))
}

pub(super) fn read(bytes: &[u8], builder: &mut Builder) -> Result<(), Fault> {
    let mut zip = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(zip.by_name("content.xml").map_err(damaged)?));
    xml.config_mut().expand_empty_elements = true;
    let (mut place, mut buffer) = (Place::default(), Vec::new());
    loop {
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => place.start(&tag, builder)?,
            Event::End(tag) => place.end(tag.name().as_ref(), builder)?,
            Event::Text(text) => place.write(&text.xml10_content()),
            Event::GeneralRef(name) => place.write(&unescape(&format!("&{};", &*name)).map_err(damaged)?),
            Event::Eof => return Ok(()),
            _ => {}
        }
        buffer.clear();
    }
}
