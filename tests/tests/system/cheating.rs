//! Named attacks on whole servers. Those on the shuffle itself are in the protocol crate's tests.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use camel_protocol::Role::{S1, S2, S3};
use camel_protocol::wire::{self, Announcement, PeerMessage, Phase, ToVolunteer};
use camel_protocol::{Digest, Name, ServerSecret, Weights};
use camel_servers::Folder;
use camel_tests::fixtures::task;
use camel_tests::memory::{Cluster, Frame, IMPATIENT, Kind, Party, settle, simulate};
use camel_volunteer::{Event, VolunteerError};

fn roster_is_refused(change: fn(&mut Vec<Name>), reason: &str) {
    for kind in Kind::ALL {
        simulate(async {
            let mut cluster = Cluster::new(kind, IMPATIENT, task(3, 2), move |frame, _| {
                frame.rewritten(|message| {
                    if let PeerMessage::NamedRoster(mut names) = message.clone().named() {
                        change(&mut names);
                        *message = PeerMessage::NamedRoster(names);
                    }
                })
            });
            let _volunteers = [(); 3].map(|()| cluster.join());
            settle().await;
            assert!(cluster.record(S2).halt.unwrap().contains(reason));
            assert_eq!(cluster.count_frames("shuffled"), 0);
        });
    }
}

#[test]
fn a_volunteer_listed_twice_halts_s2_before_the_shuffle() {
    roster_is_refused(|seats| seats[1] = seats[0], "twice");
}

#[test]
fn a_roster_under_the_floor_halts_s2_before_the_shuffle() {
    roster_is_refused(|seats| seats.truncate(2), "has 2 volunteers");
}

#[test]
fn a_resent_submission_counts_once() {
    for kind in Kind::ALL {
        simulate(async {
            let twice = |frame: &Frame, _: &_| vec![frame.bytes.clone(); 1 + usize::from(frame.kind() == "half")];
            let mut cluster = Cluster::new(kind, IMPATIENT, task(2, 1), twice);
            let resender = cluster.join();
            settle().await;
            assert_eq!((cluster.desks[0].status().admitted, cluster.record(S1).spent), (1, 0));
            assert_eq!((cluster.count_frames("admission proof"), resender.is_finished()), (2, kind == Kind::Unsealed));
        });
    }
}

#[test]
fn one_invitation_is_one_seat_however_many_use_it() {
    for kind in Kind::ALL {
        simulate(async {
            let mut cluster = Cluster::new(kind, IMPATIENT, task(2, 1), |frame, _| frame.unchanged());
            let invitation = cluster.invite();
            let [first, second] = [(); 2].map(|()| cluster.join_as(invitation.clone(), Default::default()));
            settle().await;
            assert_eq!((cluster.desks[0].status().present, cluster.record(S1).spent), (1, 0));
            if kind == Kind::Sealed {
                let ended = futures::future::select(first, second).await.factor_first().0;
                assert!(matches!(ended.unwrap(), Err(VolunteerError::InUseElsewhere)));
            } else {
                assert!(
                    cluster
                        .count_events(|event| matches!(event, Event::Dropped { reason } if reason.contains("already")))
                        > 0
                );
            }
        });
    }
}

/// Runs a training in which `lie` changes what servers tell volunteer 0, who must stop and send nothing.
fn deceive(
    kind: Kind,
    mut lie: impl FnMut(Party, &mut ToVolunteer, &dyn Fn(Announcement) -> ToVolunteer) + 'static,
) -> VolunteerError {
    simulate(async {
        let keys = Rc::new(OnceCell::<(Digest, [Option<ServerSecret>; 3])>::new());
        let known = keys.clone();
        let mut cluster =
            Cluster::new(kind, IMPATIENT, task(2, 2), move |frame, _| match (frame.from, frame.to_volunteer()) {
                (Party::Server(role), Some(mut message)) if frame.to == Party::Volunteer(0) => {
                    let (deployment, secrets) = known.get().unwrap();
                    lie(frame.from, &mut message, &|announcement| match &secrets[role.index()] {
                        Some(secret) => ToVolunteer::SignedAnnounce(secret.sign(deployment, announcement)),
                        None => ToVolunteer::Announce(Some(announcement)),
                    });
                    vec![wire::encode(&message).into()]
                }
                _ => frame.unchanged(),
            });
        let secret =
            |role| Folder::open(&cluster.local.folder(role)).unwrap().own().secret(&cluster.deployment).unwrap();
        keys.get_or_init(|| (cluster.deployment.rules.deployment, [S1, S2, S3].map(secret)));
        let [victim, ..] = [(); 3].map(|()| cluster.join());
        settle().await;
        assert!(cluster.is_finished());
        assert!(!cluster.sent().iter().any(|frame| frame.from == Party::Volunteer(0) && frame.kind() == "half"));
        victim.await.unwrap().err().unwrap()
    })
}

