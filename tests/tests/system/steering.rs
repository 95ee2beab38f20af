//! The organiser's pause, and who else might ask for one.

use camel_protocol::Role::{S1, S2};
use camel_protocol::{SecretKey, Seed, SteerRequest, Terms};
use camel_tests::fixtures::{tally, task_text};
use camel_tests::memory::{Cluster, Frame, Party, SharedLedger, settle, simulate};
use camel_volunteer::Ending;

fn terms(number: u64, is_paused: bool) -> Terms {
    Terms { number, is_paused, network_total: None }
}

async fn steer(cluster: &Cluster, terms: Terms) -> Vec<Terms> {
    cluster.steer(Some(cluster.local.steer_request(terms))).await.unwrap()
}

#[test]
fn a_pause_keeps_what_waits_and_outlives_a_restart_and_no_request_can_be_replayed() {
    simulate(async {
        let mut cluster = Cluster::start(tally(9, 1), |frame, _| frame.unchanged());
        cluster.visit(2).await;
        let [pause, resume] = [terms(1, true), terms(2, false)];
        assert_eq!(steer(&cluster, pause).await, [pause; 2]);
        [S1, S2].into_iter().for_each(|holder| cluster.restart(holder));
        assert!(matches!(cluster.join().await, Ok(Ok(Ending::Paused))) && cluster.count_frames("half") == 4);
        for replayed in [resume, pause, terms(2, true)] {
            assert_eq!(steer(&cluster, replayed).await, [resume; 2]);
        }
        cluster.visit(1).await;
        assert_eq!(steer(&cluster, terms(7, true)).await, [terms(7, true); 2]);
        assert_eq!(cluster.close().await, Some((1, 3, 0)));
    });
}

#[test]
fn nobody_else_can_pause_and_no_request_serves_for_another_study() {
    simulate(async {
        let [mut cluster, other] = [(); 2].map(|()| Cluster::start(tally(9, 1), |frame, _| frame.unchanged()));
        let (stranger, digest) = (SecretKey::new(&Seed::fresh()), cluster.deployment.rules.deployment);
        for request in
            [SteerRequest::new(&stranger, &digest, terms(1, true)), other.local.steer_request(terms(1, true))]
        {
            let error = cluster.steer(Some(request)).await.unwrap_err();
            assert!(error.to_string().contains("only the organiser can pause"), "{error}");
        }
        cluster.visit(1).await;
    });
}

#[test]
fn a_submission_that_crosses_a_pause_is_kept_and_sent_again_as_it_is() {
    simulate(async {
        // The first that S2 hears of its half is after the pause.
        let is_lost =
            |frame: &Frame| (frame.from, frame.to, frame.kind()) == (Party::Volunteer(0), Party::Server(S2), "half");
        let mut cluster =
            Cluster::start(tally(9, 1), move |frame, _| if is_lost(frame) { Vec::new() } else { frame.unchanged() });
        let (invitation, ledger) = (cluster.invite(), SharedLedger::default());
        let first = cluster.join_as(invitation.clone(), ledger.clone());
        settle().await;
        first.abort();
        steer(&cluster, terms(1, true)).await;
        assert!(matches!(cluster.join_as(invitation.clone(), ledger.clone()).await, Ok(Ok(Ending::Paused))));
        steer(&cluster, terms(2, false)).await;
        assert!(matches!(cluster.join_as(invitation, ledger.clone()).await, Ok(Ok(Ending::Delivered))));
        assert_eq!((cluster.close().await, ledger.take().sent), (Some((1, 1, 0)), 1));
    });
}

#[test]
fn volunteers_who_stay_wait_out_a_pause() {
    simulate(async {
        let task = task_text(1, 3).replace("format = 1", "format = 2").parse().unwrap();
        let mut cluster = Cluster::start(task, |frame, _| frame.unchanged());
        steer(&cluster, terms(1, true)).await;
        let volunteer = cluster.join();
        settle().await;
        assert_eq!(cluster.count_frames("half"), 0);
        steer(&cluster, terms(2, false)).await;
        assert!(matches!(volunteer.await, Ok(Ok(Ending::Finished(Some((3, _)))))));
    });
}
