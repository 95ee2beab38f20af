//! The total for each network, and floods, on real servers behind a proxy.

use camel_native_host::NativeHost;
use camel_protocol::Role::{self, S1, S2};
use camel_protocol::wire::Door;
use camel_protocol::{Invitation, Seed};
use camel_task::Deployment;
use camel_tests::fixtures::{seat, tally_text, task_text, visits_text};
use camel_tests::load::flood;
use camel_tests::processes::{Processes, eventually, fail, json, signal, succeed, until};
use camel_tests::proxy::Proxied;
use camel_volunteer::{Ending, Event};
use nix::sys::signal::Signal;

async fn visit(deployment: Deployment) -> Ending {
    let seat = seat(&deployment, Invitation::unsigned(Seed::fresh()));
    eventually(camel_volunteer::run(&deployment, Some(&seat), &mut NativeHost::transient(drop))).await.unwrap()
}

/// How many of `people`, who come one by one from the addresses `prefix`1 and on, are let in.
async fn let_in(study: &Proxied, prefix: &str, people: u32) -> u32 {
    let mut count = 0;
    for host in 1..=people {
        match visit(study.from(&format!("{prefix}{host}"))).await {
            Ending::Delivered => count += 1,
            ending => assert!(matches!(ending, Ending::Crowded)),
        }
    }
    count
}

/// What a page is told before it shows its form.
async fn door(deployment: Deployment) -> Door {
    let mut door = None;
    let mut host = NativeHost::transient(|event| {
        if let Event::Intake(intake) = event {
            door = Some(intake.door);
        }
    });
    camel_volunteer::look(&deployment, None, None, &mut host).await.unwrap();
    door.unwrap()
}

async fn organised(text: String) -> Proxied {
    let mut processes = Processes::new(text.parse().unwrap(), "");
    processes.organise().await;
    Proxied::around(processes).await
}

#[tokio::test]
async fn a_network_gives_its_total_across_restarts_until_the_organiser_raises_it() {
    let mut study = organised(tally_text(500, 5, 2) + "people = 2200").await;
    let root = study.processes.root.path().to_owned();
    assert_eq!(let_in(&study, "203.0.113.", 15).await, 15);
    for holder in [S1, S2] {
        signal(study.processes.children[holder.index()].as_ref().unwrap(), Signal::SIGTERM);
        study.processes.children[holder.index()].take().unwrap().wait().await.unwrap();
        study.processes.start(holder);
    }
    assert_eq!(let_in(&study, "203.0.113.", 10).await, 7, "1% of 2,200 is 22");
    assert_eq!(
        [door(study.from("203.0.113.99")).await, door(study.from("203.0.114.1")).await],
        [Door::Crowded, Door::Open]
    );
    assert_eq!(let_in(&study, "192.168.0.", 25).await, 25);

    until(async || json(&root, "organiser status organiser").await["turned_away"] == 3).await;
    let status = json(&root, "organiser status organiser").await;
    let came: u64 = status["traffic"].as_array().unwrap().iter().map(|period| period["visits"].as_u64().unwrap()).sum();
    assert!(
        status["network_total"] == 22 && status["visits"] == 47 && came == 47 && status["no_network"] == 25,
        "{status}"
    );
    assert_eq!(study.processes.log(S1).matches("name that in `proxies`").count(), 1);
    let text = succeed(&root, "organiser status organiser").await;
    assert!(
        text.contains("22, which is 1.0% of the 2200 planned\nturned away  3 so far") && text.contains("█"),
        "{text}"
    );

    assert!(succeed(&root, "organiser limit organiser --per-network 24").await.contains("1.1% of the 2200"));
    study.processes.kill(S1).await;
    study.processes.start(S1);
    assert_eq!(let_in(&study, "203.0.113.", 3).await, 2);

    // The counts are in one file, and the address in none.
    succeed(&root, "operator backup S1 backup.sqlite").await;
    let files = std::fs::read_dir(root.join("S1")).unwrap().map(|entry| entry.unwrap().path());
    for path in files.chain([root.join("backup.sqlite")]).filter(|path| path.is_file()) {
        let bytes = std::fs::read(&path).unwrap();
        assert!(!bytes.windows(9).any(|text| text == b"203.0.113"), "{path:?}");
        assert_eq!(bytes.windows(14).any(|text| text == b"camel networks"), path.ends_with("networks.bin"), "{path:?}");
    }
    let counts = |holder: Role| std::fs::read(study.processes.local.folder(holder).join("networks.bin"));
    let [first, second] = [S1, S2].map(|holder| counts(holder).unwrap()[51..][..4 << 16].to_vec());
    assert!(first != second && first.iter().max() == Some(&24), "each has its own key");
    succeed(&root, "organiser close organiser --yes").await;
    assert!(counts(S1).is_err() && counts(S2).is_err());
    fail(&root, "organiser resume organiser", "the study is closed or over").await;
}

