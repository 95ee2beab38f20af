//! What operators rely on: restarts, shutdown, the audit trail and clear stops.

use std::os::unix::fs::MetadataExt;

use camel_protocol::Role::{self, S1, S2, S3};
use camel_tests::fixtures::{numbers, task, unseal};
use camel_tests::processes::{Processes, camel, edit, eventually, fail, json, signal, succeed, until};
use camel_tests::soak::soak;
use nix::sys::signal::Signal;

#[tokio::test(flavor = "multi_thread")]
async fn training_survives_kills_and_cut_links() {
    assert!(soak(5, 0).await["rounds"].as_u64().unwrap() >= 10);
}

/// Three rounds, and then the servers are asked to stop.
async fn trained() -> Processes {
    train(Processes::new(task(1, 3), "")).await
}

async fn train(mut processes: Processes) -> Processes {
    processes.start_all().await;
    eventually(processes.volunteer()).await.unwrap();
    assert!(processes.get(S1, "/status").await.contains(r#""phase":"finished","round":3"#));
    assert_eq!(json(processes.root.path(), "status S1").await["running"], true);
    fail(processes.root.path(), "serve S1", "another server is running in this folder").await;
    for role in Role::ALL {
        let mut child = processes.children[role.index()].take().unwrap();
        signal(&child, Signal::SIGTERM);
        assert!(eventually(child.wait()).await.unwrap().success());
    }
    processes
}

fn alter(processes: &Processes, role: Role, statement: &str) {
    rusqlite::Connection::open(processes.store_path(role)).unwrap().execute_batch(statement).unwrap();
}

#[tokio::test]
async fn verify_finds_any_change_to_the_trail() {
    let processes = trained().await;
    let (root, original) = (processes.root.path(), std::fs::read(processes.store_path(S1)).unwrap());
    assert_eq!(processes.verify().await["rounds"], 3);
    for (statement, cause) in [
        (
            "UPDATE trail SET reports = (SELECT reports FROM trail WHERE round = 1) WHERE round = 2",
            "the reports of round 2 do not give its digest",
        ),
        ("UPDATE trail SET reports = x'00000000' WHERE round = 3", "round 3 has a number of reports"),
        ("DELETE FROM opened WHERE attempt = (SELECT attempt FROM trail WHERE round = 2)", "round 2 was not charged"),
        ("INSERT INTO opened VALUES (1000000)", "over the budget"),
        ("DELETE FROM trail WHERE round = 1", "damaged"),
        (
            "UPDATE checkpoints SET data = unhex(substr(hex(data), 1, 16) || '0000803F' || substr(hex(data), 25))",
            "does not match its digest",
        ),
    ] {
        alter(&processes, S1, statement);
        fail(root, "verify S1", cause).await;
        std::fs::write(processes.store_path(S1), &original).unwrap();
    }
    fail(root, "verify S3", "S3 never sees a report").await;
}

#[tokio::test]
async fn a_damaged_newer_or_foreign_store_gives_a_clear_stop_and_is_left_alone() {
    let processes = trained().await;
    let (root, path) = (processes.root.path(), processes.store_path(S1));
    let original = std::fs::read(&path).unwrap();
    let scrambled = [&original[..4096], &vec![0x55; original.len() - 4096][..]].concat();
    for damaged in [b"not a database at all".repeat(50), scrambled, original[..original.len() / 2].to_vec()] {
        std::fs::write(&path, &damaged).unwrap();
        fail(root, "serve S1", "the store is damaged").await;
        assert!(std::fs::read(&path).unwrap() == damaged);
    }
    std::fs::write(&path, &original).unwrap();
    alter(&processes, S1, "PRAGMA user_version = 1000");
    fail(root, "serve S1", "from a newer Camel").await;
    edit(&root.join("S2/deployment.toml"), |text| text.replace("rounds = 3", "rounds = 4"));
    fail(root, "serve S2", "belongs to another deployment").await;
}

#[tokio::test]
async fn a_lost_store_cannot_reset_the_budget() {
    let mut processes = trained().await;
    std::fs::remove_file(processes.store_path(S1)).unwrap();
    Role::ALL.into_iter().for_each(|role| processes.start(role));
    until(async || processes.get(S2, "/health").await.contains("S1 and S2 disagree on the model")).await;
    assert_eq!(processes.metric(S2, "halted").await, 1);
}

#[tokio::test]
async fn recovery_leaves_a_running_training_alone() {
    let mut processes = Processes::new(task(1, 3), "");
    processes.start_all().await;
    let root = processes.root.path().to_owned();
    for role in [S2, S3] {
        succeed(&root, &format!("operator backup {role} {role}.sqlite")).await;
    }
    fail(&root, "operator recover S1 S2.sqlite S3.sqlite", "this training is running").await;
    assert!(!root.join("S1/state.sqlite.old1").exists());
    processes.kill(S1).await;
    succeed(&root, "operator recover S1 S2.sqlite S3.sqlite").await;
}

#[tokio::test]
async fn recovery_takes_the_spent_budget_from_all_servers_and_not_from_a_cheat() {
    for sealed in [true, false] {
        let mut processes = Processes::new(task(1, 3), "");
        if !sealed {
            unseal(&mut processes.local);
        }
        let processes = train(processes).await;
        let (root, truth) = (processes.root.path(), processes.verify().await);
        std::fs::write(processes.store_path(S1), "damaged".repeat(999)).unwrap();
        // S2 hands over a store that has seen nothing.
        succeed(root, "operator backup S2 honest.sqlite").await;
        std::fs::remove_file(processes.store_path(S2)).unwrap();
        camel_servers::Store::open(&processes.store_path(S2), &processes.local.deployment, S2).unwrap();
        for role in [S2, S3] {
            succeed(root, &format!("operator backup {role} {role}.sqlite")).await;
        }
        fail(root, "operator backup S3 S3.sqlite", "exists; name a new file").await;
        fail(root, "operator recover S1 S2.sqlite", "no copy is S3's").await;
        fail(root, "operator recover S1 S2.sqlite S3/server.toml", "server.toml: the store is damaged").await;
        let report = succeed(root, "operator recover S1 S2.sqlite S3.sqlite").await;
        assert!(report.contains("0 rounds, and 3 attempts spent") && report.contains("your own log"), "{report}");
        assert!(std::fs::read(root.join("S1/state.sqlite.old1")).unwrap().starts_with(b"damaged"));

        succeed(root, "operator recover S1 honest.sqlite S3.sqlite").await;
        assert_eq!(json(root, "verify S1").await, truth);
        // Nothing that a store has is replaced by less.
        succeed(root, "operator recover S1 S2.sqlite S3.sqlite").await;
        assert_eq!(json(root, "verify S1").await, truth);
        assert!(!sealed || numbers(&processes.store_path(S1), "SELECT number FROM used") == [3]);

        succeed(root, "operator backup S1 S1.sqlite").await;
        fail(root, "operator recover S1 S2.sqlite S3.sqlite S1.sqlite", "name it with --own").await;
        fail(root, "operator recover S1 S2.sqlite S3.sqlite --own honest.sqlite", "not a backup of your own").await;
        std::fs::rename(processes.store_path(S1), root.join("S1/state.sqlite.new")).unwrap();
        fail(root, "serve S1", "a recovery did not finish").await;
        let report = succeed(root, "operator recover S1 S2.sqlite S3.sqlite --own S1.sqlite").await;
        assert!(report.contains("has 3 rounds") && !report.contains("holder's word"), "{report}");

        // By name these columns are the true checkpoint, and by position they are also another.
        let disguised = "CREATE TABLE c AS SELECT round a, digest b, data c, * FROM checkpoints;
            INSERT INTO c SELECT 4, e.digest, e.data, t.* FROM empty.checkpoints e, main.checkpoints t;
            DROP TABLE main.checkpoints; ALTER TABLE c RENAME TO checkpoints";
        let initial = "(SELECT data FROM empty.checkpoints), digest = (SELECT digest FROM empty.checkpoints)";
        for (forgery, cause) in [
            ("INSERT INTO checkpoints SELECT 4, digest, data FROM empty.checkpoints".to_owned(), ""),
            (disguised.to_owned(), ""),
            (
                "UPDATE trail SET reports = (SELECT reports FROM trail WHERE round = 1)".to_owned(),
                "the audit trail fails",
            ),
            (format!("UPDATE checkpoints SET data = {initial}"), "its model is not that of its last round"),
            ("INSERT INTO opened VALUES (1 << 40)".to_owned(), "it has spent an attempt that no other server"),
            (
                "UPDATE trail SET attempt = attempt + 99; UPDATE opened SET attempt = attempt + 99".to_owned(),
                if sealed { "S3's copy has no record of its round 1" } else { "" },
            ),
        ] {
            std::fs::copy(root.join("honest.sqlite"), root.join("forged.sqlite")).unwrap();
            let forged = rusqlite::Connection::open(root.join("forged.sqlite")).unwrap();
            forged.execute("ATTACH ? AS empty", [root.join("S2.sqlite").to_str()]).unwrap();
            forged.execute_batch(&forgery).unwrap();
            drop((forged, std::fs::remove_file(processes.store_path(S1))));
            let recover = "operator recover S1 forged.sqlite S3.sqlite";
            if cause.is_empty() {
                assert!(succeed(root, recover).await.contains("their rows are the other holder's word"));
                assert_eq!(numbers(&processes.store_path(S1), "SELECT round FROM checkpoints"), [3]);
            } else {
                fail(root, recover, &format!("forged.sqlite: {cause}")).await;
            }
        }
    }
}

#[tokio::test]
async fn a_server_refuses_keys_that_are_not_its_own_and_replaces_them_between_trainings_only() {
    let processes = Processes::new(task(1, 3), "");
    let root = processes.root.path().to_owned();
    let key = |role: Role| root.join(format!("{role}/seal.key"));
    let own = std::fs::read(key(S1)).unwrap();
    std::fs::copy(key(S2), key(S1)).unwrap();
    fail(&root, "serve S1", "the keys that it lists for S1 are not those in seal.key").await;
    assert!(!processes.store_path(S1).exists());
    std::fs::write(key(S1), &own).unwrap();
    fail(&root, "operator rekey S1", "is not finished, and needs this key").await;

    let _processes = train(processes).await;
    let draft = root.join(format!("S1/trainings/{}.new", "0".repeat(64)));
    std::fs::create_dir_all(&draft).and_then(|()| std::fs::write(draft.join("seal.key"), &own)).unwrap();
    succeed(&root, "operator rekey S1").await;
    assert!(!draft.exists());
    assert!(std::fs::read(key(S1)).unwrap() != own && key(S1).metadata().unwrap().mode() & 0o777 == 0o600);
    succeed(&root, "export S1").await;
}

#[tokio::test]
async fn a_halt_outlives_a_restart_until_the_operator_resumes() {
    let mut processes = Processes::new(task(1, 2), "");
    processes.start_all().await;
    processes.kill(S2).await;
    alter(&processes, S2, "UPDATE state SET halt = 'check B failed'");
    processes.start(S2);
    let (volunteer, root) = (processes.volunteer(), processes.root.path());
    until(async || processes.get(S1, "/health").await.contains("S2 has halted: check B failed")).await;
    assert!(succeed(root, "status S2").await.contains("HALTED"));
    assert_eq!(succeed(root, "operator resume S1").await, "This server is not halted.\n");
    assert_eq!(succeed(root, "operator resume S2").await, "Resumed.\n");
    eventually(volunteer).await.unwrap();
    assert_eq!(processes.verify().await["rounds"], 2);
}

#[tokio::test]
async fn a_server_refuses_plaintext_off_loopback_a_foreign_key_and_a_task_over_its_budget() {
    let processes = Processes::new(task(1, 3), "");
    let root = processes.root.path();
    edit(&root.join("S1/server.toml"), |text| text.replacen("listen = \"127.0.0.1", "listen = \"0.0.0.0", 1));
    fail(root, "status S1", "needs a [tls] table").await;
    std::fs::copy(root.join("S1/link.key"), root.join("S2/link.key")).unwrap();
    fail(root, "serve S2", "is not the server whose key is in this folder").await;
    edit(&root.join("S3/deployment.toml"), |text| text.replace("epsilon = 1e6", "epsilon = 0.5"));
    fail(root, "serve S3", "over the budget of 0.5").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_test_set_that_is_slow_to_read_or_unreadable_holds_up_no_round() {
    let mut processes = Processes::new(task(1, 3), "");
    let pipe = processes.local.folder(S1).join("pipe");
    edit(&pipe.with_file_name("server.toml"), |text| format!("test_data = 'pipe'\n{text}"));
    fail(processes.root.path(), "serve S1", "pipe").await;
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    processes.start_all().await;
    let volunteer = processes.volunteer();
    let feed = async {
        until(async || processes.get(S2, "/status").await.contains(r#""round":3"#)).await;
        tokio::fs::write(&pipe, "no picture").await.ok();
    };
    tokio::join!(eventually(volunteer), feed).0.unwrap();
    until(async || processes.log(S1).contains("cannot read the test set")).await;
}

#[tokio::test]
async fn a_service_says_why_it_finds_no_test_set_in_a_home_folder() {
    let processes = Processes::new(task(1, 3), "");
    edit(&processes.local.folder(S1).join("server.toml"), |text| format!("test_data = '/home/absent/test'\n{text}"));
    let mut serve = camel(processes.root.path(), "serve S1");
    let by_hand = serve.env_remove("INVOCATION_ID").output().await.unwrap();
    let as_service = serve.env("INVOCATION_ID", "1").output().await.unwrap();
    let blames = |said: &[u8]| String::from_utf8_lossy(said).contains("`ProtectHome` in camel.service hides /home");
    assert!(blames(&as_service.stderr) && !blames(&by_hand.stderr) && !by_hand.status.success());
}
