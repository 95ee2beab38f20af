//! Directions that the holders' seeds fix.

use std::collections::HashSet;

use camel_protocol::Role::{S1, S2};
use camel_protocol::wire::{self, CheckMessage, FromVolunteer, PeerMessage};
use camel_protocol::*;
use serde_json::{Value, json};

use crate::harness::{Halves, admit_told, attempt, key, keys, rules};
use crate::sealing::secret;

const NAME: Name = Name { seat: PublicKey([7; 32]), number: 2 };

pub fn bound_rules(floor: usize, reports: usize) -> Rules {
    Rules { directions: Directions::Bound, numbers: Some(3), ..rules(floor, reports) }
}

/// The reports about `gradient`, and their payloads.
pub fn submission(rules: &Rules, name: Name, gradient: &[f32], seed: u64) -> (Vec<Report>, [Payload; 2]) {
    let (randomiser, mut generator) = (Randomiser::new(2.0, 20.0), Seed::public("bound", seed).generator());
    let sharing = Sharing::new(rules, name, &mut generator);
    let flip = |&row: &Report| randomiser.flip(row, &[Block::flat(gradient)], &mut generator);
    let reports: Vec<_> = sharing.bound().unwrap().iter().map(flip).collect();
    let payloads = sharing.split(&reports, &mut generator);
    (reports, payloads)
}

pub fn halves(rules: &Rules, name: Name, payloads: &[Payload; 2]) -> Halves {
    (name, [S1, S2].map(|holder| Some(payloads[holder.index()].shares(rules, holder, name))))
}

/// Whether both holders pass `halves` when they are told these `flips`, and their last hashes.
fn check(rules: &Rules, halves: Halves, flips: [&[u8]; 2]) -> (bool, Vec<Digest>) {
    let (keys, mut proofs) = (keys(rules, 1), Vec::new());
    let holders = admit_told(&keys, rules, &[halves], flips, |(from, _, message)| {
        if let PeerMessage::NamedAdmit(_, CheckMessage::Proof(proof)) = message {
            proofs.push((from, proof));
        }
    });
    proofs.sort_by_key(|(from, _)| *from);
    let [first, second] = holders.map(|holder| holder.passed().len() == 1);
    assert_eq!(first, second);
    (first, proofs.into_iter().map(|(_, proof)| proof).collect())
}

#[test]
fn rows_payloads_shares_and_the_check_give_the_known_answers() {
    let (rules, gradient) = (bound_rules(1, 11), Vec::from_iter((0..40).map(|i| (i % 11 - 5) as f32)));
    let (reports, payloads) = submission(&rules, NAME, &gradient, 0);
    let halves = halves(&rules, NAME, &payloads);
    let found = json!({
        "rows": reports.iter().map(|report| report.0.value().to_string()).collect::<Vec<_>>(),
        "payloads": payloads.each_ref().map(|payload| hex::encode(borsh::to_vec(payload).unwrap())),
        "shares": halves.1.clone().map(|shares| Hasher::new("vector").with(&shares.unwrap()).finish()),
        "proofs": check(&rules, halves, [payloads[0].flips(); 2]).1,
        "sum": sum_directions(&reports, Directions::Bound, gradient.len()),
    });
    assert_eq!(found, include_str!("../../../../tests/vectors/bound.json").parse::<Value>().unwrap());
}

#[test]
fn the_rows_that_are_opened_are_the_reports() {
    let rules = bound_rules(1, 9);
    let (reports, payloads) = submission(&rules, NAME, &[3.0, -1.0], 0);
    let opened = attempt(&rules, 1, &[halves(&rules, NAME, &payloads)], &|_, _, _| true).rows().unwrap();
    let opened: HashSet<_> = opened.into_iter().map(|row| row.wrapping_add(crate::harness::OFFSET.into())).collect();
    assert_eq!(opened, reports.iter().map(|report| report.0.value()).collect());
}

#[test]
fn a_row_and_its_negative_have_one_direction_and_opposite_signs() {
    let mut generator = Seed::public("mirror", 0).generator();
    for row in [1.into(), 2.into()].into_iter().chain((0..100).map(|_| generator.element())) {
        let ((seed, sign), negative) = (Directions::Bound.read(Report(row)), Directions::Bound.read(Report(-row)));
        assert_eq!(negative, (seed, !sign));
    }
}

#[test]
fn a_row_of_the_volunteers_own_choice_fails_admission() {
    let rules = bound_rules(1, 2);
    let passes = |change: fn(&mut Vec<Report>)| {
        let mut generator = Seed::public("liar", 0).generator();
        let sharing = Sharing::new(&rules, NAME, &mut generator);
        let mut reports = sharing.bound().unwrap().to_vec();
        change(&mut reports);
        let payloads = sharing.split(&reports, &mut generator);
        check(&rules, halves(&rules, NAME, &payloads), payloads.each_ref().map(Payload::flips)).0
    };
    assert!(passes(|_| {}) && passes(|reports| reports[1] = Report(-reports[1].0)));
    assert!(!passes(|reports| reports[1] = reports[0]) && !passes(|reports| reports[1] = Report(6.into())));
}

