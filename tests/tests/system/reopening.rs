//! An opening that outlives a crash, and only on S3's own word.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use bytes::Bytes;
use camel_protocol::Role::{self, S1, S2, S3};
use camel_protocol::wire::PeerMessage;
use camel_servers::Folder;
use camel_tests::fixtures::{numbers, tally, tally_text};
use camel_tests::memory::{Cluster, Frame, Kind, Party, settle, simulate};

const HOLDERS: [Role; 2] = [S1, S2];

fn output(cluster: &Cluster, holder: Role) -> PathBuf {
    cluster.local.folder(holder).join("output.bin")
}

fn outputs(cluster: &Cluster) -> [bool; 2] {
    HOLDERS.map(|holder| output(cluster, holder).exists())
}

fn spent(cluster: &Cluster) -> [u32; 3] {
    Role::ALL.map(|role| cluster.record(role).spent)
}

/// A study of one round with three visits, whose links carry nothing from the first frame of the kind `lost`, but for
/// the rest of that attempt. Once this has returned they carry all again, after `change`.
async fn stuck_at(security: &str, lost: &'static str, change: fn(&Frame) -> Vec<Bytes>) -> Cluster {
    let task = tally_text(3, 1, 2).replace("[privacy]", &format!("[privacy]\nsecurity = '{security}'"));
    let (is_stuck, mut first) = (Rc::new(Cell::new(true)), None);
    let stuck = is_stuck.clone();
    let mut cluster = Cluster::new(Kind::Sealed, "", task.parse().unwrap(), move |frame, _| match frame.envelope() {
        _ if !stuck.get() => change(frame),
        Some(envelope) if frame.kind() == lost || first.is_some_and(|first| envelope.attempt > first) => {
            first.get_or_insert(envelope.attempt);
            Vec::new()
        }
        _ => frame.unchanged(),
    });
    cluster.visit(3).await;
    settle().await;
    is_stuck.set(false);
    cluster
}

#[test]
fn a_crash_at_any_step_loses_nobody_and_opens_one_shuffle_only() {
    for (security, lost, stored, charged) in [
        ("malicious", "commitment", false, [0, 0, 0]),
        ("malicious", "stored", true, [0, 0, 0]),
        ("malicious", "cleared", true, [0, 0, 1]),
        ("malicious", "opening", true, [1, 1, 1]),
        ("malicious", "candidate", true, [1, 1, 1]),
        ("semi-honest", "stored", true, [0, 0, 0]),
        ("semi-honest", "opening", true, [1, 1, 1]),
    ] {
        for crashed in [&[S1][..], &[S2], &[S3], &Role::ALL] {
            println!("{security} {lost} {crashed:?}");
            simulate(async {
                let mut cluster = stuck_at(security, lost, Frame::unchanged).await;
                assert_eq!((outputs(&cluster), spent(&cluster)), ([stored; 2], charged));
                crashed.iter().for_each(|&role| cluster.restart(role));
                // Holders that wait for each other notice nothing of S3, until they time out.
                tokio::time::sleep(Duration::from_secs(100)).await;
                assert_eq!(cluster.close().await, Some((1, 3, 0)));
                assert_eq!((outputs(&cluster), spent(&cluster)), ([false; 2], [1; 3]));
                let trail = numbers(&cluster.store_path(S1), "SELECT attempt FROM trail");
                assert!(HOLDERS.iter().flat_map(|&holder| cluster.openings(holder)).all(|attempt| [attempt] == *trail));
            });
        }
    }
}

#[test]
fn holders_that_both_crash_between_agreeing_and_erasing_do_not_count_it_again() {
    simulate(async {
        let (paths, kept) = (Rc::new(RefCell::new(Vec::<PathBuf>::new())), Rc::new(RefCell::new(Vec::new())));
        let (to_copy, copies) = (paths.clone(), kept.clone());
        let mut cluster = Cluster::start(tally(3, 2), move |frame, _| {
            if frame.kind() == "cleared" {
                *copies.borrow_mut() = to_copy.borrow().iter().map(|path| std::fs::read(path).unwrap()).collect();
            }
            frame.unchanged()
        });
        *paths.borrow_mut() = HOLDERS.map(|holder| output(&cluster, holder)).into();
        cluster.visit(3).await;
        settle().await;
        for (holder, bytes) in HOLDERS.into_iter().zip(kept.take()) {
            std::fs::write(output(&cluster, holder), bytes).unwrap();
            cluster.restart(holder);
        }
        assert_eq!(cluster.close().await, Some((1, 3, 0)));
        assert_eq!(
            (outputs(&cluster), cluster.count_frames("opening"), cluster.count_frames("reopen")),
            ([false; 2], 2, 0)
        );
    });
}

