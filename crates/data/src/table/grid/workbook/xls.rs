//! xls, as Excel has written it since 1997 (Microsoft's [MS-XLS]). calamine copies a shared string for
//! each cell before any limit can apply, and does not tell of percentages, so the records are read here.

use std::collections::HashMap;
use std::io::{Cursor, Read};

use calamine::{ExcelDateTime, ExcelDateTimeType};

use super::builder::{Builder, damaged};
use super::shown::{ERROR, bare_format, moment, number, percentage, shows_time};
use crate::table::grid::rows::EXACT;
use crate::{Fault, limits};

const FORMULA: u16 = 0x06;
const END: u16 = 0x0a;
const DATE_MODE: u16 = 0x22;
const PASSWORD: u16 = 0x2f;
const CONTINUE: u16 = 0x3c;
const SHEET: u16 = 0x85;
const SHORT_NUMBERS: u16 = 0xbd;
const STYLE: u16 = 0xe0;
const MERGED: u16 = 0xe5;
const STRINGS: u16 = 0xfc;
const SHARED_LABEL: u16 = 0xfd;
const NUMBER: u16 = 0x203;
const LABEL: u16 = 0x204;
const FLAG_OR_ERROR: u16 = 0x205;
const FORMULA_TEXT: u16 = 0x207;
const ROW: u16 = 0x208;
const SHORT_NUMBER: u16 = 0x27e;
const FORMAT: u16 = 0x41e;
const BEGIN: u16 = 0x809;

/// The most strings in a workbook, and cells in a sheet. Both are held until the sheet is whole.
const HELD: usize = 10_000_000;

/// A place in the stream of records. Reading runs on into a record that continues this one.
struct Records<'a> {
    body: &'a [u8],
    rest: &'a [u8],
}

impl Records<'_> {
    /// Moves to the next record, and gives its kind.
    fn advance(&mut self) -> Option<u16> {
        let (&[a, b, c, d], rest) = self.rest.split_first_chunk()?;
        (self.body, self.rest) = rest.split_at_checked(u16::from_le_bytes([c, d]).into())?;
        Some(u16::from_le_bytes([a, b]))
    }

    fn byte(&mut self) -> Option<u8> {
        while self.body.is_empty() {
            self.advance().filter(|&kind| kind == CONTINUE)?;
        }
        self.body.split_off_first().copied()
    }

    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        bytes.iter_mut().try_for_each(|byte| self.byte().map(|next| *byte = next)).map(|()| bytes)
    }

    fn short(&mut self) -> Option<u16> {
        self.bytes().map(u16::from_le_bytes)
    }

    fn long(&mut self) -> Option<u32> {
        self.bytes().map(u32::from_le_bytes)
    }

    /// A text of `length` characters. Each record that it runs on into says anew how wide they are.
    fn text(&mut self, length: u16) -> Option<String> {
        let (mut flags, mut units) = (self.byte()?, Vec::new());
        let runs = if flags & 8 == 0 { 0 } else { self.short()? };
        let phonetics = if flags & 4 == 0 { 0 } else { self.long()? };
        for _ in 0..length {
            flags = if self.body.is_empty() { self.byte()? } else { flags };
            units.push(if flags & 1 == 0 { self.byte()?.into() } else { self.short()? });
        }
        (0..4 * u64::from(runs) + u64::from(phonetics)).try_for_each(|_| self.byte().map(drop))?;
        Some(String::from_utf16_lossy(&units).replace(EXACT, ""))
    }

    fn counted_text(&mut self) -> Option<String> {
        let length = self.short()?;
        self.text(length)
    }

    /// A number in 30 bits, which may be whole and may be in hundredths.
    fn short_number(&mut self) -> Option<Value> {
        let (style, bits) = (self.short()?, self.long()?);
        let value =
            if bits & 2 == 0 { f64::from_bits(u64::from(bits & !3) << 32) } else { f64::from(bits as i32 >> 2) };
        Some(Value::Number(style, if bits & 1 == 0 { value } else { value / 100.0 }))
    }
}

