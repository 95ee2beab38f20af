//! What is shown, what is amiss, and what is counted.

use camel_form::{Answer, Appearance, Need, Problem, Remark};

use crate::*;

const SURVEY: &str = r#"
[choices]
towns = [{ name = "oslo", land = "no" }, { name = "bergen", land = "no" }, { name = "lund", land = "se" }]

[[sections]]
items = [
  { name = "land", required = true },
  { name = "town", choices = "towns", choice_filter = "land = ${land}" },
  { name = "age", constraint = "(. >= 18 and . <= 90) or . = 99" },
  { name = "adult", calculate = "if(${age} >= 21, 'yes', 'no')" },
]

[[sections]]
relevant = "${adult} = 'yes'"
items = [{ name = "smokes" }, { name = "daily", relevant = "${smokes} = 'yes'" }, { note = "Many", relevant = "${daily} > 20" }]
"#;

fn survey() -> Form {
    let fields = [
        category("land", &["no", "se"], false),
        category("town", &["Lund", "Oslo", "Bergen"], false),
        number("age", [18.0, 90.0], true),
        category("adult", &["no", "yes"], false),
        category("smokes", &["no", "yes"], false),
        Field { optional: false, ..number("daily", [0.0, 60.0], true) },
    ];
    build(SURVEY, &fields).unwrap()
}

#[test]
fn answers_open_branches_and_a_closed_branch_counts_for_nothing() {
    let (form, smoker) = (survey(), [("land", "se"), ("smokes", "yes"), ("daily", "30")]);
    let adult = sit(&form, &[&smoker[..], &[("age", "40")]].concat(), '.');
    assert_eq!(adult.shown(), ["land", "town", "age", "smokes", "daily", "(note)"]);
    assert_eq!((&adult.1.sections[..], &adult.state("daily").answer), (&[0, 1][..], &Answer::Quantity(30.0)));
    assert_eq!(adult.state("adult").answer, Answer::Values(vec![Some(1)]));

    let young = sit(&form, &[&smoker[..], &[("age", "19")]].concat(), '.');
    assert_eq!((young.shown(), &young.1.sections[..]), (vec!["land", "town", "age"], &[0][..]));
    assert_eq!([&young.state("smokes").answer, &young.state("daily").answer], [&Answer::NotAsked; 2]);
    assert!(young.1.is_complete() && form.is_conditional("smokes") && !form.is_conditional("town"));
}

#[test]
fn a_choice_that_its_filter_no_longer_offers_is_no_answer() {
    let form = survey();
    let [before, after] = ["no", "se"].map(|land| sit(&form, &[("land", land), ("town", "bergen")], '.'));
    assert_eq!(
        (before.state("town").offered.clone(), &before.state("town").answer),
        (Some(vec![0, 1]), &Answer::Values(vec![Some(2)]))
    );
    assert_eq!((after.state("town").offered.clone(), &after.state("town").answer), (Some(vec![2]), &Answer::Declined));
}

#[test]
fn a_required_question_can_be_declined_unless_its_column_has_no_place_for_that() {
    let form = survey();
    assert_eq!(sit(&form, &[], '.').state("land").problem, Some(Problem::Undecided));
    assert!(sit(&form, &[("land", "declined")], '.').1.is_complete());
    for daily in ["", "99"] {
        let smoker = sit(&form, &[("age", "40"), ("smokes", "yes"), ("daily", daily)], '.');
        assert_eq!(smoker.state("daily").problem, Some(Problem::Unanswered));
    }
}

#[test]
fn tick_boxes_that_must_be_answered_take_none_of_these() {
    let form = build("", &[Field { optional: false, ..category("pets", &["cat", "dog"], true) }]).unwrap();
    assert_eq!(sit(&form, &[], '.').state("pets").problem, Some(Problem::Unanswered));
    let none = sit(&form, &[("pets", "declined")], '.');
    assert_eq!((none.1.is_complete(), &none.state("pets").answer), (true, &Answer::Values(Vec::new())));
}