fn deny_clearing(frame: &Frame) -> Vec<Bytes> {
    frame.rewritten(|message| {
        if let PeerMessage::LastCleared(last) = message {
            *last = None;
        }
    })
}

#[test]
fn s3_saying_cleared_to_one_holder_only_loses_the_roster_and_opens_nothing() {
    let to_s1: fn(&Frame) -> Vec<Bytes> =
        |frame| if frame.to == Party::Server(S1) { deny_clearing(frame) } else { frame.unchanged() };
    let to_s2: fn(&Frame) -> Vec<Bytes> =
        |frame| if frame.to == Party::Server(S2) { deny_clearing(frame) } else { frame.unchanged() };
    for (denied, believer) in [(to_s1, S2), (to_s2, S1)] {
        simulate(async {
            let mut cluster = stuck_at("malicious", "cleared", denied).await;
            cluster.restart(S3);
            settle().await;
            assert!(cluster.record(believer).failures == 2, "the lost roster counts too");
            assert_eq!(cluster.close().await, Some((0, 0, 3)));
            assert_eq!((outputs(&cluster), spent(&cluster), cluster.count_frames("opening")), ([false; 2], [1; 3], 0));
        });
    }
}

#[test]
fn neither_recorded_nor_another_roster_means_cleared() {
    let other_roster: fn(&Frame) -> Vec<Bytes> = |frame| {
        frame.rewritten(|message| {
            if let PeerMessage::LastCleared(Some((_, roster))) = message {
                roster.0[0] ^= 1;
            }
        })
    };
    let other_attempt: fn(&Frame) -> Vec<Bytes> = |frame| {
        frame.rewritten(|message| {
            if let PeerMessage::LastCleared(Some((attempt, _))) = message {
                *attempt += 1;
            }
        })
    };
    for change in [deny_clearing, other_roster, other_attempt] {
        simulate(async {
            let mut cluster = stuck_at("malicious", "cleared", change).await;
            cluster.restart(S3);
            assert_eq!(cluster.close().await, Some((0, 0, 3)));
            assert_eq!((outputs(&cluster), spent(&cluster), cluster.count_frames("opening")), ([false; 2], [1; 3], 0));
        });
    }
}

#[test]
fn an_output_whose_names_went_into_another_attempt_is_never_opened() {
    simulate(async {
        // S3 keeps its word back until the same people have been opened from a later shuffle, and the old files return.
        let (word, is_given) = (Rc::new(Cell::new(None)), Rc::new(Cell::new(false)));
        let (noted, given) = (word.clone(), is_given.clone());
        let mut cluster = Cluster::new(Kind::Sealed, "", tally(3, 5), move |frame, _| match frame.envelope() {
            Some(camel_protocol::wire::Envelope { attempt, message: PeerMessage::Stored(roster) })
                if noted.get().is_none_or(|(first, _)| first == attempt) =>
            {
                noted.set(Some((attempt, roster)));
                Vec::new()
            }
            _ if frame.kind() == "last cleared" && given.get() => {
                frame.rewritten(|message| *message = PeerMessage::LastCleared(noted.get()))
            }
            _ => frame.unchanged(),
        });
        cluster.visit(3).await;
        settle().await;
        let old = HOLDERS.map(|holder| std::fs::read(output(&cluster, holder)).unwrap());
        cluster.restart(S3);
        settle().await;
        is_given.set(true);
        for (holder, bytes) in HOLDERS.into_iter().zip(old) {
            std::fs::write(output(&cluster, holder), bytes).unwrap();
            cluster.restart(holder);
        }
        settle().await;
        assert_eq!((outputs(&cluster), spent(&cluster), cluster.count_frames("opening")), ([false; 2], [1; 3], 2));
    });
}

