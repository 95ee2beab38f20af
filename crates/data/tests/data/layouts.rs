//! Where the table is in a file, and which of its rows are people.

use std::sync::LazyLock;

use camel_data::Topic::{self, Repeats, Summaries, Twins};
use camel_task::Data;

use crate::{answered, assert_skipped, read, rows, table_task};

static DATA: LazyLock<Data> = LazyLock::new(|| {
    table_task(
        "{ name = 'age', type = 'number', range = [0, 100] }, { name = 'steps', type = 'number', range = [0, 9000] }",
    )
});

/// Ways to lay out the three people of [`PEOPLE`], for reading and for drafting.
pub const LAYOUTS: [(&str, &str); 27] = [
    ("a preamble", "Account;Main\nBalance;12,50\n\nage;steps;y\n30;950;good\n41;8432;poor\n52;700;good"),
    ("comments", "# one, two, three\n# one, two, three\nage,steps,y\n30,950,good\n41,8432,poor\n52,700,good"),
    ("a header twice", "age,steps,y,age\n30,950,good,1\n41,8432,poor,2\n52,700,good,3"),
    ("a second block", "age,steps,y\n30,950,good\n\nsteps,y,age\n8432,poor,41\n700,good,52"),
    ("short rows", "age,steps,y,notes\n30,950,good,rang\n41,8432,poor\n52,700,good"),
    ("a last comma", "age,steps,y\n30,950,good,\n41,8432,poor,\n52,700,good,"),
    ("a side note", "age,steps,y\n30,950,good,,checked by us\n41,8432,poor\n52,700,good"),
    ("a padded side note", "age,steps,y,\n30,950,good,checked\n41,8432,poor,\n52,700,good,"),
    ("stray quotes", "age,steps,y,notes\n30,950,good,\"\n41,8432,poor,x\n52,700,good,\""),
    ("a space before quotes", "age, notes, steps, y\n30, \"a, b\", 950, good\n41, c, 8432, poor\n52, d, 700, good"),
    ("cells of several lines", "a,age,b,steps,y\n\"x\ny\",30,\"p,\nq\nr\",950,good\nz,41,,8432,poor\nw,52,,700,good"),
    ("R's row names", "\"age\"\t\"steps\"\t\"y\"\n\"a\"\t30\t950\tgood\n\"b\"\t41\t8432\tpoor\n\"c\"\t52\t700\tgood"),
    ("tick boxes", "age,Cough,Fever,steps,y,Rash\n30,Cough,,950,good,Rash\n41,,Fever,8432,poor,\n52,,,700,good,"),
    ("a first answer of Response", "id,age,steps,y,reply\n,30,950,good,Response\n,41,8432,poor,no\n,52,700,good,no"),
    (
        "a last line that could be a row",
        "a,b,age,steps,y\nx,\"Fine.\nThanks, Ann\",30,950,good\n,,41,8432,poor\n,,52,700,good",
    ),
    ("pandas' index", ",age,steps,y\n0,30,950,good\n1,41,8432,poor\n2,52,700,good"),
    (
        "Qualtrics",
        "age,steps,y\nHow old?,How far?,How was it?\n\"{\"\"ImportId\"\":\"\"1\"\"}\",b,c\n30,950,good\n41,8432,poor\n52,700,good",
    ),
    (
        "SurveyMonkey",
        "Respondent ID,age,steps,y,Pets,,\n,Response,Response,Response,Cat,Dog,Fish\n\
         7,30,950,good,,Dog,Fish\n8,41,8432,poor,Cat,,\n9,52,700,good,,,",
    ),
    (
        "SurveyMonkey, filled in",
        "Respondent ID,age,steps,y,Pets,Pets\nRespondent ID,Response,Response,Response,Cat,Dog\n\
         7,30,950,good,,Dog\n8,41,8432,poor,Cat,\n9,52,700,good,,",
    ),
    (
        "SurveyMonkey, with no IDs",
        "age,steps,y\nOpen-Ended Response,Response,response\n30,950,good\n41,8432,poor\n52,700,good",
    ),
    (
        "SurveyMonkey, through pandas",
        "Pets,Unnamed: 1,age,steps,y\nCat,Dog,Response,Response,Response\n,Dog,30,950,good\nCat,,41,8432,poor\n,,52,700,good",
    ),
    ("a row about the file", "org.steps,6310,4\nage,steps,y\n30,950,good,\n41,8432,poor,\n52,700,good,"),
    ("two such rows", "Export;2026-01-05;3\nDevice;7;1.2\nage;steps;y\n30;950;good\n41;8432;poor\n52;700;good"),
    ("two branches", "age,steps,Steps,y\n30,950,,good\n41,,8432,poor\n52,NA,700,good"),
    ("three branches", "steps,age,steps,y,steps\n,30,,good,950\n,41,8432,poor,8432\n700,52,,good,"),
    ("empty rows throughout", "age,steps,y\n\n30,950,good\n,,\n41,8432,poor\n\n\n52,700,good"),
    ("years in the header", "age,steps,y,2024,2025\n30,950,good,1,2\n41,8432,poor,1,2\n52,700,good,1,2"),
];

