//! CSV, TSV and xlsx.

use std::sync::LazyLock;

use camel_data::{Reading, describe_row};
use camel_task::{Data, Input};
use proptest::prelude::*;
use proptest::sample::Index;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::{assert_same, assert_skipped, data, gzip, read, seeded, try_read, zip};

const COLUMNS: &str = "kind = 'table'\nlabel = 'Verdict'\nclasses = ['yes', 'no']\ncolumns = [
    { name = 'net pay', type = 'number', range = [0, 5000] },
    { name = 'who', type = 'ignore' },
    { name = 'city', type = 'category', values = ['Zürich', 'Málaga', '07'], optional = true },
    { name = 'size', type = 'number', range = [-2, 2], optional = true }]";
pub static DATA: LazyLock<Data> = LazyLock::new(|| data(COLUMNS, 2));

pub const CLEAN: &str =
    "net pay,who,city,size,Verdict\n1250,a,Zürich,1.5,yes\n2500.5,b,Málaga,,no\n0,c,,-0.125,no\n5000,d,07,2,yes\n";

fn table(bytes: impl AsRef<[u8]>) -> Reading {
    read(&DATA, &[("t.csv", bytes.as_ref())])
}

fn each_line(change: impl Fn(Vec<&str>) -> String) -> String {
    CLEAN.lines().map(|line| change(line.split(',').collect()) + "\n").collect()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// The table on a second sheet, below a title and beside an empty column, with numbers as numbers.
fn workbook(change: impl FnOnce(&mut Workbook)) -> Vec<u8> {
    let mut book = Workbook::new();
    book.add_worksheet().write(0, 0, "Read me").unwrap();
    let sheet = book.add_worksheet().write(0, 0, "Our records").unwrap();
    for (line, row) in CLEAN.lines().zip(2..) {
        for (cell, column) in line.split(',').zip(1..) {
            cell.parse::<f64>()
                .map(|number| sheet.write(row, column, number).map(drop))
                .unwrap_or_else(|_| sheet.write(row, column, cell).map(drop))
                .unwrap();
        }
    }
    change(&mut book);
    book.save_to_buffer().unwrap()
}

#[test]
fn a_row_is_encoded_by_the_task_alone() {
    let examples = table(CLEAN).examples;
    assert_eq!(examples.labels(), [0.0, 1.0, 1.0, 0.0]);
    assert_eq!(examples.values()[..7], [-0.5, 1.0, 0.0, 0.0, 0.0, 0.75, 0.0]);
    assert_eq!(examples.values()[14..21], [-1.0, 0.0, 0.0, 0.0, 1.0, -0.0625, 0.0]);
    let Input::Table(columns) = &DATA.input else { unreachable!() };
    assert_eq!(describe_row(columns, &examples.values()[7..14]), ["2500.5", "Málaga", ""]);

    let with_outlier = table(format!("{CLEAN}1e9,e,07,0,no"));
    assert!(with_outlier.examples.select(0..4) == examples && with_outlier.examples.values()[28] == 1.0);
    assert!(with_outlier.notes[0].contains("\"net pay\" is outside 0 to 5000 in 1 rows"));
}

#[test]
fn every_way_of_saving_gives_the_same_examples() {
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        ("byte-order mark", format!("\u{feff}{CLEAN}")),
        ("Windows lines", CLEAN.replace('\n', "\r\n")),
        ("old Mac lines", CLEAN.replace('\n', "\r")),
        ("no last line break", CLEAN.trim_end().to_owned()),
        ("tabs", CLEAN.replace(',', "\t")),
        ("bars", CLEAN.replace(',', "|")),
        ("semicolons", CLEAN.replace(',', ";")),
        ("decimal commas", european.clone()),
        ("decimal commas and grouping", european.replace("1250", "1.250").replace("2500", "2\u{a0}500")),
        ("quoted decimal commas", each_line(|cells| format!("\"{}\"", cells.join("\",\"").replace('.', ",")))),
        ("grouping", CLEAN.replace("1250", "\"1,250\"").replace("2500.5", "\"2,500.50\"")),
        ("separator hint", format!("sep=;\n{european}")),
        ("upper case", CLEAN.to_uppercase()),
        ("stray spaces", each_line(|cells| format!(" {}\u{a0}", cells.join(" , ")))),
        ("spaces before quotes", each_line(|cells| format!("\"{}\"", cells.join("\", \"")))),
        ("padding with zero bytes", CLEAN.replace("Málaga", "Málaga\0\0")),
        ("underscores", CLEAN.replace("net pay", "Net_Pay")),
        ("decomposed letters", CLEAN.replace('ü', "u\u{308}")),
        ("respelt numbers", CLEAN.replace("07", "7.0").replace("-0.125", "−1.25E-1").replace("1250", "+1250.")),
        ("full-width digits", CLEAN.replace("2500.5", "２５００．５")),
        ("words for missing", CLEAN.replace(",,", ",N/A,")),
        ("full stops", CLEAN.replace("no\n", "no.\n")),
        ("reversed columns", each_line(|cells| cells.into_iter().rev().collect::<Vec<_>>().join(","))),
        ("extra columns", each_line(|cells| format!("x,{},y,,", cells.join(",")))),
        ("no ignored column", each_line(|cells| [&cells[..1], &cells[2..]].concat().join(","))),
        ("titles", format!("Pay; by city, 2026\n\nExported today,,,,\n{CLEAN}")),
        ("blank rows", CLEAN.replace('\n', "\n\n,,,,\n  \n")),
        ("a cell of two lines", CLEAN.replace(",b,", ",\"b\nb\",")),
    ];
    let marked = format!("\u{feff}{}", CLEAN.replace(',', "\t"));
    let encoded = [
        ("UTF-16", utf16(&marked, u16::to_le_bytes)),
        ("big-endian UTF-16", utf16(&marked, u16::to_be_bytes)),
        ("unmarked UTF-16", utf16(CLEAN, u16::to_le_bytes)),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(&european).0.into()),
        ("Mac Roman", encoding_rs::MACINTOSH.encode(CLEAN).0.into()),
        ("DOS", yore::code_pages::CP850.encode(CLEAN).unwrap().into()),
        ("a stray byte", [b"caf\xe9\n", CLEAN.replace(",a,", ",ñ,").as_bytes()].concat()),
        ("xlsx", workbook(|_| {})),
        ("gzip", gzip(CLEAN.as_bytes())),
        (
            "zip",
            zip(&[("t.xlsx", &workbook(|_| {})), ("__MACOSX/._t.xlsx", b"x"), (".DS_Store", b"x"), ("~$t.xlsx", b"x")]),
        ),
    ];
    for (way, bytes) in texts.map(|(way, text)| (way, text.into_bytes())).into_iter().chain(encoded) {
        assert_same(&table(bytes), &table(CLEAN), way);
    }
}

