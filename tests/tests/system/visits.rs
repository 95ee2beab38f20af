//! Drop-in studies and ledgers, through the commands and real processes.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Stdio;

use camel_native_host::NativeHost;
use camel_protocol::Role::{self, S1, S2};
use camel_protocol::{EndRequest, SecretKey, Seed};
use camel_tests::fixtures::{numbers, tally_text, task, task_text, visits_text, write_data};
use camel_tests::processes::{Processes, camel, eventually, fail, json, serve, succeed, until};
use camel_tests::visitors::soak;
use tokio::process::Child;

#[tokio::test(flavor = "multi_thread")]
async fn every_visit_is_accounted_for_after_kills_cuts_and_restored_backups() {
    assert!(soak(5, 0).await["opened_once"].as_u64().unwrap() >= 40);
}

/// Makes three servers' folders for `task.toml`, each with `more` flags, and an organiser's in `study`.
pub async fn deploy(root: &Path, more: &str) {
    for server in Processes::new(task(1, 1), "").local.deployment.servers {
        let (role, url, link, listen) = (server.role, &server.url, &server.link, server.url.replace("ws://", ""));
        let flags = format!("--url {url} --link {link} --listen {listen} --link-listen {link} {more}");
        succeed(root, &format!("operator init {role} --role {role} --name {role} {flags}")).await;
    }
    let servers = "S1/public.toml S2/public.toml S3/public.toml";
    succeed(root, &format!("organiser init study --name Us --task task.toml --servers {servers}")).await;
    for role in Role::ALL {
        std::fs::copy(root.join("study/deployment.toml"), root.join(format!("{role}/deployment.toml"))).unwrap();
    }
}

/// Folders for `text`, with an organiser's in `study`, and 16 examples in `data`.
async fn set_up(text: &str) -> tempfile::TempDir {
    let test_data = if text.contains("tallies") && !text.contains("label") { "" } else { "--test-data ../data" };
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    std::fs::write(root.join("task.toml"), text).unwrap();
    write_data(&root.join("data"), &task(1, 1), 16);
    deploy(root, test_data).await;
    folder
}

async fn restart(root: &Path, servers: &mut [Child; 3]) {
    for server in servers.iter_mut() {
        server.kill().await.unwrap();
    }
    *servers = serve(root).await;
}

fn volunteer(ledger: &str) -> String {
    format!("volunteer study/deployment.toml --data data --ledger {ledger}.sqlite --model {ledger}.safetensors")
}

#[tokio::test]
async fn a_study_takes_visits_across_restarts_shows_its_progress_and_ends_early() {
    let folder = set_up(&visits_text(2, 10)).await;
    let root = folder.path();
    fail(root, "organiser status study", "cannot reach S").await;
    let mut servers = serve(root).await;
    let first = succeed(root, &volunteer("a")).await;
    assert!(first.contains("Everything that one person gives") && first.contains("given a receipt"), "{first}");
    assert!(first.contains("S3 (127.0.0.1)") && first.contains("taking part once"), "{first}");
    assert!(succeed(root, &volunteer("a")).await.contains("You have taken part already"));
    for secret in ["a.sqlite", "S1/queue.bin", "S2/queue.bin"] {
        assert_eq!(root.join(secret).metadata().unwrap().mode() & 0o777, 0o600, "{secret}");
    }

    restart(root, &mut servers).await;
    for ledger in ["b", "c"] {
        succeed(root, &volunteer(ledger)).await;
    }
    until(async || {
        let status = json(root, "organiser status study").await;
        [&status["visits"], &status["waiting"], &status["round"]] == [3, 1, 1] && status["accuracy"].is_f64()
    })
    .await;
    assert!(succeed(root, "organiser status study").await.contains("visits       3 of 20 planned"));

    assert!(succeed(root, "organiser end study -o end.safetensors").await.contains("after round 1 of 10"));
    restart(root, &mut servers).await;
    for ledger in ["a", "late"] {
        let told = succeed(root, &volunteer(ledger)).await;
        assert!(told.contains("Training is finished") && told.contains("too late") == (ledger == "late"), "{told}");
        let weights = |name: &str| camel_model::file::decode(&std::fs::read(root.join(name)).unwrap()).unwrap().1;
        assert!(weights(&format!("{ledger}.safetensors")) == weights("end.safetensors"));
    }
    assert_eq!(
        (json(root, "verify S1").await["reports"].as_u64(), &json(root, "status S2").await["ended"]),
        (Some(16), &true.into())
    );
    assert!(std::fs::read(root.join("S2/queue.bin")).unwrap()[48..].iter().all(|&byte| byte == 0));
}

