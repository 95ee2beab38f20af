//! The bound for tallies against reference values and exact enumeration.

use std::collections::BTreeMap;

use camel_privacy::tally::Design;

fn design(cells: &[usize], cover_per_cell: u32, random_answers: f64, submissions: u32, delta: f64) -> Design {
    Design { cells: cells.to_vec(), cover_per_cell, random_answers, submissions, delta }
}

#[test]
fn the_reference_values_are_met() {
    for (design, expected) in [
        (design(&[2], 30, 0.05, 1, 1e-5), [0.9581, 3.664]),
        (design(&[2], 3, 0.2, 1, 1e-5), [2.1968, 2.198]),
        (design(&[7], 10, 0.05, 1, 1e-5), [4.226, 4.898]),
        (design(&[2; 10], 270, 0.05, 1, 1e-5), [0.9617, 36.64]),
        (design(&[5; 20], 535, 0.05, 1, 1e-5), [0.99951, 91.296]),
        (design(&[5; 20], 75, 0.05, 1, 1e-5), [2.9942, 91.296]),
        (design(&[2, 2, 4, 5, 6, 7, 10, 12, 84], 260, 0.05, 1, 1e-5), [0.95774, 43.944]),
        (design(&[3, 30], 60, 0.5, 1, 1e-5), [0.75545, 4.8219]),
        (design(&[2, 6, 6], 400, 0.01, 4, 1e-6), [1.0323, 72.292]),
        (design(&[1000], 40, 0.1, 1, 1e-8), [1.3499, 9.106]),
    ] {
        let ratios = [design.epsilon().unwrap() / expected[0], design.uncovered().epsilon().unwrap() / expected[1]];
        assert!(ratios.iter().all(|ratio| (0.999..=1.02).contains(ratio)), "{design:?}: {ratios:?}");
    }
}

/// The chance of each set of counts in a lane, when the person's true answer is `answer`.
fn counts(cells: usize, design: &Design, answer: usize) -> BTreeMap<Vec<u8>, f64> {
    let random = |share: f64, cell: usize| share / cells as f64 + if cell == answer { 1.0 - share } else { 0.0 };
    let cover = std::iter::repeat_n(1.0, cells * design.cover_per_cell as usize);
    cover.chain([design.random_answers]).fold([(vec![0; cells], 1.0)].into(), |before, share| {
        let mut after = BTreeMap::new();
        for ((counts, chance), cell) in before.iter().flat_map(|entry| (0..cells).map(move |cell| (entry, cell))) {
            let mut counts = counts.clone();
            counts[cell] += 1;
            *after.entry(counts).or_default() += chance * random(share, cell);
        }
        after
    })
}

/// The δ at `epsilon` of all that is opened, if the person answers 0 throughout or 1 throughout.
fn exact_delta(design: &Design, epsilon: f64) -> f64 {
    let lanes = design.cells.repeat(design.submissions as usize);
    let outcomes = lanes.into_iter().fold(vec![(1.0, 1.0)], |before, cells| {
        let [first, second] = [0, 1].map(|answer| counts(cells, design, answer));
        let lane = || first.values().zip(second.values());
        before.iter().flat_map(|(p, q)| lane().map(move |(a, b)| (p * a, q * b))).collect()
    });
    outcomes.iter().map(|(p, q)| (p - epsilon.exp() * q).max(0.0)).sum()
}

#[test]
fn the_bound_covers_an_enumeration_of_the_mechanism_itself() {
    let shapes =
        [(&[2][..], 1), (&[3], 1), (&[4], 1), (&[2, 3], 1), (&[3, 4], 1), (&[2, 2, 3], 1), (&[3], 2), (&[2], 3)];
    for (cells, submissions) in shapes {
        for (cover, random) in [0, 1, 2, 3].into_iter().flat_map(|c| [0.01, 0.2, 0.7].map(|random| (c, random))) {
            for delta in [1e-6, 1e-3, 0.03] {
                let design = design(cells, cover, random, submissions, delta);
                let epsilon = design.epsilon().unwrap();
                assert!(exact_delta(&design, epsilon) <= delta, "{design:?} gives too small an ε");
                let excess = design.bound().unwrap().distance - exact_delta(&design, 0.0);
                assert!(
                    excess >= 0.0 && (cells != [2] || excess < 0.005),
                    "{design:?}: the distance is out by {excess}"
                );
                // With two cells a row has nowhere else to fall, so the bound is the truth but for the grid.
                let is_exact = cells == [2] && epsilon > 0.0;
                assert!(!is_exact || exact_delta(&design, 0.97 * epsilon - 0.01) > delta, "{design:?} is loose");
            }
        }
    }
}

#[test]
fn the_least_cover_keeps_the_budget_and_one_less_does_not() {
    for (cells, budget) in [(&[5; 10][..], 1.0), (&[2, 7, 30], 0.3), (&[4], 3.0)] {
        let cover = design(cells, 0, 0.05, 1, 1e-5).least_cover(budget).unwrap().unwrap();
        let [less, least] = [cover - 1, cover].map(|cover| design(cells, cover, 0.05, 1, 1e-5).epsilon().unwrap());
        assert!(least <= budget && budget < less, "{cells:?}: {cover}");
    }
    assert_eq!(design(&[60_000], 0, 0.05, 1, 1e-5).least_cover(0.1), Ok(None));
}

#[test]
fn values_out_of_range_are_refused_and_extreme_ones_give_a_figure() {
    for wrong in [
        design(&[], 1, 0.05, 1, 1e-5),
        design(&[1], 1, 0.05, 1, 1e-5),
        design(&[usize::MAX; 2], 1, 0.05, 1, 1e-5),
        design(&[2], u32::MAX, 0.05, 1, 1e-5),
        design(&[2], 1, 1.0, 1, 1e-5),
        design(&[2], 1, f64::NAN, 1, 1e-5),
        design(&[2], 1, 0.05, 0, 1e-5),
    ] {
        assert!(wrong.epsilon().is_err(), "{wrong:?}");
    }
    for extreme in [
        design(&[2], 2_000_000, 0.01, 1, 1e-30),
        design(&[65_536], 1, 1.0_f64.next_down(), 100, 1e-5),
        design(&[2, 3], 1, 1.0_f64.next_down(), 1, 0.5),
        design(&[2; 1024], 0, 0.01, 100, 1e-5),
    ] {
        assert!(extreme.epsilon().is_ok_and(|epsilon| epsilon.is_finite() && epsilon >= 0.0), "{extreme:?}");
    }
}

/// Much cover is nearly a Gaussian mechanism with μ = 0.268, whose best guess is right Φ(μ/2) of the time.
#[test]
fn at_an_epsilon_of_one_the_best_guess_is_right_about_55_times_in_100() {
    let mut study = design(&[5; 20], 0, 0.05, 1, 1e-5);
    study.cover_per_cell = study.least_cover(1.0).unwrap().unwrap();
    let guess = study.bound().unwrap().guess();
    assert!((0.5525..0.5540).contains(&guess), "{guess}");
    assert!(study.uncovered().bound().unwrap().guess() > 0.999);
}
