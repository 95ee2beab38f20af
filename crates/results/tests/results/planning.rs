//! The margins that are promised are those that come.

use camel_results::{Results, Scope, even_margin, margins, people_for};

use crate::study::{Study, pick, questions, random, task, work, worker};

#[test]
fn ten_tallies_of_five_cells_from_a_thousand_people_are_within_3_3_points() {
    let (columns, tallies) =
        (questions(&[5; 10]), format!("count = {:?}", (0..10).map(|q| [format!("q{q}")]).collect::<Vec<_>>()));
    let cover = task(&columns, &tallies, 1).tallies().unwrap().design(1, 1e-5).least_cover(1.0).unwrap().unwrap();
    let study = Study::new(task(&columns, &tallies, cover), 1000, |random| {
        (0..10).map(|_| Some(pick(random, &[1.0, 2.0, 3.0, 4.0, 10.0]))).collect()
    });
    assert!(study.task.guarantee.epsilon <= 1.0);
    let planned = even_margin(5, cover, 0.05, 1000, Scope::Participants);
    println!("cover {cover}, margin {planned}");
    assert!(
        margins(&study.task, 1000, Scope::Participants).unwrap().iter().all(|one| (one.margin - planned).abs() < 1e-9)
    );
    let results = Results::new(&study.task, &study.count(&mut random(0), 1, false), Scope::Participants).unwrap();
    let widest = results
        .tallies
        .iter()
        .flat_map(|table| &table.cells)
        .map(|cell| (cell.high - cell.low) / 2.0)
        .fold(0.0, f64::max);
    assert!(planned < widest && widest <= 0.033, "{planned} {widest}");
}

#[test]
fn planned_margins_are_near_the_real_ones() {
    for scope in [Scope::Participants, Scope::Population] {
        let study = Study::new(work(), 2000, worker);
        let results = Results::new(&study.task, &study.count(&mut random(0), 1, false), scope).unwrap();
        let (share, mean) = (&results.tallies[1].cells[3], &results.means[0].cells[0]);
        let planned = margins(&study.task, 2000, scope).unwrap();
        for (planned, width) in [(&planned[1], share.high - share.low), (&planned[2], mean.high - mean.low)] {
            assert!((0.8..1.25).contains(&(2.0 * planned.margin / width)) && !planned.drowned, "{planned:?}, {width}");
        }
    }
}

#[test]
fn too_few_people_are_drowned() {
    let drowned: Vec<_> = margins(&work(), 80, Scope::Participants).unwrap().iter().map(|one| one.drowned).collect();
    assert_eq!(drowned, [false, true, true]);
}

#[test]
fn the_people_for_a_margin_are_the_fewest() {
    let margin = |people| even_margin(5, 280, 0.05, people, Scope::Participants);
    let people = people_for(0.03, 1_000_000, margin).unwrap();
    assert!(margin(people) <= 0.03 && margin(people - 1) > 0.03);
    assert_eq!(people_for(0.03, people - 1, margin), None);
}
