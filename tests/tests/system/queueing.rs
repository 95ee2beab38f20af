//! Numbered submissions against cheating servers, in simulated time.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use camel_protocol::Role::{self, S1, S2, S3};
use camel_protocol::wire::{CheckMessage, PeerMessage};
use camel_tests::fixtures::{numbers, task, visits_text};
use camel_tests::memory::{Cluster, Frame, Kind, Party, SharedLedger, settle, simulate};
use camel_volunteer::{Ending, Event, VolunteerError};
use tokio::time::sleep;

fn study(floor: u32, interceptor: impl FnMut(&Frame, &[Frame]) -> Vec<bytes::Bytes> + 'static) -> Cluster {
    Cluster::start(visits_text(floor, 5).parse().unwrap(), interceptor)
}

async fn visit(cluster: &mut Cluster) {
    assert!(matches!(cluster.join().await.unwrap(), Ok(Ending::Delivered)));
}

fn used(cluster: &Cluster) -> [u64; 3] {
    Role::ALL.map(|role| numbers(&cluster.store_path(role), "SELECT count(*) FROM used")[0])
}

#[test]
fn a_round_closes_when_enough_have_come_and_gone_and_each_comes_once() {
    simulate(async {
        let mut cluster = study(3, |frame, _| frame.unchanged());
        let (invitation, ledger) = (cluster.invite(), SharedLedger::default());
        assert!(matches!(cluster.join_as(invitation.clone(), ledger.clone()).await.unwrap(), Ok(Ending::Delivered)));
        assert!(!ledger.borrow().is_sending());
        for rounds in [0, 1, 1] {
            // Neither its own ledger nor an empty one lets the seat send again, waiting or used.
            for ledger in [ledger.clone(), SharedLedger::default()] {
                assert!(matches!(cluster.join_as(invitation.clone(), ledger).await.unwrap(), Ok(Ending::BudgetSpent)));
            }
            visit(&mut cluster).await;
            sleep(Duration::from_secs(600)).await;
            assert_eq!(cluster.record(S2).round, rounds);
        }
        assert_eq!((used(&cluster), cluster.count_frames("half"), cluster.desks[0].status().admitted), ([3; 3], 8, 1));
    });
}

#[test]
fn a_visit_that_was_cut_short_is_completed_with_the_same_bytes() {
    simulate(async {
        let cut =
            |frame: &Frame| (frame.from, frame.to, frame.kind()) == (Party::Volunteer(0), Party::Server(S2), "half");
        let mut cluster = study(1, move |frame, _| if cut(frame) { Vec::new() } else { frame.unchanged() });
        let (invitation, ledger) = (cluster.invite(), SharedLedger::default());
        let first = cluster.join_as(invitation.clone(), ledger.clone());
        settle().await;
        assert!(!first.is_finished() && ledger.borrow().is_sending());
        first.abort();
        assert!(matches!(cluster.join_as(invitation, ledger).await.unwrap(), Ok(Ending::Delivered)));
        settle().await;
        let halves: Vec<_> = cluster.sent().into_iter().filter(|frame| frame.kind() == "half").collect();
        assert!(halves.len() == 3 && halves[1].bytes == halves[2].bytes && cluster.record(S1).round == 1);
    });
}

#[test]
fn an_s3_that_fails_every_check_or_claims_a_roster_that_never_closed_erases_nothing() {
    simulate(async {
        let lying = Rc::new(Cell::new(true));
        let switch = lying.clone();
        let mut cluster = study(2, move |frame, _| {
            let attempt = frame.envelope().map_or(0, |envelope| envelope.attempt);
            frame.rewritten(|message| match message {
                PeerMessage::NamedAdmit(_, CheckMessage::Deal(deal)) if switch.get() => deal.inner_product = 1.into(),
                PeerMessage::Recorded(last) if switch.get() => *last = attempt - 1,
                _ => {}
            })
        });
        visit(&mut cluster).await;
        visit(&mut cluster).await;
        sleep(Duration::from_secs(300)).await;
        assert_eq!((used(&cluster), cluster.count_frames("roster")), ([0; 3], 0));
        lying.set(false);
        sleep(Duration::from_secs(600)).await;
        assert_eq!((used(&cluster), cluster.record(S1).round), ([2; 3], 1));
    });
}

