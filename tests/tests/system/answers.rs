//! `camel results`, and planning a tally study, as their users run them.

use std::path::Path;

use calamine::{Data, Reader, Xlsx};
use camel_tests::fixtures::task_text;
use camel_tests::processes::{fail, json, serve, succeed, until};
use serde_json::Value;

use crate::visits::deploy;

/// Its texts would be markup in a page, and a formula in a spreadsheet.
const TASK: &str = r#"format = 2
name = "<b>Pets</b> & people"
[data]
kind = "table"
columns = [
  { name = "pet", type = "category", values = ["=1+1", "<script>cat"], optional = true },
  { name = "home", type = "category", values = ["flat", "house"] },
  { name = "hours", type = "number", range = [0, 80], unit = "hours" },
]
[tallies]
count = [["home"], ["pet", "home"]]
mean = [["hours", "home"]]
[privacy]
epsilon = 1.0
delta = 1e-5
cover_per_cell = 85
random_answers = 0.05
rounds = 1
enrolment = "open"
[round]
people = 500
"#;

fn workplace(text: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("task.toml"), text).unwrap();
    folder
}

async fn check_files(root: &Path, results: &Value) {
    let read = |name: &str| std::fs::read_to_string(root.join(name)).unwrap();
    for name in ["out/page.HTML", "all.csv", "all.xlsx"] {
        assert!(succeed(root, &format!("results S1 -o {name}")).await.contains(name));
    }
    let (page, share) = (read("out/page.HTML"), results["tallies"][1]["cells"][0]["share"].as_f64().unwrap());
    assert!(page.contains("&lt;script&gt;cat") && !page.contains("<script") && !page.contains("<b>Pets"), "{page}");
    assert!(page.contains(&format!("<td>{:.1}%", 100.0 * share)) && page.contains("Method"), "{page}");

    let table = read("all.csv");
    let line = table.lines().find_map(|line| line.strip_prefix("share,pet,'=1+1,home,flat,")).unwrap();
    assert!((line.split(',').next().unwrap().parse::<f64>().unwrap() - share).abs() < 1e-12);
    assert_eq!(table.lines().count(), 1 + 2 + 6 + 6 + 2);

    let mut workbook: Xlsx<_> = calamine::open_workbook(root.join("all.xlsx")).unwrap();
    assert_eq!(workbook.sheet_names(), ["Shares", "Shares in groups", "Means", "About"]);
    let shares = workbook.worksheet_range("Shares").unwrap();
    assert_eq!(shares[(3, 2)], Data::String("=1+1".to_owned()));
    assert!(matches!(shares[(3, 5)], Data::Float(written) if (written - share).abs() < 1e-12));
}

#[tokio::test]
async fn a_closed_study_gives_the_same_results_from_each_folder_and_in_each_format() {
    let folder = workplace(TASK);
    let root = folder.path();
    deploy(root, "").await;
    let _servers = serve(root).await;
    std::fs::write(root.join("me.csv"), "pet,home,hours\n,flat,12\n").unwrap();
    for ledger in ["a", "b"] {
        let told = succeed(root, &format!("volunteer study/deployment.toml --data me.csv --ledger {ledger}")).await;
        assert!(told.contains("two servers collude, they could read most answers"), "{told}");
    }
    for source in ["study", "S1"] {
        fail(root, &format!("results {source} -o early.html"), "camel organiser close").await;
    }
    assert!(!root.join("early.html").exists());
    succeed(root, "organiser close study --yes").await;
    for role in ["S1", "S2"] {
        until(async || json(root, &format!("status {role}")).await["round"] == 1).await;
    }

    let results = json(root, "results study").await;
    assert_eq!(results["people"], 2);
    assert_eq!(results, json(root, "results S2").await);
    assert_eq!(json(root, "results S2 --population").await["population"], true);
    let text = succeed(root, "results S1").await;
    assert!(
        text.contains("2 people took part") && text.contains("pet by home") && text.contains("(no answer)"),
        "{text}"
    );
    check_files(root, &results).await;
    fail(root, "results S3", "S3 holds no model and no counts").await;
    fail(root, "results S1 -o all.pdf", ".html, .csv or .xlsx").await;
    fail(root, "results study --training x", "--training is for a server's folder").await;
}

#[tokio::test]
async fn a_training_on_gradients_has_no_results_or_margins() {
    let folder = workplace(&task_text(1, 1));
    let root = folder.path();
    deploy(root, "").await;
    fail(root, "results study", "`camel export` writes its model").await;
    fail(root, "privacy task.toml --people 100", "margins are for a task with `[tallies]`").await;
}

#[tokio::test]
async fn the_planner_gives_margins_and_the_people_for_a_margin() {
    let folder = workplace(TASK);
    let root = folder.path();
    let planned = json(root, "privacy task.toml").await;
    assert_eq!((&planned["people"], planned["warnings"].to_string()), (&500.into(), "[]".to_owned()));
    assert!(planned["epsilon"].as_f64().unwrap() <= 1.0 && planned["epsilon_collusion"].as_f64().unwrap() > 10.0);
    std::fs::write(root.join("gradients.toml"), task_text(1, 1)).unwrap();
    let released = json(root, "privacy gradients.toml").await;
    assert!(released.as_object().unwrap().keys().all(|key| !planned[key].is_null()));
    assert!(succeed(root, "privacy task.toml --people 50").await.contains("noise will drown pet by home"));

    let people = json(root, "privacy task.toml --margin 3").await["people"].as_u64().unwrap();
    for (people, is_enough) in [(people, true), (people - 1, false)] {
        let margins = &json(root, &format!("privacy task.toml --people {people}")).await["margins"];
        assert_eq!([0, 1].iter().all(|&tally| margins[tally]["margin"].as_f64().unwrap() <= 0.03), is_enough);
    }

    let plan = json(root, "privacy plan --epsilon 1 --tallies 10 --cells 5 --people 1000").await;
    assert!((0.03..=0.033).contains(&plan["margin"].as_f64().unwrap()), "{plan}");
    assert!(json(root, "privacy plan --margin 3").await["people"].as_u64().unwrap() > 1000);
    // The settings that it prints complete a task.
    let printed = succeed(root, "privacy plan --tallies 3 --cells 10 --margin 3").await;
    let text = [&TASK[..TASK.find("[privacy]").unwrap()], &printed[printed.find("[privacy]").unwrap()..]].concat();
    text.parse::<camel_task::Task>().unwrap();
}
