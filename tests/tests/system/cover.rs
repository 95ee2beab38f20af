//! Cover through whole servers and real volunteers.

use camel_protocol::Role::{S1, S2, S3};
use camel_protocol::wire::PeerMessage;
use camel_protocol::{Checkpoint, Element, Report, sum_directions};
use camel_tests::fixtures::{covered_task, numbers, opened_rows};
use camel_tests::memory::{Cluster, Party, settle, simulate};
use camel_tests::processes::{Processes, eventually, fail};

#[test]
fn a_real_volunteers_reports_fill_the_field_as_the_cover_does() {
    simulate(async {
        let mut cluster = Cluster::start(covered_task(1, 50, 1), |frame, _| frame.unchanged());
        let _volunteer = cluster.join();
        settle().await;
        let rows: Vec<_> = (1..=50).flat_map(|round| opened_rows(&cluster.store_path(S1), round).1).collect();
        // Half of 450, give or take 11. With 126-bit seeds only the cover's 25 would have the top bit.
        assert!(rows.iter().filter(|&row| row >> 127 == 1).count().abs_diff(225) < 80);
    });
}

#[test]
fn the_mean_divides_by_the_reports_that_came_and_the_trail_records_them() {
    simulate(async {
        let task = covered_task(1, 1, 100);
        let mut cluster = Cluster::start(task.clone(), |frame, _| frame.unchanged());
        let _volunteers = [(); 3].map(|()| cluster.join());
        settle().await;
        assert_eq!(numbers(&cluster.store_path(S2), "SELECT reports FROM counts"), [24]);
        let rows = opened_rows(&cluster.store_path(S2), 1).1.into_iter().map(|row| Report(Element::new(row).unwrap()));
        let (sums, scale) = (
            sum_directions(&rows.collect::<Vec<_>>(), task.directions(), 10),
            task.gradient().unwrap().randomiser().scale() / 24.0,
        );
        let mut expected = Checkpoint::new(vec![0.0; 10]);
        expected.step(
            &task.gradient().unwrap().optimiser,
            &sums.into_iter().map(|sum| (f64::from(sum) * scale) as f32).collect::<Vec<_>>(),
        );
        assert_eq!(cluster.record(S2).checkpoint, expected.digest());
    });
}

#[test]
fn a_failed_check_of_the_cover_halts_both_holders_before_any_roster() {
    simulate(async {
        let mut cluster = Cluster::start(covered_task(1, 2, 4), |frame, _| {
            frame.rewritten(|message| {
                if let PeerMessage::CoverTerms(terms) = message {
                    terms.swap(0, 1);
                }
            })
        });
        let _volunteer = cluster.join();
        settle().await;
        let halts = [S1, S2].map(|holder| cluster.record(holder).halt);
        assert!(halts.iter().all(|halt| halt.as_deref() == Some("the check of the cover failed")), "{halts:?}");
        assert!(!cluster.sent().iter().any(|frame| frame.kind() == "roster"));
    });
}

#[test]
fn no_holder_shuffles_when_another_server_skips_its_part_of_the_cover() {
    for (cheater, skipped) in [(S1, "cover"), (S2, "cover"), (S3, "cover"), (S1, "cover proof")] {
        simulate(async {
            let mut cluster = Cluster::start(covered_task(1, 2, 4), move |frame, _| {
                let skips = frame.from == Party::Server(cheater) && frame.kind().starts_with(skipped);
                if skips { Vec::new() } else { frame.unchanged() }
            });
            let _volunteer = cluster.join();
            settle().await;
            assert!(!cluster.sent().iter().any(|frame| frame.kind() == "shuffled"), "{cheater} without {skipped}");
            // Only there does a roster come, since S1 has its own pass.
            let halt = cluster.record(S2).halt.unwrap_or_default();
            assert_eq!(halt.contains("before the cover had passed"), skipped == "cover proof", "{halt}");
        });
    }
}

#[tokio::test]
async fn verify_counts_the_cover_and_finds_a_changed_count() {
    let mut processes = Processes::new(covered_task(1, 3, 5000), "");
    processes.start_all().await;
    eventually(processes.volunteer()).await.unwrap();
    let audit = processes.verify().await;
    assert_eq!([&audit["rounds"], &audit["reports"], &audit["cover"]], [3, 24, 15_000]);
    let store = rusqlite::Connection::open(processes.store_path(S1)).unwrap();
    store.execute("UPDATE counts SET reports = 5008 WHERE round = 2", []).unwrap();
    fail(processes.root.path(), "verify S1", "the rows of round 2 are not its reports and its cover").await;
}
