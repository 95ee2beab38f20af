//! Drafts of tallies, the model that they give, and starting from a sample.

use std::fmt::Write;

use camel_data::Examples;
use camel_model::{Features, Network, Regression};
use camel_organiser::{Audience, Label, Method, Request, Tuned, tune};
use camel_protocol::{Seed, Weights};
use camel_results::model::coefficients;
use camel_results::{Charts, Estimates, Scope, trained};
use camel_simulate::tally::Study;
use camel_simulate::{Mode, Partition, Simulation};
use camel_task::Task;
use pollster::block_on;

use crate::{drafted_with, examples};

const HEADER: &str = "age,years,job,sex,gain,pets,shoe,hours,ill";

/// People who are ill by their age, their job and a cat. `years` is the age again, and `shoe` says nothing.
fn people(count: usize, seed: u64) -> String {
    let (mut text, mut generator) = (format!("{HEADER}\n"), Seed::public("people", seed).generator());
    for _ in 0..count {
        let [age, job, sex, gain, pets, shoe, luck, gap] = [(); 8].map(|()| (generator.symmetric() + 1.0) / 2.0);
        let (age, job) = (
            (20.0 + 60.0 * age).floor(),
            ["cook", "nurse", "miner", "clerk", "poet", "judge"][(6.0 * job.powi(3)) as usize],
        );
        let (gain, pets) = (
            if gain < 0.85 { 0.0 } else { (9000.0 * gain).round() },
            ["Cat", "Dog", "Cat; Dog", "Fish; Dog", "Fish", "Cat; Fish"][(6.0 * pets) as usize],
        );
        let score = (age - 60.0) / 10.0 + if job == "cook" { -1.5 } else { 1.0 } + f32::from(pets.contains("Cat"));
        let (ill, hours) = (luck < 1.0 / (1.0 + (-score).exp()), 10.0 + age / 2.0 + 10.0 * luck);
        let shoe = if gap < 0.1 { String::new() } else { format!("{:.1}", 36.0 + 10.0 * shoe) };
        let (sex, ill) = (["f", "m"][usize::from(sex < 0.5)], ["no", "yes"][usize::from(ill)]);
        writeln!(text, "{age},{},{job},{sex},{gain},{pets},{shoe},{hours:.1},{ill}", age - 6.0).unwrap();
    }
    text
}

fn draft(sample: &str, people: u32, change: impl FnOnce(&mut Request<'_>)) -> Task {
    drafted_with(sample, Audience::People(people), |request| {
        request.epsilon = 1.0;
        change(request);
    })
    .unwrap()
    .task
}

/// The mean accuracy and loss of three studies.
fn quality(task: &Task, count: usize) -> (f64, f64) {
    let [train, test] = [(2 * count, 1), (3000, 2)].map(|(count, seed)| examples(&task.data, &people(count, seed)));
    let run = |seed| Study::new(task, &train, Some(&test), count, seed).unwrap().run(Mode::Camel, count).unwrap();
    let all = [0, 1, 2].map(|seed| run(seed).quality.unwrap().0);
    (all.iter().map(|one| one.accuracy / 3.0).sum(), all.iter().map(|one| one.loss / 3.0).sum())
}

fn without_model(task: &Task) -> Task {
    task.text().split("# The sample's covariance").next().unwrap().parse().unwrap()
}

/// A task by hand, with these lines about its label and these tallies.
fn by_hand(label: &str, tallies: &str) -> Task {
    format!(
        "format = 2\nname = 'Ill'\n[data]\nkind = 'table'\n{label}\ncolumns = [
           {{ name = 'age', type = 'number', range = [20, 80], bins = [35, 50, 65] }},
           {{ name = 'job', type = 'category', values = ['cook', 'nurse'], other = true }},
           {{ name = 'pets', type = 'category', values = ['Cat', 'Dog'], several = true, other = true, optional = true }},
           {{ name = 'shoe', type = 'number', range = [36, 46], bins = [39, 43], optional = true }},
         ]\n[tallies]\n{tallies}\n[privacy]\nepsilon = 8\ndelta = 1e-5\ncover_per_cell = 20\nrandom_answers = 0.05\nrounds = 1"
    )
    .parse()
    .unwrap()
}