#[test]
fn a_roster_that_breaks_off_is_spent_if_s3_has_recorded_it_and_otherwise_is_tried_again() {
    for (lost, spent) in [("shuffled", false), ("cleared", true)] {
        simulate(async {
            let mut cluster = study(2, move |frame, earlier| {
                let first = earlier.iter().filter(|old| old.kind() == "closed").count() <= 2;
                if frame.kind() == lost && first { Vec::new() } else { frame.unchanged() }
            });
            visit(&mut cluster).await;
            visit(&mut cluster).await;
            settle().await;
            assert_eq!((used(&cluster), Role::ALL.map(|role| cluster.record(role).spent)), ([2; 3], [1; 3]));
            assert_eq!(
                (cluster.record(S1).round, cluster.count_frames("opening")),
                if spent { (0, 0) } else { (1, 2) }
            );
            assert_eq!(cluster.count_frames("admission proof"), if spent { 4 } else { 8 });
        });
    }
}

#[test]
fn a_used_name_is_not_checked_again_while_any_one_server_remembers_it() {
    for remembers in [Some(S1), Some(S2), Some(S3), None] {
        simulate(async {
            let mut cluster = study(1, |frame, _| frame.unchanged());
            let (invitation, ledger) = (cluster.invite(), SharedLedger::default());
            let first = cluster.join_as(invitation.clone(), ledger.clone());
            sleep(Duration::from_millis(50)).await;
            let sending = ledger.borrow().clone();
            assert!(first.await.unwrap().is_ok() && sending.is_sending());
            settle().await;
            for role in Role::ALL.into_iter().filter(|&role| Some(role) != remembers) {
                rusqlite::Connection::open(cluster.store_path(role)).unwrap().execute("DELETE FROM used", []).unwrap();
            }
            *ledger.borrow_mut() = sending;
            let _replay = cluster.join_as(invitation, ledger);
            sleep(Duration::from_secs(300)).await;
            // A check tells something only once S3 has dealt for it.
            let expected = if remembers.is_some() { (1, 2) } else { (2, 4) };
            assert_eq!((cluster.count_frames("admission deal"), cluster.count_frames("opening")), expected);
        });
    }
}

#[test]
fn s3_records_no_list_but_the_one_behind_both_digests() {
    for omitted in [false, true] {
        simulate(async {
            let mut cluster = study(1, move |frame, _| match (frame.to, frame.kind()) {
                (Party::Server(S3), "roster") if omitted => Vec::new(),
                (Party::Server(S3), "roster") => frame.rewritten(|message| {
                    if let PeerMessage::NamedRoster(names) = message {
                        names[0].seat.0[31] ^= 1;
                    }
                }),
                _ => frame.unchanged(),
            });
            visit(&mut cluster).await;
            settle().await;
            assert_eq!(cluster.record(S3).halt.as_deref(), Some("the servers disagree on the roster"));
            assert_eq!((used(&cluster), cluster.count_frames("opening")), ([0; 3], 0));
        });
    }
}

#[test]
fn an_s3_that_wastes_rosters_halts_a_study_after_three() {
    simulate(async {
        let withholds = |frame: &Frame, _: &_| if frame.kind() == "cleared" { Vec::new() } else { frame.unchanged() };
        let mut cluster = Cluster::new(Kind::Sealed, "", visits_text(1, 50).parse().unwrap(), withholds);
        let _visitors = [(); 9].map(|()| cluster.join());
        sleep(Duration::from_hours(1)).await;
        assert!(cluster.record(S1).halt.unwrap().starts_with("3 attempts broke off") && used(&cluster)[2] == 3);
    });
}

#[test]
fn holders_agree_on_a_broken_roster_whatever_s3_tells_each() {
    for deceived in [S1, S2] {
        simulate(async {
            let mut cluster = Cluster::start(task(2, 3), move |frame, earlier| {
                if frame.kind() == "cleared" && earlier.iter().filter(|old| old.kind() == "closed").count() <= 2 {
                    return Vec::new();
                }
                frame.rewritten(|message| {
                    if (frame.from, frame.to, frame.kind()) == (Party::Server(S3), Party::Server(deceived), "recorded")
                    {
                        *message = PeerMessage::Recorded(0);
                    }
                })
            });
            let _volunteers = [(); 2].map(|()| cluster.join());
            settle().await;
            assert!(cluster.is_finished() && [S1, S2].map(|holder| cluster.record(holder).spent) == [3; 2]);
        });
    }
}

