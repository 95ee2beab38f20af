//! A task's form, and the cells that its answers fall in.

use camel_form::{Entries, Entry, Setting};
use camel_protocol::Seed;
use camel_task::*;

const BRANCHING: &str = r#"
format = 2
name = "Smoking"

[data]
kind = "table"
label = "well"
classes = ["no", "yes"]
optional = true
columns = [
  { name = "smokes", type = "category", values = ["no", "yes"], optional = true },
  { name = "daily", type = "number", range = [0, 60], bins = [10], optional = true },
  { name = "kinds", type = "category", values = ["pipe"], several = true },
]

[[form.sections]]
items = [{ name = "smokes" }]

[[form.sections]]
relevant = "${smokes} = 'yes'"
items = [{ name = "daily" }, { name = "kinds" }, { name = "well" }]

[tallies]
count = [["smokes"], ["daily", "well"], ["kinds"]]

[privacy]
epsilon = 10.0
delta = 1e-5
cover_per_cell = 85
random_answers = 0.05
rounds = 1
"#;

fn table(task: &Task) -> &Table {
    if let Input::Table(table) = &task.data.input { table } else { unreachable!() }
}

fn cells(task: &Task, (inputs, label): (Vec<f32>, f32)) -> Vec<String> {
    let mut generator = Seed::public("form", 0).generator();
    let cell = |axis: &tally::Axis| axis.cells[axis.cell(&inputs, label, &mut generator)].clone();
    task.tallies().unwrap().axes.iter().map(cell).map(|name| name.unwrap_or("none".to_owned())).collect()
}

fn answered(task: &Task, answers: &[(&str, &str)]) -> Vec<String> {
    let entry =
        |&(name, text): &(&str, &str)| (name.to_owned(), Entry { given: vec![text.to_owned()], declined: false });
    let (form, entries): (_, Entries) = (&table(task).form, answers.iter().map(entry).collect());
    let filled = form.fill(&entries, Setting { today: Day(0.0), decimal: '.' });
    assert!(filled.is_complete());
    cells(task, task.data.example(form, &filled, None))
}

#[test]
fn every_branch_fills_every_lane_and_skipped_is_not_declined() {
    let task: Task = BRANCHING.parse().unwrap();
    // A column that is not optional gains only the cell for not being asked.
    assert_eq!(task.lanes().cells(), [3, 4 * 4, 3]);
    let all = [("smokes", "yes"), ("daily", "10"), ("kinds", "pipe"), ("well", "yes")];
    assert_eq!(answered(&task, &all), ["yes", "10 or more", "yes", "yes"]);
    assert_eq!(answered(&task, &[all[0], all[2]]), ["yes", "none", "none", "yes"]);
    assert_eq!(answered(&task, &all[1..]), ["none", "(not asked)", "(not asked)", "(not asked)"]);
}

#[test]
fn an_empty_cell_of_a_file_was_not_asked_where_the_form_would_skip_it() {
    let task: Task = BRANCHING.parse().unwrap();
    for (smokes, expected) in [([1.0, 0.0], "(not asked)"), ([0.0, 1.0], "none")] {
        let mut inputs = [&smokes[..], &[0.0, 0.0, 1.0, 1.0, 0.0]].concat();
        table(&task).mark_skipped(&mut inputs, None);
        assert_eq!(cells(&task, (inputs, 0.0))[1], expected);
    }
}

#[test]
fn a_form_needs_format_2_and_gradients_need_every_label() {
    let visits = include_str!("../../../tasks/adult-visits.toml").replace("format = 2", "format = 1");
    let refusal = |text: String| text.parse::<Task>().unwrap_err().to_string();
    assert!(refusal(format!("{visits}\n[form]\nconsent = 'I agree.'")).contains("need `format = 2`"));
    let newer = visits.replace("format = 1", "format = 2");
    assert!(format!("{newer}\n[form]\nconsent = 'I agree.'").parse::<Task>().unwrap().front.consent.is_some());
    let skipped = format!("{newer}\n[[form.sections]]\nitems = [{{ name = 'income', relevant = '${{age}} > 20' }}]");
    assert!(refusal(skipped).contains("gradients need everyone's label"));
}

#[test]
fn a_text_that_means_no_value_in_a_file_is_no_answer_on_the_form() {
    let filled = |flags: &str, text: &str| {
        let column = format!("columns = [\n{{ name = 'why', type = 'text'{flags} }},");
        let task: Task = BRANCHING.replace("columns = [", &column).parse().unwrap();
        let entries = Entries::from([("why".to_owned(), Entry { given: vec![text.to_owned()], declined: false })]);
        let (form, mark) = (&table(&task).form, |_: &str, _, inputs: &mut [f32]| inputs[0] = 1.0);
        let filled = form.fill(&entries, Setting { today: Day(0.0), decimal: '.' });
        (filled.is_complete(), task.data.example(form, &filled, Some(&mark)).0.ends_with(&[0.0; 4096]))
    };
    for text in ["n/a", " - ", "#N/A", "?"] {
        assert_eq!([filled(", optional = true", text), filled("", text)], [(true, true), (false, true)], "{text}");
    }
    assert_eq!(filled("", "not known"), (true, false));
}
