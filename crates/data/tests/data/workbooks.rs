//! xlsx, xls and ods.

use std::io::{Cursor, Read};
use std::sync::LazyLock;

use camel_data::{Sheets, Topic};
use camel_task::Data;
use proptest::prelude::*;
use proptest::sample::Index;
use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook};

use crate::{answered, assert_skipped, read, rows, seeded, table_task, try_read, zip};

static DATA: LazyLock<Data> = LazyLock::new(|| {
    table_task(
        "{ name = 'n', type = 'number', range = [-100, 9900] }, { name = 'share', type = 'number', range = [0, 100] },
         { name = 'born', type = 'date', range = ['1950-01-01', '2020-01-01'] }, { name = 'at', type = 'time' },
         { name = 'town', type = 'category', values = ['Zürich', 'Омск'], optional = true },
         { name = 'ok', type = 'category', values = ['yes', 'no'] }",
    )
});

/// The first two share a merged cell, and the second is hidden.
const PEOPLE: [&str; 3] = [
    "8432|45|1990-01-13|08:00|Zürich|yes",
    "-12.5|12.5|2001-02-03|18:30|Zürich|no",
    "0.12|100|1975-12-31|00:15|Омск|yes",
];
const HEADER: [&str; 7] = ["n", "share", "born", "at", "town", "ok", "y"];

fn xlsx(change: impl FnOnce(&mut Workbook)) -> Vec<u8> {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().write_row(0, 0, HEADER).unwrap();
    let format = |code: &str| Format::new().set_num_format(code);
    sheet.merge_range(1, 4, 2, 4, "Zürich", &Format::new()).unwrap().write(3, 4, "Омск").unwrap();
    for (row, person) in (1..).zip(PEOPLE) {
        let cells: Vec<_> = person.split('|').collect();
        let [born, at] = [cells[2], cells[3]].map(|text| ExcelDateTime::parse_from_str(text).unwrap());
        sheet.write_with_format(row, 0, cells[0].parse::<f64>().unwrap(), &format("0 \"%\"")).unwrap();
        sheet.write_with_format(row, 1, cells[1].parse::<f64>().unwrap() / 100.0, &format("0%")).unwrap();
        sheet.write_with_format(row, 2, &born, &format("dd.mm.yyyy")).unwrap();
        sheet.write_with_format(row, 3, &at, &format("h:mm")).unwrap();
        sheet.write(row, 5, cells[5] == "yes").unwrap().write(row, 6, "good").unwrap();
    }
    sheet.set_row_hidden(2).unwrap().write(1, 9, "a side note").unwrap();
    change(&mut book);
    book.save_to_buffer().unwrap()
}

/// Written by xlwt, with a hidden sheet and a text that spans several records.
fn xls() -> Vec<u8> {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(&include_bytes!("people.xls.gz")[..]).read_to_end(&mut bytes).unwrap();
    bytes
}

fn ods(more: &str) -> Vec<u8> {
    let text =
        |text: &str| format!("<table:table-cell office:value-type='string'><text:p>{text}</text:p></table:table-cell>");
    let typed = |kind: &str, key: &str, value: String| {
        format!("<table:table-cell office:value-type='{kind}' office:{key}='{value}'/>")
    };
    let mut table = format!("<table:table-row>{}</table:table-row>", HEADER.map(text).concat());
    let merged = text("<office:annotation><text:p>sic</text:p></office:annotation>Z&#252;rich");
    let towns = [
        merged.replacen('>', " table:number-rows-spanned='2'>", 1),
        "<table:covered-table-cell/>".into(),
        text("Омск"),
    ];
    for ((person, town), state) in PEOPLE.iter().zip(towns).zip(["visible", "filter", "visible"]) {
        let cells: Vec<_> = person.split('|').collect();
        let row = [
            typed("float", "value", cells[0].into()),
            typed("percentage", "value", format!("{}e-2", cells[1])),
            typed("date", "date-value", cells[2].into()),
            typed("time", "time-value", format!("PT{}M00S", cells[3].replace(':', "H"))),
            town,
            typed("boolean", "boolean-value", (cells[5] == "yes").to_string()),
            text("good"),
            "<table:table-cell table:number-columns-repeated='16000'/>".into(),
        ];
        table += &format!("<table:table-row table:visibility='{state}'>{}</table:table-row>", row.concat());
    }
    let content =
        format!("<table:table>{table}{more}<table:table-row table:number-rows-repeated='1048000'/></table:table>");
    zip(&[("content.xml", content.as_bytes()), ("META-INF/manifest.xml", b"")])
}

