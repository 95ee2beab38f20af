//! Numbers, dates, times and choices, as people write them.

use std::sync::LazyLock;

use camel_data::Topic::{self, Dates, Decimal, Durations, Unit};
use camel_task::Data;
use proptest::prelude::*;
use proptest::sample::select;

use crate::{answered, rows, seeded, table_task};

const NUMBER: &str = "type = 'number', range = [-5000, 5000]";
const DATE: &str = "type = 'date', range = ['1940-01-01', '2030-12-31']";

/// What a column of these cells gives: its values, then `skipped` rows, or else the topic of its question.
fn column(keys: &str, delimiter: char, cells: &[&str], answers: &[(Topic, &str)]) -> String {
    let data = table_task(&format!("{{ name = 'x', {keys} }}"));
    let text: String = cells.iter().map(|cell| format!("\"{cell}\"{delimiter}good\n")).collect();
    match answered(&data, &[("t", format!("x{delimiter}y\n{text}").as_bytes())], answers) {
        Ok(reading) => [rows(&data, &reading), vec!["skipped".to_owned(); reading.skipped]].concat().join(" "),
        Err(error) => format!("{}?", error.question.unwrap().topic.name()),
    }
}

#[track_caller]
fn assert_each(keys: &str, cases: &[(&str, &str)]) {
    for (cell, expected) in cases {
        assert_eq!(column(keys, ',', &[cell], &[]), *expected, "{cell}");
    }
}

#[test]
fn a_number_may_wear_a_currency_a_unit_or_an_accountants_sign() {
    let read = [
        ("$1,250.75", "1250.75"),
        ("-$30.00", "-30"),
        ("$-30", "-30"),
        ("(30.00)", "-30"),
        ("$ (30.00)", "-30"),
        ("30.00-", "-30"),
        ("1.250,75 €", "1250.75"),
        ("CHF 1'250.-", "1250"),
        ("Fr. 12.50", "12.5"),
        ("45%", "45"),
        ("12,5 %", "12.5"),
        ("72.5 kg", "72.5"),
        ("36.6°C", "36.6"),
        ("1e3", "1000"),
        ("-.5", "-0.5"),
        ("٤٢", "42"),
        ("01:02:00", "62"),
    ];
    assert_each(NUMBER, &read);
    let refused = ["<5", "5k", "$5M", "3-4", "10²", "-(3)", "1,2,3", "3 or more", "5+", "12:30", "yes", "P12", "1/2"];
    assert_each(NUMBER, &refused.map(|cell| (cell, "skipped")));
    assert_each("type = 'number', range = [0, 1]", &[("45%", "0.45"), ("TRUE", "1"), ("nein", "0")]);
    assert_each("type = 'number', range = [0, 1], unit = '%'", &[("0.5%", "0.5"), ("0.5 kg", "skipped")]);
}

#[test]
fn a_missing_value_may_be_a_code_or_a_dash() {
    let keys = "type = 'number', range = [0, 100], optional = true, missing = [99]";
    assert_each(
        keys,
        &[("99", ""), ("99.0", ""), ("--", ""), (".", ""), ("#DIV/0!", ""), ("98", "98"), ("?!", "skipped")],
    );
    assert_each(&format!("{keys}, other = true"), &[("refused", "")]);
    let data = crate::data(
        "kind = 'table'\nlabel = 'y'\nrange = [0, 1]\nmissing = ['-9']\n\
         columns = [{ name = 'x', type = 'number', range = [-10, 10], optional = true }]",
        1,
    );
    assert_eq!(rows(&data, &crate::read(&data, &[("t", b"x,y\n-9,0\n-8,1")])), ["", "-8"]);
}

