//! What release `5f8fcc0` wrote: a sealed drop-in study that was accepted, and stopped with people waiting.

use std::path::{Path, PathBuf};

use camel_protocol::Role::{self, S1, S2};
use camel_protocol::{Name, PublicKey, SealedHalf};
use camel_servers::{Folder, TrainingFolder};
use camel_tests::fixtures::{numbers, opened_rows, reports};
use camel_tests::onnx::peer;
use camel_tests::processes::{edit, fail, json, serve, succeed, until};
use serde_json::Value;

use super::{answers, copy, keeps, move_to_free_ports, released};

const VISIT: &str = "volunteer organiser/deployment.toml --data answers.csv --ledger";

fn training(root: &Path, role: Role) -> TrainingFolder {
    Folder::open(&root.join(role.to_string())).unwrap().training(None).unwrap()
}

fn store(root: &Path, role: Role) -> PathBuf {
    training(root, role).path().join("state.sqlite")
}

/// The released study with its cache, moved to a new folder and free ports.
fn study() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    copy(&released("5f8fcc0/study"), root);
    copy(&released("5f8fcc0/cache"), &root.join(".cache"));
    move_to_free_ports(root, Role::ALL.map(|role| training(root, role).path().join("deployment.toml")));
    edit(&training(root, S1).path().join("training.toml"), |text| text.replace("/srv/camel", root.to_str().unwrap()));
    folder
}

fn ledger(root: &Path, name: &str) -> Value {
    let db = rusqlite::Connection::open(root.join(name)).unwrap();
    let record: String = db.query_row("SELECT record FROM details", [], |row| row.get(0)).unwrap();
    serde_json::from_str(&record).unwrap()
}

/// The halves in a holder's `queue.bin`, read as the release laid them out.
fn queued(root: &Path, holder: Role) -> Vec<(PublicKey, SealedHalf)> {
    const HEADER: usize = 48;
    let file = std::fs::read(training(root, holder).path().join("queue.bin")).unwrap();
    let slots = file[HEADER..].chunks([188, 700][holder.index()]).filter(|slot| slot.iter().any(|&byte| byte != 0));
    slots.map(|slot| borsh::from_slice(slot).unwrap()).collect()
}

/// The reports of everyone who is not yet counted: three in both queues, and one whose half never reached S2.
fn uncounted(root: &Path) -> Vec<u128> {
    let (deployment, unsent) = (training(root, S1).deployment().unwrap(), ledger(root, "ledger-unsent.sqlite"));
    let bytes = |text: &Value| hex::decode(text.as_str().unwrap()).unwrap();
    let [_, lost]: [SealedHalf; 2] = borsh::from_slice(&bytes(&unsent["outgoing"]["halves"])).unwrap();
    let mut queues = [S1, S2].map(|holder| queued(root, holder));
    assert_eq!(queues.each_ref().map(Vec::len), [4, 3]);
    queues[1].push((borsh::from_slice(&bytes(&unsent["sender"])).unwrap(), lost));
    let open = |seat: PublicKey, holder: Role| {
        let (_, half) = queues[holder.index()].iter().find(|(sender, _)| *sender == seat).unwrap();
        half.open(seat, &deployment.rules, holder, &training(root, holder).secret(&deployment).unwrap().unwrap())
    };
    let of_seat = |seat| {
        reports(&deployment, Name { seat, number: 1 }, [S1, S2].map(|holder| open(seat, holder).unwrap()).each_ref())
    };
    queues[0].iter().flat_map(|(seat, _)| of_seat(*seat)).collect()
}

/// Whether `found` has each field of `released`, with a value of the same kind.
fn has_fields(found: &Value, released: &Value) -> bool {
    match released {
        Value::Object(fields) => {
            fields.iter().all(|(name, field)| found.get(name).is_some_and(|found| has_fields(found, field)))
        }
        Value::Array(items) => items.first().is_none_or(|item| has_fields(&found[0], item)),
        _ => std::mem::discriminant(found) == std::mem::discriminant(released),
    }
}

#[tokio::test]
async fn commands_give_every_released_field() {
    let folder = study();
    for (command, released) in answers("5f8fcc0/answers.json") {
        let found = json(folder.path(), &command).await;
        assert!(keeps("", &found, &released), "{command} gave {released}, and gives {found}");
    }
    for (command, released) in answers("5f8fcc0/answers-fields.json") {
        let found = json(folder.path(), &command).await;
        assert!(has_fields(&found, &released), "{command} gave {released}, and gives {found}");
    }
}