/// The workbook as a careless program zips it.
fn rezipped(bytes: Vec<u8>) -> Vec<u8> {
    let mut archive = ::zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let part = |index| {
        let (mut part, mut content) = (archive.by_index(index).unwrap(), Vec::new());
        part.read_to_end(&mut content).unwrap();
        (String::from_utf8_lossy(part.name_raw()).replace('/', "\\"), content)
    };
    let parts: Vec<_> = (0..::zip::ZipArchive::new(Cursor::new(xlsx(|_| {}))).unwrap().len()).map(part).collect();
    let mut bytes = zip(&parts.iter().map(|(name, content)| (name.as_str(), &content[..])).collect::<Vec<_>>());
    // The first entry's time, which its directory no longer agrees with.
    bytes[10] ^= 1;
    bytes
}

/// The workbook with its parts in another `folder` than `xl/`, and its main part under another name.
fn moved(folder: &str) -> Vec<u8> {
    let mut archive = ::zip::ZipArchive::new(Cursor::new(xlsx(|_| {}))).unwrap();
    let renamed = |text: &str| text.replace("xl/", folder).replace("workbook.xml", "book.xml");
    let parts = Vec::from_iter((0..archive.len()).map(|index| {
        let mut part = archive.by_index(index).unwrap();
        (renamed(&String::from_utf8_lossy(part.name_raw())), renamed(&std::io::read_to_string(&mut part).unwrap()))
    }));
    zip(&Vec::from_iter(parts.iter().map(|(name, content)| (name.as_str(), content.as_bytes()))))
}

#[test]
fn every_kind_of_workbook_gives_what_its_cells_show() {
    for (kind, bytes) in [
        ("xlsx", xlsx(|_| {})),
        ("untidy", rezipped(xlsx(|_| {}))),
        ("at the root", moved("")),
        ("elsewhere", moved("a/b/")),
        ("xls", xls()),
        ("ods", ods("")),
    ] {
        let reading = read(&DATA, &[("t", &bytes)]);
        assert_eq!((rows(&DATA, &reading), reading.skipped), (PEOPLE.map(String::from).into(), 0), "{kind}");
        assert!(reading.notes[0].contains("1 rows are hidden"), "{kind}: {:?}", reading.notes);
    }
}

#[test]
fn every_sheet_with_the_columns_is_read() {
    let book = xlsx(|book| {
        let sheet = book.add_worksheet().write_row(2, 1, HEADER).unwrap();
        sheet.write_row(3, 1, ["7", "7%", "1 May 2000", "7pm", "", "no", "poor"]).unwrap();
    });
    let reading = read(&DATA, &[("t", &book)]);
    assert_eq!(rows(&DATA, &reading)[3], "7|7|2000-05-01|19:00||no");
    assert_eq!(reading.origins[3], "t, sheet \"Sheet2\", row 4");
}

#[test]
fn a_formula_gives_its_stored_result_unless_it_has_none_or_is_a_sum() {
    let with = |formula: Formula| {
        let book = xlsx(|book| _ = book.worksheet_from_index(0).unwrap().write(3, 0, formula).unwrap());
        read(&DATA, &[("t", &book)])
    };
    assert!(rows(&DATA, &with(Formula::new("SUM(B4:C4)").set_result("5")))[2].starts_with("5|"));
    assert_skipped(&with(Formula::new("SUM(A2:A3)").set_result("5")), 2, "row 4: it is a total");
    for none in ["", "0"] {
        assert_skipped(
            &with(Formula::new("B4*2").set_result(none)),
            2,
            "row 4: \"n\" is a formula with no stored result",
        );
    }
}

#[test]
fn a_formula_that_gives_nothing_or_fails_is_an_empty_cell() {
    let data = table_task("{ name = 'n', type = 'number', range = [0, 9], optional = true }");
    let text = |text: &str| format!("<table:table-cell><text:p>{text}</text:p></table:table-cell>");
    let read_ods = |cell: &str| {
        let rows = [
            [text("n"), text("y")],
            [format!("<table:table-cell table:formula='of:=A1' {cell}</table:table-cell>"), text("good")],
        ];
        let rows = rows.map(|cells| format!("<table:table-row>{}</table:table-row>", cells.concat())).concat();
        let content = format!("<table:table>{rows}</table:table>");
        read(&data, &[("t", &zip(&[("content.xml", content.as_bytes()), ("META-INF/manifest.xml", b"")]))])
    };
    for cell in [
        "><text:p/>",
        "office:value-type='string' office:string-value=''>",
        "office:value-type='float' office:value='0' calcext:value-type='error'><text:p>Fehler:502</text:p>",
    ] {
        assert_eq!(rows(&data, &read_ods(cell)), [""], "{cell}");
    }
    assert_skipped(&read_ods(">"), 0, "a formula with no stored result");
    for error in ["#NAME?", "#DIV/0!", "#N/A", "#GETTING_DATA"] {
        let mut book = Workbook::new();
        let sheet = book.add_worksheet().write_row(0, 0, ["n", "y"]).unwrap();
        sheet.write(1, 0, Formula::new("B9").set_result(error)).unwrap().write(1, 1, "good").unwrap();
        assert_eq!(rows(&data, &read(&data, &[("t", &book.save_to_buffer().unwrap())])), [""], "{error}");
    }
}