#[test]
fn no_value_is_the_same_in_every_kind_of_column() {
    let kinds = [
        NUMBER,
        DATE,
        "type = 'time'",
        "type = 'duration', range = [0, 99]",
        "type = 'text'",
        "type = 'category', values = ['a']",
    ];
    let gaps = [
        "", "--", "…", "n/a", "-99", "-99.0", "-99,0", ".a", ".Z", "._", "#N/A", "#NAME?", "#Wert!", "#н/д", "Err:502",
        "#####", "<NA>", "NaT", "\\N",
    ];
    for (keys, cell) in kinds.iter().flat_map(|keys| gaps.map(|cell| (keys, cell))) {
        let read = |flags: &str| {
            let lines = "kind = 'table'\nlabel = 'y'\nrange = [0, 1]\nmissing = ['N/A', '-99']";
            let data = crate::data(&format!("{lines}\ncolumns = [{{ name = 'x', {keys}{flags} }}]"), 1);
            let reading = crate::read(&data, &[("t.csv", format!("x,y\n\"{cell}\",1").as_bytes())]);
            (rows(&data, &reading), crate::skips(&reading))
        };
        assert_eq!(read(", optional = true, other = true").0, [""], "{cell} in {keys}");
        assert!(read("").1.contains("has no value"), "{cell} in {keys}");
    }
    assert_each("type = 'text'", &[("#winning!", "(1 word)"), (".ab", "(1 word)"), ("nat", "(1 word)")]);
    assert_each("type = 'category', values = ['.c', '#N/A']", &[(".C", ".c"), ("#N/A", "#N/A")]);
    // A code is no plain number beside those with a unit.
    let data = crate::data(
        "kind = 'table'\nlabel = 'y'\nrange = [0, 1]\nmissing = ['-9']\n\
         columns = [{ name = 'x', type = 'number', range = [0, 100], optional = true }]",
        1,
    );
    assert_eq!(rows(&data, &crate::read(&data, &[("t", b"x,y\n-9,0\n-9,0\n70 kg,1")])), ["", "", "70"]);
}

#[test]
fn a_number_with_two_readings_is_settled_by_evidence_or_asked_about() {
    let (wide, narrow) = ("type = 'number', range = [0, 30000]", "type = 'number', range = [0, 20]");
    for (keys, delimiter, cells, expected) in [
        (wide, ',', &["8,432", "950"][..], "8432 950"),
        (wide, ';', &["8.432", "950"], "8432 950"),
        (narrow, ',', &["8.432"], "8.432"),
        (narrow, ';', &["8,432"], "8.432"),
        (narrow, '\t', &["8,432", "1,250"], "8.432 1.25"),
        (narrow, ';', &["8,432", "0.5", "1.25"], "20 0.5 1.25"),
        (wide, ',', &["8.400", "0.5", "1.5"], "8.4 0.5 1.5"),
        ("type = 'number', range = [1000, 30000]", '\t', &["9.432", "1.950"], "9432 1950"),
        ("type = 'number', range = [0, 30000], whole = true", '\t', &["8.432", "7,85"], "8432 skipped"),
        (wide, '\t', &["8.432", "950"], "decimal?"),
        (wide, ',', &["8,432", "6,021", "7,85"], "decimal?"),
        (narrow, ',', &["8.432", "0.5", "0,5"], "decimal?"),
    ] {
        assert_eq!(column(keys, delimiter, cells, &[]), expected, "{cells:?}");
    }
    assert_eq!(column(wide, ',', &["8,432", "7,85"], &[(Decimal, "point")]), "8432 skipped");
    assert_eq!(column(narrow, ',', &["8,432", "7,85"], &[(Decimal, "comma")]), "8.432 7.85");
}

#[test]
fn a_column_has_one_unit() {
    for (cells, expected) in [
        (&["1 year", "2 Years", "3 years", "4"][..], "1 2 3 4"),
        (&["70 kg", "64 kg", "72 kg", "154 lb"], "70 64 72 skipped"),
        (&["30", "41", "12 months"], "30 41 skipped"),
        (&["30", "$41"], "30 41"),
        (&["70 kg", "154 lb"], "unit?"),
        (&["$70", "€70"], "unit?"),
    ] {
        assert_eq!(column(NUMBER, ',', cells, &[]), expected, "{cells:?}");
    }
    assert_eq!(column(NUMBER, ',', &["70 kg", "154 lb"], &[(Unit, "X=lb")]), "154 skipped");
}

