//! The cover, honest and under attack. `secrecy` tests that it stays hidden.

use std::collections::HashSet;

use camel_protocol::Role::{S1, S2, S3};
use camel_protocol::check::Check;
use camel_protocol::cover::{Cover, deal};
use camel_protocol::shuffle::Violation;
use camel_protocol::wire::{self, CheckMessage, Envelope, PeerMessage};
use camel_protocol::{Element, Role, RosterError, Rules};

use crate::harness::{Halves, Outcome, Tamper, admit, attempt, attempt_with, honest, keys, recorded, rules};

/// Two volunteers with two reports each, among six rows of cover.
fn setting() -> (Rules, [Halves; 2]) {
    let rules = Rules { cover: 6, ..rules(2, 2) };
    (rules.clone(), [0, 1].map(|volunteer| honest(&rules, volunteer)))
}

fn run(verified: bool, tamper: Tamper<'_>) -> Outcome {
    let (rules, submissions) = setting();
    attempt(&Rules { verified, ..rules.clone() }, 1, &submissions, tamper)
}

#[test]
fn the_output_is_the_reports_and_cover_that_no_attempt_has_had_before() {
    let ((rules, submissions), mut seen) = (setting(), HashSet::new());
    for (number, verified) in (1..20).zip([true, false].into_iter().cycle()) {
        let mut rows =
            attempt(&Rules { verified, ..rules.clone() }, number, &submissions, &|_, _, _| true).rows().unwrap();
        rows.sort_unstable();
        assert_eq!((&rows[..4], rows.len()), (&[0, 1, 2, 3][..], 10));
        assert!(rows[4..].iter().all(|&row| seen.insert(row)), "attempt {number} repeats a row");
    }
}

#[test]
fn wrong_terms_fail_the_check_before_any_shuffle_even_in_a_semi_honest_task() {
    let marks: [[Element; 2]; 2] = [[1.into(), 0.into()], [1.into(), -Element::from(1)]];
    for (verified, marks) in [true, false].into_iter().flat_map(|verified| marks.map(|marks| (verified, marks))) {
        for lie in [0.into(), 1.into(), -Element::from(1)] {
            let outcome = run(verified, &|_, _, message| {
                match message {
                    PeerMessage::CoverTerms(terms) => (0..2).for_each(|row| terms[row] = terms[row] + marks[row]),
                    PeerMessage::Cover(CheckMessage::Deal(deal)) => deal.inner_product = deal.inner_product + lie,
                    other => assert!(other.name().starts_with("cover"), "{} was sent", other.name()),
                }
                true
            });
            assert!([S1, S2].into_iter().all(|holder| outcome.objects(holder, Violation::Check(Check::Cover))));
        }
    }
}

#[test]
fn no_roster_closes_without_a_pass_of_the_holders_own() {
    let (rules, submissions) = setting();
    let keys = keys(&rules, 1);
    for (admission, keys) in admit(&keys, &rules, &submissions).into_iter().zip(&keys) {
        let seats = admission.passed();
        assert_eq!(admission.close(seats, Cover::start(keys, &rules).0).err(), Some(RosterError::CoverUnchecked));
    }
}

#[test]
fn nothing_opens_if_a_server_makes_no_cover_or_too_little() {
    let (rules, submissions) = setting();
    for (cheater, cover) in Role::ALL.into_iter().flat_map(|cheater| [(cheater, 0), (cheater, 5)]) {
        let short = Rules { cover, ..rules.clone() };
        let each = Role::ALL.map(|role| if role == cheater { &short } else { &rules });
        let outcome = attempt_with(each, &keys(&rules, 1), &submissions, &|_, _, _| true);
        assert_eq!(outcome.openers, [], "{cheater} with {cover}");
    }
}

#[test]
fn terms_count_once_from_s3_to_s2_and_only_in_a_task_with_cover() {
    let (rules, _) = setting();
    let (keys, plain) = (keys(&rules, 1), Rules { cover: 0, ..rules.clone() });
    let terms = || deal(&keys[2], &rules).remove(0);
    let takes = |own: Role, rules: &Rules, senders: &[Role]| {
        let (mut cover, _) = Cover::start(&keys[own.index()], rules);
        senders.iter().all(|&from| cover.receive(from, terms()).is_ok())
    };
    assert!(takes(S2, &rules, &[S3]) && deal(&keys[2], &plain).is_empty());
    assert!(!takes(S2, &rules, &[S3, S3]) && !takes(S2, &rules, &[S1]));
    assert!(!takes(S1, &rules, &[S3]) && !takes(S2, &plain, &[S3]));
}

#[test]
fn the_frame_limit_and_the_estimate_of_bytes_include_the_cover() {
    let rules = Rules { cover: 5000, capacity: 1, ..rules(1, 1) };
    let (_, sent) = recorded(&rules, &keys(&rules, 1), &[honest(&rules, 0)]);
    let sizes = sent.into_iter().map(|(.., message)| wire::encode(&Envelope { attempt: 1, message }).len());
    let sizes: Vec<_> = sizes.collect();
    assert!(sizes.iter().all(|&size| size <= Envelope::limit(&rules)));
    assert!((sizes.iter().sum::<usize>() as f64 / wire::round_bytes(1, 5000) as f64 - 1.0).abs() < 0.001);
}
