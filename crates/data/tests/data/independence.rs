//! The guarantee is for one changed example, so one row must never change how another is read.

use std::sync::LazyLock;

use camel_data::{DataError, Topic};
use camel_task::Data;
use encoding_rs::{GBK, MACINTOSH, UTF_8, WINDOWS_1251, WINDOWS_1252};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::TestRunner;

use crate::{answered, data, rows, seeded};

const COLUMNS: &str = "kind = 'table'\nlabel = 'y'\nclasses = ['good', 'poor']\ncolumns = [
    { name = 'who', type = 'ignore' },
    { name = 'row', type = 'number', range = [0, 100] },
    { name = 'wide', type = 'number', range = [0, 9000], optional = true },
    { name = 'narrow', type = 'number', range = [2, 20], optional = true },
    { name = 'day', type = 'date', range = ['2000-01-01', '2030-01-01'], optional = true },
    { name = 'span', type = 'duration', range = [0, 200], optional = true },
    { name = 'town', type = 'category', values = ['Zürich', 'Омск', '女', 'Oslo'], other = true }]";
static TASKS: LazyLock<[Data; 2]> =
    LazyLock::new(|| ["", "\nheaderless = true"].map(|more| data(&format!("{COLUMNS}{more}"), 2)));

const NUMBERS: [&str; 12] =
    ["7", "8,432", "8.432", "1.250", "12,345", "7,85", "7.5", "7 kg", "7 lb", "$7", "00:07:00", "x"];
/// What each cell but the row's number can hold.
const CELLS: [&[&str]; 7] = [
    &["a", "Average", "Total", "wide", "y", "\0", "5\"", "two\nlines"],
    &NUMBERS,
    &NUMBERS,
    &["2024-01-02", "2024-03-04", "1/2/2024", "13/2/2024", "2/13/2024"],
    &["5", "1:30", "45:00", "1:30.5", "3", "3 h"],
    &["Oslo", "Zürich", "Омск", "女", "Genève", "day"],
    &["good", "good", "poor", "?"],
];
/// The number of the row that is changed.
const CHANGED: usize = 99;

