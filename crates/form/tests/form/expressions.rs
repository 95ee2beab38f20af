//! What expressions come to, and what a constraint says of a range.

use camel_form::expression::Bounds;
use camel_form::{Expression, Kind, Said};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::*;

/// What a calculation holds, where `seven` and the rest are answered, `empty` is not, and `skipped` is not asked.
fn result(expression: &str) -> String {
    let wide = [-1e6, 1e6];
    let fields = [
        number("seven", wide, true),
        number("empty", wide, true),
        number("skipped", wide, true),
        number("half", wide, false),
        field("day", Kind::Date { range: wide }),
        field("time", Kind::Time),
        category("pets", &["cat", "dog", "guinea pig"], true),
    ];
    let table = format!(
        "[[sections]]\nitems = [{{ name = 'skipped', relevant = 'false()' }}, {{ name = 'sum', calculate = '${{empty}} + 1' }},
         {{ name = 'result', calculate = {expression:?} }}]"
    );
    let form = build(&table, &fields).unwrap();
    let answers = [
        ("seven", "7"),
        ("skipped", "3"),
        ("half", "2,50"),
        ("day", "2020-03-01"),
        ("time", "07:30"),
        ("pets", "cat|guinea pig"),
    ];
    match sit(&form, &answers, '.').state("result").said.clone().unwrap() {
        Said::Number(number) => number.to_string(),
        Said::Date(days) => Day(days).into(),
        Said::Text(text) => text,
        other => panic!("{other:?}"),
    }
}

fn assert_results(cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        assert_eq!(result(expression), *expected, "{expression}");
    }
}

#[test]
fn operators_bind_and_convert_as_in_xpath() {
    assert_results(&[
        ("1 + 2 * 3 - 4 div 8", "6.5"),
        ("10 - 3 - 2", "5"),
        ("-7 mod 3", "-1"),
        ("- -${seven}", "7"),
        ("(1 + 2)*.5", "1.5"),
        ("1 < 2 = 2 < 3", "true"),
        ("true() or false() and false()", "true"),
        ("1 div 0", "Infinity"),
        ("${seven} = 7.0 AND ${seven} = '7'", "true"),
        ("${seven} = '7.0'", "false"),
        ("${half} = \"2.5\"", "true"),
        ("'b' > 'a'", "false"),
        ("if(${seven} >= 7, 'many', 'few')", "many"),
    ]);
}

#[test]
fn an_empty_answer_is_an_empty_text_and_no_number_whether_or_not_it_was_asked() {
    for name in ["${empty}", "${skipped}", "${sum}"] {
        let cases = [
            ("_ = ''", "true"),
            ("_ != 'yes'", "true"),
            ("_ != 1", "true"),
            ("_ = 0", "false"),
            ("_ > 0 or _ <= 0", "false"),
            ("_ + 1", ""),
            ("int(_)", ""),
            ("max(_, 3)", ""),
            ("date(_)", ""),
            ("coalesce(_, 3)", "3"),
            ("string-length(_)", "0"),
            ("count-selected(_)", "0"),
            ("selected(_, 'cat')", "false"),
            ("not(_)", "false"),
            ("_ = null or _ != null", "false"),
        ];
        cases.iter().for_each(|(expression, expected)| assert_results(&[(&expression.replace('_', name), expected)]));
    }
}

#[test]
fn functions_take_choices_texts_numbers_and_dates() {
    assert_results(&[
        ("selected(${pets}, ' cat ')", "true"),
        ("selected(${pets}, 'guinea pig') and not(selected(${pets}, 'pig'))", "true"),
        ("selected('a b', 'b') and selected(${seven}, 7)", "true"),
        ("count-selected(${pets})", "2"),
        ("selected-at(${pets}, 1)", "guinea pig"),
        ("string-length('é😀')", "3"),
        ("concat(${seven}, ' and ', 1 div 4)", "7 and 0.25"),
        ("contains('abc', 'b') and starts-with('abc', 'a') and not(ends-with('abc', 'b'))", "true"),
        ("concat(round(2.5), round(-2.5), round(2.345, 2), int(-2.5), abs(-1), min(4, 3))", "3-32.35-213"),
        ("today()", "2026-12-24"),
        ("today() - ${day}", "2489"),
        ("date(${day} + 1)", "2020-03-02"),
        ("${day} > '2020-02-01' and ${day} = date('2020-03-01')", "true"),
        ("decimal-time(${time})", "0.3125"),
    ]);
}

