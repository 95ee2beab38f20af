//! What could keep a training from going on, with the servers' and the task's default limits.

use std::time::Duration;

use bytes::Bytes;
use camel_protocol::Role::{S1, S2, S3};
use camel_task::{Deployment, Task};
use camel_tests::fixtures::{examples, task_text};
use camel_tests::memory::{Cluster, Frame, Kind, Party, SharedLedger, settle, simulate};
use camel_volunteer::{Ending, Event, Seat};
use tokio::time::{Instant, sleep, timeout};

const HOUR: Duration = Duration::from_hours(1);

fn task(floor: u32, rounds: u32, round: &str) -> Task {
    task_text(floor, rounds).replace("deadline_seconds = 1", round).parse().unwrap()
}

/// Loses the frames that `lost` picks.
fn losing(mut lost: impl FnMut(&Frame) -> bool) -> impl FnMut(&Frame, &[Frame]) -> Vec<Bytes> {
    move |frame, _| if lost(frame) { Vec::new() } else { frame.unchanged() }
}

fn is_half(frame: &Frame, volunteer: usize) -> bool {
    (frame.from, frame.kind()) == (Party::Volunteer(volunteer), "half")
}

#[test]
fn at_the_floor_a_restarted_volunteer_that_lost_a_half_holds_nobody_up_for_good() {
    for (kind, lost) in Kind::ALL.into_iter().flat_map(|kind| [&[S1][..], &[S2], &[S1, S2]].map(|lost| (kind, lost))) {
        simulate(async {
            let is_lost =
                |frame: &Frame| is_half(frame, 1) && lost.iter().any(|&holder| frame.to == Party::Server(holder));
            let mut cluster = Cluster::new(kind, "", task(2, 3, ""), losing(is_lost));
            let (steady, invitation, ledger) = (cluster.join(), cluster.invite(), SharedLedger::default());
            let first = cluster.join_as(invitation.clone(), ledger.clone());
            sleep(Duration::from_secs(1)).await;
            first.abort();
            let _again = cluster.join_as(invitation, ledger.clone());
            assert!(matches!(timeout(HOUR, steady).await.unwrap().unwrap(), Ok(Ending::Finished(Some((3, _))))));
            // A numbered submission is sent again, and costs nothing more.
            assert_eq!(ledger.borrow().sent, if kind == Kind::Sealed { 3 } else { 4 }, "{kind:?}, {lost:?}");
        });
    }
}

#[test]
fn lone_halves_and_a_surplus_of_volunteers_do_not_use_up_the_places() {
    for kind in Kind::ALL {
        simulate(async {
            // Each holder gets more lone halves than an attempt has places.
            let places = if kind == Kind::Sealed { 68 } else { 2 };
            let lone = 2 * (places + 2);
            let is_lost = move |frame: &Frame| {
                (0..lone).any(|i| frame.from == Party::Volunteer(i) && frame.to == Party::Server([S1, S2][i % 2]))
                    && frame.kind() == "half"
            };
            let mut cluster = Cluster::new(kind, "", task(2, 5, "max_volunteers = 2"), losing(is_lost));
            let _lone: Vec<_> = (0..lone).map(|_| cluster.join()).collect();
            sleep(Duration::from_secs(1)).await;
            assert_eq!([cluster.deployment.rules.checks(), cluster.count_frames("admission masked")], [places; 2]);
            let [honest, ..] = [(); 3].map(|()| cluster.join());
            assert!(matches!(timeout(HOUR, honest).await.unwrap().unwrap(), Ok(Ending::Finished(Some((5, _))))));
        });
    }
}

