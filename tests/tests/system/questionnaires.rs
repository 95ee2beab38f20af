//! From the sample workbook to a task, its preview and its page.

use std::path::Path;
use std::process::Stdio;

use camel_tests::processes::{camel, eventually, fail, json, succeed};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

use crate::visits::deploy;

/// With the workbook, and the real page's markup in `page`.
fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("q.xlsx"), include_bytes!("../../../tasks/questionnaire.xlsx")).unwrap();
    std::fs::create_dir(folder.path().join("page")).unwrap();
    std::fs::write(folder.path().join("page/index.html"), include_str!("../../../www/src/index.html")).unwrap();
    folder
}

fn read(root: &Path, name: &str) -> String {
    std::fs::read_to_string(root.join(name)).unwrap()
}

#[tokio::test]
async fn the_sample_workbook_gives_a_study_and_says_what_it_leaves_out() {
    let folder = folder();
    let root = folder.path();
    let output = camel(root, "task new q.xlsx --people 800 --by region -o task.toml").output().await.unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    for line in ["sheet survey, row 18, comments", "counts 8 of the workbook's 9 questions", "right at most 55."] {
        assert!(output.status.success() && said.contains(line), "{said}");
    }
    let promise = succeed(root, "privacy task.toml").await;
    assert!(promise.contains("right at most 55.") && !promise.contains("certain"), "{promise}");

    let people = "city,30,no,,8,,1,2\ncountry,50,yes,,5,noise,3,4\n".repeat(2500);
    let header = "region,age,works,nights,hours,causes,rested,dozed";
    std::fs::write(root.join("people.csv"), format!("{header}\n{people}")).unwrap();
    let results = json(root, "simulate task.toml --data people.csv --people 5000").await;
    let nights = results["results"]["tallies"].as_array().unwrap().iter().find(|one| one["columns"][0] == "nights");
    let cells = nights.unwrap()["cells"].as_array().unwrap().iter();
    let common: Vec<_> =
        cells.filter(|cell| cell["share"].as_f64().unwrap() > 0.4).map(|cell| &cell["values"]).collect();
    assert_eq!(serde_json::to_string(&common).unwrap(), r#"[["(not asked)","city"],[null,"country"]]"#);

    fail(root, "task new people.csv --only age", "is none: that is a workbook").await;
    fail(root, "task new people.csv --form people.csv", "is no questionnaire").await;
    fail(root, "task new q.xlsx --label comments", "sheet survey, row 18: free text").await;
}

async fn get(address: &str, path: &str) -> String {
    let (mut stream, mut reply) = (TcpStream::connect(address).await.unwrap(), String::new());
    stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).await.unwrap();
    eventually(stream.read_to_string(&mut reply)).await.unwrap();
    reply
}

#[tokio::test]
async fn a_preview_serves_the_task_as_it_is_now() {
    let folder = folder();
    let root = folder.path();
    succeed(root, "task new q.xlsx -o task.toml").await;
    let mut preview = camel(root, "task preview task.toml --page page").stdout(Stdio::piped()).spawn().unwrap();
    let line = BufReader::new(preview.stdout.take().unwrap()).lines().next_line().await.unwrap().unwrap();
    let address = line.split('/').nth(2).unwrap();
    assert!(address.starts_with("127.0.0.1:") && get(address, "/").await.contains("<title>How do you sleep?"));
    std::fs::write(root.join("task.toml"), read(root, "task.toml").replace("Worry", "Cares")).unwrap();
    assert!(get(address, "/deployment.toml").await.contains("Cares"));
    fail(root, "task preview q.xlsx --page page", "q.xlsx").await;
}

#[tokio::test]
async fn a_shared_link_names_its_study_as_text() {
    let folder = folder();
    let root = folder.path();
    succeed(root, "task new q.xlsx --name \"><b>Sleep -o task.toml").await;
    deploy(root, "").await;
    succeed(root, "page study/deployment.toml site --page page").await;
    let index = read(root, "site/index.html");
    assert!(index.contains(r#"<meta property="og:title" content="&quot;&gt;&lt;b&gt;Sleep">"#), "{index}");
    assert!(index.contains("This takes two minutes. You can read more about the study.\">"), "{index}");
}
