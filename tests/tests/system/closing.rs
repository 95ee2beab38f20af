//! The organiser's close, and a study that is full.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use camel_protocol::Role::{self, S1, S2, S3};
use camel_protocol::wire::{self, Door, FromVolunteer, PeerMessage};
use camel_protocol::{CloseRequest, SecretKey, Seed};
use camel_tests::fixtures::{numbers, opened_rows, tally, task_text, visits_text};
use camel_tests::memory::{Cluster, Frame, Kind, Party, SharedLedger, settle, simulate};
use camel_volunteer::{Ending, Event};

fn honest(frame: &Frame, _: &[Frame]) -> Vec<bytes::Bytes> {
    frame.unchanged()
}

fn format_2(text: &str) -> camel_task::Task {
    text.replace("format = 1", "format = 2").parse().unwrap()
}

fn rosters(cluster: &Cluster) -> [Vec<u64>; 3] {
    Role::ALL.map(|role| numbers(&cluster.store_path(role), "SELECT size FROM rosters"))
}

fn replays(cluster: &Cluster) -> Result<u32, String> {
    let audit = camel_servers::verify(&cluster.deployment, &cluster.store(S1), || {});
    audit.map(|audit| audit.rounds).map_err(|error| error.to_string())
}

#[test]
fn full_rounds_go_first_and_one_short_round_takes_the_rest() {
    simulate(async {
        // Each server sees for itself that the short round was the last.
        let unsaid =
            |frame: &Frame, _: &[Frame]| if frame.kind() == "drained" { Vec::new() } else { frame.unchanged() };
        let mut cluster = Cluster::start(tally(3, 9), unsaid);
        cluster.visit(8).await;
        assert_eq!(cluster.close().await, Some((3, 8, 0)));
        assert!(cluster.is_finished() && rosters(&cluster) == [[3, 3, 2]; 3]);
        assert_eq!((cluster.close().await, replays(&cluster)), (Some((3, 8, 0)), Ok(3)));

        cluster.deployment.rules.floor = 4;
        assert!(replays(&cluster).unwrap_err().contains("round 1 has"), "only the last round may be short");
        cluster.deployment.rules.floor = 3;
        for forgery in ["UPDATE closure SET request = zeroblob(64)", "DELETE FROM closure"] {
            rusqlite::Connection::open(cluster.store_path(S1)).unwrap().execute(forgery, []).unwrap();
            assert!(
                replays(&cluster).unwrap_err().contains("round 3 has a number of reports that the task does not allow")
            );
        }
    });
}

#[test]
fn a_study_with_nothing_waiting_ends_with_no_empty_round() {
    for people in [0, 3] {
        simulate(async {
            let mut cluster = Cluster::start(tally(3, 9), honest);
            cluster.visit(people).await;
            assert_eq!(cluster.close().await, Some((people / 3, people, 0)));
            Role::ALL.into_iter().for_each(|role| cluster.restart(role));
            settle().await;
            assert!(cluster.is_finished() && cluster.record(S3).spent == people / 3);
        });
    }
}

#[test]
fn a_close_that_reaches_one_holder_is_passed_on_and_outlives_a_restart() {
    for told in [S1, S2] {
        simulate(async {
            let is_cut = Rc::new(Cell::new(true));
            let cut = is_cut.clone();
            let mut cluster = Cluster::start(tally(5, 1), move |frame, _| match (frame.kind(), frame.from) {
                ("close", Party::Volunteer(_)) if frame.to != Party::Server(told) => Vec::new(),
                ("close", Party::Server(_)) if cut.get() => Vec::new(),
                _ => frame.unchanged(),
            });
            cluster.visit(2).await;
            assert_eq!(cluster.close().await, None);
            cluster.restart(told);
            let late = cluster.join();
            assert!(matches!(late.await, Ok(Ok(Ending::TooLate))) && cluster.count_frames("half") == 4);
            is_cut.set(false);
            cluster.restart(S3);
            settle().await;
            assert!(cluster.is_finished() && rosters(&cluster) == [[2]; 3]);
        });
    }
}

