//! Tasks that count answers.

use camel_privacy::format_epsilon;
use camel_protocol::Seed;
use camel_task::tally::{Axis, Split};
use camel_task::*;

const WORK: &str = r#"
format = 2
name = "Work and smoking"

[data]
kind = "table"
columns = [
  { name = "age", type = "number", range = [18, 90], bins = [30, 45, 60] },
  { name = "sex", type = "category", values = ["Female", "Male"] },
  { name = "smokes", type = "category", values = ["no", "yes"], optional = true },
  { name = "hours", type = "number", range = [0, 80] },
]

[tallies]
count = [["age"], ["smokes", "sex"]]
mean = [["hours", "sex"]]

[privacy]
unit = "person"
epsilon = 1.0
delta = 1e-5
cover_per_cell = 85
random_answers = 0.05
rounds = 1
enrolment = "open"

[round]
mode = "drop-in"
"#;

fn edited(from: &str, to: &str) -> Result<Task, TaskError> {
    assert!(WORK.contains(from), "{from}");
    WORK.replacen(from, to, 1).parse()
}

/// The axes that counting one column takes.
fn axes(keys: &str) -> Vec<Axis> {
    let column = format!("[data]\nkind = 'table'\ncolumns = [{{ name = 'x', {keys} }}]\n[tallies]\ncount = [['X']]\n");
    let text = [&WORK[..WORK.find("[data]").unwrap()], &column, &WORK[WORK.find("[privacy]").unwrap()..]].concat();
    text.replace("epsilon = 1.0", "epsilon = 9").parse::<Task>().unwrap().tallies().unwrap().axes.clone()
}

fn names(axis: &Axis) -> Vec<&str> {
    axis.cells.iter().map(|cell| cell.as_deref().unwrap_or("none")).collect()
}

#[test]
fn a_task_has_a_lane_for_each_tally_and_stays_open_until_it_is_full() {
    let task: Task = WORK.parse().unwrap();
    assert_eq!(task.lanes().cells(), [4, 6, 10]);
    assert!(format_epsilon(task.guarantee.epsilon).starts_with("0.98"), "{}", task.guarantee.epsilon);
    assert_eq!((task.privacy.reports, task.privacy.cover(), task.privacy.max_submissions()), (3, 85 * 20, 1));
    assert_eq!((task.privacy.min_volunteers, task.capacity(), task.has_model()), (10_000, 10_000, false));

    let planned = edited("mode = \"drop-in\"", "people = 30000").unwrap();
    assert!(planned.round.is_drop_in() && planned.people() == 30_000 && planned.privacy.min_volunteers == 60_000);
    assert_eq!(edited("rounds = 1", "rounds = 9\nmin_volunteers = 50").unwrap().guarantee, task.guarantee);
}

#[test]
fn cells_are_named_as_people_would() {
    for (keys, expected) in [
        (
            "type = 'number', range = [0, 9], bins = [2.5, 4], optional = true",
            "under 2.5|2.5 to under 4|4 or more|none",
        ),
        ("type = 'number', whole = true, range = [0, 9], bins = [1, 2, 9]", "0|1|2 to 8|9"),
        ("type = 'number', whole = true, range = [0, 9], bins = [2, 8]", "under 2|2 to 7|8 or more"),
        (
            "type = 'date', range = ['1990-01-01', '2020-01-01'], bins = ['2000-01-01', '2010-01-01']",
            "before 2000-01-01|2000-01-01 to 2009-12-31|2010-01-01 or later",
        ),
        ("type = 'time', bins = ['7:30', '12:00']", "before 07:30|07:30 to before 12:00|12:00 or later"),
        ("type = 'category', values = ['a'], other = true, optional = true", "a|(other)|none"),
    ] {
        assert_eq!(names(&axes(keys)[0]).join("|"), expected);
    }
}

#[test]
fn a_value_on_an_edge_is_in_the_bin_above_and_one_just_under_it_is_not() {
    let (range, edges) = (Range(0.0, 1e9), [100.0, 20_000.0, 1e9]);
    let axis = &axes("type = 'number', range = [0, 1e9], bins = [100, 20000, 1e9]")[0];
    let mut generator = Seed::public("edges", 0).generator();
    let values = [-5.0, 99.99, 100.0, 19_999.0, 20_000.0, 1e9 - 1.0, 1e9, 1e12];
    let cells = values.map(|value| axis.cell(&[range.scale_among(value, &edges)], 0.0, &mut generator));
    assert_eq!(cells, [0, 0, 1, 1, 2, 2, 3, 3]);
}

