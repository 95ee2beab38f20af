//! A sample's column is known by its cells, whatever its header.

use camel_data::sample::{Contents, Detail, Role, Sample, SampleColumn};
use camel_task::{Day, Range, Separator};
use rust_xlsxwriter::Format;

use crate::samples::{columns, look, values};
use crate::workbooks::dated;

/// A table whose columns take these cells in turn, beside a number that is different in every row.
fn table(rows: usize, all: &[(&str, &[&str])]) -> Vec<SampleColumn> {
    let header: String = all.iter().map(|(name, _)| format!("\"{name}\",")).collect();
    let row = |row: usize| {
        let cells: String =
            all.iter().map(|(_, cells)| format!("\"{}\",", cells[row % cells.len()].replace('"', "\"\""))).collect();
        format!("{cells}{}.5\n", row * 7 % rows)
    };
    columns(format!("{header}n\n{}", (0..rows).map(row).collect::<String>()).as_bytes())
}

/// A column that has each of these cells, which `/ ` parts, three times.
fn column(cells: &str) -> SampleColumn {
    let cells: Vec<_> = cells.split(" / ").collect();
    table(3 * cells.len(), &[("Q", &cells)]).remove(0)
}

#[track_caller]
fn assert_all<T: PartialEq + std::fmt::Debug>(cases: impl Iterator<Item = (&'static str, T, T)>) {
    let wrong: Vec<_> = cases
        .filter(|(_, found, expected)| found != expected)
        .map(|(case, found, _)| format!("{case}: {found:?}"))
        .collect();
    assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
}

#[test]
fn personal_details_are_known_in_many_spellings() {
    use Detail::*;
    let cases = [
        (Contact, "a.b@example.org / C_D@EXAMPLE.COM / ünal@bücher.example"),
        (Contact, "ab at example dot org / cd [at] example.org / ef @ example.net"),
        (Contact, "+44 7700 900123 / (202) 555-0143 / 06 39 98 12 34 / 030/23125-123 / 202.555.0199"),
        (Contact, "07700900123 / +12025550143 / ０９０－１２３４－５６７８"),
        (Contact, "612 345 678 / 555-0143 / 123-45-6789 / 4111 1111 1111 1111"),
        (Contact, "@quellix / https://example.org/u/zorb / www.example.org/~tb"),
        (Address, "14 Alder Row / Flat 2, 9 kiln lane / 221B Weir St. / 7 Zorb Hollow"),
        (Address, "Mühlenstraße 5 / 12 rue des Lilas / Calle Mayor, 8 / Kerkstraat 21 / ul. Długa 4/2 / 本町3丁目"),
        (Address, "LS1 4AB / ec1a1bb / K1A 0B1"),
        (Address, "53.80071, -1.54912 / -1.2864 36.8172 1700 5"),
        (Name, "Mira Quell / tom brandt / VOSS, ANA / ivo.petrak"),
        (Name, "Zorba Quellix / Yevka van Drool / Ombre Tash-Kell"),
        (Name, "M. Quell / Dr Zorb / Brandt, T."),
        (Name, "Mira / Tom / Ana / Zorb"),
        (Name, "moonpie77 / j.smith / zorb_19 / quellix"),
        (Name, "王小明 / 李芳 / 김민수"),
        (Device, "Zorb’s iPhone / Galaxy von Quell / Toms-MacBook-Pro / 小明的iPhone"),
        (Device, "192.168.100.200 / 2001:db8::7 / 3c:22:fb:01:9a:7e / DESKTOP-AB12CD3"),
        (Code, "3f2b8c1e-9d4a-4e7b-a1c6-0b5d2e8f7a31 / R_3kT9xQ2mZ / AB48213"),
        (Code, "P01 / P02 / P03"),
        (Code, "user_7 / user_12"),
        (Code, "144272509 / 611178002 / 909925047"),
    ];
    assert_all(cases.into_iter().map(|(detail, cells)| (cells, column(cells).role, Some(Role::Personal(detail)))));
}

#[test]
fn ordinary_answers_are_not_taken_for_them_nor_for_lists() {
    let cases = [
        "New York / San Francisco / Los Angeles / Buenos Aires",
        "United Kingdom / Sri Lanka / France / Costa Rica",
        "Credit Card / Bank Transfer / Mobile Wallet",
        "Computer Science / Civil Engineering / Fine Arts / Molecular Biology",
        "Data Analyst / Registered Nurse / Truck Driver",
        "SLEPT BADLY / WOKE TWICE / DREAMT VIVIDLY",
        "iPhone / Android phone / A friend's phone / Apple Watch",
        "10000-19999 / 20 000 - 29 999 / 100.000 - 149.999 / 1990-1999 / 0-10000",
        "less_than_10000 / 10000_to_24999 / over_25000",
        "10 min drive / 5 minute walk / 2 or more / 3 Bed Flat / 1st place",
        "COVID-19 / H1N1 / Type 2 / Vitamin B12 / FY2024",
        "Q1 / Q2 / Q3 / Q4",
        "T1 / T2 / T3",
        "Paris, France / Lyon, France / Rome, Italy / Milan, Italy",
        "Yes / Yes, often / Yes, sometimes / No, never / No",
        "north / north east / east / south east / south / south west / west / north west",
        "good / very good / not good / not very good / bad / very bad",
        "red car / red bike / blue car / blue bike",
        "Ag Econ / Econ / Labor Econ / Econ History / Health / Public Finance / Finance",
        "4 Wheel Drive / 2 Bedroom Terrace / Tiempo Completo",
        "R12 / R13 / R14",
        "Leeds / York / Florence / Victoria",
        "[18, 25] / [26, 40]",
        "北京 / 上海 / 高雄",
    ];
    let read = |cells: &'static str| {
        let column = column(cells);
        (column.role, matches!(column.contents, Ok(Contents::Words(None))), column.words.listed.len())
    };
    assert_all(cases.into_iter().map(|cells| (cells, read(cells), (None, true, cells.split(" / ").count()))));
    let numbers = [
        "1,5 / 2,5 / 3 / 4,5 / 5",
        "1 / 1,3 / 1,7 / 2 / 2,3 / 3,3",
        "0,4 / 1,2 / 2 / 4",
        "1 250 000 / 980 000",
        "144 272 509 / 1 411 178 002 / 83 925 047 / 331 449 281",
        "0.12345678 / 3.14159265",
        "12500000 / 48000000",
    ];
    let is_number = |column: SampleColumn| column.role.is_none() && matches!(column.contents, Ok(Contents::Numbers(_)));
    assert_all(numbers.into_iter().map(|cells| (cells, is_number(column(cells)), true)));
}