const ILL: &str = "label = 'ill'\nclasses = ['no', 'yes']";
const HOURS: &str = "label = 'hours'\nrange = [20, 60]";

#[test]
fn no_label_of_the_sample_is_in_a_draft_unless_it_starts_from_them() {
    let sample = people(300, 0);
    let (rows, mut labels): (Vec<_>, Vec<_>) =
        sample.lines().skip(1).map(|line| line.rsplit_once(',').unwrap()).unzip();
    let table = |labels: &[&str]| {
        rows.iter().zip(labels).fold(format!("{HEADER}\n"), |text, (row, label)| text + &format!("{row},{label}\n"))
    };
    for (method, gaps) in [(Method::Gradients, 0), (Method::Tallies, 30)] {
        labels[..gaps].fill("");
        let first = table(&labels);
        labels.rotate_left(101);
        for start in [false, true] {
            let [one, other] = [&first, &table(&labels)].map(|sample| {
                draft(sample, 1000, |request| (request.method, request.start_from_sample) = (Some(method), start))
            });
            assert_eq!(one.text() == other.text(), !start, "{method:?}");
            assert_eq!(one.model.initial_weights().iter().all(|&weight| weight == 0.0), !start);
        }
    }
}

#[test]
fn the_covariance_shows_no_count_of_fewer_than_five_people() {
    let rows = [("a,p", 4), ("a,q", 5), ("b,p", 28), ("b,q", 23)]
        .map(|(row, count)| format!("{row},no\n{row},yes\n").repeat(count));
    let lines: Vec<_> = rows.iter().flat_map(|rows| rows.lines().take(rows.lines().count() / 2)).collect();
    let task = draft(&format!("x,z,y\n{}", lines.join("\n")), 10_000, |_| ());
    let sample = task.tallies().unwrap().basis.covariance.as_ref().unwrap();
    // The cells are a, b and other, and then p, q and other.
    assert_eq!([(0, 3), (0, 4), (1, 3), (1, 4), (0, 0)].map(|(a, b)| sample.together(a, b)), [0, 5, 30, 25, 10]);
    assert!(task.text().contains("It is public, and outside ε"));
}

#[test]
fn fewer_people_get_coarser_cells() {
    let [few, many] = [400, 10_000].map(|count| draft(&people(300, 0), count, |_| ()));
    let cells = |task: &Task, name: &str| {
        task.tallies().unwrap().axes.iter().find(|axis| axis.column == name).unwrap().cells.len()
    };
    assert!(cells(&few, "age") < cells(&many, "age") && cells(&few, "job") < cells(&many, "job"));
    // Those who have a gain are set apart from the many with none.
    assert!(cells(&many, "gain") > 1 && few.text().contains("rarer values count as other"));
    assert_eq!((few.round.people, few.privacy.min_volunteers), (Some(400), few.capacity()));
    assert!(few.capacity() >= 2000 && (0.99..=1.0).contains(&few.guarantee.epsilon));
}

#[test]
fn every_kind_of_column_is_counted_with_no_label_and_crossed_with_a_group() {
    let row = |row: usize| {
        let (day, minute, group) = (1 + row % 28, row % 60, ["a", "b"][row % 2]);
        format!(
            "{}-03-{day:02},{:02}:{minute:02},0:{minute:02}:00,{},0.00{row},same,{group}\n",
            1950 + row % 50,
            6 + row % 9,
            1 + row % 5
        )
    };
    let sample = format!("born,woke,run,stars,tiny,one,group\n{}", (0..120).map(row).collect::<String>());
    for by in [None, Some("Group")] {
        let task = draft(&sample, 5000, |request| (request.label, request.by) = (Label::None, by));
        let tallies = task.tallies().unwrap();
        let firsts =
            |all: &[camel_task::tally::Tally]| all.iter().map(|tally| tally.columns[0].clone()).collect::<Vec<_>>();
        assert_eq!(firsts(&tallies.counts)[..6], ["born", "woke", "run", "stars", "tiny", "one"]);
        assert_eq!(firsts(&tallies.means), ["run", "stars", "tiny"]);
        let width = 1 + usize::from(by.is_some());
        assert!(tallies.counts.iter().chain(&tallies.means).all(|tally| tally.columns.len() == width));
        assert!(!task.has_model() && task.text().contains("whole = true, bins = [2, 3, 4, 5]"), "{}", task.text());
    }
}

