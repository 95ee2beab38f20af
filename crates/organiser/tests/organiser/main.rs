//! Drafts that read their own sample and learn, and tuning.

mod details;
mod tallies;
mod workbooks;

use std::fmt::Write;
use std::path::Path;

use camel_data::{Answers, Examples, Purpose, Split, read_path};
use camel_model::Features;
use camel_organiser::{Audience, Drafted, Label, Method, Request, Tuned, draft, tune};
use camel_protocol::Seed;
use camel_simulate::{Partition, Simulation};
use camel_task::{Data, Task};

const VOLUNTEERS: Audience = Audience::Volunteers { count: 10, cover: true };

fn in_file<T>(text: &str, work: impl FnOnce(&Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("t.csv"), text).unwrap();
    work(&folder.path().join("t.csv"))
}

fn request(sample: &Path, audience: Audience) -> Request<'_> {
    Request {
        sample,
        header_row: None,
        keep: &[],
        answers: Answers::default(),
        label: Label::Last,
        regression: false,
        by: None,
        method: None,
        start_from_sample: false,
        format: 2,
        name: None,
        epsilon: 8.0,
        audience,
        examples: matches!(audience, Audience::Volunteers { .. }).then_some(200),
        encoder: None,
        has_encoder: &|_| false,
    }
}