#[test]
fn a_value_needs_two_people_and_no_details() {
    let said = ["my own words", "tea", "tea", "Zorbing"];
    for (name, owners) in [
        ("Q", ["a@example.org", "b@example.org", "c@example.org", "d@example.org"]),
        ("Participant", ["1", "2", "3", "4"]),
        ("Age", ["28", "56", "74", "41"]),
    ] {
        assert_eq!(values(&table(16, &[(name, &owners), ("Said", &said)])[1]), ["tea"], "{name}");
    }
    let diary = [
        ("Who", &["Mira Quell", "", "Tom Brandt", "", "Ana Voss", ""][..]),
        ("Said", &["mine", "mine", "tea", "tea", "tea", "tea"]),
    ];
    assert_eq!(values(&table(6, &diary)[1]), ["tea"]);
    // Two named people who answer alike are two.
    let alike = [
        ("Who", &["Mira Quell", "Tom Brandt", "Ana Voss", "Ivo Petrak", "Eva Zorb"][..]),
        ("Age", &["28", "28", "74", "41", "50"]),
        ("Said", &["x", "x", "tea", "tea", "tea"]),
    ];
    assert_eq!(values(&table(5, &alike)[2]), ["tea", "x"]);
    // These say nothing of whose a row is.
    for (name, owner) in [
        ("Email", "anonymous"),
        ("Collector ID", "4711"),
        ("Site", "https://example.org/form"),
        ("Teacher", "Mira Quell"),
    ] {
        assert_eq!(values(&table(8, &[(name, &[owner]), ("Said", &said)])[1]).len(), 3, "{name}");
    }
    let twice = "n,said\n1,tea\n2,tea\n3,tea\n4,tea\n5,tea\n6,tea\n7,tea\n9,sent twice\n9,sent twice";
    assert_eq!(values(&columns(twice.as_bytes())[1]), ["tea"]);
    let shared = [
        "tea",
        "coffee",
        "milk",
        "ask Mira Quell",
        "tea",
        "coffee",
        "milk",
        "ring 07700 900123",
        "water",
        "my son Tom",
    ];
    assert_eq!(values(&table(27, &[("Q", &shared)])[0]), ["coffee", "milk", "tea", "water"]);
    let headless = look(&[("t", b"a@example.org,tea,good\nb@example.org,milk,poor\nc@example.org,milk,poor")], None);
    assert!(headless.err().unwrap().problem.contains("first row looks like data"));
}