#[test]
fn what_cannot_be_read_is_refused_with_its_cause() {
    let deep = format!("{}1{}", "(".repeat(41), ")".repeat(41));
    for (text, cause) in [
        ("regex(., 'a')", "no function regex()"),
        ("if(1, 2)", "takes 3 in its brackets, and has 2"),
        ("instance('towns')/root/item", "no function instance()"),
        ("${a} / 2", "divide with `div`"),
        ("${a} == 2", "cannot be read from \"= 2\""),
        ("(1 + 2", "ends too soon"),
        ("${a} = 'yes", "ends too soon"),
        ("", "ends too soon"),
        (&deep, "limit of 40 brackets"),
        (&"1+".repeat(2001), "limit of 4000 characters"),
    ] {
        let error = text.parse::<Expression>().unwrap_err();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn the_longest_and_the_deepest_expressions_fit_a_small_stack() {
    let deep = format!("{}1{}", "-not(".repeat(40), ")".repeat(40));
    let run = move || [result(&deep), result(&("1+".repeat(1999) + "1")), result(&("-".repeat(3999) + "1"))];
    let results = std::thread::Builder::new().stack_size(512 << 10).spawn(run).unwrap().join().unwrap();
    assert_eq!(results, ["-1", "2000", "-1"]);
}

#[test]
fn a_constraint_gives_a_range_and_its_codes() {
    let range_of = |name: &str| (name == "age").then_some([18.0, 90.0]);
    let endless = f64::INFINITY;
    for (constraint, whole, range, codes) in [
        (".>=0 and .<=27", true, [0.0, 27.0], &[][..]),
        (". > 11 and 120 > .", true, [12.0, 119.0], &[]),
        (". > 0 and . < 2.5", false, [0.0, 2.5], &[]),
        ("(.>=0 and .<=60) or .=99 or .=88 or . = -1", true, [0.0, 60.0], &[-1.0, 88.0, 99.0]),
        (". = 0 or (. >= 5 and . <= 10) or . = 12", true, [0.0, 12.0], &[]),
        (". >= 10 and . <= ${age} - 2 and not(. = 13)", true, [10.0, 88.0], &[]),
        (". >= 0 and . <= ${other}", true, [0.0, endless], &[]),
        (". <= today()", true, [-endless, 200.0], &[]),
        ("(. >= 1 and . <= 5) or ${age} > 30", true, [-endless, endless], &[]),
    ] {
        let bounds = Bounds { range_of: &range_of, days: [100.0, 200.0], whole };
        assert_eq!(bounds.of(&constraint.parse().unwrap()), (range, codes.to_vec()), "{constraint}");
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn whatever_parses_can_be_worked_out(
        parts in prop::collection::vec(
            prop::sample::select(vec![
                "${seven}", "${day}", "${pets}", "${empty}", "1", "99999999999999999999", "'é'", "0 div 0", "today()", "-${half}",
            ]),
            3,
        ),
        outer in prop::sample::select(vec!["date", "round", "int", "string-length", "decimal-time", "count-selected"]),
        inner in prop::sample::select(vec!["round", "selected-at", "selected", "max", "concat"]),
        operator in prop::sample::select(vec!["+", "*", "div", "mod", "=", "<", "or"]),
    ) {
        let text = result(&format!("{outer}({inner}({}, {}) {operator} {})", parts[0], parts[1], parts[2]));
        prop_assert!(!text.contains("NaN") && text.len() < 400, "{text}");
    }
}