#[tokio::test]
async fn only_the_organiser_can_end_a_study() {
    let mut processes = Processes::new(visits_text(1, 2).parse().unwrap(), "");
    processes.start_all().await;
    let deployment = &processes.local.deployment;
    let request = EndRequest::new(&SecretKey::new(&Seed::fresh()), &deployment.rules.deployment);
    let (invitation, mut host) = (processes.local.invite(), NativeHost::transient(drop));
    let error = eventually(camel_volunteer::end(deployment, &invitation, request, &mut host)).await.err().unwrap();
    assert!(error.to_string().contains("only the organiser can end"), "{error}");
    eventually(processes.volunteer()).await.unwrap();
    until(async || processes.metric(S2, "round").await == 1).await;
}

#[tokio::test]
async fn a_torn_or_lost_queue_loses_its_own_submissions_and_nothing_else() {
    let mut processes = Processes::new(visits_text(3, 2).parse().unwrap(), "");
    processes.start_all().await;
    for _ in 0..2 {
        eventually(processes.volunteer()).await.unwrap();
    }
    processes.kill(S2).await;
    let path = processes.local.folder(S2).join("queue.bin");
    let whole = std::fs::read(&path).unwrap();
    for (at, cause) in
        [(0, "delete it, which loses the submissions in it"), (12, "from a newer Camel"), (47, "delete it")]
    {
        let mut damaged = whole.clone();
        damaged[at] ^= 1;
        std::fs::write(&path, damaged).unwrap();
        fail(processes.root.path(), "serve S2", cause).await;
    }
    std::fs::write(&path, &whole[..whole.len() - 9]).unwrap();
    processes.start(S2);
    for _ in 0..2 {
        eventually(processes.volunteer()).await.unwrap();
    }
    until(async || processes.metric(S1, "round").await == 1).await;
    until(async || [processes.metric(S1, "queued").await, processes.metric(S2, "queued").await] == [1, 0]).await;

    processes.kill(S2).await;
    std::fs::remove_file(&path).unwrap();
    processes.start(S2);
    for _ in 0..3 {
        eventually(processes.volunteer()).await.unwrap();
    }
    until(async || processes.metric(S1, "round").await == 2).await;
}

#[tokio::test]
async fn a_ledger_serves_one_process_keeps_its_seat_and_remembers_the_fewest_examples() {
    let folder = set_up(
        &(task_text(1, 3).replace("colluding_volunteers = 0", "cover = 9") + "enrolment = 'open'\nmax_submissions = 2"),
    )
    .await;
    let root = folder.path();
    let mut waiting = camel(root, &volunteer("a")).stdout(Stdio::piped()).spawn().unwrap();
    eventually(tokio::io::AsyncReadExt::read_u8(waiting.stdout.as_mut().unwrap())).await.unwrap();
    fail(root, &volunteer("a"), "another `camel volunteer` is taking part in this training with this ledger").await;
    waiting.kill().await.unwrap();

    let _servers = serve(root).await;
    assert!(succeed(root, &volunteer("a")).await.contains("with 16 examples"));
    write_data(&root.join("data"), &task(1, 1), 100);
    let again = succeed(root, &volunteer("a")).await;
    assert!(
        again.contains("with 16 examples") && again.contains("as few as 16") && again.contains("is spent"),
        "{again}"
    );
    assert!(!succeed(root, &volunteer("b")).await.contains("with 16 examples"));
    let mut used = numbers(&root.join("S1/state.sqlite"), "SELECT number FROM used");
    used.sort_unstable();
    assert_eq!(used, [1, 2]);
}

#[tokio::test]
async fn a_study_is_planned_drafted_simulated_and_played() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    let row = |i: usize| format!("{},{},{}\n", i % 10, ["a", "b", "c"][i % 3], if i % 10 < 5 { "low" } else { "high" });
    for (name, count) in [("sample.csv", 60), ("people.csv", 420)] {
        std::fs::write(root.join(name), "x,c,y\n".to_owned() + &(0..count).map(row).collect::<String>()).unwrap();
    }
    let (plan, request) =
        (json(root, "privacy plan --epsilon 4 --people 400").await, "privacy plan --epsilon 4 --people");
    let best = &plan["choices"][plan["recommended"].as_u64().unwrap() as usize];
    assert!(
        succeed(root, &format!("{request} 2000"))
            .await
            .contains("From 2000 people, expect to learn the strong patterns")
    );
    assert!(succeed(root, &format!("{request} 4")).await.contains("find more people"));

    succeed(root, "task new sample.csv --people 400 --epsilon 4 --method gradients -o task.toml").await;
    let summary = json(root, "privacy task.toml").await;
    assert!(
        summary["unit"] == "person"
            && ["epsilon", "epsilon_collusion"].iter().all(|&field| summary[field] == best[field])
    );
    let simulated = json(root, "simulate task.toml --data people.csv --test sample.csv --baselines").await;
    for run in [&simulated, &simulated["central_dp_sgd"], &simulated["kls21"]] {
        assert!(
            run["accuracy"].as_f64().unwrap() > 0.8 && (3.9..=4.0).contains(&run["epsilon"].as_f64().unwrap()),
            "{run}"
        );
    }
    fail(root, "simulate task.toml --data sample.csv --test people.csv", "400 volunteers with 1 each").await;

    let played = succeed(root, "demo --task task.toml --data people.csv --test sample.csv --json").await;
    let played: serde_json::Value = serde_json::from_str(played.lines().last().unwrap()).unwrap();
    assert!(played["rounds"] == best["rounds"] && played["accuracy"].as_f64().unwrap() > 0.65, "{played}");
}