#[test]
fn a_sample_too_wide_for_one_round_loses_its_last_columns() {
    let line = |cell: &dyn Fn(usize) -> String| (0..150).map(cell).collect::<Vec<_>>().join(",") + "\n";
    let rows: String = (0..12).map(|row| line(&|column| ["x", "y", "z"][(row + column) % 3].to_owned())).collect();
    let sample = line(&|column| format!("q{column}")) + &rows;
    let counted = draft(&sample, 500, |request| (request.label, request.epsilon) = (Label::None, 0.5));
    assert!(
        (50..150).contains(&counted.tallies().unwrap().counts.len()) && counted.text().contains("a round cannot hold")
    );
}

#[test]
fn the_covariance_keeps_a_model_from_counting_one_thing_twice() {
    let task = draft(&people(300, 0), 5000, |_| ());
    let [(accuracy, loss), (plain_accuracy, plain_loss)] =
        [&task, &without_model(&task)].map(|task| quality(task, 5000));
    assert!(
        accuracy > plain_accuracy + 0.02 && loss < plain_loss - 0.03,
        "{accuracy} {loss} {plain_accuracy} {plain_loss}"
    );
    // Guessing gives 63% and a loss of 0.66.
    assert!(plain_accuracy > 0.73 && plain_loss < 0.56, "{plain_accuracy} {plain_loss}");
}

#[test]
fn a_task_by_hand_learns_from_any_tallies_that_have_its_label() {
    let cases = [
        (ILL, "count = [['age', 'ill'], ['ill', 'job'], ['pets', 'ill'], ['shoe', 'ill']]", 0.78),
        (ILL, "count = [['age', 'ill', 'job'], ['shoe']]", 0.77),
        (ILL, "mean = [['age', 'ill']]", 0.73),
        (HOURS, "mean = [['hours', 'age'], ['hours', 'shoe', 'job']]", 0.8),
        (&format!("{HOURS}\nbins = [30, 40, 50]"), "count = [['age', 'hours']]", 0.8),
    ];
    let found = cases.map(|(label, tallies, least)| (quality(&by_hand(label, tallies), 3000).0, least));
    assert!(found.iter().all(|(accuracy, least)| accuracy > least), "{found:?}");
    // With nothing to go by, the probabilities are the classes' shares.
    let task = by_hand(ILL, "count = [['ill']]");
    let ill = f64::from(examples(&task.data, &people(3000, 2)).labels().iter().sum::<f32>()) / 3000.0;
    assert!((quality(&task, 3000).1 + ill * ill.ln() + (1.0 - ill) * (1.0 - ill).ln()).abs() < 0.005);
}

#[test]
fn a_model_is_finite_however_few_came_and_needs_counts_that_fit() {
    let started = draft(&people(300, 0), 500, |request| request.start_from_sample = true);
    let number = draft(&people(300, 0), 500, |request| request.label = Label::Named("hours"));
    for task in [draft(&people(300, 0), 500, |_| ()), started, without_model(&number), number] {
        let rows = examples(&task.data, &people(10, 1));
        for count in [1, 2, 10] {
            let outcome = Study::new(&task, &rows, Some(&rows), count, 0).unwrap().run(Mode::Camel, count).unwrap();
            assert!(outcome.weights.unwrap().values().iter().all(|weight| weight.abs() < 100.0));
            assert!(outcome.quality.unwrap().0.loss < 1.5);
        }
        let before = task.aggregate().result();
        assert_eq!(trained(&task, 0, &before).unwrap().values(), task.model.initial_weights());
        assert!(trained(&task, 1, &before).is_none() && trained(&task, 0, &Weights::new(&[0.0])).is_none());
    }
}

