//! A tally study on three real servers, from its first visit to its results.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use camel_data::{Answers, Examples, Purpose, Split, read_path};
use camel_native_host::NativeHost;
use camel_protocol::{Invitation, Role, Seed};
use camel_task::{Deployment, Tallies, Task};
use camel_volunteer::{Ending, Seat};
use serde_json::{Value, json};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio_util::io::InspectReader;

use super::{VISITING, use_tls};
use crate::processes::{Processes, edit, json, succeed};

pub const QUESTIONS: usize = 20;
pub const CELLS: usize = 5;

/// People take turns to give these answers, each question from another start.
const ANSWERS: [usize; 7] = [0, 0, 0, 1, 2, 2, 4];

fn answer(person: usize, question: usize) -> usize {
    ANSWERS[(person + question) % ANSWERS.len()]
}

fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(",")
}

/// A study at ε = 1 that has room for more than `people`, so that only `close` ends it.
pub(super) fn task(people: u32) -> Task {
    let values = list(CELLS, |cell| format!("'a{cell}'"));
    let columns = list(QUESTIONS, |at| format!("{{ name = 'q{at}', type = 'category', values = [{values}] }}"));
    let count = list(QUESTIONS, |at| format!("['q{at}']"));
    let with = |epsilon: f64, cover: u32| -> Task {
        let text = format!(
            "format = 2\nname = 'Load'\nround = {{ mode = 'drop-in', max_volunteers = {} }}\n\
             data = {{ kind = 'table', columns = [{columns}] }}\ntallies = {{ count = [{count}] }}\n\
             [privacy]\nunit = 'person'\nepsilon = {epsilon:?}\ndelta = 1e-5\ncover_per_cell = {cover}\n\
             random_answers = 0.05\nrounds = 1\nenrolment = 'open'\n",
            people + 1
        );
        text.parse().unwrap()
    };
    with(1.0, with(1e6, 1).tallies().unwrap().design(1, 1e-5).least_cover(1.0).unwrap().unwrap())
}

/// The one example of each person, until the answers repeat.
pub(super) fn examples(task: &Task) -> Vec<Examples> {
    let rows = (0..ANSWERS.len()).map(|person| list(QUESTIONS, |at| format!("a{}", answer(person, at))) + "\n");
    let file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    std::fs::write(&file, list(QUESTIONS, |at| format!("q{at}")) + "\n" + &rows.collect::<String>()).unwrap();
    let all = read_path(&task.data, file.path(), Split::All, Purpose::Learn, &Answers::default()).unwrap().examples;
    (0..ANSWERS.len()).map(|person| all.select([person])).collect()
}

/// Running servers, with the organiser's folder beside theirs.
async fn start(task: Task, certificates: &Path) -> Processes {
    let mut processes = Processes::new(task, "");
    use_tls(&processes, certificates);
    for role in Role::ALL {
        edit(&processes.local.folder(role).join("public.toml"), |text| text.replace("ws:", "wss:"));
    }
    processes.organise().await;
    processes.start_all().await;
    processes
}

async fn visit(deployment: &Deployment, example: &Examples) {
    let seat = Seat::new(deployment, Invitation::unsigned(Seed::fresh()), example).unwrap();
    let ending = camel_volunteer::run(deployment, Some(&seat), &mut NativeHost::transient(drop)).await;
    assert!(matches!(ending.unwrap(), Ending::Delivered));
}

async fn pass_on(from: impl AsyncRead + Unpin, mut to: impl AsyncWrite + Unpin, bytes: &AtomicUsize) {
    let mut from = InspectReader::new(from, |read| _ = bytes.fetch_add(read.len(), Ordering::Relaxed));
    // A visitor leaves without a goodbye, so an error is the end too.
    let _ = tokio::io::copy(&mut from, &mut to).await;
}