/// With a flip at one holder only, the row is u₁ − u₂. That would be a second direction to pick from.
#[test]
fn holders_who_are_told_different_flips_refuse_a_submission_whose_tags_are_right() {
    let rules = bound_rules(1, 2);
    let (_, mut payloads) = submission(&rules, NAME, &[1.0], 0);
    let Explicit::Bound { flips, .. } = &mut payloads[1].explicit else { panic!("the payload is not bound") };
    flips[0] ^= 1;
    let (name, [Some(first), Some(mut second)]) = halves(&rules, NAME, &payloads) else { panic!("a half is missing") };
    second[0].tag = (first[0].key + second[0].key) * (first[0].report + second[0].report) - first[0].tag;
    let passes = |flips| check(&rules, (name, [Some(first.clone()), Some(second.clone())]), flips).0;
    assert_eq!([passes([payloads[0].flips(); 2]), passes(payloads.each_ref().map(Payload::flips))], [true, false]);
}

#[test]
fn seeds_that_a_search_has_found_give_other_directions_anywhere_else() {
    let rules = bound_rules(1, 4);
    let (_, [mut payload, of_s2]) = submission(&rules, NAME, &[1.0], 0);
    payload.explicit = of_s2.explicit;
    let elsewhere = Rules { deployment: Digest([2; 32]), ..rules.clone() };
    let places = [
        (&rules, S1, NAME),
        (&rules, S2, NAME),
        (&rules, S1, Name { number: 3, ..NAME }),
        (&rules, S1, Name { seat: PublicKey([8; 32]), ..NAME }),
        (&elsewhere, S1, NAME),
    ];
    let shares = places.into_iter().flat_map(|(rules, holder, name)| payload.shares(rules, holder, name));
    assert_eq!(shares.map(|share| Directions::Bound.read(Report(share.report)).0).collect::<HashSet<_>>().len(), 20);
}

#[test]
fn a_flip_tells_a_holder_nothing_of_the_sign() {
    const REPORTS: usize = 4000;
    let rules = bound_rules(1, REPORTS);
    let (reports, payloads) = submission(&rules, NAME, &[1e9], 0);
    let is_flipped = |row: usize| payloads[0].flips()[row / 8] >> (row % 8) & 1 == 1;
    let right =
        |guess: &dyn Fn(usize) -> bool| (0..REPORTS).filter(|&row| guess(row) == reports[row].is_positive()).count();
    let [first, second] = halves(&rules, NAME, &payloads).1.map(Option::unwrap);
    for own in [&first, &second] {
        let is_odd = |row: usize| Report(own[row].report).is_positive();
        for right in [right(&is_flipped), right(&is_odd), right(&|row| is_odd(row) != is_flipped(row))] {
            assert!(right.abs_diff(REPORTS / 2) < 130, "{right}");
        }
    }
    assert_eq!(right(&|row| Report(first[row].report + second[row].report).is_positive()), REPORTS);
}

#[test]
fn a_holder_takes_only_a_bound_half_of_the_stated_size() {
    let (rules, key) = (bound_rules(1, 32), key(0));
    let seal = |payload: &Payload, holder: Role| {
        let mut generator = Seed::public("seal", 0).generator();
        SealedHalf::seal(payload, (&key, 1), &rules, (holder, &secret(holder).public()), &mut generator).unwrap()
    };
    let opens = |payload: &Payload, holder| seal(payload, holder).open(key.public(), &rules, holder, &secret(holder));
    let (reports, payloads) = submission(&rules, NAME, &[1.0], 0);
    let frames = [S1, S2].map(|holder| {
        let payload = &payloads[holder.index()];
        assert_eq!(wire::encode(&opens(payload, holder).unwrap()), wire::encode(payload));
        wire::encode(&FromVolunteer::SubmitSealed(seal(payload, holder))).len()
    });
    assert_eq!(
        (frames[1] - frames[0], frames[0] + frames[1]),
        (16 * 32, wire::submission_bytes(32, Directions::Bound))
    );

    for holder in [S1, S2] {
        let chosen = split(&reports, &mut Seed::public("chosen", 0).generator());
        assert!(
            opens(&chosen[holder.index()], holder).is_err() && opens(&payloads[1 - holder.index()], holder).is_err()
        );
        for length in [3, 5] {
            let mut payload = payloads[holder.index()].clone();
            if let Explicit::Bound { flips, .. } = &mut payload.explicit {
                flips.resize(length, 0);
            }
            assert_eq!(opens(&payload, holder).err(), Some(HalfError::Seal));
        }
    }
}
