//! A task is public, so a draft copies nobody's details from its sample.

use camel_organiser::{Audience, Drafted, Label, Method, copied};
use camel_task::{Content, Input};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::{VOLUNTEERS, drafted, drafted_with};

const HEADERS: [&str; 12] =
    ["Q1", "Answer", "Info", "Field 7", "More", "Frage 2", "x", "Group", "Kind", "Item B", "Extra", "Choice"];

/// Ways to write a detail. `{A}` and `{B}` become made-up words, `{a}` and `{b}` the same in lower case, and each `#` a digit.
const SHAPES: [&str; 24] = [
    "{a}.{b}@example.org",
    "{A}##@EXAMPLE.COM",
    "{a} at {b} dot org",
    "@{a}_{b}",
    "https://example.org/{a}",
    "+44 7700 9#####",
    "(202) 555-####",
    "06 39 ## ## ##",
    "07700######",
    "###-##-####",
    "## {A} Road",
    "#b {a} lane, {B}",
    "{A}straße ##",
    "## rue {A}",
    "53.#####, -1.#####",
    "{A} {B}",
    "{B}, {A}",
    "Dr {B}",
    "anna {b}",
    "{A}'s iPhone",
    "Galaxy de {A}",
    "10.1#.2#.1##",
    "ZK7####3",
    "q#x#v#k#",
];
/// These have no shape, and are known only as one person's.
const OWN_WORDS: [&str; 3] = ["{a}", "poor since {a} left", "{A}"];

/// A person's two words and their digits.
type Person = ([String; 2], Vec<u8>);

fn person() -> impl Strategy<Value = Person> {
    let syllables = || {
        prop::collection::vec(select(&["zo", "qua", "vek", "mur", "xi", "bol", "dra", "yth"][..]), 3)
            .prop_map(|parts| parts.concat())
    };
    ([syllables(), syllables()], prop::collection::vec(2..9_u8, 12))
}

fn written(shape: &str, number: usize, ([first, last], digits): &Person) -> String {
    // No two people have one word.
    let [first, last] = [first, last].map(|word| format!("{word}{}", char::from(b'k' + number as u8)));
    let capital = |word: &str| word[..1].to_uppercase() + &word[1..];
    let text = shape
        .replace("{a}", &first)
        .replace("{b}", &last)
        .replace("{A}", &capital(&first))
        .replace("{B}", &capital(&last));
    let mut digits = digits.iter().map(|digit| char::from(b'0' + digit));
    text.chars().map(|c| if c == '#' { digits.next().unwrap() } else { c }).collect()
}

