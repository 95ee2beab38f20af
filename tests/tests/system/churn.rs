//! Volunteers who come, go and stall, in simulated time.

use std::time::Duration;

use camel_protocol::Role::{S1, S2};
use camel_protocol::wire::Phase;
use camel_protocol::{Invitation, Seed};
use camel_tests::fixtures::{task, task_text};
use camel_tests::memory::{Cluster, IMPATIENT, Kind, Party, SharedLedger, settle, simulate};
use camel_volunteer::{Ending, Event, VolunteerError};
use tokio::time::{Instant, sleep};

fn honest(task: &str) -> Cluster {
    Cluster::start(task.parse().unwrap(), |frame, _| frame.unchanged())
}

#[test]
fn below_the_floor_a_round_waits_and_says_so_until_a_late_volunteer_joins() {
    simulate(async {
        let mut cluster = honest(&task_text(3, 3));
        let _early = [(); 2].map(|()| cluster.join());
        settle().await;
        let told = |event: &Event| matches!(event, Event::Status(status) if (&status.phase, status.present, status.admitted) == (&Phase::Collecting, 2, 2));
        assert!(cluster.events.borrow().iter().any(|(_, event)| told(event)) && cluster.record(S1).spent == 0);
        assert!(matches!(cluster.join().await.unwrap(), Ok(Ending::Finished(Some(_)))));
    });
}

#[test]
fn a_round_waits_for_a_stalled_volunteer_until_the_deadline_or_until_it_leaves() {
    for leaves in [false, true] {
        simulate(async {
            let task = task_text(2, 1).replace("deadline_seconds = 1", "deadline_seconds = 20").parse().unwrap();
            let mut cluster = Cluster::start(task, |frame, _| {
                if (frame.from, frame.kind()) == (Party::Volunteer(0), "half") { Vec::new() } else { frame.unchanged() }
            });
            let (start, [stalled, prompt, _]) = (Instant::now(), [(); 3].map(|()| cluster.join()));
            sleep(Duration::from_secs(5)).await;
            if leaves {
                stalled.abort();
            }
            assert!(prompt.await.unwrap().is_ok());
            assert_eq!(
                (start.elapsed().as_secs(), cluster.desks[0].status().turnout),
                (if leaves { 5 } else { 20 }, 2)
            );
        });
    }
}

#[test]
fn a_round_takes_everyone_present_and_not_only_the_floor() {
    for kind in Kind::ALL {
        simulate(async {
            let mut cluster = Cluster::new(kind, IMPATIENT, task(2, 2), |frame, _| frame.unchanged());
            let _volunteers = [(); 5].map(|()| cluster.join());
            settle().await;
            assert_eq!(cluster.count_events(|event| matches!(event, Event::Admitted { reports: 8, .. })), 10);
        });
    }
}

#[test]
fn a_volunteer_keeps_its_own_cap_whatever_the_servers_ask() {
    for kind in Kind::ALL {
        simulate(async {
            let (mut cluster, ledger) =
                (Cluster::new(kind, IMPATIENT, task(1, 5), |frame, _| frame.unchanged()), SharedLedger::default());
            ledger.borrow_mut().sent = cluster.deployment.task.privacy.max_submissions() - 2;
            assert!(matches!(cluster.join_as(cluster.invite(), ledger).await.unwrap(), Ok(Ending::BudgetSpent)));
            assert_eq!(cluster.count_frames("half"), 4);
        });
    }
}

#[test]
fn a_seat_needs_an_invitation_unless_enrolment_is_open() {
    for (setting, admitted) in [("", false), ("enrolment = 'open'", true)] {
        simulate(async {
            let mut cluster = honest(&(task_text(1, 1) + setting));
            let result = cluster.join_as(Invitation::unsigned(Seed::fresh()), SharedLedger::default()).await.unwrap();
            assert_eq!((result.is_ok(), cluster.record(S1).round), (admitted, admitted.into()));
        });
    }
}

#[test]
fn either_holder_alone_can_revoke_a_seat() {
    for holder in [S1, S2] {
        simulate(async {
            let mut cluster = Cluster::start(task(2, 1), |frame, _| frame.unchanged());
            let revoked = cluster.join();
            sleep(Duration::from_millis(50)).await;
            cluster.desks[holder.index()].set_revoked([cluster.seats[0]].into());
            assert!(matches!(revoked.await.unwrap(), Err(VolunteerError::Refused(role, _)) if role == holder));
            let _other = cluster.join();
            settle().await;
            assert_eq!(cluster.record(S1).spent, 0);
        });
    }
}

#[test]
fn the_semi_honest_setting_skips_the_checks_and_opening_fewer_rows_works() {
    for (setting, checked, opened) in
        [("", true, 16), ("security = 'semi-honest'", false, 16), ("opened_reports = 5", true, 5)]
    {
        simulate(async {
            let mut cluster = honest(&(task_text(2, 2) + setting));
            let _volunteers = [(); 2].map(|()| cluster.join());
            settle().await;
            assert_eq!(camel_servers::verify(&cluster.deployment, &cluster.store(S2), || {}).unwrap().rounds, 2);
            let sent = cluster.sent();
            assert_eq!(sent.iter().any(|frame| frame.kind() == "proof"), checked);
            assert_eq!(
                sent.iter()
                    .find(|frame| frame.kind() == "opening" && frame.from == Party::Server(S2))
                    .unwrap()
                    .bytes
                    .len()
                    / 48,
                opened
            );
        });
    }
}