#[test]
fn a_diarys_people_are_known_though_their_names_have_no_shape() {
    let (who, numbers) = (["Okafor", "sunny", "JS", "Eilidh", "zorb"], ["4821", "1937", "7", "12", "903"]);
    let days = Vec::from_iter((0..30).map(|row| format!("2026-03-{:02}", 13 + row / 5)));
    let days = Vec::from_iter(days.iter().map(String::as_str));
    let said =
        Vec::from_iter((0..30).map(|row| if row % 5 == 0 { "my own brew" } else { ["tea", "milk", "tea"][row % 3] }));
    for (name, owners, has_days, is_ignored) in [
        ("Q", who, true, true),
        ("Spitzname", who, false, true),
        ("Logged by", who, false, true),
        ("Q", who, false, false),
        ("Q", numbers, true, false),
    ] {
        let found = table(30, &[(name, &owners), ("Said", &said), ("Q3", if has_days { &days } else { &["x"] })]);
        assert_eq!(
            (found[0].role.is_some(), values(&found[1])),
            (is_ignored, vec!["milk", "tea"]),
            "{name} {owners:?}"
        );
        assert_eq!(found[1].words.withheld, ["\"my own brew\""]);
    }
    // Neither of these names people, and a town's region is no one's own.
    let meals = ["Breakfast", "Lunch", "Dinner", "Snack", "Supper"];
    let found = table(
        30,
        &[
            ("Q", &meals),
            ("Day", &days),
            ("Subject", &["Maths", "History", "Art"]),
            ("Region", &["Aa", "Aa", "Bb", "Cc", "Dd"]),
        ],
    );
    assert!(found.iter().all(|column| column.role.is_none()) && values(&found[3]).len() == 4);
}

#[test]
fn a_forms_own_records_are_known_in_any_language() {
    let stamps = ["1/3/2026 10:00:41", "2/3/2026 9:06:07", "13/3/2026 18:30:59", "14/3/2026 7:02:13"];
    let days = ["2026-03-01", "2026-03-02", "2026-03-13", "2026-03-14"];
    let found = table(
        8,
        &[
            ("Rozpoczęto", &stamps),
            ("Język", &["pl", "en-GB"]),
            ("終了", &stamps),
            ("Dzień", &days),
            ("Bedtime", &stamps),
            ("Born", &["1950-01-02", "1960-05-06"]),
            ("Speaks", &["en", "de"]),
        ],
    );
    let record = Some(Role::Record);
    assert_eq!(
        Vec::from_iter(found.iter().map(|column| column.role)),
        [record, record, record, record, None, None, None, None]
    );
    assert!(matches!(found[4].contents, Ok(Contents::Times)));
    assert!(
        table(8, &[("start", &days), ("Status", &["single", "married"])]).iter().all(|column| column.role.is_none())
    );
}

