//! VeriShuffle, honest and under attack.

use std::collections::HashMap;

use camel_protocol::Role::{S1, S2, S3};
use camel_protocol::check::Check;
use camel_protocol::shuffle::{Violation, agree};
use camel_protocol::wire::{CheckMessage, PeerMessage};
use camel_protocol::{Digest, Element, Role, Rules, Share};
use futures::FutureExt;

use crate::harness::{Outcome, Script, Tamper, attempt, honest, rules};

const HONEST: Tamper<'static> = &|_, _, _| true;

/// The sender and receiver of z2, z1 and Δ, and the check that guards each.
const STEPS: [(Role, Role, Check); 3] = [(S2, S1, Check::A), (S1, S2, Check::B), (S3, S2, Check::C)];

/// Three volunteers with two reports each.
fn run(change: impl FnOnce(&mut Rules), tamper: Tamper<'_>) -> Outcome {
    let mut rules = rules(3, 2);
    change(&mut rules);
    attempt(&rules, 1, &[0, 1, 2].map(|volunteer| honest(&rules, volunteer)), tamper)
}

fn assert_caught(outcome: &Outcome, check: Check) {
    assert_eq!(outcome.openers, [], "{outcome:?}");
    assert!(
        check.dealer().peers().iter().all(|&checker| outcome.objects(checker, Violation::Check(check))
            || outcome.objects(checker, Violation::Check(Check::C))),
        "{outcome:?}"
    );
}

fn corrupt(
    sender: Role,
    receiver: Role,
    change: impl Fn(&mut [Share]),
) -> impl Fn(Role, Role, &mut PeerMessage) -> bool {
    move |from, to, message| {
        if let (true, PeerMessage::Shuffled(shares)) = ((from, to) == (sender, receiver), message) {
            change(shares);
        }
        true
    }
}

#[test]
fn the_output_is_a_permutation_of_the_input() {
    for (verified, volunteers, reports) in [(true, 1, 1), (true, 3, 2), (true, 8, 50), (false, 8, 50)] {
        let rules = Rules { verified, ..rules(volunteers, reports) };
        let submissions: Vec<_> = (0..volunteers as u64).map(|volunteer| honest(&rules, volunteer)).collect();
        let mut rows = attempt(&rules, 1, &submissions, HONEST).rows().unwrap();
        rows.sort_unstable();
        assert_eq!(rows, (0..(volunteers * reports) as u128).collect::<Vec<_>>());
    }
}

#[test]
fn the_order_is_uniform() {
    let rules = rules(2, 2);
    let submissions = [0, 1].map(|volunteer| honest(&rules, volunteer));
    let mut counts: HashMap<_, f64> = HashMap::new();
    for number in 0..2400 {
        *counts.entry(attempt(&rules, number, &submissions, HONEST).rows().unwrap()).or_default() += 1.0;
    }
    let chi_squared: f64 = counts.values().map(|count| (count - 100.0).powi(2) / 100.0).sum();
    // 49.7 is the 99.9th percentile for 23 degrees of freedom.
    assert!(counts.len() == 24 && chi_squared < 49.7, "{} orders, χ² = {chi_squared}", counts.len());
}

#[test]
fn only_the_first_rows_leave_a_server_when_the_task_says_so() {
    let watch: Tamper<'_> = &|_, _, message| {
        message.name() != "opening" || matches!(message, PeerMessage::Opening(shares) if shares.len() == 4)
    };
    let all = run(|_| {}, HONEST).rows().unwrap();
    assert_eq!(run(|rules| rules.opened = Some(4), watch).rows().unwrap(), all[..4]);
}

#[test]
fn runs_of_rows_stay_together() {
    let rows = run(|rules| rules.run = 2, HONEST).rows().unwrap();
    assert!(rows.chunks(2).all(|run| run[0] % 2 == 0 && run[1] == run[0] + 1) && rows.len() == 6, "{rows:?}");
}

#[test]
fn a_corrupted_z2_z1_or_delta_stops_the_round_before_anything_is_opened() {
    let parts: [fn(&mut Share) -> &mut Element; 3] =
        [|share| &mut share.report, |share| &mut share.key, |share| &mut share.tag];
    for (sender, receiver, check) in STEPS {
        for (row, part) in (0..6).flat_map(|row| parts.map(|part| (row, part))) {
            let bump = |shares: &mut [Share]| *part(&mut shares[row]) = *part(&mut shares[row]) + 1.into();
            assert_caught(&run(|_| {}, &corrupt(sender, receiver, bump)), check);
        }
        assert_caught(&run(|_| {}, &corrupt(sender, receiver, |shares| shares.swap(0, 1))), check);
        assert!(Violation::Check(check).to_string().contains(&format!("of {sender}'s")), "a halt names the message");
    }
}

