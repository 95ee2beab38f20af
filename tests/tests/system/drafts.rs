//! Every command that takes a draft takes one of tallies.

use std::fmt::Write;
use std::path::Path;

use camel_protocol::Seed;
use camel_tests::processes::{camel, fail, json, succeed};
use serde_json::Value;

fn write_people(path: &Path, count: usize, seed: u64) {
    let (mut text, mut generator) = ("age,town,hours,smokes\n".to_owned(), Seed::public("drafts", seed).generator());
    for row in 0..count {
        let ([age, luck], town) = ([(); 2].map(|()| generator.symmetric()), ["<b>Åre", "Öja", "Ys"][row % 3]);
        let smokes = if age + 0.4 * luck > [0.6, 0.3, 0.0][row % 3] { "yes" } else { "no" };
        writeln!(text, "{:.0},{town},{:.1},{smokes}", 50.0 + 30.0 * age, 30.0 + 10.0 * generator.symmetric()).unwrap();
    }
    std::fs::write(path, text).unwrap();
}

fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, count, seed) in [("sample.csv", 200, 0), ("people.csv", 1500, 1), ("test.csv", 500, 2)] {
        write_people(&folder.path().join(name), count, seed);
    }
    folder
}

/// What a command that succeeds tells its user beside its output.
async fn told(root: &Path, arguments: &str) -> String {
    let output = camel(root, arguments).output().await.unwrap();
    assert!(output.status.success(), "{arguments}: {output:?}");
    String::from_utf8(output.stderr).unwrap()
}

fn keys(value: &Value, prefix: &str) -> Vec<String> {
    let fields = value.as_object().into_iter().flatten();
    fields.flat_map(|(key, value)| keys(value, key).into_iter().chain([format!("{prefix}.{key}")])).collect()
}