#[test]
fn dates_times_and_durations_are_inputs() {
    let days =
        ["2024-01-13", "2024/1/13 9:15:02 AM GMT+1", "2024-01-13T23:00:00Z", "13.01.2024", "13/1/24", "1/13/2024"];
    let spelt =
        ["13 Jan 2024", "Saturday, January 13th, 2024", "13-Jan-24", "13. Jänner 2024", "2024年1月13日", "20240113"];
    assert_each(DATE, &[days, spelt].concat().iter().map(|day| (*day, "2024-01-13")).collect::<Vec<_>>());
    assert_each(
        DATE,
        &[
            ("13.01.55", "1955-01-13"),
            ("2023-02-29", "skipped"),
            ("45304", "2024-01-13"),
            ("1990", "skipped"),
            ("1/2/2024", "dates?"),
        ],
    );
    assert_eq!(column(DATE, ',', &["1/2/2024", "13/2/2024"], &[]), "dates?");
    assert_eq!(column(DATE, ',', &["1/2/2024", "2/13/2024", "2/14/2024"], &[]), "2024-01-02 2024-02-13 2024-02-14");
    assert_eq!(column(DATE, ',', &["1/2/2024", "2/13/2024"], &[(Dates, "day-first")]), "2024-02-01 skipped");

    let times = [("8:05", "08:05"), ("12:15 a.m.", "00:15"), ("7pm", "19:00"), ("2026-03-01 18:30:00+01:00", "18:30")];
    assert_each("type = 'time'", &[&times[..], &[("25:00", "skipped"), ("8:5", "skipped")]].concat());
    let duration = "type = 'duration', range = [0, 3000]";
    assert_each(
        duration,
        &["01:30:00", "1h 30min", "PT1H30M", "0 days 01:30:00", "90", "5400 s"].map(|cell| (cell, "1:30:00")),
    );
    assert_each(duration, &[("1:30", "durations?"), ("1:30.5", "0:01:31"), ("P1M", "skipped"), ("NaN", "skipped")]);
    assert_eq!(column(duration, ',', &["1:30"], &[(Durations, "minutes")]), "0:01:30");
    assert_eq!(column("type = 'duration', range = [10, 90]", ',', &["31:00", "45:30"], &[]), "0:31:00 0:45:30");
}

#[test]
fn times_dates_and_durations_may_be_in_other_languages() {
    let times = [
        "2:30 p. m.",
        "2:30\u{a0}p.\u{a0}m.",
        "2:30\u{202f}PM",
        "2.30pm",
        "오후 2:30",
        "下午2:30",
        "\u{110b}\u{1169}\u{1112}\u{116e} 2:30",
        "午後2:30",
        "2:30 μ.μ.",
        "٢:٣٠ م",
        "2:30 CH",
        "ÖS 2:30",
        "14h30",
        "2026-03-01 14:30CET",
        "2:30 PM GMT+1",
        "14 h 30",
        "14.30",
        "14.30 Uhr",
        "14:30 h",
        "kl. 14.30",
        "14時30分",
        "오후 2시 30분",
        "下午2点半",
        "2026. 3. 1. 오후 2:30:00",
        "2026/3/1 下午2:30",
        "1/3/2026 2:30 p. m. GMT+1",
        "March 1, 2026 at 2:30 PM EST",
    ];
    assert_each("type = 'time'", &times.map(|cell| (cell, "14:30")));
    assert_each(
        "type = 'time'",
        &["12:00 a. m.", "오전 12:00", "午前0:00", "Midnight", "0 Uhr", "0h"].map(|cell| (cell, "00:00")),
    );
    assert_each(
        "type = 'time'",
        &["14.5", "14", "5 ch", "2026-03-01", "14h75", "오후", "晚上12:30"].map(|cell| (cell, "skipped")),
    );
    let days = [
        "martes, 3 de noviembre de 2026",
        "mar. 3 nov. 2026",
        "Dienstag, 3. November 2026 um 08:00",
        "3. marraskuuta 2026",
        "3 ноября 2026 г.",
        "3 listopada 2026 r.",
        "3 Kasım 2026",
        "2026. 11. 3. 오후 2:30",
        "٢٠٢٦/١١/٣",
        "3 Νοεμβρίου 2026",
    ];
    assert_each(DATE, &days.map(|cell| (cell, "2026-11-03")));
    assert_each(
        DATE,
        &[
            ("3. listopada 2026.", "skipped"),
            ("3. července 2026", "2026-07-03"),
            ("3. června 2026", "2026-06-03"),
            ("Product 10-20", "skipped"),
            ("3 gru 2026", "2026-12-03"),
        ],
    );
    let spans = [
        "1 Std. 30 Min.",
        "1h30",
        "1,5 h",
        "1 hour and 30 minutes",
        "1 hora y 30 minutos",
        "1時間30分",
        "1시간 30분",
        "90 мин",
    ];
    assert_each("type = 'duration', range = [0, 200]", &spans.map(|cell| (cell, "1:30:00")));
}