#[test]
fn a_coefficient_is_what_an_answer_does_to_the_prediction() {
    let task = by_hand(ILL, "count = [['age', 'ill'], ['job', 'ill'], ['pets', 'ill'], ['shoe', 'ill']]");
    let (tallies, rows) = (task.tallies().unwrap(), examples(&task.data, &people(4000, 1)));
    let counts = Study::new(&task, &rows, None, 4000, 0).unwrap().counts(4000);
    let all = coefficients(&task, &Estimates::new(tallies, &counts));
    let find = |column: &str, value: Option<&str>| {
        all.iter().find(|one| one.column == column && one.value.as_deref() == value).unwrap()
    };
    let weights = trained(&task, 1, &camel_protocol::Aggregate::result(&counts)).unwrap();
    let odds = |row: &str| {
        let example: Examples =
            Features::new(&task.model).apply(&examples(&task.data, &format!("age,job,pets,shoe,ill\n{row},no")));
        let prediction = block_on(Network::new(&task.model, &weights.values()).predict(&example)).unwrap()[0];
        let chance = f64::from(prediction.probability.unwrap());
        (chance / (1.0 - chance)).ln() * if prediction.label == 1.0 { 1.0 } else { -1.0 }
    };
    let changes = [
        ("49.99,cook,Dog,37", "age", Some("35 to under 50"), "under 35"),
        ("50,cook,Dog,37", "age", Some("50 to under 65"), "under 35"),
        ("20,poet,Dog,37", "job", Some("(other)"), "cook"),
        ("20,cook,Dog,", "shoe", None, "under 39"),
    ];
    for (row, column, value, from) in changes {
        let expected = find(column, value).estimate - find(column, Some(from)).estimate;
        assert!((odds(row) - odds("20,cook,Dog,37") - expected).abs() < 1e-3, "{row}");
    }
    assert!(find("pets", Some("Cat")).low > 0.0 && find("job", Some("cook")).high < 0.0);
    assert!(all.iter().filter(|one| one.column == "shoe").all(|one| one.low < 0.0 && one.high > 0.0));
    assert!(all.iter().all(|one| one.class.as_deref() == Some("yes")));
}

#[test]
fn a_study_that_starts_from_its_sample_does_not_end_below_it() {
    for (method, label) in
        [(Method::Tallies, "ill"), (Method::Gradients, "ill"), (Method::Tallies, "hours"), (Method::Gradients, "hours")]
    {
        let task = draft(&people(300, 0), 300, |request| {
            (request.method, request.label, request.start_from_sample) = (Some(method), Label::Named(label), true);
        });
        let [sample, train, test] =
            [(300, 0), (300, 1), (3000, 2)].map(|(count, seed)| examples(&task.data, &people(count, seed)));
        let alone = Regression::fit(&task, &sample).break_down(&test).0.accuracy;
        let found = match method {
            Method::Tallies => quality(&task, 300).0,
            Method::Gradients => {
                Simulation::new(&task, &train, &test, Partition::Even, 0).unwrap().score(&task).unwrap().accuracy
            }
        };
        assert!(alone > 0.85 && found > alone - 0.005, "{method:?}, {label}: {found} against {alone}");
    }
}

#[test]
fn tallies_correct_a_sample_that_misleads() {
    let wrong = people(60, 0).replace("cook", "was").replace("nurse", "cook").replace("was", "nurse");
    let task = draft(&wrong, 10_000, |request| request.start_from_sample = true);
    let [sample, test] = [wrong, people(3000, 2)].map(|text| examples(&task.data, &text));
    let (alone, found) = (Regression::fit(&task, &sample).break_down(&test).0.accuracy, quality(&task, 10_000).0);
    assert!(found > alone + 0.03, "{found} against {alone}");
}

#[test]
fn the_results_say_what_the_model_owes_to_its_sample() {
    let [plain, started] =
        [false, true].map(|start| draft(&people(300, 0), 400, |request| request.start_from_sample = start));
    for (task, words, times) in [
        (&without_model(&plain), "public sample", 0),
        (&plain, "go together from a public sample of 300 people", 2),
        (&started, "starts from a regression on a public sample of 300 people", 2),
    ] {
        let counts = Study::new(task, &examples(&task.data, &people(50, 1)), None, 50, 0).unwrap().counts(50);
        let charts = Charts::new(task, &counts, Scope::Participants).unwrap();
        let paragraphs = charts.sections.iter().flat_map(|section| &section.paragraphs);
        assert_eq!(paragraphs.filter(|text| text.contains(words)).count(), times, "{words}");
    }
}

