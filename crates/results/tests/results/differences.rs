//! Differences are found where they are, and seldom where they are not.

use camel_results::{Results, Scope, Subject};

use crate::study::{Study, WORK, random, task, work, worker};

/// The share of studies that list any difference.
fn alarms(study: &Study, scope: Scope) -> f64 {
    let mut random = random(0);
    let listed = |_: &usize| {
        let counts = study.count(&mut random, 1, scope == Scope::Population);
        !Results::new(&study.task, &counts, scope).unwrap().differences.is_empty()
    };
    (0..1000).filter(listed).count() as f64 / 1000.0
}

#[test]
fn with_no_difference_one_study_in_twenty_lists_any() {
    let task = task(WORK, "count = [['smokes', 'age'], ['sex', 'age']]\nmean = [['hours', 'age']]", 85);
    // Every age has the very same people.
    let mut study = Study::new(task, 300, |random| [&[None], &worker(random)[1..]].concat());
    let aged = |age| study.kinds.iter().map(move |(person, size)| ([&[Some(age)], &person[1..]].concat(), *size));
    study.kinds = [20.0, 35.0, 50.0, 65.0].into_iter().flat_map(aged).collect();
    for scope in [Scope::Participants, Scope::Population] {
        let alarms = alarms(&study, scope);
        println!("{scope:?}: {alarms}");
        assert!((0.02..=0.065).contains(&alarms), "{scope:?}: {alarms}");
    }
}

#[test]
fn real_differences_are_listed_once() {
    let study = Study::new(work(), 5000, worker);
    let results = Results::new(&study.task, &study.count(&mut random(0), 1, false), Scope::Population).unwrap();
    let share = |value: &str| Subject::Share { value: Some(value.to_owned()) };
    let found: Vec<_> =
        results.differences.iter().map(|one| (one.subject.clone(), one.in_group > one.in_rest)).collect();
    assert_eq!(found, [(share("no"), true), (share("yes"), false), (Subject::Mean, false)]);
    assert_eq!(results.comparisons, 4);
    let means = &results.means[0].cells;
    assert!((results.differences[2].in_rest - means[1].mean).abs() < 1e-9);
}