#[test]
fn scales_and_bands_come_in_their_own_order() {
    let cases = [
        "Strongly disagree / Somewhat disagree / Neither agree nor disagree / Somewhat agree / Strongly agree / Don't know",
        "EXTREMELY UNLIKELY / UNLIKELY / NEUTRAL / LIKELY / EXTREMELY LIKELY",
        "Not at all important / Not very important / Somewhat important / Very important / Extremely important",
        "Not at all / A little / Moderately / Quite a bit / Extremely",
        "Very poor / Poor / Fair / Good / Very good / Excellent",
        "Never / Almost never / Occasionally / Often / Very often / Always / Prefer not to say",
        "None of the time / A little of the time / Some of the time / Most of the time / All of the time",
        "Much worse / Somewhat worse / About the same / Somewhat better / Much better",
        "None / Mild / Moderate / Severe",
        "Low / Medium / High",
        "Very difficult / Difficult / Easy / Very easy",
        "Stimme überhaupt nicht zu / Stimme eher nicht zu / Teils/teils / Stimme eher zu / Stimme voll und ganz zu",
        "Pas du tout d'accord / Plutôt pas d'accord / Plutôt d'accord / Tout à fait d'accord",
        "Totalmente en desacuerdo / En desacuerdo / Ni de acuerdo ni en desacuerdo / De acuerdo / Totalmente de acuerdo",
        "Nunca / Rara vez / A veces / A menudo / Siempre",
        "1 - Awful / 2 / 3 - So-so / 9 / 10 - Superb",
        "Never / Less than once a month / Monthly / 2-3 times a month / Once a week / Several times a week / Daily",
        "Less than 30 minutes / 30-60 minutes / 1-2 hours / More than 2 hours",
        "Under 6 months / 6-12 months / 1-2 years / 10+ years",
        "<18 / 18–24 / 25–34 / 100+",
        "None / 1-5 / 6-10 / 11 or more",
        "unter 900 € / 900 bis 1.299 € / 1.300 bis 10.000 € / über 10.000 €",
        "$500-$1k / $1k-$5k / 10-20k / $1 million or more",
        "-10 to -5 / -4 to 0 / 1 to 5",
        "Year 2 / Year 9 / Year 10",
        "No formal education / Primary school / High school graduate / Some college / Bachelor's degree / Master's degree / Doctorate / Other",
        "Monday / Tuesday / Friday / Sunday",
        "Never / Sometimes / About half the time / Most of the time / Always",
        "Definitely not / Probably not / Might or might not / Probably yes / Definitely yes",
        "None at all / A little / A moderate amount / A lot / A great deal",
        "Not at all / Several days / More than half the days / Nearly every day",
        "Per niente / Poco / Abbastanza / Molto",
        "Péssimo / Ruim / Regular / Bom / Ótimo",
        "Very liberal / Liberal / Moderate / Conservative / Very conservative",
        "Less than high school / High school graduate / Some college / 2 year degree / 4 year degree / Professional degree / Doctorate",
        "Less than $25k / $25k-$100k / Over $1M",
        "Under 500 m / 500 m - 1 km / 1-5 km / Over 5 km",
        "6am-9am / 9am-12pm / 12pm-3pm / 3-6pm",
        "Never / Today / Yesterday / In the last week / In the last month / More than a year ago",
        "E11 / F32 / I10",
        "C1 / C2 / M1 / M2",
        "Bus / Car / Other / Train",
    ];
    let order = |cells: &str| values(&column(&Vec::from_iter(cells.rsplit(" / ")).join(" / "))).join(" / ");
    assert_all(cases.into_iter().map(|cells| (cells, order(cells), cells.to_owned())));
}

#[test]
fn one_separator_is_chosen_whatever_the_options_hold() {
    type Join = fn(&[&str]) -> String;
    let ways: [(Separator, Join); 9] = [
        (Separator::Comma, |ticks| ticks.join(", ")),
        (Separator::Comma, |ticks| ticks.join(",")),
        (Separator::Semicolon, |ticks| ticks.join(";") + ";"),
        (Separator::Semicolon, |ticks| ticks.join("; ")),
        (Separator::Bar, |ticks| ticks.join("|")),
        (Separator::Line, |ticks| ticks.join("\n")),
        (Separator::Space, |ticks| ticks.join(" ")),
        (Separator::Brackets, |ticks| format!("{ticks:?}")),
        (Separator::Brackets, |ticks| format!("[{}]", ticks.join(", "))),
    ];
    let sets = [
        ["bike", "bus", "car", "on_foot"],
        ["1", "2", "4", "12"],
        ["Bus", "Car (own, shared; hired)", "On foot", "Walking, running or cycling"],
        ["A|B", "Fish; any kind", "Salt, Pepper", "Tea"],
        ["BUS", "YES, BY CAR", "YES, BY TRAM", "ZEPPELIN"],
    ];
    let mut wrong = Vec::new();
    for (options, (separator, join)) in sets.iter().flat_map(|options| ways.map(|way| (options, way))) {
        let cells = Vec::from_iter((1..16).map(|ticked: usize| {
            join(&Vec::from_iter((0..4).filter(|at| ticked >> at & 1 == 1).map(|at| options[at])))
        }));
        let column = table(30, &[("Q", &Vec::from_iter(cells.iter().map(String::as_str)))]).remove(0);
        let found = if let Ok(Contents::Words(Some(ticks))) = column.contents { Some(ticks) } else { None };
        let found = found
            .map(|ticks| (ticks.separator, Vec::from_iter(ticks.options.listed.into_iter().map(|(option, _)| option))));
        if (column.role, &found) != (None, &Some((separator, options.map(String::from).into()))) {
            wrong.push(format!("{:?}: {:?} {found:?}", cells[14], column.role));
        }
    }
    assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
    let Ok(Contents::Words(Some(ticks))) = column("1 / 2 / 1,2 / 3 / 1,3 / 2,4 / 4").contents else {
        panic!("they are no ticks")
    };
    let rare = [
        "Bus",
        "Train",
        "Bus, Train",
        "Bike",
        "Train, Car, Bike",
        "Bus, Bike",
        "Bus, Train, Car, my gran",
        "Bus, Train, Bike",
    ];
    assert!(
        matches!(&table(8, &[("Q", &rare)])[0].contents, Ok(Contents::Words(Some(ticks))) if ticks.options.listed.len() == 4)
    );
    assert!(ticks.may_be_decimal && ticks.options.listed.len() == 4);
}