#[test]
fn a_reopening_is_held_to_the_first_commitment() {
    simulate(async {
        let mut cluster = stuck_at("malicious", "opening", |frame| {
            frame.rewritten(|message| {
                if let PeerMessage::Opening(shares) = message {
                    shares[0].key = shares[0].key + 1.into();
                }
            })
        })
        .await;
        cluster.restart(S1);
        settle().await;
        assert_eq!(cluster.record(S1).halt.as_deref(), Some("S2 opened other shares than it committed to"));
        assert!(!output(&cluster, S1).exists());
    });
}

#[test]
fn an_output_is_sealed_kept_out_of_the_store_and_erased_if_torn_ended_or_retired() {
    simulate(async {
        let mut cluster = stuck_at("malicious", "opening", Frame::unchanged).await;
        let sent =
            cluster.sent().into_iter().find(|frame| (frame.from, frame.kind()) == (Party::Server(S2), "opening"));
        let shares = sent.unwrap().bytes.slice(32..64);
        for file in std::fs::read_dir(cluster.local.folder(S2)).unwrap() {
            assert!(!std::fs::read(file.unwrap().path()).unwrap().windows(32).any(|bytes| shares == bytes));
        }
        let training = |role| Folder::open(&cluster.local.folder(role)).unwrap().own();
        assert!(Role::ALL.iter().all(|&role| !training(role).is_done(&cluster.deployment).unwrap()));

        // A second name for the file shows that erasing overwrites it.
        let (path, twin) = (output(&cluster, S2), cluster.local.folder(S2).join("twin"));
        std::fs::hard_link(&path, &twin).unwrap();
        let bytes = std::fs::read(&path).unwrap();
        std::fs::write(&path, &bytes[..bytes.len() - 1]).unwrap();
        cluster.restart(S2);
        assert_eq!(cluster.close().await, Some((0, 0, 3)));
        assert!(outputs(&cluster) == [false; 2] && std::fs::read(twin).unwrap().iter().all(|&byte| byte == 0));
    });
    simulate(async {
        let mut cluster = stuck_at("malicious", "opening", Frame::unchanged).await;
        cluster.crash(S2);
        Folder::open(&cluster.local.folder(S2)).unwrap().own().retire().unwrap();
        cluster.end().await;
        tokio::time::sleep(Duration::from_secs(200)).await;
        assert_eq!(outputs(&cluster), [false; 2]);
    });
}

#[test]
fn recovery_takes_the_close_from_any_copy_and_cleared_from_s3s_own_only() {
    for keeps_own in [true, false] {
        simulate(async {
            let mut cluster = stuck_at("malicious", "cleared", Frame::unchanged).await;
            assert_eq!(cluster.close().await, None);
            Role::ALL.into_iter().for_each(|role| cluster.crash(role));
            tokio::time::sleep(Duration::from_secs(1)).await;
            let copies = HOLDERS.map(|holder| cluster.local.folder(holder).join("copy.sqlite"));
            for (holder, copy) in HOLDERS.into_iter().zip(&copies) {
                cluster.store(holder).back_up(copy).unwrap();
                let forged = rusqlite::Connection::open(copy).unwrap();
                forged.execute("ATTACH ? AS dealer", [cluster.store_path(S3).to_str()]).unwrap();
                assert_eq!(forged.execute("INSERT INTO main.cleared SELECT * FROM dealer.cleared", []), Ok(1));
            }
            rusqlite::Connection::open(cluster.store_path(S3)).unwrap().execute("DELETE FROM closure", []).unwrap();
            if !keeps_own {
                std::fs::remove_file(cluster.store_path(S3)).unwrap();
            }
            camel_servers::recover(&Folder::open(&cluster.local.folder(S3)).unwrap().own(), &copies, &[]).unwrap();
            assert!(cluster.store(S3).closure(&cluster.deployment).unwrap().is_some());
            Role::ALL.into_iter().for_each(|role| cluster.restart(role));
            // With no record at S3 and no charge at a holder, the same people are shuffled anew.
            assert_eq!(cluster.close().await, Some((1, 3, 0)));
            assert_eq!(cluster.count_frames("reopen"), if keeps_own { 2 } else { 0 });
        });
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn killed_processes_count_every_visit_once() {
    let figures = camel_tests::openings::soak(12, 0).await;
    assert!(figures.kills >= 12 && figures.visits > 0 && figures.counted_once == figures.visits);
}
