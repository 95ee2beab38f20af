//! Shares are shares, and tallies agree, however few the people.

use std::collections::BTreeMap;

use camel_results::{Charts, Results, Scope};
use camel_task::Task;
use rand::RngExt;

use crate::study::{Study, WORK, questions, random, task, work, worker};

fn assert_sound(results: &Results) {
    let mut margins = BTreeMap::new();
    for table in &results.tallies {
        for cell in &table.cells {
            let in_group = cell.in_group.map(|of| [0.0, of.low, of.share, of.high, 1.0]);
            assert!([0.0, cell.low, cell.share, cell.high, 1.0].is_sorted() && cell.low < cell.high, "{cell:?}");
            assert!(in_group.is_none_or(|figures| figures.is_sorted()), "{cell:?}");
        }
        for subset in 0..1 << table.columns.len() {
            let mut own = BTreeMap::new();
            for cell in &table.cells {
                let named =
                    table.columns.iter().zip(&cell.values).enumerate().filter(|(index, _)| subset >> index & 1 == 1);
                *own.entry(named.map(|(_, pair)| pair).collect::<BTreeMap<_, _>>()).or_insert(0.0) += cell.share;
            }
            for (values, share) in own {
                let known = *margins.entry(values.clone()).or_insert(if values.is_empty() { 1.0 } else { share });
                assert!((known - share).abs() < 1e-9, "{values:?}: {known} and {share}");
            }
        }
    }
}

/// People whose answers are skewed, and go together.
fn study(task: Task, sizes: &[usize], people: usize) -> Study {
    Study::new(task, people, |random| {
        let common = random.random::<f64>();
        sizes.iter().map(|&size| Some((size as f64 * common * random.random::<f64>()).floor())).collect()
    })
}

#[test]
fn tallies_agree_on_every_set_of_columns_that_they_share() {
    let sizes = [3, 2, 7, 30];
    let tallies = "count = [['q0'], ['q1', 'q0'], ['q0', 'q1'], ['q0', 'q2'], ['q2', 'q1'], ['q2', 'q0', 'q1'], ['q3', 'q2'], ['q3']]";
    for people in [1, 30, 300, 3000] {
        let study = study(task(&questions(&sizes), tallies, 200), &sizes, people);
        for seed in 0..10 {
            let counts = study.count(&mut random(seed), 1, false);
            assert_sound(&Results::new(&study.task, &counts, Scope::Participants).unwrap());
        }
    }
}

#[test]
fn the_empty_cells_of_a_large_table_do_not_bend_a_total() {
    let sizes = [4, 500];
    let study = study(task(&questions(&sizes), "count = [['q0'], ['q0', 'q1']]", 60), &sizes, 500);
    let counts = study.count(&mut random(0), 1, false);
    let table = &Results::new(&study.task, &counts, Scope::Participants).unwrap().tallies[0];
    for cell in &table.cells {
        assert!((cell.share - study.people(&table.columns, &cell.values) / 500.0).abs() < 0.04, "{cell:?}");
    }
}

#[test]
fn means_stay_in_their_range_when_groups_are_empty_or_drowned() {
    let task = task(WORK, "count = [['smokes', 'age']]\nmean = [['hours'], ['hours', 'age', 'smokes']]", 85);
    for (people, scope) in [(1, Scope::Participants), (5, Scope::Population), (60, Scope::Participants)] {
        let study = Study::new(task.clone(), people, worker);
        let all = (0..50).map(|seed| study.count(&mut random(seed), 1, false)).chain([task.tallies().unwrap().empty()]);
        for counts in all {
            let results = Results::new(&task, &counts, scope).unwrap();
            assert_sound(&results);
            let cells = || results.means.iter().flat_map(|table| &table.cells);
            assert!(
                cells().all(|cell| [0.0, cell.low, cell.mean, cell.high, 80.0].is_sorted() && cell.low < cell.high)
            );
            assert!(cells().any(|cell| cell.drowned));
            assert!(!format!("{results:?}{:?}", Charts::new(&task, &counts, scope)).contains("NaN"));
        }
    }
}

#[test]
fn json_has_the_cells_in_the_order_of_the_task() {
    let study = Study::new(work(), 1000, worker);
    let results = Results::new(&study.task, &study.count(&mut random(0), 1, false), Scope::Participants);
    let json = serde_json::to_value(results).unwrap();
    assert_eq!(json["people"], 1000);
    assert_eq!(json["tallies"][1]["columns"].to_string(), r#"["smokes","sex"]"#);
    assert_eq!(json["tallies"][1]["cells"][5]["values"].to_string(), r#"[null,"Male"]"#);
    assert_eq!(json["means"][0]["cells"][0]["values"].to_string(), r#"["Female"]"#);
    for (kind, figure) in [("tallies", "share"), ("means", "mean")] {
        assert!([figure, "low", "high"].iter().all(|key| json[kind][0]["cells"][0][key].is_f64()));
    }
}

#[test]
fn the_largest_tasks_have_sound_results() {
    let many: Vec<_> = (1..1000).map(|index| format!("['q{index}', 'q0']")).collect();
    let wide = "['q0', 'q1'], ['q0'], ['q1']".to_owned();
    for (sizes, tallies) in [(vec![4; 1000], many.join(",")), (vec![120, 100], wide)] {
        let study = study(task(&questions(&sizes), &format!("count = [{tallies}]"), 50), &sizes, 100);
        let counts = study.count(&mut random(0), 1, false);
        assert_sound(&Results::new(&study.task, &counts, Scope::Participants).unwrap());
    }
}