/// A row's cells, its encoding, and what follows its last cell.
type Row = (Vec<Index>, usize, &'static str);

fn row() -> impl Strategy<Value = Row> {
    (prop::collection::vec(any::<Index>(), CELLS.len()), 0..5_usize, select(&["", "", "", "x", "\""][..]))
}

/// Most rows of a file follow its two `habits`, so that evidence comes close to a decision.
fn line(number: usize, (cells, encoding, note): &Row, habits: Option<&[Row; 2]>, delimiter: &str) -> Vec<u8> {
    let cell = |(column, own): (usize, &Index)| {
        let habit = habits.and_then(|habits| habits.get(own.index(3).min(usize::from(own.index(7) < 2))));
        format!("\"{}\"", habit.map_or(own, |habit| &habit.0[column]).get(CELLS[column]).replace('"', "\"\""))
    };
    let mut cells: Vec<_> = cells.iter().enumerate().map(cell).collect();
    cells.insert(1, number.to_string());
    let text = format!("{}{delimiter}{note}\n", cells.join(delimiter));
    [UTF_8, WINDOWS_1252, WINDOWS_1251, GBK, MACINTOSH][*encoding].encode(&text).0.into()
}

/// How the other rows are read, or `None` if the file is a question.
fn others(data: &Data, lines: &[Vec<u8>], answers: &[(Topic, &str)]) -> Option<Vec<String>> {
    let stops =
        |error: &DataError| assert!(error.question.is_some() || error.problem.contains("rows differ"), "{error}");
    let reading = answered(data, &[("t", &lines.concat())], answers).inspect_err(stops).ok()?;
    let all = rows(data, &reading)
        .into_iter()
        .zip(reading.examples.labels())
        .map(|(cells, label)| format!("{cells}|{label}"));
    Some(all.filter(|row| !row.starts_with(&format!("{CHANGED}|"))).collect())
}

#[test]
fn changing_adding_or_spoiling_one_row_changes_no_other_or_makes_a_question() {
    let answers =
        [(Topic::Dates, "day-first"), (Topic::Durations, "hours"), (Topic::Decimal, "point"), (Topic::Unit, "wide=kg")];
    let file = (prop::collection::vec(row(), 1..7), [row(), row()], select(&[",", ";", "\t"][..]), 0..2_usize);
    let damage = prop::option::weighted(0.3, (any::<Index>(), select(&b"\"\0\xff\xfe,;\t"[..])));
    let change = (any::<Index>(), [row(), row()], damage, prop::sample::subsequence(answers.to_vec(), 0..=3));
    let compared = std::cell::Cell::new(0);
    let property =
        TestRunner::new(seeded(10_000)).run(&(file, change), |((mut rows, habits, delimiter, task), change)| {
            // With no column for it, a stray quote breaks its line, and two broken lines can be one row of CSV.
            rows.iter_mut().filter(|row| task == 1 && row.2 == "\"").for_each(|row| row.2 = "");
            let ((at, [old, new], damage, answers), data) = (change, &TASKS[task]);
            let mut lines: Vec<_> =
                (0..).zip(&rows).map(|(number, row)| line(number, row, Some(&habits), delimiter)).collect();
            let mut at = at.index(lines.len() + 1);
            if task == 0 {
                lines.insert(0, "who,row,wide,narrow,day,span,town,y,notes\n".replace(',', delimiter).into());
                at += 1;
            }
            let [old, mut new] = [old, new].map(|row| line(CHANGED, &row, None, delimiter));
            if let Some((place, byte)) = damage {
                // Its number stays whole, and a line break within it would make two rows.
                new.retain(|&byte| byte != b'\n');
                let number = new.windows(2).position(|pair| pair == b"99").unwrap();
                let place = place.index(new.len() + 1);
                new.insert(if (number - 1..number + 3).contains(&place) { 0 } else { place }, byte);
                new.push(b'\n');
            }
            let with = |line: Vec<u8>| others(data, &[&lines[..at], &[line], &lines[at..]].concat(), &answers);
            let shown =
                [lines.concat(), old.clone(), new.clone()].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
            let readings: Vec<_> = [Vec::new(), old, new].into_iter().filter_map(with).collect();
            prop_assert!(readings.windows(2).all(|pair| pair[0] == pair[1]), "{readings:?} from {shown:?}");
            compared.set(compared.get() + usize::from(readings.len() > 1 && readings[0].len() > 1));
            Ok(())
        });
    property.unwrap_or_else(|error| panic!("{error}"));
    assert!(compared.get() > 1000, "only {} cases compared anything", compared.get());
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn one_row_decides_nothing_about_the_rows_that_two_files_share(
        mut files in [prop::collection::vec(0..20_usize, 1..14), prop::collection::vec(0..20_usize, 1..14)],
        (which, at, value) in (0..2_usize, any::<Index>(), 0..20_usize),
    ) {
        let counts = |files: &[Vec<usize>; 2]| {
            let text = |file: usize| {
                let rows: String = files[file].iter().map(|row| format!("{row},,,,,Oslo,good\n")).collect();
                format!("row,wide,narrow,day,span,town,y,{file}\n{rows}")
            };
            let reading = answered(&TASKS[0], &[("a", text(0).as_bytes()), ("b", text(1).as_bytes())], &[]).ok()?;
            let all = rows(&TASKS[0], &reading);
            Some((0..20).map(|row| all.iter().filter(|cells| cells.starts_with(&format!("{row}|"))).count()).collect::<Vec<_>>())
        };
        let before = counts(&files);
        *at.get_mut(&mut files[which]) = value;
        if let Some((before, after)) = before.zip(counts(&files)) {
            let gain = |from: &[usize], to: &[usize]| from.iter().zip(to).map(|(a, b)| b.saturating_sub(*a)).sum::<usize>();
            prop_assert!(gain(&before, &after) <= 1 && gain(&after, &before) <= 1, "{before:?} {after:?}");
        }
    }
}