#[test]
fn tuning_mends_the_cover_and_what_was_fitted_after_an_edit() {
    let tuned = |text: &str| tune(text, |task| Ok(examples(&task.data, &people(300, 0))), drop).unwrap();
    for (method, start) in [(Method::Tallies, false), (Method::Tallies, true), (Method::Gradients, true)] {
        let task =
            draft(&people(300, 0), 400, |request| (request.method, request.start_from_sample) = (Some(method), start));
        let edited =
            task.text().replace(r#"["f", "m"]"#, r#"["f", "m", "x"]"#).replace("count = [", "count = [['sex'],");
        assert!(edited.parse::<Task>().unwrap_err().to_string().contains("`camel task tune` fits it anew"));
        let Tuned { after, refitted, cover_per_cell, .. } = tuned(&edited);
        assert!(
            refitted && after.model.has_start() == start && cover_per_cell.is_some() == (method == Method::Tallies)
        );
        assert_eq!(after.text().matches('#').count(), task.text().matches('#').count());
    }
    let task = draft(&people(300, 0), 400, |_| ());
    // The covariance of a column that is no longer counted is passed over.
    let fewer = task.text().replace("  [\"years\", \"ill\"],\n", "").replace("  [\"job\", \"ill\"],\n", "");
    assert!(quality(&fewer.parse().unwrap(), 2000).0 > 0.72);
    assert!(tuned(&fewer).cover_per_cell.unwrap() < task.tallies().unwrap().cover_per_cell);
    let bare = without_model(&task);
    assert_eq!(tuned(bare.text()).after.text(), bare.text());
}

#[test]
fn numbers_from_the_sample_are_refused_once_they_would_mean_something_else() {
    for (method, start) in [(Method::Tallies, false), (Method::Tallies, true), (Method::Gradients, true)] {
        let task =
            draft(&people(300, 0), 400, |request| (request.method, request.start_from_sample) = (Some(method), start));
        let line = |name: &str| task.text().lines().find(|line| line.contains(&format!("name = {name:?}"))).unwrap();
        let edits = [
            (r#"["f", "m"]"#, r#"["m", "f"]"#.to_owned(), true),
            (r#"["f", "m"]"#, r#"["F", "M"]"#.to_owned(), false),
            (r#"name = "age","#, r#"name = "age", question = "Age?","#.to_owned(), false),
            (r#"classes = ["no", "yes"]"#, r#"classes = ["yes", "no"]"#.to_owned(), start),
        ];
        let edited = edits.map(|(from, to, is_stale)| (task.text().replace(from, &to), is_stale));
        let (age, years) = (line("age"), line("years"));
        let swapped = task.text().replace(age, "\0").replace(years, age).replace('\0', years);
        for (text, is_stale) in edited.into_iter().chain([(swapped, start)]) {
            assert_ne!(text, task.text());
            let refusal = text.parse::<Task>().err().map(|error| error.to_string());
            assert_eq!(refusal.is_some(), is_stale, "{method:?}: {refusal:?}");
            assert!(refusal.is_none_or(|refusal| refusal.contains("it was fitted for other columns")));
        }
    }
}

#[test]
fn what_a_task_says_of_its_sample_is_checked() {
    let task = draft(&people(300, 0), 400, |request| request.start_from_sample = true);
    let refusal = |text: String| text.parse::<Task>().unwrap_err().to_string();
    let cases = [
        ("people = 300", "people = 3", "none above `people`"),
        ("column = \"years\"", "column = \"age\"", "listed twice"),
        ("weights = [", "weights = [1, ", "model.start.weights"),
        ("explained = 0", "explained = 1", "model.start.label.explained"),
        ("mean = [0", "mean = [0, 0", "it needs 2 numbers"),
    ];
    for (from, to, cause) in cases {
        assert!(refusal(task.text().replace(from, to)).contains(cause), "{to}");
    }
    assert!(refusal(task.text().split("[model.start.label]").next().unwrap().to_owned()).contains("it needs `label`"));
    let gradients = draft(&people(300, 0), 400, |request| {
        (request.method, request.start_from_sample) = (Some(Method::Gradients), true)
    });
    assert!(refusal(gradients.text().replace("format = 2", "format = 1")).contains("needs `format = 2`"));
}