#[test]
fn a_server_that_keeps_starting_attempts_spends_no_budget_or_halts_the_rest() {
    for kind in Kind::ALL {
        simulate(async {
            // S3 answers fifty requests with nonsense, and each time S2 begins anew.
            let mut left = 50;
            let mut cluster = Cluster::new(kind, "", task(1, 5, ""), move |frame, _| {
                let spoils = (frame.from, frame.kind()) == (Party::Server(S3), "admission deal") && left > 0;
                left -= u32::from(spoils);
                if spoils { vec![Bytes::from_static(&[1, 0, 0xff])] } else { frame.unchanged() }
            });
            let ledger = SharedLedger::default();
            let _volunteer = cluster.join_as(cluster.invite(), ledger.clone());
            settle().await;
            let (sent, halt) = (ledger.borrow().sent, cluster.record(S2).halt.unwrap_or_default());
            if kind == Kind::Sealed {
                assert!(cluster.is_finished() && cluster.record(S2).attempt > 50 && sent == 5);
            } else {
                assert!(halt.starts_with("10 attempts broke off and wasted") && sent == 10, "{sent}: {halt}");
            }
        });
    }
}

#[test]
fn a_frozen_volunteer_is_waited_for_once() {
    for kind in Kind::ALL {
        simulate(async {
            let mut cluster = Cluster::new(kind, "", task(1, 20, ""), losing(|frame| is_half(frame, 0)));
            let (start, [_frozen, prompt]) = (Instant::now(), [(); 2].map(|()| cluster.join()));
            assert!(matches!(prompt.await.unwrap(), Ok(Ending::Finished(Some((20, _))))));
            assert!((30..40).contains(&start.elapsed().as_secs()));
        });
    }
}

#[test]
fn a_silent_connection_is_noticed_and_an_idle_one_is_kept() {
    for kind in Kind::ALL {
        simulate(async {
            let start = Instant::now();
            let is_lost = move |frame: &Frame| {
                (frame.from, frame.to) == (Party::Server(S2), Party::Volunteer(0)) && start.elapsed().as_secs() >= 600
            };
            let mut cluster = Cluster::new(kind, "", task(2, 1, ""), losing(is_lost));
            let _volunteer = cluster.join();
            let gave_up = |event: &Event| matches!(event, Event::Disconnected { reason, .. } if reason == "S2: it has gone silent");
            sleep(Duration::from_secs(600)).await;
            assert_eq!(cluster.count_events(|event| matches!(event, Event::Disconnected { .. })), 0);
            sleep(Duration::from_secs(100)).await;
            assert_eq!(cluster.count_events(gave_up), 1);
        });
    }
}

#[test]
fn a_server_that_never_answers_is_named_within_seconds() {
    simulate(async {
        let is_lost = |frame: &Frame| (frame.from, frame.to) == (Party::Server(S2), Party::Volunteer(0));
        let mut cluster = Cluster::new(Kind::ALL[0], "", task(2, 1, ""), losing(is_lost));
        let _volunteer = cluster.join();
        sleep(Duration::from_secs(15)).await;
        let named =
            |role| cluster.count_events(|event| matches!(event, Event::Unanswered { server } if *server == role));
        assert_eq!([S1, S2].map(named), [0, 1]);
    });
}

#[test]
fn no_example_is_touched_before_the_ledger_has_agreed() {
    for (kind, spent) in Kind::ALL.into_iter().flat_map(|kind| [(kind, true), (kind, false)]) {
        simulate(async {
            let mut cluster = Cluster::new(kind, "", task(1, 1, ""), losing(|_| false));
            // With fewer examples than reports, drawing a sample panics.
            let lax = task_text(1, 1).replace("reports = 8", "reports = 1").replace("examples = 16", "examples = 1");
            let lax = Deployment { task: lax.parse().unwrap(), ..cluster.deployment.clone() };
            let (invitation, ledger) = (cluster.invite(), SharedLedger::default());
            let seat = Seat::new(&lax, invitation.clone(), &examples(&lax.task, 1)).unwrap();
            ledger.borrow_mut().sent = if spent { cluster.deployment.task.privacy.max_submissions() } else { 0 };
            let result = cluster.join_with(invitation.key().public(), seat, ledger.clone()).await;
            assert_eq!(result.is_ok(), spent);
            assert!(spent || kind == Kind::Sealed || ledger.borrow().sent == 1, "the charge comes first");
        });
    }
}