#[test]
fn a_bare_duration_counts_what_its_header_or_its_owner_says() {
    let keys = "type = 'duration', range = [0, 900]";
    let asked = |question: &str, cells: &[&str]| column(&format!("{keys}, question = \"{question}\""), ',', cells, &[]);
    for question in ["Hours of sleep", "sleep_hrs", "Schlaf (Std.)", "Last night's sleep, in hours"] {
        assert_eq!(asked(question, &["8", "7.5", "20 min", "16", "480"]), "8:00:00 7:30:00 0:20:00 15:00:00 8:00:00");
    }
    assert_eq!(asked("Time (s)", &["90"]), "0:01:30");
    for question in
        ["Minutes in the last 24 hours", "Walks in the last 24 hours", "Breaks per hour", "Hours and minutes"]
    {
        assert_eq!(asked(question, &["8"]), "0:08:00", "{question}");
    }
    for (cells, expected) in [
        (&["8", "7 h 30 min", "6 hours"][..], "durations?"),
        (&["8", "6"], "0:08:00 0:06:00"),
        (&["8", "20 min", "3 h"], "0:08:00 0:20:00 3:00:00"),
        (&["8", "450", "6 hours"], "0:08:00 7:30:00 6:00:00"),
    ] {
        assert_eq!(column(keys, ',', cells, &[]), expected, "{cells:?}");
    }
    assert_eq!(column(keys, ',', &["8", "7:30", "90"], &[(Durations, "hours")]), "8:00:00 7:30:00 1:30:00");
    assert_eq!(column(keys, ',', &["16"], &[(Durations, "hours")]), "15:00:00");
    assert_eq!(column(keys, ',', &["8", "7 h"], &[(Durations, "minutes")]), "0:08:00 7:00:00");
}

#[test]
fn a_band_that_a_spreadsheet_took_for_a_date_is_still_that_band() {
    let bands = "type = 'category', values = ['1-5', '6 - 25', '10–50', '1/2']";
    let cells = [
        ("2026-01-05", "1-5"),
        ("01.05.2026", "1-5"),
        ("5-Jan", "1-5"),
        ("05. Jan", "1-5"),
        ("2025-06-01", "6 - 25"),
        ("Oct-50", "10–50"),
    ];
    assert_each(bands, &cells);
    assert_each(
        bands,
        &[("1950-10-01", "10–50"), ("2026-02-01", "1/2"), ("2026-03-04", "skipped"), ("5 jars", "skipped")],
    );
    assert_each("type = 'category', values = ['1-6', '6-25']", &[("2025-06-01", "skipped")]);
}

#[test]
fn a_category_takes_other_spellings_several_answers_and_a_place_for_the_rest() {
    let yes_no = [("TRUE", "yes"), ("N", "no"), ("oui", "yes"), ("0", "no"), ("Unchecked", "no"), ("2", "skipped")];
    assert_each("type = 'category', values = ['yes', 'no']", &yes_no);
    assert_each("type = 'category', values = ['yes', 'no', 'maybe']", &[("y", "yes"), ("1", "skipped")]);
    assert_each("type = 'category', values = ['M', 'F']", &[("false", "skipped")]);
    assert_each("type = 'category', values = ['1', '5']", &[("1,5", "skipped"), ("1; 5", "1, 5")]);
    assert_each("type = 'category', values = ['08:00', '18:00']", &[("6:00:00 PM", "18:00")]);
    let pets = "type = 'category', values = ['Cat', 'Dog', 'Fish, any kind']";
    assert_each(
        pets,
        &[("dog,cat", "Cat, Dog"), ("Fish, any kind, Cat", "Cat, Fish, any kind"), ("Cat, Rat", "skipped")],
    );
    assert_each(&format!("{pets}, other = true"), &[("Rat", "(other)"), ("Cat, Rat", "(other)"), ("", "skipped")]);
    let all = format!("{pets}, other = true, several = true, optional = true");
    assert_each(&all, &[("Cat;Rat", "Cat, (other)"), ("N/A", "")]);
    assert_each(&all, &[("dog cat", "Cat, Dog"), ("Cat food", "(other)")]);
}

