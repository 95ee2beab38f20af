//! Lanes in the shuffle, and rows as answers.

use camel_protocol::tally::{Coin, Counts, cell, row};
use camel_protocol::*;
use serde_json::{Value, json};

use crate::harness::{OFFSET, honest, keys, keys_from, recorded, rules};

fn laned(people: usize, cells: &[usize], cover_per_cell: usize) -> Rules {
    let lanes = Lanes::new(cells.iter().copied());
    Rules { capacity: people, cover: cover_per_cell * lanes.total(), lanes, ..rules(people, cells.len()) }
}

/// For each lane, the volunteer behind each opened row. Cover has none.
fn senders(rules: &Rules, keys: &[AttemptKeys; 3]) -> Vec<Vec<Option<usize>>> {
    let submissions: Vec<_> = (0..rules.floor as u64).map(|volunteer| honest(rules, volunteer)).collect();
    let (rows, reports) = (recorded(rules, keys, &submissions).0, rules.floor * rules.reports);
    let sender = |lane: usize, row: u128| {
        let number = usize::try_from(row - u128::from(OFFSET)).ok().filter(|&number| number < reports)?;
        assert_eq!(number % rules.reports, lane, "a row has left its lane");
        Some(number / rules.reports)
    };
    let lanes = rules.lanes.spans(reports, rules.cover).enumerate();
    lanes.map(|(lane, span)| rows[span].iter().map(|&row| sender(lane, row)).collect()).collect()
}

#[test]
fn each_lane_has_one_row_of_each_person_and_its_own_cover() {
    let rules = laned(5, &[2, 7, 3], 4);
    let count = |lane: &Vec<Option<usize>>| (lane.iter().flatten().count(), lane.len());
    assert_eq!(senders(&rules, &keys(&rules, 1)).iter().map(count).collect::<Vec<_>>(), [(5, 13), (5, 33), (5, 17)]);
}

#[test]
fn no_two_lanes_share_a_permutation() {
    let rules = laned(30, &[3; 4], 5);
    for secrets in [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]] {
        let lanes = senders(&rules, &keys_from(&rules, 1, secrets));
        for (first, second) in (0..4).flat_map(|first| (0..first).map(move |second| (first, second))) {
            let joined = lanes[first].iter().zip(&lanes[second]).filter(|(a, b)| a.is_some() && a == b).count();
            assert!(joined <= 5, "lanes {first} and {second} have {joined} people in the same places");
        }
    }
}

#[test]
fn a_row_fills_the_field_within_its_cell() {
    let mut generator = Seed::public("rows", 0).generator();
    let rows: Vec<_> = (0..2000).map(|_| row(4, 7, &mut generator)).collect();
    assert!(rows.iter().all(|&row| cell(row, 7) == 4));
    for bit in 0..128 {
        let ones = rows.iter().filter(|row| row.0.value() >> bit & 1 == 1).count();
        assert!(ones.abs_diff(1000) < 100, "bit {bit} is set in {ones} rows");
    }
}

#[test]
fn published_counts_must_have_every_row() {
    let empty = Counts::new(Lanes::new([2, 3]), 1);
    let rows: Vec<_> = [0, 1, 3, 3, 5, 8, 2_u64].map(|value| Report(value.into())).into();
    let twice = empty.after(&rows).after(&rows).result();
    let counts = empty.published(2, twice.bytes()).unwrap();
    assert_eq!((counts.people(), counts.lanes().collect::<Vec<_>>()), (2, vec![&[2, 4][..], &[2, 0, 6]]));
    let mut raised = twice.bytes().to_vec();
    raised[4] += 1;
    for (round, bytes) in
        [(1, twice.bytes()), (2, &raised), (2, &twice.bytes()[4..]), (2, &twice.bytes()[1..]), (2, &[])]
    {
        assert_eq!(empty.published(round, bytes), None);
    }
}

#[test]
fn lanes_the_coin_and_counts_give_the_known_answers() {
    let known: Value = serde_json::from_str(include_str!("../../../../tests/vectors/tally.json")).unwrap();
    let rules = laned(3, &[2, 2, 5], 2);
    let submissions = [0, 1, 2].map(|volunteer| honest(&rules, volunteer));
    let rows = recorded(&rules, &keys(&rules, 1), &submissions).0;
    let reports: Vec<_> = rows.iter().map(|&row| Report(Element::new(row).unwrap())).collect();
    let counts = Counts::new(rules.lanes.clone(), 2).after(&reports);
    let mut generator = Seed::public("coin", 0).generator();
    let tossed: Vec<_> = (0..24).map(|_| Coin::new(0.4).toss(1, 6, &mut generator)).collect();
    let found = json!({
        "rows": Hasher::new("vector").with(&rows).finish(), "published": hex::encode(counts.result().bytes()),
        "checkpoint": counts.digest(), "tossed": tossed, "row": row(3, 6, &mut generator).0.value().to_string(),
    });
    assert_eq!(found, known);
}