const PEOPLE: [&str; 3] = ["30|950", "41|8432", "52|700"];

#[test]
fn every_layout_gives_the_same_people() {
    for (way, text) in LAYOUTS {
        let reading = read(&DATA, &[("t", text.as_bytes())]);
        assert_eq!((rows(&DATA, &reading), reading.skipped), (PEOPLE.map(String::from).into(), 0), "{way}");
        assert_eq!(reading.examples.labels(), [0.0, 1.0, 0.0], "{way}");
    }
}

#[test]
fn rows_that_are_no_people_or_out_of_place_are_skipped_with_the_cause() {
    for (more, left, expected) in [
        ("Average,good,41,3000,", 1, "row 3: it is a total or an average"),
        ("Subtotal:,good,41,3000,\nGrand Total,good,41,3000,", 1, "row 4: it is a total"),
        ("b,good,41,8,432,", 1, "row 3: a comma in a number has split it"),
        ("age,y,,700,steps\nb,good,41,700,", 2, "row 3: \"age\" has no value"),
        ("b,good,41,8,432,x", 1, "row 3: it has 6 cells where 5 are due"),
        ("age,y,weight\nb,good,41,700,", 1, "row 4: it belongs to another table: its header, in row 3, lacks"),
    ] {
        let text = format!("who,y,age,steps,notes\na,good,30,950,\n{more}");
        assert_skipped(&read(&DATA, &[("t", text.as_bytes())]), left, expected);
    }
}

#[test]
fn rows_are_numbered_as_a_spreadsheet_does() {
    for end in ["\n", "\r\n", "\r"] {
        let text = "note,age,steps,y\n\"one\ntwo\nthree\",30,950,good\n\n,41,8432,poor\n,x,1,good".replace('\n', end);
        let reading = read(&DATA, &[("t", text.as_bytes())]);
        assert_eq!(
            (reading.origins, reading.skips[0].row),
            (["t, row 2", "t, row 4"].map(String::from).into(), Some(5))
        );
        assert!(reading.notes[0].ends_with("from line 2 to line 4"));
    }
}

#[test]
fn a_row_that_may_be_shifted_is_skipped_or_noted() {
    let named = read(&DATA, &[("t", b"\"y\",\"age\",\"steps\",\"notes\"\n\"1\",good,30,950,\"\"")]);
    assert_skipped(&named, 0, "it has 5 cells where 4 are due");
    assert!(
        read(&DATA, &[("t", b"y,age,steps,notes\ngood,30,950,\ngood,41,5,70,")]).notes[0]
            .contains("row 3 has more cells")
    );
}

/// The examples that the files give, or the topic of their question.
fn outcome(files: &[String], answers: &[(Topic, &str)]) -> Result<usize, Topic> {
    let files: Vec<_> = files.iter().map(|text| ("t", text.as_bytes())).collect();
    answered(&DATA, &files, answers)
        .map(|reading| reading.examples.len())
        .map_err(|error| error.question.unwrap().topic)
}

/// What may follow the table of [`PEOPLE`], and is none of its rows.
pub const OTHER_TABLES: [&str; 5] = [
    "\n\nSleep\nasleep,awake,mood\n40,20,good\n45,25,poor",
    "\n\nasleep,awake,mood,bed\n40,20,good,1",
    "\nSleep,,\nasleep,awake,mood\n40,20,good",
    "\nage,weight,mood\n40,70,good",
    "\n,,\nAge,pulse\n40,70",
];