#[test]
fn a_constraint_stops_an_answer_and_never_its_absence() {
    let form = survey();
    let age = |text| sit(&form, &[("age", text)], '.').state("age").clone();
    assert_eq!(
        ["420", "−3", "", "declined"].map(|text| age(text).problem),
        [Some(Problem::Constraint), Some(Problem::Constraint), None, None]
    );
    assert_eq!((age("99").answer, age("99").remark, age("99").problem), (Answer::Declined, Some(Remark::Code), None));
}

#[test]
fn with_no_constraint_a_value_beyond_the_range_is_taken_with_a_word() {
    let fields = [number("age", [18.0, 90.0], true), field("slept", Kind::Duration { range: [0.0, 600.0] })];
    let form = build("", &[&fields[..], &[field("born", Kind::Date { range: [0.0, 365.0] })]].concat()).unwrap();
    let sitting = sit(&form, &[("age", "420"), ("slept", "10,5|"), ("born", "1969-05-01")], '.');
    let remarks = ["age", "slept", "born"].map(|name| sitting.state(name).remark);
    assert_eq!(remarks, [90.0, 600.0, 0.0].map(|end| Some(Remark::CountsAs(end))));
    assert!(sitting.1.is_complete() && sitting.state("age").answer == Answer::Quantity(90.0));
    let wrong = sit(&form, &[("age", "4.5"), ("slept", "1|-5"), ("born", "1970-02-30")], '.');
    let problems = ["age", "slept", "born"].map(|name| wrong.state(name).problem.unwrap());
    assert_eq!(problems, [Problem::NotWhole, Problem::NotNumber, Problem::NotDate]);
}

#[test]
fn a_condition_may_look_ahead_and_a_scale_has_its_steps() {
    let table = "[[sections]]\nitems = [{ name = 'why', relevant = '${mood} < 2' }, { name = 'mood', step = 1.125 }]";
    let form = build(table, &[category("why", &["a"], true), number("mood", [0.0, 2.25], false)]).unwrap();
    let sitting = sit(&form, &[("mood", "1.125")], ',');
    assert_eq!((sitting.shown(), &sitting.state("mood").answer), (vec!["why", "mood"], &Answer::Quantity(1.125)));
    assert_eq!(sit(&form, &[("mood", "2.25")], ',').shown(), ["mood"]);
}

#[test]
fn columns_that_no_section_lists_follow_on_short_screens() {
    let fields: Vec<_> = (0..15).map(|index| category(&format!("q{index}"), &["a", "b"], false)).collect();
    let sizes = |table: &str, count: usize| {
        Vec::from_iter(build(table, &fields[..count]).unwrap().sections.iter().map(|section| section.items.len()))
    };
    assert_eq!([sizes("", 8), sizes("", 15)], [vec![8], vec![5, 5, 5]]);
    assert_eq!(sizes("[[sections]]\nitems = [{ name = 'q2' }]", 4), [1, 3]);
}

#[test]
fn a_flat_form_asks_everything_and_has_no_rules() {
    let flat = survey().flattened(&["daily", "town", "adult"]);
    let sitting = sit(&flat, &[("town", "lund")], '.');
    assert!(sitting.shown() == ["daily", "town", "adult"] && sitting.1.is_complete());
    let town = flat.items[1].question.as_ref().unwrap();
    assert_eq!((town.need, town.appearance), (Need::Nothing, Appearance::Menu));
}

#[test]
fn a_long_chain_of_calculations_neither_overflows_nor_doubles_without_end() {
    let link =
        |index: usize| format!("{{ name = 'c{index}', calculate = 'concat(${{c{0}}}, ${{c{0}}})' }},", index + 1);
    let table = format!(
        "[[sections]]\nitems = [{} {{ name = 'c4000', calculate = \"'x'\" }}]",
        (0..4000).map(link).collect::<String>()
    );
    let form = build(&table, &[]).unwrap();
    assert_eq!(sit(&form, &[], '.').state("c0").said, Some(camel_form::Said::Text("x".repeat(2000))));
}