#[tokio::test]
async fn a_volunteer_who_stays_counts_once_however_many_rounds_it_sends_to() {
    let text = task_text(1, 30).replace("format = 1", "format = 2") + "enrolment = 'open'";
    let study = organised(text).await;
    succeed(study.processes.root.path(), "organiser limit organiser --per-network 1").await;
    assert!(matches!(visit(study.from("203.0.113.1")).await, Ending::Finished(Some((30, _)))));
}

#[tokio::test]
async fn a_volunteer_whose_half_a_restart_has_lost_is_not_counted_again() {
    let mut study = organised(task_text(2, 1).replace("format = 1", "format = 2") + "enrolment = 'open'").await;
    succeed(study.processes.root.path(), "organiser limit organiser --per-network 1").await;
    let first = tokio::spawn(visit(study.from("203.0.113.1")));
    until(async || study.processes.metric(S1, "queued").await == 1).await;
    study.processes.kill(S1).await;
    study.processes.start(S1);
    assert!(matches!(visit(study.from("203.0.113.2")).await, Ending::Crowded));
    for ending in [visit(study.from("198.51.100.1")).await, first.await.unwrap()] {
        assert!(matches!(ending, Ending::Finished(Some((1, _)))));
    }
}

#[tokio::test]
async fn a_study_of_format_1_has_no_total_and_no_pause() {
    let study = organised(visits_text(100, 1)).await;
    assert_eq!(let_in(&study, "203.0.113.", 25).await, 25);
    let root = study.processes.root.path();
    fail(root, "organiser pause organiser", "this task has format 1").await;
    fail(root, "organiser limit organiser --per-network 5", "this task has format 1").await;
    assert!(json(root, "organiser status organiser").await["turned_away"].is_null());
    assert!(!root.join("S1/networks.bin").exists());
}

#[tokio::test]
async fn the_organiser_pauses_and_resumes_from_the_command_line() {
    let study = organised(tally_text(500, 1, 2)).await;
    let root = study.processes.root.path();
    succeed(root, "organiser pause organiser").await;
    assert!(succeed(root, "organiser limit organiser --per-network 30").await.contains("still paused"));
    assert_eq!(json(root, "organiser status organiser").await["intake"], "paused");
    assert!(matches!(visit(study.from("203.0.113.1")).await, Ending::Paused));
    succeed(root, "organiser resume organiser").await;
    assert!(matches!(visit(study.from("203.0.113.1")).await, Ending::Delivered));
    assert_eq!(json(root, "organiser status organiser").await["network_total"], 30);
}

#[tokio::test]
async fn the_organiser_can_pause_while_others_have_every_place_for_watchers() {
    let mut processes = Processes::new(tally_text(500, 1, 2).parse().unwrap(), "watchers = 0");
    processes.organise().await;
    processes.start_all().await;
    succeed(processes.root.path(), "organiser pause organiser").await;
    assert_eq!(json(processes.root.path(), "organiser status organiser").await["intake"], "paused");
}

#[tokio::test]
async fn junk_from_one_network_keeps_nobody_out() {
    assert_eq!(flood::from_one_network(200, 600).await["turned_away"], 580);
}

#[tokio::test]
async fn lone_halves_at_either_holder_stop_no_round() {
    for holder in [S1, S2] {
        // An attempt has 84 places.
        flood::of_lone_halves(100, 400, holder, "max_volunteers = 10,").await;
    }
}