#[test]
fn a_joke_sets_no_range_and_a_long_tail_does() {
    let range = |honest: &dyn Fn(usize) -> String, more: &[&str]| {
        let cells: Vec<_> = (0..60).map(honest).collect();
        let cells: Vec<_> = cells.iter().map(String::as_str).chain(more.iter().copied()).collect();
        let column = table(cells.len(), &[("Q", &cells)]).remove(0);
        match column.contents {
            Ok(Contents::Numbers(numbers)) => (numbers.range, column.outliers),
            Ok(Contents::Dates(range) | Contents::Durations(range)) => (range, column.outliers),
            _ => panic!("it is no quantity"),
        }
    };
    let age = |row: usize| (79 - row).to_string();
    for jokes in [&["420"][..], &["-1700", "330"], &["1e9", "150", "-5"]] {
        assert_eq!(range(&age, jokes), (Range(20.0, 79.0), jokes.len()));
    }
    assert_eq!(range(&age, &["999", "69420"]), (Range(20.0, 79.0), 1));
    assert_eq!(range(&|row| (row % 3).to_string(), &["69"]), (Range(0.0, 2.0), 1));
    assert_eq!(range(&age, &["102"]), (Range(20.0, 102.0), 0));
    assert_eq!(
        range(&|row| format!("{:.0}", 1000.0 * 1.1_f64.powi(59 - row as i32)), &[]),
        (Range(1000.0, 276_801.0), 0)
    );
    assert_eq!(range(&|row| if row < 57 { "0".to_owned() } else { row.to_string() }, &[]), (Range(0.0, 59.0), 0));
    assert_eq!(range(&|row| format!("{} min", 20 + row), &["100 h"]), (Range(20.0, 79.0), 1));
    assert_eq!(Day(range(&|row| format!("{}-01-20", 1945 + row), &["1066-10-14"]).0.0).year(), 1945);
}

#[test]
fn bands_that_became_dates_are_drafted_as_bands_and_real_dates_are_not() {
    let drafted = |cells: &[&str]| {
        let book = dated(&cells.repeat(4), &Format::new().set_num_format_index(16));
        let Ok(Sample::Table(table)) = look(&[("t", &book)], None) else { panic!("it is no table") };
        (matches!(table.columns[1].contents, Ok(Contents::Words(_)))).then(|| values(&table.columns[1]).join(" "))
    };
    assert_eq!(drafted(&["2026-05-01", "2025-06-01", "26-100"]).unwrap(), "1-5 6-25 26-100");
    assert_eq!(drafted(&["0", "2026-01-02", "2026-03-09", "1950-10-01", "51+"]).unwrap(), "0 1-2 3-9 10-50 51+");
    assert_eq!(drafted(&["2026-01-05", "2026-06-10", "2026-11-20"]).unwrap(), "1-5 6-10 11-20");
    assert_eq!(drafted(&["2026-03-04", "2026-04-05"]), None);
    assert_eq!(drafted(&["2026-03-01", "2026-03-02", "2026-03-04", "2026-03-05"]), None);
}