#[test]
fn a_code_page_is_chosen_by_the_words_of_the_task() {
    use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251};
    // In GBK, the last is valid UTF-8 too.
    for (city, encoding) in [("Łódź", WINDOWS_1250), ("Омск", WINDOWS_1251), ("東京", SHIFT_JIS), ("女", GBK)]
    {
        let text = CLEAN.replace("Zürich", city).replace('á', "a");
        let reading =
            read(&data(&COLUMNS.replace("Zürich", city).replace('á', "a"), 2), &[("t", &encoding.encode(&text).0)]);
        assert_same(&reading, &table(CLEAN), city);
        assert!(reading.notes[0].contains("was read as"));
    }
}

#[test]
fn what_cannot_be_read_is_skipped_with_its_row_and_cause() {
    for (from, to, left, expected) in [
        ("Málaga", "Malaga", 3, "t.csv, row 3: \"city\" is \"Malaga\", which is not one of the task's values"),
        ("\n0,", "\r\n\r\n?,", 3, "row 5: \"net pay\" has no value"),
        ("1250", "<1250", 3, "row 2: \"net pay\" is \"<1250\", which is not a plain number"),
        ("1250", "12 kg", 3, "row 2: \"net pay\" is \"12 kg\", which is not in the column's unit"),
        ("1250", "inf", 3, "not a plain number"),
        ("1250", "12 50", 3, "not a plain number"),
        ("1.5,yes", "1.5,", 3, "row 2: \"Verdict\" has no value"),
        ("1.5,yes", "1.5,\u{1b}[2J", 3, "is \"\u{fffd}[2J\""),
        ("1.5", "1,5", 3, "row 2: it has 6 cells where 5 are due"),
        ("a,Zürich", "Zürich", 3, "row 2: it has 4 cells where 5 are due"),
        ("Málaga", "\"Málaga", 3, "row 3: \"city\" is \"\"Málaga\""),
        ("size", "height", 0, "its header, in row 1, lacks the column \"size\""),
        ("net pay,who,city,size,Verdict\n", "", 0, "it has no header row with the task's columns"),
        (CLEAN, "", 0, "it is empty"),
        ("net", "<!DOCTYPE html>", 0, "it is a web page"),
        ("net", &"\0\x01".repeat(40), 0, "it is not a table"),
    ] {
        assert_skipped(&table(CLEAN.replacen(from, to, 1)), left, expected);
    }
    assert_skipped(&table(b"\xd0\xcf\x11\xe0"), 0, "save it anew, as xlsx or CSV");
    assert_skipped(&table(&workbook(|_| {})[..2000]), 0, "damaged or cut short");
    let dated = workbook(|book| {
        let (date, format) = (ExcelDateTime::from_ymd(2026, 5, 1).unwrap(), Format::new().set_num_format("d.m"));
        book.worksheet_from_index(1).unwrap().write_with_format(3, 4, &date, &format).unwrap();
    });
    assert_skipped(&table(dated), 3, "row 4: \"size\" is \"2026-05-01\", which is not a plain number");
    let twice = read(&DATA, &[("a.csv", CLEAN.as_bytes()), ("b.zip", &zip(&[("c.csv", CLEAN.as_bytes())]))]);
    assert_skipped(&twice, 4, "b.zip/c.csv, row 2: an earlier table has it too");
}