#[test]
fn a_different_task_shown_to_one_volunteer_stops_it() {
    for liar in [S1, S2, S3] {
        let error = deceive(Kind::Sealed, move |from, message, _| {
            if let (true, ToVolunteer::Welcome(welcome)) = (from == Party::Server(liar), message) {
                welcome.task = task(1, 2).digest;
            }
        });
        assert!(matches!(error, VolunteerError::OtherTask(role) if role == liar), "{error}");
    }
}

#[test]
fn a_different_model_shown_to_one_volunteer_stops_it() {
    let cases = [(10, false), (10, true), (9, true), (11, true)];
    for (kind, (values, with_its_digest)) in Kind::ALL.into_iter().flat_map(|kind| cases.map(|case| (kind, case))) {
        let (forged, mut liar) = (Weights::new(&vec![1.0; values]), None);
        let error = deceive(kind, move |from, message, announce| match message {
            ToVolunteer::Model { bytes, .. } => (*bytes, liar) = (forged.bytes().to_vec(), Some(from)),
            ToVolunteer::Announce(Some(_)) | ToVolunteer::SignedAnnounce(_)
                if with_its_digest && liar == Some(from) =>
            {
                // Either form has the announcement in the same place, after an option's tag in one.
                let (frame, start) = (wire::encode(message), if kind == Kind::Sealed { 3 } else { 4 });
                let real: Announcement = borsh::BorshDeserialize::deserialize(&mut &frame[start..]).unwrap();
                *message = announce(Announcement { model: forged.digest(), ..real });
            }
            _ => {}
        });
        let caught_by_comparing = matches!(error, VolunteerError::OtherModels);
        assert!(caught_by_comparing == (values == 10 && with_its_digest), "{error}");
    }
}

#[test]
fn a_failed_check_halts_durably_tells_everyone_and_needs_an_operator() {
    simulate(async {
        let cheating = Rc::new(Cell::new(true));
        let switch = cheating.clone();
        let mut cluster = Cluster::start(task(2, 2), move |frame, _| {
            frame.rewritten(|message| {
                if let (true, Party::Server(S3), PeerMessage::Shuffled(delta)) = (switch.get(), frame.from, message) {
                    delta.swap(0, 1);
                }
            })
        });
        let _volunteers = [(); 2].map(|()| cluster.join());
        settle().await;
        cheating.set(false);
        assert_eq!(cluster.record(S1).halt.as_deref(), Some("check C (of S3's Δ) failed"));
        assert!(
            cluster
                .desks
                .iter()
                .all(|desk| matches!(desk.status().phase, Phase::Halted(reason) if reason.contains("check C")))
        );

        assert!(cluster.store(S1).resume().unwrap());
        settle().await;
        assert!(cluster.openings(S1).is_empty(), "S2 is still halted");
        assert!(cluster.store(S2).resume().unwrap());
        settle().await;
        // S3 had recorded the first roster, so that attempt is spent.
        assert!(cluster.is_finished() && cluster.record(S1).round == 1 && cluster.record(S1).spent == 2);
    });
}

#[test]
fn a_server_that_sees_the_rows_and_goes_silent_spends_the_budget_and_halts_the_task() {
    simulate(async {
        let silent =
            |frame: &Frame| frame.from == Party::Server(S2) && ["opening", "candidate"].contains(&frame.kind());
        let mut cluster =
            Cluster::start(task(2, 10), move |frame, _| if silent(frame) { Vec::new() } else { frame.unchanged() });
        let _volunteers = [(); 2].map(|()| cluster.join());
        settle().await;
        let record = cluster.record(S1);
        assert_eq!((record.round, record.spent), (0, 3));
        assert!(record.halt.unwrap().contains("3 attempts broke off"));
    });
}

#[test]
fn a_lost_digest_does_not_split_the_holders() {
    for losers in [&[S1][..], &[S2], &[S1, S2]] {
        simulate(async {
            let lost = move |frame: &Frame| {
                frame.kind() == "candidate" && losers.iter().any(|&loser| frame.to == Party::Server(loser))
            };
            let mut cluster =
                Cluster::start(task(2, 2), move |frame, _| if lost(frame) { Vec::new() } else { frame.unchanged() });
            let _volunteers = [(); 2].map(|()| cluster.join());
            settle().await;
            let [first, second] = [S1, S2].map(|role| cluster.record(role));
            assert!(cluster.is_finished() && first.round == 2 && first.checkpoint == second.checkpoint, "{first:?}");
        });
    }
}