#[test]
fn a_table_ends_at_a_header_with_other_names_and_not_at_odd_answers() {
    let first = "age,steps,y\n30,950,good\n41,8432,poor\n52,700,good";
    for other in OTHER_TABLES {
        let reading = read(&DATA, &[("t", format!("{first}{other}\n\ny,age,steps\ngood,9,9").as_bytes())]);
        assert_eq!(rows(&DATA, &reading), [&PEOPLE[..], &["9|9"]].concat(), "{other}");
        assert_skipped(&reading, 4, "it belongs to another table");
    }
    for odd in
        ["\nold,many,fine", "\n\nold,many,good", "\n\nold,7,fine", "\n\nGroup B,evening", "\n\nGroup B", "\n\nno,no,no"]
    {
        assert_eq!(outcome(&[format!("{first}{odd}\n9,9,good")], &[]), Ok(4), "{odd}");
    }
    assert_eq!(outcome(&["age,steps,y\nage,How far?,How was it?\n9,9,good".to_owned()], &[]), Ok(1));
    // A tick box repeats its header.
    let texts = table_task("{ name = 'why', type = 'text' }");
    assert_eq!(read(&texts, &[("t", b"Cough,why,y\n,a,good\nCough,dunno,unsure\n,b,poor")]).examples.len(), 2);
    let lenient = "{ name = 'age', type = 'number', range = [0, 99], optional = true, other = true }";
    let lenient = table_task(&format!("{lenient}, {}", lenient.replace("age", "steps")));
    assert_eq!(read(&lenient, &[("t", format!("{first}{}", OTHER_TABLES[0]).as_bytes())]).examples.len(), 3);
}

#[test]
fn columns_with_one_name_are_one_question_only_if_hardly_anyone_fills_two() {
    let file =
        |later, both| [format!("age,steps,steps,y\n{}{}", "1,,2,good\n".repeat(later), "1,3,4,good\n".repeat(both))];
    let outcomes =
        [(1, 0), (3, 1), (3, 2), (0, 1), (20, 2), (19, 2)].map(|(later, both)| outcome(&file(later, both), &[]));
    assert_eq!(outcomes, [Ok(1), Err(Twins), Ok(2), Ok(1), Ok(22), Err(Twins)]);
    assert_eq!(["merge", "first"].map(|answer| outcome(&file(3, 1), &[(Twins, answer)])), [Ok(4), Ok(1)]);
    // One row never turns one decision into the other.
    for (later, both) in (1..35).flat_map(|later| (0..5).map(move |both| (later, both))) {
        let merges = |later, both| outcome(&file(later, both), &[]).ok().map(|read| read > both);
        let all = [merges(later + 1, both), merges(later, both), merges(later, both + 1)];
        assert!(!(all.contains(&Some(true)) && all.contains(&Some(false))), "{later} {both}");
    }
}

#[test]
fn response_is_an_answer_where_the_task_lists_it() {
    let data = crate::data(
        "kind = 'table'\nlabel = 'y'\nclasses = ['Response', 'None']\ncolumns = [{ name = 'x', type = 'category', values = ['Response'] }]",
        2,
    );
    assert_eq!(read(&data, &[("t", b"x,y\nResponse,Response\nResponse,None")]).examples.len(), 2);
}

#[test]
fn one_average_is_a_summary_and_three_are_ratings() {
    let file = |count| [format!("rating,age,steps,y\nFine,1,1,good\n{}", "Average,2,2,good\n".repeat(count))];
    assert_eq!([1, 2, 3].map(|count| outcome(&file(count), &[])), [Ok(1), Err(Summaries), Ok(4)]);
    assert_eq!(["skip", "keep"].map(|answer| outcome(&file(2), &[(Summaries, answer)])), [Ok(1), Ok(3)]);
}

#[test]
fn rows_in_two_files_count_once_unless_they_are_equal_by_chance() {
    let file =
        |ages: &[u32]| format!("age,steps,y\n{}", ages.iter().map(|age| format!("{age},1,good\n")).collect::<String>());
    assert_eq!(outcome(&[file(&[1, 2, 2]), file(&[1, 2, 2, 2, 3])], &[]), Ok(5));
    assert_eq!(outcome(&[file(&[1, 2, 3, 4]), file(&[4, 3, 5])], &[]), Ok(5));
    assert_eq!(outcome(&[file(&[1, 1, 2, 2, 3, 3, 4, 5]), file(&[1, 6, 6, 7, 7, 8, 9, 10])], &[]), Ok(16));
    let coarse = [file(&[1, 1, 1, 1, 2, 2]), file(&[1, 1, 2, 2, 2, 2])];
    assert_eq!(outcome(&coarse, &[]), Err(Repeats));
    assert_eq!(["once", "keep"].map(|answer| outcome(&coarse, &[(Repeats, answer)])), [Ok(8), Ok(12)]);
    let named = |id: &str| format!("Person ID,age,steps,y\n{id},1,1,good");
    assert_eq!([["7", "8"], ["7", "007"]].map(|ids| outcome(&ids.map(named), &[])), [Ok(2), Ok(1)]);
}