#[test]
fn each_of_several_values_has_a_lane_and_no_answer_is_a_cell_in_each() {
    let axes = axes("type = 'category', values = ['a', 'b'], several = true, other = true, optional = true");
    assert_eq!((&axes[2].split, names(&axes[2])), (&Split::Ticked("(other)".into()), vec!["no", "yes", "none"]));
    let mut generator = Seed::public("several", 0).generator();
    for (inputs, expected) in [([1.0, 0.0, 1.0, 0.0], [1, 0, 1]), ([0.0, 0.0, 0.0, 1.0], [2, 2, 2])] {
        assert_eq!(axes.iter().map(|axis| axis.cell(&inputs, 0.0, &mut generator)).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn a_mean_is_rounded_without_bias_and_the_coin_is_tossed_for_each_lane() {
    const PEOPLE: usize = 40_000;
    let task = edited("random_answers = 0.05", "random_answers = 0.3").unwrap();
    let (tallies, mut generator) = (task.tallies().unwrap(), Seed::public("answers", 0).generator());
    // Aged 45, male, no word on smoking, and 27 hours.
    let inputs = [Range(18.0, 90.0).scale(45.0), 0.0, 1.0, 0.0, 0.0, 1.0, Range(0.0, 80.0).scale(27.0)];
    let all: Vec<_> = (0..PEOPLE).map(|_| tallies.answers(&inputs, 0.0, &mut generator)).collect();
    let share = |holds: fn(&[usize]) -> bool| all.iter().filter(|cells| holds(cells)).count() as f64 / PEOPLE as f64;
    let (age, smokes) = (0.7 + 0.3 / 4.0, 0.7 + 0.3 / 6.0);
    for (found, expected) in [
        (share(|cells| cells[0] == 2), age),
        (share(|cells| cells[0] == 0), 0.3 / 4.0),
        (share(|cells| cells[1] == 5), smokes),
        (share(|cells| cells[0] == 2 && cells[1] == 5), age * smokes),
        (share(|cells| cells[2] == 3), 0.7 * 0.65 + 0.03),
        (share(|cells| cells[2] == 5), 0.7 * 0.35 + 0.03),
    ] {
        assert!((found - expected).abs() < 0.008, "{found} against {expected}");
    }
}

#[test]
fn a_wrong_task_gets_the_key_and_the_remedy() {
    for (from, to, expected) in [
        ("format = 2", "format = 1", "`[tallies]` needs `format = 2`"),
        ("cover_per_cell = 85", "cover_per_cell = 60", "over the budget of 1; raise `cover_per_cell` to 83"),
        ("cover_per_cell = 85", "cover_per_cell = 0", "`privacy.cover_per_cell`: 0 is out of range"),
        ("cover_per_cell = 85", "cover_per_cell = 300000", "`privacy.cover_per_cell`: 300000 is out of range"),
        ("random_answers = 0.05", "random_answers = 0.001", "`privacy.random_answers`: use a share from 0.01"),
        ("random_answers = 0.05", "random_answers = 1", "`privacy.random_answers`"),
        ("rounds = 1", "rounds = 0", "`privacy.rounds`"),
        ("rounds = 1", "rounds = 2\nmax_submissions = 2", "over the budget"),
        ("rounds = 1", "rounds = 1\nclip = 1", "unknown field `clip`"),
        ("unit = \"person\"", "unit = \"example\"", "`privacy.unit`"),
        ("mode = \"drop-in\"", "mode = \"stay\"", "`round.mode`"),
        ("mode = \"drop-in\"", "people = 500\nmax_volunteers = 400", "hold only 400 people"),
        ("mode = \"drop-in\"", "max_volunteers = 2000000", "`round.max_volunteers`"),
        ("[[\"age\"], ", "[[\"aeg\"], ", "`tallies.count[0]`: `data.columns` has no column \"aeg\""),
        ("[[\"age\"], ", "[[], ", "name 1 to 8 columns"),
        ("[[\"age\"], ", "[[\"sex\", \"Sex\"], ", "names \"Sex\" twice"),
        ("[[\"age\"], ", "[[\"hours\"], ", "\"hours\": to be counted, it needs `bins`"),
        ("[\"hours\", \"sex\"]", "[\"sex\", \"age\"]", "`tallies.mean[0]`: \"sex\": a mean needs a number"),
        ("[30, 45, 60]", "[45, 30]", "`data.columns[0].bins`: list them in rising order"),
        ("[30, 45, 60]", "[18, 30]", "each above 18 and at most 90"),
        ("[30, 45, 60]", "[nan]", "each above 18 and at most 90"),
        ("[30, 45, 60]", "[\"30\"]", "with no quotes"),
        ("[30, 45, 60]", "[30, 30.0000000001]", "too close"),
        ("\"Male\"]", "\"Male\"], bins = [1]", "only a number"),
        ("[30, 45, 60]", "[2026-05-01]", "in column \"age\": put 2026-05-01 in quotes"),
        ("[30, 45, 60]", "[true]", "in column \"age\": write each of `bins` as"),
        ("\"Male\"]", "\"Male\"], questoin = 'x'", "any column may also have `question`"),
        ("\"category\"", "\"ignore\"", "in column \"sex\": unknown field `values`; its `type` does not take it"),
        ("name = \"sex\", ", "", "in column 2: missing field `name`"),
        ("kind = \"table\"", "kind = \"table\"\nclasses = [\"a\", \"b\"]", "`data.label`: add this key"),
        ("kind = \"table\"", "kind = \"table\"\nlabel = \"y\"\nclasses = [\"a\", \"b\"]", "no tally counts it"),
    ] {
        let error = edited(from, to).map(drop).unwrap_err().to_string();
        assert!(error.contains(expected), "{to}: {error}");
    }
    let gradient = include_str!("../../../tasks/adult-visits.toml").replace("format = 2", "format = 1");
    for (from, to, expected) in [
        ("range = [17, 70]", "range = [17, 70], bins = [30]", "`bins` are for a task with `[tallies]`"),
        ("mode = \"drop-in\"", "mode = \"drop-in\"\npeople = 9", "needs `format = 2`"),
    ] {
        assert!(gradient.replace(from, to).parse::<Task>().is_err_and(|error| error.to_string().contains(expected)));
    }
}