#[test]
fn a_file_may_lack_its_header_only_if_the_task_says_so() {
    let (data, rows) = (data(&format!("{COLUMNS}\nheaderless = true"), 2), CLEAN.split_once('\n').unwrap().1);
    for text in [CLEAN, rows, &format!("|a title\n{}", rows.replace(',', ", ")), &rows.replace(',', ";")] {
        assert_same(&read(&data, &[("t", text.as_bytes())]), &table(CLEAN), text);
    }
}

#[test]
fn a_number_to_predict_is_scaled_by_its_range() {
    let data = data(
        "kind = 'table'\nlabel = 'y'\nrange = [10, 30]\ncolumns = [{ name = 'x', type = 'number', range = [0, 1] }]",
        1,
    );
    assert_eq!(read(&data, &[("t", b"x;y\n0;12,5\n1;30")]).examples.labels(), [-0.75, 1.0]);
    assert_eq!(data.target.describe(-0.75), "12.5");
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn damage_gives_valid_examples_or_a_reason(xlsx: bool, edits in prop::collection::vec(any::<(Index, u8)>(), 1..6)) {
        static BOOK: LazyLock<Vec<u8>> = LazyLock::new(|| workbook(|_| {}));
        let mut bytes = if xlsx { BOOK.clone() } else { CLEAN.into() };
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = byte;
        }
        if let Ok(Reading { examples, skipped, notes, .. }) = try_read(&DATA, &[("t", &bytes)]) {
            prop_assert!(examples.values().iter().all(|value| value.abs() <= 1.0));
            prop_assert!(examples.len() == 4 || skipped + notes.len() > 0);
        }
    }
}