/// Marks every row's tag differently, with marks that add up to zero.
fn mark(shares: &mut [Share]) {
    for (share, mark) in
        shares.iter_mut().zip([1, 2, 3].into_iter().flat_map(|e| [Element::from(e), -Element::from(e)]))
    {
        share.tag = share.tag + mark;
    }
}

#[test]
fn cancelling_tags_are_caught_before_anything_is_opened() {
    for (sender, receiver, check) in STEPS {
        assert_caught(&run(|_| {}, &corrupt(sender, receiver, mark)), check);
    }
}

#[test]
fn a_lying_dealer_cannot_hide_its_own_error() {
    for (sender, receiver, check) in STEPS {
        for (error, lie) in [(1, Element::from(1)), (1, -Element::from(1)), (0, Element::from(1))] {
            let corrupt = corrupt(sender, receiver, |shares| shares[0].tag = shares[0].tag + error.into());
            let outcome = run(|_| {}, &|from, to, message| {
                if let (true, PeerMessage::Check(CheckMessage::Deal(deal))) = (from == sender, &mut *message) {
                    deal.inner_product = deal.inner_product + lie;
                }
                corrupt(from, to, message)
            });
            assert_caught(&outcome, check);
        }
    }
}

/// S2 spoils a row of z2, and mends the output where it guesses that the row will land.
#[test]
fn the_selective_failure_guess_is_caught_even_when_it_is_right() {
    let guess = |verified: bool, position: usize| {
        let spoil = corrupt(S2, S1, |shares| shares[0].tag = shares[0].tag + 1.into());
        let mend = corrupt(S3, S2, |shares| shares[position].tag = shares[position].tag - 1.into());
        run(|rules| rules.verified = verified, &|from, to, message| spoil(from, to, message) && mend(from, to, message))
    };
    let right: Vec<_> = (0..6).filter(|&position| guess(false, position).rows().is_some()).collect();
    assert_eq!(right.len(), 1, "without the checks, exactly one guess goes unnoticed");
    let outcome = guess(true, right[0]);
    assert!(outcome.openers.is_empty() && outcome.objects(S1, Violation::Check(Check::A)), "{outcome:?}");
}

#[test]
fn a_holder_waits_for_the_word_of_s3_itself() {
    for holder in [S1, S2] {
        let outcome = run(|_| {}, &|_, to, message| !(to == holder && matches!(message, PeerMessage::Cleared(_))));
        assert_eq!(outcome.openers, [holder.peers()[0]]);
    }
}

#[test]
fn s3_stops_if_the_holders_name_different_rosters() {
    let outcome = run(|_| {}, &|from, _, message| {
        if let (S1, PeerMessage::Closed(summary)) = (from, message) {
            summary.digest.0[0] ^= 1;
        }
        true
    });
    assert!(outcome.openers.is_empty() && outcome.objects(S3, Violation::RosterMismatch), "{outcome:?}");
}

#[test]
fn opened_shares_must_be_the_committed_ones() {
    let outcome = run(|_| {}, &|from, _, message| {
        if let (S2, PeerMessage::Opening(shares)) = (from, message) {
            shares[0].report = shares[0].report + 1.into();
        }
        true
    });
    assert!(outcome.objects(S1, Violation::Commitment(S2)), "{outcome:?}");
    let outcome = run(|_| {}, &|_, _, message| {
        if let PeerMessage::OpeningSeed(seed) = message {
            *seed = [0; 32].into();
        }
        true
    });
    assert!(outcome.objects(S2, Violation::Commitment(S1)), "{outcome:?}");
}

#[test]
fn every_opened_row_has_its_tag_checked() {
    let outcome = run(|rules| rules.verified = false, &corrupt(S3, S2, mark));
    assert!(outcome.objects(S1, Violation::OpenedTag) && outcome.objects(S2, Violation::OpenedTag), "{outcome:?}");
}

#[test]
fn holders_agree_on_one_digest_and_pass_over_only_what_crossed_the_close() {
    let [own, other] = [1, 2].map(|byte| Digest([byte; 32]));
    let out_of_turn = Violation::Unexpected { from: S2, found: PeerMessage::Stored(own).name() };
    for (first, theirs, expected) in [
        (PeerMessage::Ask(Vec::new()), own, Ok(())),
        (PeerMessage::Ask(Vec::new()), other, Err(Violation::ModelMismatch)),
        (PeerMessage::Stored(own), own, Err(out_of_turn)),
    ] {
        let mut peer = Script::new(S2, [first, PeerMessage::Candidate(theirs)]);
        assert_eq!(agree(&mut peer, own).now_or_never(), Some(expected));
        assert_eq!(peer.heard, [PeerMessage::Candidate(own).name()]);
    }
}