#[tokio::test]
async fn the_study_ends_with_every_waiting_half_and_the_unsent_one_counted_once() {
    let folder = study();
    let root = folder.path();
    let (uncounted, _servers) = (uncounted(root), serve(root).await);
    // The accuracy needs the test set of `training.toml`, and those who wait need a new check.
    for (command, released) in answers("5f8fcc0/answers-running.json") {
        until(async || {
            let found = json(root, &command).await;
            found["waiting"] == released["waiting"] && !found["accuracy"].is_null()
        })
        .await;
        let found = json(root, &command).await;
        assert!(keeps("", &found, &released), "{command} gave {released}, and gives {found}");
    }
    fail(root, &format!("{VISIT} new.sqlite --invitation revoked-invitation.txt"), "revoked").await;
    for name in ["ledger-used.sqlite", "ledger-waiting.sqlite"] {
        let before = ledger(root, name);
        assert!(succeed(root, &format!("{VISIT} {name}")).await.contains("You have taken part already"));
        assert!(keeps("", &ledger(root, name), &before), "{name}");
    }

    succeed(root, &format!("{VISIT} ledger-unsent.sqlite")).await;
    until(async || json(root, "organiser status organiser").await["phase"] == "finished").await;
    let [first, second] = [json(root, "verify S1").await, json(root, "verify S2").await];
    assert!(first == second && first["rounds"] == 2 && first["reports"] == 2 * uncounted.len(), "{first}");
    let (_, rows) = opened_rows(&store(root, S1), 2);
    assert!(uncounted.iter().all(|report| rows.iter().filter(|&row| row == report).count() == 1));
    assert_eq!(numbers(&root.join("ledger-unsent.sqlite"), "SELECT sent FROM ledger"), [1]);
    assert_eq!(Role::ALL.map(|role| numbers(&store(root, role), "SELECT count(*) FROM used")[0]), [8; 3]);
    assert!(succeed(root, "export organiser --output final.safetensors").await.contains("after round 2"));
}

#[tokio::test]
async fn the_released_descriptions_and_keys_serve_another_study_and_the_stores_a_recovery() {
    let folder = study();
    let root = folder.path();
    std::fs::remove_file(store(root, S1)).unwrap();
    let copies = ["S2", "S3"].map(|role| format!("{role}.sqlite"));
    for (role, copy) in ["S2", "S3"].iter().zip(&copies) {
        succeed(root, &format!("operator backup {role} {copy}")).await;
    }
    succeed(root, &format!("operator recover S1 {}", copies.join(" "))).await;
    assert!(keeps("", &json(root, "verify S1").await, &answers("5f8fcc0/answers.json")["verify S1"]));

    let servers = "--servers S1/public.toml S2/public.toml S3/public.toml";
    succeed(root, &format!("organiser init next --name Us --task task.toml {servers}")).await;
    for role in Role::ALL {
        succeed(root, &format!("operator accept {role} next/deployment.toml --yes")).await;
        assert!(std::fs::read_dir(root.join(format!("{role}/trainings"))).unwrap().count() == 2);
    }
}

#[tokio::test]
async fn the_released_model_exports_as_the_onnx_that_the_release_wrote() {
    let folder = study();
    let root = folder.path();
    succeed(root, "export model.safetensors --onnx --output converted.onnx").await;
    succeed(root, "export S2 --onnx --output stored.onnx").await;
    // The peer takes its inputs by the file's own description of them.
    let released = peer(root, "predict model.onnx test.csv");
    assert_eq!(released.as_array().unwrap().len(), 6);
    for name in ["converted.onnx", "stored.onnx"] {
        let found = peer(root, &format!("predict {name} test.csv"));
        assert!(keeps("", &found, &released), "{name} gives {found}, and not {released}");
    }
}

#[tokio::test]
async fn the_released_cache_of_features_is_used() {
    let folder = study();
    let root = folder.path();
    let simulate = "simulate pictures/task.toml --data pictures/photos --test pictures/photos";
    let kept = || std::fs::read_dir(root.join(".cache/features")).unwrap().map(|entry| entry.unwrap().path());
    assert_eq!(json(root, simulate).await["accuracy"], 1.0);
    let [cache] = kept().collect::<Vec<_>>().try_into().unwrap();
    assert_eq!(numbers(&cache, "SELECT count(*) FROM features"), [8]);
    rusqlite::Connection::open(cache).unwrap().execute("UPDATE features SET features = zeroblob(48)", []).unwrap();
    assert_eq!(json(root, simulate).await["accuracy"], 0.5);
}