async fn answer(root: &Path, ledger: &str) -> String {
    std::fs::write(root.join("me.csv"), "age,pet\n50,dog\n").unwrap();
    succeed(root, &format!("volunteer study/deployment.toml --data me.csv --ledger {ledger}.sqlite")).await
}

#[tokio::test]
async fn a_tally_study_is_closed_and_never_erased_by_habit() {
    let folder = set_up(&(tally_text(1, 1, 1).replace("min_volunteers = 1\n", "") + "people = 4")).await;
    let (root, mut servers) = (folder.path(), serve(folder.path()).await);
    for ledger in ["a", "b", "c"] {
        assert!(answer(root, ledger).await.contains("given a receipt"));
    }
    restart(root, &mut servers).await;
    assert!(succeed(root, "organiser status study").await.contains("visits       3 of 4 planned"));
    fail(
        root,
        "organiser end study",
        "3 visits are waiting to be counted, and ending would erase them; run `camel organiser close study`",
    )
    .await;
    fail(root, "organiser close study", "nothing was changed").await;
    fail(root, "results study", "camel organiser close").await;
    assert_eq!(json(root, "organiser status study").await["intake"], "open");

    for command in ["close study --yes", "close study", "end study", "close study --yes"] {
        assert!(succeed(root, &format!("organiser {command}")).await.contains("`camel results study`"), "{command}");
    }
    let (status, results) = (json(root, "organiser status study").await, json(root, "results study").await);
    assert_eq!((&status["visits"], &status["left_out"], &status["phase"]), (&3.into(), &0.into(), &"finished".into()));
    assert!(results["people"] == 3 && results == json(root, "results S2").await);
    assert_eq!(
        (&json(root, "verify S1").await["reports"], &json(root, "status S1").await["closed"]),
        (&9.into(), &true.into())
    );
    assert!(answer(root, "d").await.contains("finished"));
}

#[tokio::test]
async fn discarding_is_asked_for_and_counted_and_a_released_task_cannot_be_closed() {
    let folder = set_up(&tally_text(5, 1, 1)).await;
    let (root, _servers) = (folder.path(), serve(folder.path()).await);
    answer(root, "a").await;
    assert!(succeed(root, "organiser end study --discard").await.contains("there is no result"));
    assert!(succeed(root, "organiser status study").await.contains("left out     1 "));
    for folder in ["study", "S1"] {
        fail(root, &format!("export {folder}"), "no label, and so no model; `camel results`").await;
    }
    fail(set_up(&visits_text(2, 10)).await.path(), "organiser close study --yes", "format 1, which cannot be closed")
        .await;
}

#[tokio::test]
async fn a_tally_study_with_a_label_gives_a_model_that_servers_measure() {
    let text = "format = 2\nname = 'Pets'\ntallies.count = [['age', 'pet']]
        [data]\nkind = 'table'\nlabel = 'pet'\nclasses = ['cat', 'dog']
        columns = [{ name = 'age', type = 'number', range = [0, 100], bins = [50] }]
        [privacy]\nepsilon = 1e6\ndelta = 1e-5\ncover_per_cell = 1\nrandom_answers = 0.01\nrounds = 1\nenrolment = 'open'";
    let folder = set_up(text).await;
    let root = folder.path();
    std::fs::remove_dir_all(root.join("data")).unwrap();
    std::fs::create_dir(root.join("data")).unwrap();
    std::fs::write(root.join("data/test.csv"), "age,pet\n50,dog\n70,dog\n90,dog\n").unwrap();
    let _servers = serve(root).await;
    // More than all the rows of cover together.
    for ledger in ["a", "b", "c", "d", "e", "f", "g"] {
        answer(root, ledger).await;
    }
    // Until then the classes tie, and a tie goes to the first.
    succeed(root, "export study -o early.safetensors").await;
    assert_eq!(json(root, "evaluate early.safetensors data").await["accuracy"], 0.0);
    succeed(root, "organiser close study --yes").await;
    for folder in ["study", "S2"] {
        succeed(root, &format!("export {folder}")).await;
        assert_eq!(json(root, "evaluate model.safetensors data").await["accuracy"], 1.0);
    }
    until(async || json(root, "organiser status study").await["accuracy"] == 1.0).await;
}