enum Value {
    /// With the index of its style.
    Number(u16, f64),
    /// The index of a string.
    Text(usize),
    Word(&'static str),
}

#[derive(Clone, Copy)]
enum Shown {
    Number,
    Percentage,
    /// With whether it shows the hour.
    Moment(ExcelDateTimeType, bool),
}

fn shown(code: &str) -> Shown {
    let (bare, is_elapsed) = (bare_format(code), ["[h", "[m]", "[mm]", "[s"].iter().any(|mark| code.contains(mark)));
    match bare.to_lowercase().replace("general", "").contains(['d', 'm', 'y', 'h', 's']) {
        _ if is_elapsed => Shown::Moment(ExcelDateTimeType::TimeDelta, true),
        true => Shown::Moment(ExcelDateTimeType::DateTime, shows_time(code)),
        false if bare.contains('%') => Shown::Percentage,
        false => Shown::Number,
    }
}

/// What the sheets share.
#[derive(Default)]
struct Globals {
    from_1904: bool,
    formats: HashMap<u16, Shown>,
    /// The format of each style.
    styles: Vec<u16>,
    strings: Vec<String>,
    /// Where each visible worksheet begins, and its name.
    sheets: Vec<(usize, String)>,
}

#[derive(Default)]
struct Sheet {
    cells: Vec<((u16, u16), Value)>,
    last_rows: HashMap<(u16, u16), u16>,
    hidden_rows: usize,
}

impl Globals {
    fn take(&mut self, kind: u16, record: &mut Records<'_>) -> Option<()> {
        match kind {
            DATE_MODE => self.from_1904 = record.short()? == 1,
            FORMAT => _ = self.formats.insert(record.short()?, shown(&record.counted_text()?)),
            STYLE => self.styles.push(record.short().and(record.short())?),
            SHEET => {
                let (start, [state, kind, length]) = (record.long()?, record.bytes()?);
                let name = record.text(length.into())?;
                self.sheets.extend((state & 3 == 0 && kind == 0).then_some((start as usize, name)));
            }
            STRINGS => {
                for _ in 0..(record.long().and(record.long())? as usize).min(HELD) {
                    self.strings.push(record.counted_text()?);
                }
            }
            _ => {}
        }
        Some(())
    }

