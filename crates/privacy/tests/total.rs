//! Several studies together.

use camel_privacy::tally::Design;
use camel_privacy::{Mechanism, Spending, total};

const DELTA: f64 = 1e-5;

/// Twenty tallies of five cells, at ε = 1.
fn tallies() -> Design {
    let bare = Design { cells: vec![5; 20], cover_per_cell: 1, random_answers: 0.05, submissions: 1, delta: DELTA };
    Design { cover_per_cell: bare.least_cover(1.0).unwrap().unwrap(), ..bare }
}

fn sampled(rounds: u32) -> Mechanism {
    Mechanism { epsilon0: 2.0, reports: 38, cover: 900, sampling_rate: 0.067857, rounds, delta: DELTA }
}

fn epsilon(studies: &[Spending]) -> f64 {
    total(studies, DELTA).unwrap().epsilon
}

#[test]
fn runs_of_one_task_cost_what_so_many_submissions_do() {
    let four = epsilon(&vec![Spending::Tally(tallies()); 4]);
    assert!((2.14..2.16).contains(&four), "{four}");
    assert!((four / Design { submissions: 4, ..tallies() }.epsilon().unwrap() - 1.0).abs() < 1e-4);
    let split = epsilon(&[100, 500].map(|rounds| Spending::Gradient(sampled(rounds))));
    assert!((split / sampled(600).bound().unwrap().epsilon - 1.0).abs() < 1e-4);
}

#[test]
fn a_study_cannot_lower_the_total_by_its_own_delta() {
    let lax = Design { delta: 1e-2, ..tallies() };
    assert!(lax.epsilon().unwrap() < 0.5 && epsilon(&[Spending::Tally(lax)]) > 0.99);
}

#[test]
fn mechanisms_of_both_kinds_meet_their_gaussian_limit() {
    // With ε = 1 at μ = 0.268, the three have μ = 0.268 · √3, for which ε = 1.835.
    let person = Mechanism::for_person(2.0, 32, 33_088, 1, DELTA).unwrap();
    let two = [Spending::Tally(tallies()), Spending::Gradient(person), Spending::Gradient(person)];
    assert!((1.82..1.85).contains(&epsilon(&two)), "{}", epsilon(&two));
    let more = epsilon(&[&two[..], &[Spending::Gradient(sampled(300))]].concat());
    assert!(epsilon(&two) + 0.005 < more && more < epsilon(&two) + 0.05, "{more}");
}

#[test]
fn the_total_is_no_lower_than_that_of_randomised_responses() {
    // One report with no cover is charged as one randomised response, so every outcome can be listed.
    let budgets = [0.3, 0.7, 1.1, 2.0, 0.05];
    let alone = |epsilon0| Mechanism { epsilon0, reports: 1, cover: 0, sampling_rate: 1.0, rounds: 1, delta: DELTA };
    let delta_at = |epsilon: f64| -> f64 {
        let outcome = |signs: u32| {
            let losses = budgets.iter().zip(0..).map(|(&one, at)| if signs >> at & 1 == 1 { one } else { -one });
            let (loss, chance) =
                losses.fold((0.0, 1.0), |(sum, chance), one: f64| (sum + one, chance / (1.0 + (-one).exp())));
            chance * (1.0 - (epsilon - loss).exp()).max(0.0)
        };
        (0..1 << budgets.len()).map(outcome).sum()
    };
    for delta in [0.2, 0.05, 1e-3] {
        let bound = total(&budgets.map(|one| Spending::Gradient(alone(one))), delta).unwrap();
        assert!(delta_at(bound.epsilon) <= delta && delta_at(bound.epsilon - 0.1) > delta, "{bound:?}");
        assert!((0.0..0.01).contains(&(bound.distance - delta_at(0.0))), "{bound:?}");
    }
}

#[test]
fn more_studies_than_are_composed_at_once_are_all_counted() {
    let many = |count| epsilon(&vec![Spending::Gradient(sampled(10)); count]);
    let truth = sampled(700).bound().unwrap().epsilon;
    assert!(many(32) < many(33) && truth < many(70) && many(70) < 2.0 * truth);
}
