//! Each server × each message it sends × each way to cheat with it.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::time::Duration;

use bytes::Bytes;
use camel_protocol::wire::{self, Envelope, FromVolunteer};
use camel_protocol::{Name, Role};
use camel_tests::fixtures::{covered_task, numbers, opened_rows, payload, reports, tally, visits_text};
use camel_tests::memory::{Cluster, Frame, IMPATIENT, Kind, Party, Volunteering, settle, simulate};
use camel_volunteer::Ending;

const HOLDERS: [Role; 2] = [Role::S1, Role::S2];
const FLOOR: u32 = 2;
const ROUNDS: u32 = 4;
const COVER: u32 = 5;

/// The volunteer that servers lie to. It joins last.
const VICTIM: Party = Party::Volunteer(2);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Study {
    /// Three volunteers stay for every round.
    Gradient(Kind),
    /// People come two by two, to a task of this format. One more comes in case the victim is lost.
    Visits(u32),
    /// People come two by two, the openings of the first two rounds break off and are finished, and the organiser
    /// closes on one person.
    Tally,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Cheat {
    /// Flips a bit this many eighths of the way through the frame.
    Alter(usize),
    Drop,
    Repeat,
    /// Sends the sender's first frame of this kind: as it was, or under this attempt's number.
    Replay {
        relabelled: bool,
    },
}

const CHEATS: [Cheat; 7] = [
    Cheat::Alter(3),
    Cheat::Alter(5),
    Cheat::Alter(8),
    Cheat::Drop,
    Cheat::Repeat,
    Cheat::Replay { relabelled: false },
    Cheat::Replay { relabelled: true },
];

type Target = (Party, Party, &'static str);

fn cheat_on(frame: &Frame, earlier: &[Frame], cheat: Cheat) -> Vec<Bytes> {
    let mut bytes = frame.bytes.to_vec();
    match cheat {
        Cheat::Alter(eighths) => bytes[(frame.bytes.len() - 1) * eighths / 8] ^= 1,
        Cheat::Drop => return Vec::new(),
        Cheat::Repeat => return vec![frame.bytes.clone(); 2],
        Cheat::Replay { relabelled } => {
            let alike = |old: &&Frame| {
                old.from == frame.from && old.kind() == frame.kind() && (old.to == frame.to || frame.to == VICTIM)
            };
            let old = earlier.iter().find(alike).expect("an earlier frame was of this kind");
            return match old.envelope() {
                Some(old) if relabelled => frame.rewritten(|message| *message = old.message),
                _ => old.unchanged(),
            };
        }
    }
    vec![bytes.into()]
}

/// What volunteers really reported, put together from the two halves of each submission.
fn submissions(cluster: &Cluster) -> Vec<Vec<u128>> {
    let mut halves: BTreeMap<_, BTreeMap<_, _>> = BTreeMap::new();
    for frame in cluster.sent().iter().filter(|frame| frame.kind() == "half") {
        let (Party::Volunteer(volunteer), Party::Server(role)) = (frame.from, frame.to) else { continue };
        let number = match frame.to_server() {
            Some(FromVolunteer::Submit(half)) => half.attempt,
            Some(FromVolunteer::SubmitSealed(half)) => half.number.into(),
            _ => continue,
        };
        let opened = payload(&cluster.local, role, cluster.seats[volunteer], &frame.bytes).unwrap();
        halves.entry((volunteer, number)).or_default().insert(role, opened);
    }
    let whole = |(&(volunteer, number), both): (&(usize, u64), &BTreeMap<_, _>)| {
        let name = Name { seat: cluster.seats[volunteer], number: number as u32 };
        Some(reports(&cluster.deployment, name, [both.get(&Role::S1)?, both.get(&Role::S2)?]))
    };
    halves.iter().filter_map(whole).collect()
}

/// Every model that a party has accepted comes from whole, real submissions that meet the floor,
/// and from cover that is complete and fresh.
async fn assert_models_are_right(cluster: &Cluster, volunteers: Vec<Volunteering>) {
    let (submissions, rules) = (submissions(cluster), &cluster.deployment.rules);
    let mut digests = BTreeMap::new();
    for role in HOLDERS {
        let audit = camel_servers::verify(&cluster.deployment, &cluster.store(role), || {}).unwrap();
        assert_eq!(*digests.entry(audit.rounds).or_insert(audit.checkpoint), audit.checkpoint);
        let mut seen = BTreeSet::new();
        for round in 1..=audit.rounds {
            let (_, opened) = opened_rows(&cluster.store_path(role), round);
            let included: Vec<_> = submissions.iter().filter(|reports| opened.contains(&reports[0])).collect();
            let reports: Vec<_> = included.iter().copied().flatten().collect();
            let is_last = round == audit.rounds && cluster.store(role).closure(&cluster.deployment).unwrap().is_some();
            assert!(
                included.len() >= if is_last { 1 } else { FLOOR as usize }
                    && reports.iter().all(|report| opened.contains(report))
            );
            assert!(opened.len() == reports.len() + rules.cover && opened.into_iter().all(|row| seen.insert(row)));
        }
        let charged = numbers(&cluster.store_path(role), "SELECT attempt FROM opened");
        assert!(
            charged.len() <= cluster.deployment.task.privacy.rounds as usize
                && cluster.openings(role).iter().all(|attempt| charged.contains(attempt))
        );
    }
    let agreed = cluster.store(Role::S1).agreed(&cluster.deployment.task).unwrap().0.result();
    for volunteer in volunteers.into_iter().filter(Volunteering::is_finished) {
        if let Ok(Ending::Finished(Some((_, weights)))) = volunteer.await.unwrap() {
            assert!(weights == agreed);
        }
    }
}

/// Whether this is S3's word in one of the first two rounds, which the holders then have to ask for again.
fn breaks_off(frame: &Frame, earlier: &[Frame]) -> bool {
    frame.kind() == "cleared" && earlier.iter().filter(|old| old.kind() == "cleared").count() < 4
}

async fn visit(cluster: &mut Cluster, last: u32) -> Vec<Volunteering> {
    let mut visits = Vec::new();
    for people in [2, 2, 2, last] {
        visits.extend((0..people).map(|_| cluster.join()));
        tokio::time::sleep(Duration::from_secs(5)).await;
    }
    visits
}

/// Trains, cheating once after the first round. Returns the cluster, the attempt cheated in, and
/// whether the cheat left a message of the same kind.
async fn train(study: Study, case: Option<(Target, Cheat)>) -> (Cluster, Option<(u64, bool)>) {
    let struck = Rc::new(Cell::new(None));
    let strike = struck.clone();
    let (deployment, limits, task) = match study {
        Study::Gradient(kind) => (kind, IMPATIENT, covered_task(FLOOR, ROUNDS, COVER)),
        Study::Visits(format) => {
            let text = visits_text(FLOOR, ROUNDS).replace("format = 1", &format!("format = {format}"));
            (Kind::Sealed, IMPATIENT, text.parse().unwrap())
        }
        Study::Tally => (Kind::Sealed, "attempt_seconds = 2\nfailed_attempts = 5", tally(FLOOR, ROUNDS + 1)),
    };
    let mut cluster = Cluster::new(deployment, limits, task, move |frame, earlier| {
        let armed = || frame.kind() == "welcome" || earlier.iter().filter(|old| old.kind() == "candidate").count() >= 2;
        match case {
            Some((target, cheat))
                if strike.get().is_none() && (frame.from, frame.to, frame.kind()) == target && armed() =>
            {
                let (delivered, attempt) =
                    (cheat_on(frame, earlier, cheat), frame.envelope().map_or(0, |envelope| envelope.attempt));
                let alike = |bytes: &Bytes| {
                    wire::decode::<Envelope>(bytes, usize::MAX)
                        .is_ok_and(|new| (new.attempt, new.message.name()) == (attempt, frame.kind()))
                };
                strike.set(Some((attempt, delivered.iter().any(alike))));
                delivered
            }
            _ if study == Study::Tally && breaks_off(frame, earlier) => Vec::new(),
            _ => frame.unchanged(),
        }
    });
    let volunteers = match study {
        Study::Gradient(_) => vec![cluster.join(), cluster.join(), cluster.join()],
        Study::Visits(_) => visit(&mut cluster, 3).await,
        Study::Tally => visit(&mut cluster, 1).await,
    };
    if study == Study::Tally {
        cluster.close().await;
    }
    settle().await;
    assert_models_are_right(&cluster, volunteers).await;
    (cluster, struck.get())
}

fn run_matrix(study: Study, cheater: Role, kinds: usize) {
    let targets: BTreeSet<Target> = simulate(async {
        let (cluster, _) = train(study, None).await;
        assert!(cluster.is_finished() && cluster.record(Role::S1).round == ROUNDS);
        let own = cluster.sent().into_iter().filter(|frame| frame.from == Party::Server(cheater));
        own.filter(|frame| frame.to == VICTIM || frame.envelope().is_some())
            .map(|frame| (frame.from, frame.to, frame.kind()))
            .collect()
    });
    // Which holder sends a volunteer its model depends on the seat, so `cheating` covers that message.
    let targets: Vec<_> = targets.into_iter().filter(|(.., kind)| *kind != "model").collect();
    assert_eq!(targets.len(), kinds, "{targets:?}");
    for (target @ (_, to, kind), cheat) in targets.into_iter().flat_map(|target| CHEATS.map(|cheat| (target, cheat))) {
        // The first frame of these kinds is the one that is cheated with, so there is none to replay.
        if ["close", "waiting", "drained"].contains(&kind) && matches!(cheat, Cheat::Replay { .. }) {
            continue;
        }
        println!("{study:?} {target:?} {cheat:?}");
        simulate(async {
            let (cluster, struck) = train(study, Some((target, cheat))).await;
            let (attempt, well_formed) = struck.expect("the cheat was carried out");
            let halts = Role::ALL.map(|role| cluster.record(role).halt.unwrap_or_default());
            let opened = |role: Role| cluster.openings(role).contains(&attempt);
            for role in HOLDERS {
                assert!(
                    !(halts[role.index()].contains("check") && opened(role)),
                    "{role} opened after its check failed"
                );
            }
            let forged = matches!(cheat, Cheat::Alter(_) | Cheat::Replay { relabelled: true });
            // The cover's terms are guarded as the shuffle's messages are, and its check is the same check.
            let (of_cover, kind) = match kind.strip_prefix("cover ") {
                Some(step) => (true, if step == "terms" { "shuffled" } else { step }),
                None => (false, kind),
            };
            if cheat != Cheat::Repeat && (of_cover || ["shuffled", "deal", "masked", "blinded"].contains(&kind)) {
                assert!(!opened(Role::S1) && !opened(Role::S2), "rows were opened");
            }
            // Before a roster closes, a malformed message only ends the attempt.
            if forged
                && (well_formed || !of_cover)
                && ["shuffled", "deal", "masked", "blinded", "proof", "commitment", "opening", "candidate"]
                    .contains(&kind)
            {
                assert!(
                    cheater.peers().iter().any(|honest| !halts[honest.index()].is_empty()),
                    "no honest server halted"
                );
            }
            if to == VICTIM {
                assert!(cluster.is_finished(), "one volunteer's trouble stopped the rest");
            }
        });
    }
}

#[test]
fn whatever_s1_does_no_wrong_model_is_accepted_and_nothing_opens_after_a_failed_check() {
    run_matrix(Study::Gradient(Kind::Unsealed), Role::S1, 26);
    run_matrix(Study::Gradient(Kind::Sealed), Role::S1, 28);
}

#[test]
fn whatever_s2_does_no_wrong_model_is_accepted_and_nothing_opens_after_a_failed_check() {
    run_matrix(Study::Gradient(Kind::Unsealed), Role::S2, 26);
    run_matrix(Study::Gradient(Kind::Sealed), Role::S2, 29);
}

#[test]
fn whatever_s3_does_no_wrong_model_is_accepted_and_nothing_opens_after_a_failed_check() {
    run_matrix(Study::Gradient(Kind::Unsealed), Role::S3, 17);
    run_matrix(Study::Gradient(Kind::Sealed), Role::S3, 19);
}

#[test]
fn whatever_s1_does_to_a_drop_in_study_no_wrong_model_is_accepted() {
    run_matrix(Study::Visits(1), Role::S1, 27);
    run_matrix(Study::Visits(2), Role::S1, 32);
}

#[test]
fn whatever_s2_does_to_a_drop_in_study_no_wrong_model_is_accepted() {
    run_matrix(Study::Visits(1), Role::S2, 28);
    run_matrix(Study::Visits(2), Role::S2, 33);
}

#[test]
fn whatever_s3_does_to_a_drop_in_study_no_wrong_model_is_accepted() {
    run_matrix(Study::Visits(1), Role::S3, 19);
    run_matrix(Study::Visits(2), Role::S3, 21);
}

#[test]
fn whatever_s1_does_to_a_tally_study_no_wrong_count_is_accepted() {
    run_matrix(Study::Tally, Role::S1, 36);
}

#[test]
fn whatever_s2_does_to_a_tally_study_no_wrong_count_is_accepted() {
    run_matrix(Study::Tally, Role::S2, 38);
}

#[test]
fn whatever_s3_does_to_a_tally_study_no_wrong_count_is_accepted() {
    run_matrix(Study::Tally, Role::S3, 21);
}