    fn show(&self, value: &Value) -> String {
        let (format, value) = match *value {
            Value::Number(style, value) => (self.styles.get(usize::from(style)).copied().unwrap_or(0), value),
            Value::Text(index) => return self.strings.get(index).cloned().unwrap_or_else(|| "#REF!".to_owned()),
            Value::Word(word) => return word.to_owned(),
        };
        let built_in = match format {
            9 | 10 => Shown::Percentage,
            46 => Shown::Moment(ExcelDateTimeType::TimeDelta, true),
            14..=22 | 27..=36 | 45 | 47 | 50..=58 => {
                Shown::Moment(ExcelDateTimeType::DateTime, matches!(format, 18..=22 | 32 | 33))
            }
            _ => Shown::Number,
        };
        match self.formats.get(&format).copied().unwrap_or(built_in) {
            Shown::Number => number(value),
            Shown::Percentage => percentage(value),
            Shown::Moment(kind, shows_time) => moment(ExcelDateTime::new(value, kind, self.from_1904), shows_time),
        }
    }
}

fn flag(byte: u8) -> Value {
    Value::Word(if byte == 0 { "false" } else { "true" })
}

impl Sheet {
    fn take(&mut self, kind: u16, record: &mut Records<'_>, strings: &mut Vec<String>) -> Option<()> {
        let mut keep = |text: String| {
            strings.push(text);
            Value::Text(strings.len() - 1)
        };
        match kind {
            ROW => self.hidden_rows += usize::from(record.body.get(12)? & 0x20 != 0),
            MERGED => {
                for _ in 0..record.short()? {
                    let (first, last, column, _) = (record.short()?, record.short()?, record.short()?, record.short()?);
                    self.last_rows.insert((first, column), last);
                }
            }
            FORMULA_TEXT => self.cells.last_mut()?.1 = keep(record.counted_text()?),
            SHORT_NUMBERS => {
                let (row, first) = (record.short()?, record.short()?);
                for column in (first..=u16::MAX).take(record.body.len() / 6) {
                    self.cells.push(((row, column), record.short_number()?));
                }
            }
            SHORT_NUMBER => self.cells.push(((record.short()?, record.short()?), record.short_number()?)),
            NUMBER | FORMULA | LABEL | SHARED_LABEL | FLAG_OR_ERROR => {
                let (place, style) = ((record.short()?, record.short()?), record.short()?);
                let value = match kind {
                    LABEL => keep(record.counted_text()?),
                    SHARED_LABEL => Value::Text(record.long()? as usize),
                    FLAG_OR_ERROR => {
                        record.bytes().map(|[byte, error]| if error == 0 { flag(byte) } else { Value::Word(ERROR) })?
                    }
                    _ => match record.bytes::<8>()? {
                        [1, _, byte, .., 0xff, 0xff] if kind == FORMULA => flag(byte),
                        [2, .., 0xff, 0xff] if kind == FORMULA => Value::Word(ERROR),
                        [.., 0xff, 0xff] if kind == FORMULA => Value::Word(""),
                        bytes => Value::Number(style, f64::from_le_bytes(bytes)),
                    },
                };
                self.cells.push((place, value));
            }
            _ => {}
        }
        Some(())
    }
}

/// Hands `take` each record of the part that begins `stream`, but none of a chart within it.
fn each_record(
    stream: &[u8],
    builder: &mut Builder,
    mut take: impl FnMut(u16, &mut Records<'_>) -> Option<usize>,
) -> Result<(), Fault> {
    let (mut records, mut depth, cut) = (Records { body: &[], rest: stream }, 0, || damaged("a record is cut short"));
    loop {
        let before = records.rest.len();
        match (records.advance().ok_or_else(cut)?, depth) {
            (BEGIN, 0) if records.short() != Some(0x600) => return Err(damaged("it is from before Excel 97")),
            (BEGIN, _) => depth += 1,
            (END, ..=1) => return Ok(()),
            (END, _) => depth -= 1,
            (PASSWORD, _) => return Err("the workbook has a password; save it without one".into()),
            (kind, 1) => limits::require(take(kind, &mut records).ok_or_else(cut)?, HELD, "cells in an xls sheet")?,
            _ => {}
        }
        // Many sheets could name one part.
        builder.count(0, (before - records.rest.len()) / 2)?;
    }
}

pub(super) fn read(bytes: &[u8], builder: &mut Builder) -> Result<(), Fault> {
    let (mut file, mut stream) = (cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?, Vec::new());
    let foreign = |_| "it has a password, is from before Excel 97, or is no workbook; save it as xlsx or CSV";
    file.open_stream("Workbook")
        .map_err(foreign)?
        .take(bytes.len() as u64)
        .read_to_end(&mut stream)
        .map_err(damaged)?;
    let mut globals = Globals::default();
    each_record(&stream, builder, |kind, record| globals.take(kind, record).map(|()| globals.strings.len()))?;
    for (start, name) in std::mem::take(&mut globals.sheets) {
        let (mut sheet, strings) = (Sheet::default(), &mut globals.strings);
        let part = stream.get(start..).unwrap_or_default();
        each_record(part, builder, |kind, record| sheet.take(kind, record, strings).map(|()| sheet.cells.len()))?;
        builder.begin(name)?;
        builder.hidden_rows += sheet.hidden_rows;
        sheet.cells.sort_by_key(|(place, _)| *place);
        for (place @ (row, column), value) in &sheet.cells {
            let last_row = sheet.last_rows.get(place).copied().unwrap_or(0);
            builder.put(((*row).into(), (*column).into()), last_row.into(), globals.show(value))?;
        }
    }
    Ok(())
}