#[test]
fn s3_clears_no_roster_with_a_used_name_and_none_beyond_the_budget() {
    for (statement, halt) in [
        ("INSERT INTO used VALUES (x'SEAT', 1)", "used already"),
        ("INSERT INTO opened VALUES (101), (102), (103), (104), (105)", ""),
    ] {
        simulate(async {
            let mut cluster = study(2, |frame, _| frame.unchanged());
            visit(&mut cluster).await;
            settle().await;
            // S3 has dealt for the first, so only its look at the roster is left.
            let statement = statement.replace("SEAT", &cluster.seats[0].to_string());
            rusqlite::Connection::open(cluster.store_path(S3)).unwrap().execute(&statement, []).unwrap();
            visit(&mut cluster).await;
            settle().await;
            assert!(cluster.record(S3).halt.unwrap_or_default().contains(halt));
            assert_eq!(["closed", "cleared", "opening"].map(|kind| cluster.count_frames(kind)), [2, 0, 0]);
        });
    }
}

#[test]
fn a_ledger_keeps_to_one_seat() {
    simulate(async {
        let (mut cluster, ledger) = (Cluster::start(task(2, 3), |frame, _| frame.unchanged()), SharedLedger::default());
        let first = cluster.join_as(cluster.invite(), ledger.clone());
        settle().await;
        first.abort();
        let second = cluster.join_as(cluster.invite(), ledger).await.unwrap();
        assert!(matches!(second, Err(VolunteerError::OtherSeat)) && cluster.count_frames("half") == 2);
    });
}

#[test]
fn a_visitor_who_finds_the_queue_full_of_lone_halves_gets_the_place_of_one() {
    const ROOM: usize = 1024;
    // In format 1 the lone halves at S1 also take places, and the visitor waits for its turn behind them.
    for (format, flooded, seconds) in [(1, S1, 3600), (1, S2, 700), (2, S1, 60), (2, S2, 60)] {
        simulate(async {
            let text = visits_text(1, 5).replace("mode =", "max_volunteers = 1, mode =");
            let task = text.replace("format = 1", &format!("format = {format}")).parse().unwrap();
            let mut cluster = Cluster::start(task, move |frame, _| {
                let is_lone = frame.from < Party::Volunteer(ROOM) && frame.to != Party::Server(flooded);
                if is_lone && frame.kind() == "half" { Vec::new() } else { frame.unchanged() }
            });
            let lone = [(); ROOM].map(|()| cluster.join());
            sleep(Duration::from_secs(1)).await;
            lone.iter().for_each(|visit| visit.abort());
            let _visit = cluster.join();
            sleep(Duration::from_secs(seconds)).await;
            let cause = format!("{flooded}: it takes no more submissions for now");
            let refused = |event: &Event| matches!(event, Event::Disconnected { reason, .. } if *reason == cause);
            assert!(cluster.count_events(refused) > 0 && cluster.record(S1).round == 1, "{flooded}, format {format}");
        });
    }
}

#[test]
fn a_flood_displaces_no_whole_submission_while_the_holders_cannot_hear_each_other() {
    const ROOM: usize = 1024;
    simulate(async {
        let is_cut = Rc::new(Cell::new(true));
        let (cut, text) = (is_cut.clone(), visits_text(1, 5).replace("mode =", "max_volunteers = 1, mode ="));
        let task = text.replace("format = 1", "format = 2").parse().unwrap();
        let mut cluster = Cluster::start(task, move |frame, _| match frame.kind() {
            "half" if frame.from != Party::Volunteer(0) && frame.to == Party::Server(S2) => Vec::new(),
            "ask" | "have" | "doubt" | "lack" if cut.get() => Vec::new(),
            _ => frame.unchanged(),
        });
        visit(&mut cluster).await;
        let lone = [(); ROOM + 1].map(|()| cluster.join());
        sleep(Duration::from_secs(100)).await;
        lone.iter().for_each(|visit| visit.abort());
        is_cut.set(false);
        cluster.restart(S3);
        settle().await;
        assert_eq!(cluster.record(S1).round, 1);
    });
}