fn drafted_with(text: &str, audience: Audience, change: impl FnOnce(&mut Request<'_>)) -> anyhow::Result<Drafted> {
    in_file(text, |sample| {
        let mut request = request(sample, audience);
        change(&mut request);
        draft(&request, drop)
    })
}

/// A draft of gradients.
fn drafted(text: &str, label: Option<&'static str>, audience: Audience) -> anyhow::Result<Drafted> {
    let label = label.map_or(Label::Last, Label::Named);
    drafted_with(text, audience, |request| (request.label, request.method) = (label, Some(Method::Gradients)))
}

fn examples(data: &Data, text: &str) -> Examples {
    in_file(text, |path| read_path(data, path, Split::All, Purpose::Learn, &Answers::default()).unwrap().examples)
}

/// Each column's header, the cells that its rows take in turn, and what a draft should say of it.
const COLUMNS: [(&str, &[&str], &str); 19] = [
    ("Unnamed: 0", &["4", "9"], r#"type = "ignore" }, # looks like an identifier"#),
    ("Timestamp", &["2026/03/01 9:15:02 AM GMT+1"], r#"type = "ignore" }, # about the form"#),
    ("Any comments?", &["secret knee", "secret knee", ""], r#"type = "ignore" }, # looks like free text"#),
    (
        "Why",
        &[
            "secret 1 b",
            "secret 2",
            "secret c",
            "secret d",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
        ],
        r#"type = "ignore" }, # too varied"#,
    ),
    ("Pay", &["$1,250", "-$30", "$4,100"], r#"type = "number", range = [-1000.0, 5000.0], whole = true, unit = "$" }"#),
    ("Weight", &["70 kg", "72.5 kg", "--"], r#"type = "number", range = [70.0, 73.0], unit = "kg", optional = true }"#),
    ("Drinks", &["1", "99", "7"], r#"type = "number", range = [1.0, 7.0], missing = [99.0], optional = true }"#),
    (
        "Age",
        &["1", "2", "3", "4", "5", "6", "8", "7", "9", "9", "secret"],
        r#"type = "number", range = [1.0, 9.0], optional = true, other = true }"#,
    ),
    ("Postcode", &["01067", "80331"], r#"type = "category", values = ["01067", "80331"], other = true }"#),
    ("Region", &["EU", "NA", ""], r#"type = "category", values = ["EU", "NA"], optional = true, other = true }"#),
    (
        "Job",
        &["cook", "Cook.", "cook", "nurse", "nurse", "cook", "cook", "cook", "cook", "cook", "secret job"],
        r#"type = "category", values = ["cook", "nurse"], other = true }"#,
    ),
    ("Smokes", &["Yes", "N", "yes", "TRUE"], r#"type = "category", values = ["N", "Yes"] }"#),
    (
        "Pets",
        &["Cat", "Cat, Dog", "Dog", "Dog, Fish", "Cat, Fish"],
        r#"type = "category", values = ["Cat", "Dog", "Fish"], several = true, separator = ",", other = true }"#,
    ),
    (
        "Place",
        &["Paris, France", "Rome, Italy"],
        r#"type = "category", values = ["Paris, France", "Rome, Italy"], other = true }"#,
    ),
    ("Born", &["13/01/1950", "02/03/1994"], r#"type = "date", range = ["1950-01-01", "1994-12-31"] }"#),
    ("Woke", &["06:30", "7:15"], r#"type = "time" }"#),
    ("Run", &["00:31:00", "01:02:00"], r#"type = "duration", range = [30.0, 70.0] }"#),
    ("Nap", &["1 h", "20 min"], r#"type = "duration", range = [20.0, 60.0] }"#),
    ("form_complete", &["2", "0"], r#"type = "ignore" }, # about the form"#),
];

#[test]
fn a_draft_reads_every_row_of_its_sample_and_copies_no_free_text() {
    let mut text = format!("Pain,{}\n", COLUMNS.map(|(name, ..)| name).join(","));
    for row in 0..20 {
        let cells = COLUMNS.map(|(_, cells, _)| cells[row % cells.len()]).join("\",\"");
        writeln!(text, "{},\"{cells}\"", ["None", "Mild"][row % 2]).unwrap();
    }
    for audience in [VOLUNTEERS, Audience::People(500)] {
        let Drafted { task, reading, .. } = drafted(&text, Some("pain"), audience).unwrap();
        assert_eq!(reading.map(|reading| (reading.examples.len(), reading.skipped)), Some((20, 0)));
        for (name, _, expected) in COLUMNS {
            assert!(task.text().contains(&format!("{{ name = \"{name}\", {expected}")), "{name}: {}", task.text());
        }
        assert!(task.text().contains(r#"classes = ["Mild", "None"]"#) && !task.text().contains("secret"));
    }
    let Drafted { task, reading, .. } =
        drafted_with(&text, Audience::People(500), |request| request.label = Label::None).unwrap();
    assert!(reading.is_some_and(|reading| reading.examples.len() == 20) && !task.text().contains("secret"));
    let remarks = format!("x,y,More?\n{}3,a,my secret words", "1,a,no\n2,b,no\n".repeat(4));
    assert!(!drafted(&remarks, None, VOLUNTEERS).unwrap().task.text().contains("secret"));
    let names: String = (0..9).map(|row| format!("{},person {row}\n", row % 2)).collect();
    let refusal = drafted(&format!("x,who\n{names}"), Some("who"), VOLUNTEERS).err().unwrap();
    assert!(refusal.to_string().contains("is different in most rows"));
}

/// Only the words tell the label, and `age` is noise.
fn remarks(count: usize, with_age: bool) -> String {
    let row = |row: usize| {
        let (word, label) = [("lovely", "up"), ("secret", "down")][row % 2];
        let age = if with_age { format!("{},", 20 + row * 7 % 45) } else { String::new() };
        format!("{age}\"Well, on day {row}\nit was {word}, and so, for a while,\nit stayed, {}\",{label}\n", row % 11)
    };
    format!("{}story,mood\n{}", if with_age { "age," } else { "" }, (0..count).map(row).collect::<String>())
}

#[test]
fn a_draft_learns_from_long_answers_alone_or_beside_numbers_and_copies_none() {
    for with_age in [false, true] {
        let Drafted { task, reading, .. } = drafted(&remarks(60, with_age), None, VOLUNTEERS).unwrap();
        assert_eq!(reading.map(|reading| (reading.examples.len(), reading.skipped)), Some((60, 0)));
        let text = task.text();
        assert!(text.contains("type = \"text\"") && !text.contains("secret") && text.len() < 4000, "{text}");
        let all = examples(&task.data, &remarks(2200, with_age));
        let simulation = Simulation::new(&task, &all.select(0..2000), &all.select(2000..2200), Partition::Even, 0);
        let accuracy = simulation.unwrap().score(&task).unwrap().accuracy;
        assert!(accuracy > 0.95, "{accuracy}");
    }
}

#[test]
fn a_sample_with_too_many_texts_or_rows_for_them_is_still_drafted() {
    for (columns, rows, texts) in [(30, 20, 8), (1, 66_000, 0)] {
        let header: String = (0..columns).map(|column| format!("story {column},")).collect();
        let row =
            |row: usize| format!("{}{},{}\n", format!("on day {row} it rained,").repeat(columns), row % 7, row % 2);
        let Drafted { task, .. } =
            drafted(&format!("{header}x,y\n{}", (0..rows).map(row).collect::<String>()), None, VOLUNTEERS).unwrap();
        assert_eq!(task.text().matches("type = \"text\", inputs").count(), texts);
    }
}

/// A V in the difference of two columns that are nearly equal, and one in a third. No line fits either.
fn curved(count: usize, seed: u64) -> String {
    let (mut text, mut generator) = ("a,b,c,kind,y\n".to_owned(), Seed::public("curved", seed).generator());
    for row in 0..count {
        let [a, gap, c] = [(); 3].map(|()| generator.symmetric());
        let y = 2.0 * c.abs() + 0.5 * gap + [0.0, 0.5][row % 2];
        writeln!(text, "{a:.4},{:.4},{c:.4},{},{y:.4}", a + 0.3 * gap, ["p", "q"][row % 2]).unwrap();
    }
    text
}

fn score(task: &Task) -> f64 {
    let [train, test] = [(2000, 1), (500, 2)].map(|(count, seed)| examples(&task.data, &curved(count, seed)));
    Simulation::new(task, &train, &test, Partition::Even, 0).unwrap().score(task).unwrap().accuracy
}

#[test]
fn a_drafts_fixed_steps_even_out_its_inputs_and_let_one_layer_follow_a_curve() {
    let task = drafted(&curved(300, 0), None, VOLUNTEERS).unwrap().task;
    let features = Features::new(&task.model).apply(&examples(&task.data, &curved(300, 0)));
    let column = |index: usize| features.values()[index..].iter().step_by(features.width());
    for (first, second) in [(0, 1), (0, 6), (12, 13)] {
        let product = |a: usize, b: usize| column(a).zip(column(b)).map(|(a, b)| a * b).sum::<f32>() / 300.0;
        assert!(column(first).sum::<f32>().abs() < 1.0 && (0.15..0.37).contains(&product(first, first)));
        assert!(product(first, second).abs() < 0.08, "{}", product(first, second));
    }
    let bare: Task = task.text().split("# Fixed steps").next().unwrap().parse().unwrap();
    assert!(score(&task) > 0.9 && score(&bare) < 0.5, "{} {}", score(&task), score(&bare));
}

fn tuned(text: &str) -> Tuned {
    tune(text, |task| Ok(examples(&task.data, &curved(2500, 3))), drop).unwrap()
}

#[test]
fn tuning_mends_a_poor_rate_and_keeps_the_comments_and_the_guarantee() {
    for audience in [VOLUNTEERS, Audience::People(2000)] {
        let draft = drafted(&curved(300, 0), None, audience).unwrap().task;
        let rate = format!("learning_rate = {:?}", draft.gradient().unwrap().optimiser.learning_rate);
        let text = draft.text().replace(
            &rate,
            &format!("learning_rate = {} # ours", draft.gradient().unwrap().optimiser.learning_rate / 200.0),
        );
        let Tuned { before, after, search, refitted, .. } = tuned(&text);
        let scores = search.unwrap().scores;
        assert!(scores[0] < 0.6 && scores[1] > 0.85 && score(&after) > 0.85 && !refitted, "{scores:?}");
        let comments =
            |text: &str| text.lines().filter_map(|line| Some(line.split_once('#')?.1.to_owned())).collect::<Vec<_>>();
        assert_eq!(comments(after.text()), comments(&text));
        assert!(
            after.guarantee.epsilon <= 8.0 && after.guarantee.epsilon_collusion <= before.guarantee.epsilon_collusion
        );
    }
}

#[test]
fn tuning_fits_the_steps_anew_once_the_columns_have_changed() {
    let text =
        drafted(&curved(300, 0), None, VOLUNTEERS).unwrap().task.text().replace(r#"["p", "q"]"#, r#"["p", "q", "r"]"#);
    assert!(text.parse::<Task>().unwrap_err().to_string().contains("`camel task tune` fits it anew"));
    let Tuned { after, refitted, .. } = tuned(&text);
    assert!(refitted && score(&after) > 0.9 && after.text().matches("# Fixed steps").count() == 1);
    let few = |text: &str| tune(text, |task| Ok(examples(&task.data, &curved(12, 0))), drop);
    assert!(few(&text).is_ok_and(|tuned| tuned.refitted && tuned.search.is_none()));
    assert!(few(after.text()).is_err_and(|error| error.to_string().contains("at least 40 examples")));
}