#[test]
fn nobody_else_can_close_and_no_short_roster_passes_without_the_signature() {
    simulate(async {
        let known = Rc::new(Cell::new(None));
        let deployment = known.clone();
        let mut cluster = Cluster::start(tally(5, 1), move |frame, _| match frame.to_server() {
            Some(FromVolunteer::Close(_)) => {
                let digest = deployment.get().unwrap();
                vec![
                    wire::encode(&FromVolunteer::Close(CloseRequest::new(&SecretKey::new(&Seed::fresh()), &digest)))
                        .into(),
                ]
            }
            _ => frame.unchanged(),
        });
        known.set(Some(cluster.deployment.rules.deployment));
        cluster.visit(2).await;
        assert_eq!(cluster.close().await, None);
        assert!(Role::ALL.iter().all(|&role| cluster.store(role).closure(&cluster.deployment).unwrap().is_none()));
    });
    // S1 closes short, but the signature is kept from S2, or from S3.
    for kept_from in [S2, S3] {
        simulate(async {
            let mut cluster = Cluster::start(tally(5, 1), move |frame, _| {
                if (frame.kind(), frame.to) == ("close", Party::Server(kept_from)) {
                    Vec::new()
                } else {
                    frame.unchanged()
                }
            });
            cluster.visit(2).await;
            cluster.close().await;
            // S2 has not said what it has if it knows of no close.
            cluster.pretend(S2, S1, PeerMessage::Waiting(cluster.names())).await;
            settle().await;
            assert!(cluster.record(kept_from).halt.unwrap().contains("the roster has 2 volunteers; the task allows 5"));
            assert_eq!(cluster.count_frames("opening"), 0);
        });
    }
}

#[test]
fn lone_halves_hold_no_close_up_even_when_they_have_taken_every_place() {
    const LONE: usize = 80;
    simulate(async {
        // Where volunteers stay, the holders do not ask each other about their halves.
        let text = task_text(5, 1).replace("deadline_seconds = 1", "max_volunteers = 5");
        let task = format_2(&text.replace("colluding_volunteers = 0", "cover = 16"));
        let mut cluster = Cluster::start(task, |frame, _| match (frame.kind(), frame.from, frame.to) {
            ("half", Party::Volunteer(0..LONE), Party::Server(S2)) => Vec::new(),
            _ => frame.unchanged(),
        });
        let lone: Vec<_> = (0..LONE).map(|_| cluster.join()).collect();
        tokio::time::sleep(Duration::from_secs(1)).await;
        lone.iter().for_each(|visit| visit.abort());
        let _honest = [(); 3].map(|()| cluster.join());
        tokio::time::sleep(Duration::from_secs(5)).await;
        assert_eq!(cluster.count_frames("admission proof"), 0, "the places have not run out");
        cluster.close().await;
        settle().await;
        assert!(cluster.is_finished() && rosters(&cluster) == [[3]; 3]);
    });
}

#[test]
fn checks_that_stall_get_a_second_attempt_before_they_are_given_up() {
    for (stalls, expected) in [(1, (1, 3, 0)), (u64::MAX, (1, 2, 1))] {
        simulate(async {
            let (mut victim, mut attempts) = (None, std::collections::BTreeSet::new());
            let mut cluster = Cluster::start(tally(5, 1), move |frame, _| match frame.envelope() {
                Some(wire::Envelope { attempt, message: PeerMessage::NamedAdmit(name, _) })
                    if frame.kind() == "admission deal" && *victim.get_or_insert(name) == name =>
                {
                    attempts.insert(attempt);
                    if attempts.len() as u64 <= stalls { Vec::new() } else { frame.unchanged() }
                }
                _ => frame.unchanged(),
            });
            cluster.visit(3).await;
            assert_eq!(cluster.close().await, None);
            settle().await;
            settle().await;
            assert_eq!(cluster.close().await, Some(expected));
        });
    }
}

#[test]
fn a_full_study_turns_visitors_away_before_they_send_and_counts_those_left_out() {
    simulate(async {
        // The shuffle is held up, so that the study is full and not yet finished.
        let is_held = Rc::new(Cell::new(true));
        let held = is_held.clone();
        let hold = move |frame: &Frame, _: &[Frame]| {
            if held.get() && frame.kind() == "shuffled" { Vec::new() } else { frame.unchanged() }
        };
        let mut cluster = Cluster::new(Kind::Sealed, "", tally(3, 1), hold);
        // They all come within one of the holders' gatherings, before any has passed.
        let visits = [(); 5].map(|()| (cluster.invite(), SharedLedger::default()));
        let first: Vec<_> = visits.iter().map(|(seat, ledger)| cluster.join_as(seat.clone(), ledger.clone())).collect();
        for visit in first {
            assert!(matches!(visit.await, Ok(Ok(Ending::Delivered))));
        }
        settle().await;
        assert!(matches!(cluster.join().await, Ok(Ok(Ending::TooLate))));
        assert_eq!(cluster.count_frames("half"), 10);
        assert!(cluster.count_events(|event| matches!(event, Event::Intake(intake) if intake.door == Door::Full)) > 0);
        is_held.set(false);
        cluster.restart(S1);
        cluster.restart(S2);
        assert_eq!(cluster.close().await, Some((1, 3, 2)));
        [S1, S2].into_iter().for_each(|holder| cluster.restart(holder));
        assert_eq!(cluster.close().await, Some((1, 3, 2)));
        for (seat, ledger) in visits {
            assert!(matches!(cluster.join_as(seat, ledger).await, Ok(Ok(Ending::Finished(Some(_))))));
        }
        assert_eq!(cluster.count_events(|event| *event == Event::TooLate), 2, "those two are told on their return");
    });
}