#[test]
fn several_answers_are_found_whatever_stands_between_them_and_within_them() {
    let options = "type = 'category', values = ['on foot', 'Car (own, hired)', 'a;b', 'Zürich', 'bus'], several = true, other = true, optional = true";
    let all = "on foot, Car (own, hired), a;b, Zürich";
    let cells = [
        "on foot, Car (own, hired), a;b, Zürich",
        "on foot;Car (own, hired);a;b;Zürich;",
        "on foot | Car (own, hired) | a;b | Zürich",
        "on foot Car (own, hired) a;b Zürich",
        "['on foot', 'Car (own, hired)', 'a;b', 'Zürich']",
        "['on foot' 'Car (own, hired)' 'a;b' 'Zürich']",
        r#"[""on foot"",""Car (own, hired)"",""a;b"",""Z\u00fcrich""]"#,
        r#"c(""on foot"", ""Car (own, hired)"", ""a;b"", ""Zürich"")"#,
        r#"{""on foot"",""Car (own, hired)"",a;b,Zürich}"#,
        "[on foot, Car (own, hired), a;b, Zürich]",
    ];
    for separator in [
        "",
        ", separator = ','",
        ", separator = ';'",
        ", separator = ' '",
        ", separator = '[]'",
        ", separator = \"\\n\"",
    ] {
        let keys = format!("{options}{separator}");
        assert_each(&keys, &cells.map(|cell| (cell, all)));
        assert_each(&keys, &[("[]", ""), ("{}", ""), ("bus", "bus"), ("['on', 'foot']", "(other)")]);
    }
    // The separator says where someone's own answer ends.
    for (separator, cell, expected) in [
        ("", "Zürich;a tram, bus, or cab", "Zürich, bus, (other)"),
        (", separator = ';'", "Zürich;a tram, bus, or cab", "Zürich, (other)"),
        ("", "bus tram", "(other)"),
        (", separator = ' '", "bus tram", "bus, (other)"),
    ] {
        assert_each(&format!("{options}{separator}"), &[(cell, expected)]);
    }
    assert_each("type = 'category', values = ['a', 'a, b', 'b, c'], several = true", &[("a, b, c", "a, b, c")]);
    assert_each(
        "type = 'category', values = ['1', '2', '3'], several = true, separator = ','",
        &[("1,2", "1, 2"), ("[1, 3]", "1, 3")],
    );
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn any_jumble_is_a_value_within_the_range_or_is_skipped(pieces in prop::collection::vec(select(&PIECES[..]), 1..9)) {
        static TASKS: LazyLock<[Data; 4]> = LazyLock::new(|| {
            [NUMBER, DATE, "type = 'time'", "type = 'duration', range = [0, 9]"].map(|keys| table_task(&format!("{{ name = 'x', {keys} }}")))
        });
        let answers = [(Decimal, "point"), (Dates, "day-first"), (Durations, "hours")];
        for data in &*TASKS {
            let reading = answered(data, &[("t", format!("x,y\n\"{}\",good", pieces.concat()).as_bytes())], &answers).unwrap();
            prop_assert_eq!(rows(data, &reading).len() + reading.skipped, 1);
            prop_assert!(reading.examples.values().iter().all(|value| value.abs() <= 1.0));
        }
    }
}

const PIECES: [&str; 26] = [
    "1",
    "12",
    "000",
    "2024",
    "99999999999",
    ".",
    ",",
    ":",
    "-",
    "−",
    "/",
    " ",
    "\u{a0}",
    "e",
    "(",
    ")",
    "€",
    "%",
    "pm",
    "PT",
    "h",
    "May",
    "İ",
    "年",
    "５",
    "e999",
];
