//! A native volunteer's total over the studies in its ledger.

use std::path::Path;

use camel_protocol::Role;
use camel_tests::fixtures::task;
use camel_tests::processes::{Processes, succeed};

const TASK: &str = r#"format = 2
name = "Work"
[data]
kind = "table"
columns = [
  { name = "home", type = "category", values = ["flat", "house"] },
  { name = "q2", question = "Do you smoke?", type = "category", values = ["no", "yes"] },
]
[tallies]
count = [["home"], ["q2"]]
[privacy]
epsilon = 1.0
delta = 1e-5
cover_per_cell = 52
random_answers = 0.05
rounds = 1
enrolment = "open"
"#;

/// Deploys `text` anew, takes part, and returns what the volunteer is told.
async fn take_part(root: &Path, name: &str, text: &str) -> String {
    std::fs::write(root.join("task.toml"), text).unwrap();
    let servers = "--servers S1/public.toml S2/public.toml S3/public.toml";
    succeed(root, &format!("organiser init {name} --name {name} --task task.toml {servers}")).await;
    for role in Role::ALL {
        succeed(root, &format!("operator accept {role} {name}/deployment.toml --yes")).await;
    }
    again(root, name).await
}

async fn again(root: &Path, name: &str) -> String {
    succeed(root, &format!("volunteer {name}/deployment.toml --data t.csv --ledger own.sqlite")).await
}

fn total(told: &str) -> f64 {
    told.split_once("your total comes to ε = ").unwrap().1.split(',').next().unwrap().parse().unwrap()
}

#[tokio::test]
async fn a_task_that_is_deployed_again_is_noticed_and_added_up() {
    let mut processes = Processes::new(task(1, 1), "");
    processes.start_all().await;
    let root = processes.root.path();
    std::fs::write(root.join("t.csv"), "home,pet,q1,q2\nflat,flat,no,yes\n").unwrap();
    let first = take_part(root, "a", TASK).await;
    assert!(!first.contains("your total") && !again(root, "a").await.contains("your total"), "{first}");

    // Its own wording, under a number that the first study used for another question.
    let other = take_part(root, "b", &TASK.replace("smoke", "cycle").replace("home", "pet")).await;
    assert!(other.contains("With the 1 other study") && !other.contains("before, in another study"), "{other}");
    let moved = TASK.replace("q2", "q1").replace("Do you smoke?", "do you SMOKE").replace("home", "pet");
    assert!(take_part(root, "c", &moved).await.contains("You have answered 2 of this study's 2 questions before"));
    let fourth = take_part(root, "d", TASK).await;
    assert!((2.0..2.16).contains(&total(&fourth)) && total(&other) < 1.5, "{fourth}");

    // As a release left it. Coming back to that study completes its record.
    let ledger = rusqlite::Connection::open(root.join("own.sqlite")).unwrap();
    ledger.execute("UPDATE details SET record = json_remove(record, '$.study')", []).unwrap();
    assert!(again(root, "a").await.contains("too little on 3 other studies"));
    let told = again(root, "d").await;
    assert!(told.contains("too little on 2 other studies") && total(&told) == total(&other), "{told}");
}