/// Makes a visit through relays, and returns all that its three connections carried up and down.
async fn metered_visit(mut deployment: Deployment, example: &Examples) -> [usize; 2] {
    let (bytes, mut relays) = (Arc::new([0, 0].map(AtomicUsize::new)), JoinSet::new());
    for server in &mut deployment.servers {
        let (listener, bytes) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), bytes.clone());
        let url = std::mem::replace(&mut server.url, format!("wss://{}", listener.local_addr().unwrap()));
        relays.spawn(async move {
            let (near_in, near_out) = listener.accept().await.unwrap().0.into_split();
            let (far_in, far_out) = TcpStream::connect(url.replace("wss://", "")).await.unwrap().into_split();
            tokio::join!(pass_on(near_in, far_out, &bytes[0]), pass_on(far_in, near_out, &bytes[1]));
        });
    }
    visit(&deployment, example).await;
    relays.join_all().await;
    bytes.each_ref().map(|bytes| bytes.load(Ordering::Relaxed))
}

/// Requires everyone in `results`, and each share near the truth.
fn check(results: &Value, task: &Task, people: usize) {
    let &Tallies { cover_per_cell, random_answers, .. } = task.tallies().unwrap();
    // No count has a larger deviation from the cover and the coin.
    let noise = (f64::from(cover_per_cell) + random_answers * people as f64).sqrt() / (1.0 - random_answers);
    let tallies = results["tallies"].as_array().unwrap();
    assert!(results["people"] == people && tallies.len() == QUESTIONS, "{results}");
    for (question, cell) in (0..QUESTIONS).flat_map(|question| (0..CELLS).map(move |cell| (question, cell))) {
        let truth = (0..people).filter(|&person| answer(person, question) == cell).count() as f64;
        let found = &tallies[question]["cells"][cell];
        let error = found["share"].as_f64().unwrap() * people as f64 - truth;
        assert!(error.abs() <= 6.0 * noise, "{found} is far from {truth} of {people} people");
    }
}

/// Plays the study for `people`, who are whole native volunteers, and closes it as soon as the last has both receipts.
/// `certificates` is as for [`super::visits`].
pub async fn study(people: u32, certificates: &Path) -> Value {
    let processes = start(task(people), certificates).await;
    let (root, deployment) = (processes.root.path(), Arc::new(processes.local.deployment.clone()));
    let (examples, mut crowd, start) = (examples(&deployment.task), JoinSet::new(), Instant::now());
    let [up, down] = metered_visit((*deployment).clone(), &examples[0]).await;
    for example in examples.iter().cycle().take(people as usize).skip(1) {
        if crowd.len() == VISITING {
            crowd.join_next().await.unwrap().unwrap();
        }
        let (deployment, example) = (deployment.clone(), example.clone());
        crowd.spawn(async move { visit(&deployment, &example).await });
    }
    crowd.join_all().await;
    let (visiting, open_mib) = (start.elapsed().as_secs_f64(), processes.memory_mib("VmHWM:"));

    let (before_close, start) = (processes.processor_seconds(), Instant::now());
    succeed(root, "organiser close organiser --yes").await;
    let results = json(root, "results organiser").await;
    let (seconds, in_all) = (start.elapsed().as_secs_f64(), processes.processor_seconds());

    check(&results, &deployment.task, people as usize);
    assert_eq!(processes.verify().await["reports"], QUESTIONS * people as usize);
    let mut link_bytes = 0;
    for role in Role::ALL {
        link_bytes += processes.metric(role, "link_bytes_total").await;
    }
    let each = |seconds: f64| (1e6 * seconds / f64::from(people)).round();
    json!({
        "run": "Camel's servers", "people": people, "epsilon": deployment.task.guarantee.epsilon,
        "cover_rows": deployment.rules.cover, "visits_per_second": (f64::from(people) / visiting).round(),
        "close_to_results_seconds": (100.0 * seconds).round() / 100.0, "peak_mib_before_close": open_mib,
        "peak_mib": processes.memory_mib("VmHWM:"),
        "visit_bytes_up": up, "visit_bytes_down": down, "link_bytes_per_person": link_bytes / u64::from(people),
        "server_us_per_person": each(in_all), "of_that_after_close": each(in_all - before_close),
    })
}