proptest! {
    #![proptest_config(Config { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Default::default() })]

    #[test]
    fn no_planted_detail_reaches_a_draft(
        people in prop::collection::vec(person(), 8..14),
        days in 1..5_usize,
        shapes in prop::sample::subsequence(&SHAPES[..], 1..6),
        (strays, own) in (any::<[Index; 3]>(), select(&OWN_WORDS[..])),
        headers in Just(HEADERS.to_vec()).prop_shuffle(),
        (delimiter, way) in (select(&[",", ";", "\t"][..]), 0..3_usize),
    ) {
        let (mut text, mut planted) = (headers[..shapes.len() + 4].join(delimiter), Vec::new());
        for row in 0..days * people.len() {
            let (number, person) = (row % people.len(), &people[row % people.len()]);
            let mut cells: Vec<_> = shapes.iter().map(|shape| written(shape, number, person)).collect();
            planted.extend(cells.clone());
            // One person writes something in, each day: beside ticks, in a category, and in the label.
            let usual = [["Bus", "Car;Tram", "Bus;Car", "Tram"][row % 4], ["tea", "milk"][number % 2], ["good", "poor"][number / 2 % 2]];
            cells.push((row * 37 % 101).to_string());
            for (place, (usual, stray)) in usual.into_iter().zip(&strays).enumerate() {
                let words = written(if place == way { own } else { SHAPES[stray.index(SHAPES.len())] }, number, person);
                planted.extend((number == place).then(|| words.clone()));
                cells.push(if number != place { usual.to_owned() } else if place == 0 { format!("Bus;{words}") } else { words });
            }
            text += &format!("\n\"{}\"", cells.join(&format!("\"{delimiter}\"")));
        }
        let Drafted { task, .. } = drafted_with(&text, Audience::People(5000), |request| match way {
            0 => request.label = Label::None,
            _ => (request.label, request.method) = (Label::Named(headers[shapes.len() + 3]), Some([Method::Tallies, Method::Gradients][way - 1])),
        }).map_err(|error| TestCaseError::fail(format!("{error}\n{text}")))?;
        let public = task.text().to_lowercase();
        let secrets = planted.iter().chain(people.iter().flat_map(|(words, _)| words)).map(|secret| secret.to_lowercase());
        let found: Vec<_> = secrets.filter(|secret| public.contains(secret)).collect();
        prop_assert!(found.is_empty() && public.contains(r#"["milk", "tea"]"#) && public.contains(r#"["good", "poor"]"#), "{found:?} in {public}\n{text}");
    }
}

#[test]
fn the_organiser_sees_what_is_copied_and_may_keep_a_column() {
    let row = |row: usize| {
        format!(
            "{} kg,{},{}\n",
            60 + row * 7 % 30,
            ["Mira Quell", "Tom Brandt", "Ana Voss"][row % 3],
            ["up", "down"][row % 2]
        )
    };
    let text = format!("weight,vote,y\n{}", (0..24).map(row).collect::<String>());
    let Drafted { task, notes, .. } = drafted(&text, None, VOLUNTEERS).unwrap();
    assert_eq!(copied(&task.data), [r#""weight": the unit "kg""#, r#""y": ["down", "up"]"#]);
    assert!(notes.concat().contains(r#"like IDs: "vote""#));
    assert!(drafted(&text, Some("vote"), VOLUNTEERS).err().unwrap().to_string().contains(r#"add --keep "vote""#));
    let keeping = |name: &str| {
        let keep = Vec::leak(vec![name.to_owned()]);
        drafted_with(&text, VOLUNTEERS, |request| request.keep = keep)
    };
    assert_eq!(copied(&keeping("Vote").unwrap().task.data)[1], r#""vote": ["Ana Voss", "Mira Quell", "Tom Brandt"]"#);
    assert!(keeping("voter").err().unwrap().to_string().contains("has no column"));
    let alone = text.replace("Tom Brandt", "Mira Quell").replace("Ana Voss", "Mira Quell");
    assert!(
        drafted(&alone, Some("y"), VOLUNTEERS)
            .err()
            .unwrap()
            .to_string()
            .contains(r#""vote" says that all rows are one person's"#)
    );
}

#[test]
fn keeping_a_column_overrules_a_hint_and_not_a_name() {
    for (name, owners, is_back) in [("age", ["28", "56", "74", "41"], true), ("name", ["aa", "bb", "cc", "dd"], false)]
    {
        let row = |row: usize| {
            format!(
                "{},{},{},{}\n",
                owners[row % 4],
                ["mine", "tea", "tea", "tea"][row % 4],
                row * 7 % 24,
                ["up", "down"][row / 4 % 2]
            )
        };
        let text = format!("{name},said,n,y\n{}", (0..24).map(row).collect::<String>());
        let has_it = |keep: Vec<String>| {
            drafted_with(&text, VOLUNTEERS, |request| request.keep = keep.leak())
                .unwrap()
                .task
                .text()
                .contains("\"mine\"")
        };
        assert_eq!((has_it(Vec::new()), has_it(vec!["said".to_owned()])), (false, is_back));
    }
}

#[test]
fn a_code_among_words_is_no_value_and_format_1_has_no_separator() {
    let row = |row: usize| {
        format!("{},{},{}\n", row * 7 % 30, ["a", "a b", "b c", "-99", "c"][row % 5], ["up", "down"][row % 2])
    };
    let text = format!("n,ticks,y\n{}", (0..30).map(row).collect::<String>());
    for format in [1, 2] {
        let Drafted { task, reading, .. } = drafted_with(&text, VOLUNTEERS, |request| request.format = format).unwrap();
        let Input::Table(table) = &task.data.input else { panic!("it is no table") };
        let Content::Category { values, several: true, separator } = &table.columns[1].content else {
            panic!("{}", task.text())
        };
        assert_eq!(
            (values.concat(), separator.is_some(), reading.unwrap().notes.len()),
            ("abc".to_owned(), format == 2, 0)
        );
    }
}

#[test]
fn a_sample_that_is_saved_another_way_gives_the_same_draft() {
    let scale = ["Agree", "Strongly disagree", "Strongly agree", "Disagree"];
    let cells = |row: usize| {
        let (ticks, day) =
            (["Café", "Café|Tea", "Tea|Milk", "Milk", "NA"][row % 5], format!("{}-03-{}", 1950 + row, 13 + row % 15));
        [
            format!("p{}@example.org", row % 7),
            format!("{}.25", row * 7 % 30),
            day,
            scale[row % 4].to_owned(),
            ticks.to_owned(),
            ["up", "down"][row / 3 % 2].to_owned(),
        ]
    };
    let draft = |title: &str, delimiter: &str, end: &str, change: fn(&str) -> String| {
        let rows = (0..40).map(|row| cells(row).map(|cell| change(&cell)).join(delimiter) + end);
        let text =
            format!("{title}{}{end}{}", ["a", "b", "c", "d", "e", "y"].join(delimiter), rows.collect::<String>());
        let Drafted { task, reading, .. } =
            drafted_with(&text.replace("NA", "#N/A"), Audience::People(2000), |_| ()).unwrap();
        (task.text().to_lowercase(), reading.unwrap().examples.digest())
    };
    let dotted = |cell: &str| {
        if cell.contains('-') { Vec::from_iter(cell.rsplit('-')).join(".") } else { cell.replace(".25", ",25") }
    };
    let clean = draft("", ",", "\n", str::to_owned);
    assert!(
        clean.0.contains(r#"["strongly disagree", "disagree", "agree", "strongly agree"]"#)
            && clean.0.contains(r#"separator = "|""#)
    );
    assert_eq!(draft("Our survey\r\n\r\n", "\t", "\r\n\r\n", str::to_uppercase), clean);
    assert_eq!(draft("\u{feff}", ";", "\n;;\n", dotted), clean);
}