#[test]
fn a_half_that_crosses_the_close_gets_no_receipt_and_its_sender_is_told() {
    simulate(async {
        let mut cluster = Cluster::start(tally(5, 1), honest);
        cluster.visit(1).await;
        // A submission takes a tenth of a second here.
        let late = cluster.join();
        tokio::time::sleep(Duration::from_millis(50)).await;
        assert_eq!(cluster.close().await, Some((1, 1, 0)));
        assert!(matches!(late.await, Ok(Ok(Ending::TooLate))));
        assert_eq!(cluster.count_events(|event| *event == Event::Received), 1);
    });
}

#[test]
fn a_short_round_of_gradients_is_divided_by_the_floor() {
    simulate(async {
        let mut cluster = Cluster::start(format_2(&visits_text(10, 5)), honest);
        cluster.visit(1).await;
        cluster.close().await;
        let (task, rows) = (&cluster.deployment.task, opened_rows(&cluster.store_path(S1), 1).1);
        let rows: Vec<_> =
            rows.iter().map(|&row| camel_protocol::Report(camel_protocol::Element::new(row).unwrap())).collect();
        let scale = task.gradient().unwrap().randomiser().scale() / (10.0 * 8.0);
        let step = camel_protocol::sum_directions(&rows, task.directions(), 10)
            .into_iter()
            .map(|sum| -0.3 * (f64::from(sum) * scale) as f32);
        assert_eq!((rows.len(), replays(&cluster)), (8 + 16, Ok(1)));
        let found = cluster.store(S2).agreed(task).unwrap().0.result();
        assert_eq!(found.values(), step.collect::<Vec<_>>());
    });
}

#[test]
fn volunteers_who_stay_have_a_short_round_only_if_no_crowd_is_counted() {
    for (hiding, rounds) in
        [("cover = 16", 1), ("colluding_volunteers = 0", 0), ("cover = 16\ncolluding_volunteers = 0", 0)]
    {
        simulate(async {
            let mut cluster =
                Cluster::start(format_2(&task_text(3, 5).replace("colluding_volunteers = 0", hiding)), honest);
            let volunteers = [cluster.join(), cluster.join()];
            settle().await;
            cluster.close().await;
            for volunteer in volunteers {
                assert!(matches!(volunteer.await, Ok(Ok(Ending::Finished(Some((round, _))))) if round == rounds));
            }
            assert!(cluster.is_finished() && cluster.record(S3).spent == rounds);
        });
    }
}

/// A study of `people` in which S3 spoils its deals for as long as the flag is set.
async fn misdealt(people: u32) -> (Cluster, Rc<Cell<bool>>) {
    let is_faulty = Rc::new(Cell::new(true));
    let faulty = is_faulty.clone();
    let mut cluster = Cluster::start(tally(9, 1), move |frame, _| {
        frame.rewritten(|message| match message {
            PeerMessage::NamedAdmit(_, wire::CheckMessage::Deal(deal)) if faulty.get() => deal.inner_product = 1.into(),
            _ => {}
        })
    });
    cluster.visit(people).await;
    (cluster, is_faulty)
}

#[test]
fn s1_halts_once_before_a_close_gives_up_most_of_a_study() {
    for (is_mended, expected) in [(true, (1, 4, 0)), (false, (0, 0, 4))] {
        simulate(async {
            let (cluster, is_faulty) = misdealt(4).await;
            assert_eq!(cluster.close().await, None);
            assert!(cluster.record(S1).halt.unwrap().contains("4 submissions, which are most of it"));
            is_faulty.set(!is_mended);
            cluster.store(S1).resume().unwrap();
            assert_eq!(cluster.close().await, Some(expected));
        });
    }
    simulate(async { assert_eq!(misdealt(2).await.0.close().await, Some((0, 0, 2))) });
}

#[test]
fn the_end_overrides_a_close() {
    simulate(async {
        let (cluster, is_faulty) = misdealt(4).await;
        assert_eq!(cluster.close().await, None);
        cluster.end().await;
        is_faulty.set(false);
        cluster.store(S1).resume().unwrap();
        assert_eq!((cluster.close().await, cluster.count_frames("opening")), (Some((0, 0, 4)), 0));
    });
}

#[test]
fn a_visit_that_expires_is_counted_as_left_out() {
    simulate(async {
        let (mut cluster, is_faulty) = misdealt(1).await;
        settle().await;
        tokio::time::advance(Duration::from_secs(8 * 24 * 3600)).await;
        is_faulty.set(false);
        cluster.visit(1).await;
        let queued = std::fs::read(cluster.local.folder(S1).join("queue.bin")).unwrap();
        assert!(!queued.windows(32).any(|bytes| bytes == cluster.seats[0].0), "it has not expired");
        assert_eq!(cluster.close().await, Some((1, 1, 1)));
    });
}