#[tokio::test]
async fn a_draft_says_which_method_it_has_and_why() {
    let folder = folder();
    let cases = [
        ("--people 800", "tallies, because with fewer than about", "[tallies]"),
        ("--people 40000", "gradients, because from about", "format = 2"),
        ("--people 40000 --method tally", "because --method tallies", "people = 40000"),
        ("--people 800 --method gradient", "because --method gradients", "[optimiser]"),
        ("--people 800 --format 1", "because --format 1", "format = 1"),
        ("--no-label --by town", "expect shares of them all within ±", r#"["hours", "town"]"#),
    ];
    for (index, (flags, reason, line)) in cases.into_iter().enumerate() {
        let said = told(folder.path(), &format!("task new sample.csv {flags} -o {index}.toml")).await;
        let text = std::fs::read_to_string(folder.path().join(format!("{index}.toml"))).unwrap();
        assert!(said.contains(reason) && text.contains(line), "{flags}: {said}");
    }
    let refusals = [
        ("--no-label --label age", "cannot be used with"),
        ("--no-label --method gradients", "--no-label needs tallies, and --method gradients needs gradients"),
        ("--no-label --regression", "--regression is for a model"),
        ("--no-label --start-from-sample", "--start-from-sample is for a model"),
        ("--method tallies --format 1", "--format 1 needs gradients"),
        ("--method tallies --volunteers 50", "volunteers who stay"),
        ("--by town --people 500 --examples 3", "--examples other than 1"),
        ("--start-from-sample --format 1", "needs format 2"),
        ("--by county", "the sample has no column \"county\""),
        ("--no-label --people 0", "at least 1"),
        ("--no-label --people 9000000", "a round cannot hold"),
    ];
    for (flags, cause) in refusals {
        fail(folder.path(), &format!("task new sample.csv {flags}"), cause).await;
    }
}

#[tokio::test]
async fn a_simulation_of_tallies_has_every_field_and_file_of_one_of_gradients() {
    let folder = folder();
    let (root, mut summaries) = (folder.path(), Vec::new());
    let read = |name: &str| std::fs::read_to_string(root.join(name)).unwrap();
    for method in ["gradients", "tallies"] {
        succeed(root, &format!("task new sample.csv --people 1000 --epsilon 2 --method {method} -o {method}.toml"))
            .await;
        let files = "--csv c.csv --plot p.svg --report r.html --model m.safetensors";
        let flags = format!("--data people.csv --test test.csv --sample sample.csv --fast --split skewed {files}");
        let summary = json(root, &format!("simulate {method}.toml {flags}")).await;
        assert_eq!(json(root, "evaluate m.safetensors test.csv").await["accuracy"], summary["accuracy"]);
        assert!(summary["sample"]["accuracy"].as_f64().unwrap() > 0.85 && summary["sample"]["examples"] == 200);
        assert!(read("c.csv").starts_with("run,round,epsilon,accuracy,loss\ncamel_fast,1,"));
        assert!(read("p.svg").contains("sample alone") && read("r.html").contains("The public sample alone"));
        assert!(!read("r.html").contains("<b>Åre"));
        summaries.push(summary);
    }
    let (wanted, tallies) = (keys(&summaries[0], ""), &summaries[1]);
    assert!(wanted.iter().all(|key| keys(tallies, "").contains(key)), "{tallies}");
    assert!(tallies["results"]["people"] == 1000 && read("r.html").contains("&lt;b&gt;Åre"));
    let error = |run: &Value| run["error"].as_f64().unwrap();
    for run in [tallies, &tallies["central_dp_sgd"], &tallies["kls21"]] {
        assert!(
            run["accuracy"].as_f64().unwrap() > 0.83 && (1.9..=2.0).contains(&run["epsilon"].as_f64().unwrap()),
            "{run}"
        );
        assert!((0.002..0.012).contains(&error(run)), "{run}");
    }
    assert_eq!(error(&tallies["no_privacy"]), 0.0);

    let simulate = "simulate tallies.toml --data people.csv";
    assert_eq!(json(root, &format!("{simulate} --holdout 300 --people 70")).await["results"]["people"], 70);
    assert!(
        succeed(root, &format!("{simulate} --holdout 300 --sample sample.csv"))
            .await
            .contains("that its sample alone gives")
    );
    fail(root, simulate, "there is no test set").await;
    fail(root, &format!("{simulate} --holdout 600"), "--people 900 simulates a smaller one").await;
    fail(root, &format!("{simulate} --holdout 1500"), "leaves no rows").await;
    fail(root, &format!("{simulate} --holdout 9 --people 99999"), "raise its `max_volunteers`").await;
    fail(root, "simulate gradients.toml --data people.csv --holdout 9 --people 5", "--people is for tallies").await;
    assert!(succeed(root, "task tune tallies.toml --data people.csv").await.contains("before accuracy"));
    assert_eq!(json(root, "data check tallies.toml people.csv").await["examples"], 1500);
}

#[tokio::test]
async fn a_study_with_no_label_needs_no_test_set_and_gives_no_model() {
    let folder = folder();
    let root = folder.path();
    succeed(root, "task new sample.csv --no-label --people 600 -o task.toml").await;
    let simulate = "simulate task.toml --data people.csv";
    let summary = json(root, &format!("{simulate} --baselines --csv c.csv --plot p.svg --report r.html")).await;
    assert!(summary["accuracy"].is_null() && summary["results"]["means"][0]["columns"][0] == "age", "{summary}");
    assert!(summary["results"]["people"] == 600 && succeed(root, simulate).await.contains("Öja"));
    fail(root, &format!("{simulate} --model m.safetensors"), "this task has no label").await;
    assert!(succeed(root, "task tune task.toml --data people.csv").await.contains("unchanged"));
    camel_tests::processes::edit(&root.join("task.toml"), |text| text.replace("people = 600", ""));
    assert_eq!(json(root, simulate).await["results"]["people"], 1500);
}