/// A workbook whose column `x` has these cells: dates in this `format` if they are ISO, and otherwise texts.
pub fn dated(cells: &[&str], format: &Format) -> Vec<u8> {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().write_row(0, 0, ["y", "x"]).unwrap();
    for (row, &cell) in (1..).zip(cells) {
        match ExcelDateTime::parse_from_str(cell).ok().filter(|_| cell.len() >= 10 && cell.as_bytes()[4] == b'-') {
            Some(date) => sheet.write_with_format(row, 1, &date, format),
            None => sheet.write(row, 1, cell),
        }
        .unwrap()
        .write(row, 0, ["good", "poor"][row as usize % 2])
        .unwrap();
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn a_date_that_shows_its_time_may_be_at_midnight() {
    let data = table_task("{ name = 'x', type = 'time' }");
    let times =
        |format: Format| rows(&data, &read(&data, &[("t", &dated(&["2026-03-02", "2026-03-02 01:15:00"], &format))]));
    for format in [Format::new().set_num_format("dd.mm.yyyy hh:mm"), Format::new().set_num_format_index(22)] {
        assert_eq!(times(format), ["00:00", "01:15"]);
    }
    assert_eq!(times(Format::new().set_num_format("d mmm yyyy \"h\"")), ["01:15"]);
    let stamp = |shown: &str| {
        let text = |text: &str| format!("<table:table-cell><text:p>{text}</text:p></table:table-cell>");
        let cell = text(shown).replacen('>', " office:value-type='date' office:date-value='2026-03-02'>", 1);
        let row = [text("1"), text("1"), cell.clone(), cell, text(""), text("no"), text("good")].concat();
        rows(&DATA, &read(&DATA, &[("t", &ods(&format!("<table:table-row>{row}</table:table-row>")))])).split_off(3)
    };
    assert_eq!([stamp("02.03.26 00:00"), stamp("02.03.26")], [vec!["1|1|2020-01-01|00:00||no"], vec![]]);
}

#[test]
fn dates_that_a_spreadsheet_may_have_half_swapped_are_a_question_or_a_note() {
    let data = table_task("{ name = 'x', type = 'date', range = ['1970-01-01', '2000-01-01'] }");
    let outcome = |cells: &[&str], answer: &[(Topic, &str)]| {
        let reading = answered(&data, &[("t", &dated(cells, &Format::new().set_num_format_index(14)))], answer);
        reading
            .map(|reading| (rows(&data, &reading)[0].clone(), reading.notes.len()))
            .map_err(|error| error.question.unwrap().topic)
    };
    for left in [["25/02/1981", "18/04/1983"], ["2-25-81", "4-18-83"]] {
        let cells = [&["1980-03-01", "1982-07-03", "1984-05-05"], &left[..]].concat();
        assert_eq!(outcome(&cells, &[]), Err(Topic::Swapped));
        assert_eq!(outcome(&cells, &[(Topic::Swapped, "X=yes")]), Ok(("1980-01-03".to_owned(), 0)));
        assert_eq!(outcome(&cells, &[(Topic::Swapped, "x=no")]), Ok(("1980-03-01".to_owned(), 0)));
        assert_eq!(outcome(&cells[..4], &[]), Ok(("1980-03-01".to_owned(), 1)));
        assert_eq!(outcome(&[&cells[..], &["1990-01-20"]].concat(), &[]), Ok(("1980-03-01".to_owned(), 0)));
    }
}

#[test]
fn a_cell_that_is_repeated_without_end_stops_at_a_limit() {
    let cell = format!(
        "<table:table-cell table:number-columns-repeated='9999'><text:p>{}</text:p></table:table-cell>",
        "x".repeat(999)
    );
    let book = ods(&format!("<table:table-row table:number-rows-repeated='4000000000'>{cell}</table:table-row>"));
    assert!(try_read(&DATA, &[("t", &book)]).err().unwrap().contains("more than the limit"));
}

#[test]
fn a_cell_of_an_ods_keeps_its_lines() {
    let cell = "<text:p>One</text:p><text:p/><text:p>two<text:line-break/>three</text:p>";
    let row = format!("<table:table-row><table:table-cell>{cell}</table:table-cell></table:table-row>");
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, ods(&row)).unwrap();
    let last = Sheets::open(file.path()).unwrap().unwrap().rows("").unwrap().last().unwrap();
    assert_eq!(last.cells[0].as_deref(), Some("One\n\ntwo\nthree"));
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_damaged_xls_gives_valid_examples_or_a_reason(edits in prop::collection::vec(any::<(Index, u8)>(), 1..30)) {
        let mut bytes = xls();
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = byte;
        }
        if let Ok(reading) = try_read(&DATA, &[("t", &bytes)]) {
            prop_assert!(reading.examples.values().iter().all(|value| value.abs() <= 1.0));
            prop_assert!(reading.examples.len() + reading.skipped > 0);
        }
    }
}
