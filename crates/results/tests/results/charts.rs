//! What readers are shown.

use camel_privacy::format_epsilon;
use camel_results::{Charts, Scope};
use rand::RngExt;

use crate::study::{Study, questions, random, task, work, worker};

fn charts(study: &Study) -> Charts {
    Charts::new(&study.task, &study.count(&mut random(0), 1, false), Scope::Participants).unwrap()
}

#[test]
fn the_example_has_bars_a_cross_table_differences_and_a_method() {
    let Charts { lead, sections } = charts(&Study::new(work(), 5000, worker));
    assert_eq!(lead[0], "5,000 people took part.");
    let titles: Vec<_> = sections.iter().map(|section| &section.title).collect();
    assert_eq!(titles, ["Answers", "Means", "Differences between groups", "Method"]);
    let crossed = &sections[0].charts[1];
    assert_eq!(crossed.table.as_ref().unwrap().header[1..], ["Female", "Male"]);
    let labels: Vec<_> = crossed.groups[1].bars.iter().map(|bar| &bar.label).collect();
    assert_eq!(labels, ["no", "yes", "(no answer)"]);
    let yes = &crossed.groups[1].bars[1];
    let end: f64 = crossed.ticks[4].label.trim_end_matches('%').parse().unwrap();
    assert_eq!(yes.value, format!("{:.1}%", yes.at * end));
    assert!(sections[2].items[1].ends_with(&format!("than where sex is “Male” ({}).", yes.value)));
    assert!(sections[3].paragraphs[0].contains(&format_epsilon(work().guarantee.epsilon)));
}

#[test]
fn a_large_tally_draws_its_largest_answers_and_lists_all() {
    let task = task(&questions(&[300]), "count = [['q0']]", 5);
    let study = Study::new(task, 3000, |random| vec![Some(f64::from(random.random_range(270..300)))]);
    let chart = &charts(&study).sections[0].charts[0];
    assert_eq!((chart.groups[0].bars.len(), chart.table.as_ref().unwrap().rows.len()), (40, 300));
    assert_eq!(chart.groups[0].bars[39].label, "v299");
}
