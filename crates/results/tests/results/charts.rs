//! What readers are shown.

use camel_privacy::format_epsilon;
use camel_results::charts::Reader;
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
    assert!(sections[2].items[1].contains(&format!("“yes” is more common where sex is “Male” ({}) than", yes.value)));
    assert!(sections[3].paragraphs[0].contains(&format_epsilon(work().guarantee.epsilon)));
}

#[test]
fn a_chart_has_the_form_s_labels_in_the_reader_s_language() {
    let form = "[form]\nlanguages = [{ tag = 'en' }, { tag = 'fr' }]
        choices.yn = [{ name = 'v0', label = { en = 'No', fr = '**Non**' } }, { name = 'v1', label = { en = 'Yes' } }]
        [[form.sections]]
        items = [{ name = 'q0' }, { name = 'q1', label.en = 'Well?', label.fr = 'Bien ?', choices = 'yn', relevant = '${q0} = \"v1\"' }]";
    let task = format!("{}{form}", task(&questions(&[2, 2]), "count = [['q1']]", 20).text()).parse().unwrap();
    let study = Study::new(task, 500, |_| vec![Some(0.0), None]);
    let reader = Reader { camel: "fr", form: "fr" };
    let charts = Charts::for_reader(&study.task, &study.count(&mut random(0), 1, false), Scope::Participants, reader);
    let chart = &charts.unwrap().sections[0].charts[0];
    let bars = &chart.groups[0].bars;
    assert_eq!((&*chart.title, &*bars[0].label, &*bars[1].label), ("Bien ?", "Non", "Yes"));
    assert!(bars[2].label == "(question non posée)" && bars[2].at > 0.8 && bars[2].value.contains(','), "{bars:?}");
}

#[test]
fn a_large_tally_draws_its_largest_answers_and_lists_all() {
    let task = task(&questions(&[300]), "count = [['q0']]", 5);
    let study = Study::new(task, 3000, |random| vec![Some(f64::from(random.random_range(270..300)))]);
    let chart = &charts(&study).sections[0].charts[0];
    assert_eq!((chart.groups[0].bars.len(), chart.table.as_ref().unwrap().rows.len()), (40, 300));
    assert_eq!(chart.groups[0].bars[39].label, "v299");
}

#[test]
fn a_label_adds_the_coefficients_of_its_model() {
    let text = task(&questions(&[2, 2]), "count = [['q0', 'q1']]", 20).text().to_owned();
    let label = "label = 'q1'\nclasses = ['v0', 'v1']\ncolumns";
    let labelled = text.replace(&questions(&[2, 2]), &questions(&[2])).replace("columns", label).parse().unwrap();
    // The label is counted as the column was. It mostly repeats the first answer.
    let study = Study::new(text.parse().unwrap(), 2000, |random| {
        let first = random.random::<bool>();
        vec![Some(f64::from(first)), Some(f64::from(first == random.random_bool(0.8)))]
    });
    let sections =
        Charts::new(&labelled, &study.count(&mut random(0), 1, false), Scope::Participants).unwrap().sections;
    let chart = &sections.iter().find(|section| section.title == "The model").unwrap().charts[0];
    assert_eq!(chart.title, "What predicts “v1” for q1");
    let [against, towards] = &chart.groups[0].bars[..] else { panic!("{chart:?}") };
    assert!(against.high < against.from && towards.low > towards.from && towards.value.starts_with('+'), "{chart:?}");
}
