//! Numbers, as people type them.

use camel_form::{Answer, Problem, Remark};

use crate::*;

fn typed(text: &str, decimal: char, whole: bool) -> State {
    let form = build("", &[number("n", [-1e9, 1e9], whole)]).unwrap();
    sit(&form, &[("n", text)], decimal).state("n").clone()
}

#[test]
fn either_decimal_mark_and_any_script_is_read_in_every_language() {
    for (text, value) in [
        ("72,5", 72.5),
        ("72.5", 72.5),
        (" +,5 ", 0.5),
        ("72.", 72.0),
        ("−3", -3.0),
        ("\u{200f}-٧٢٫٥", -72.5),
        ("۱۲۳", 123.0),
        ("१२.५", 12.5),
        ("７２．５", 72.5),
        ("٣٬٥٠٠", 3500.0),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u{202f}234,567", 1234.567),
        ("1'234'567", 1_234_567.0),
        ("1.234.567", 1_234_567.0),
        ("12,34,567", 1_234_567.0),
    ] {
        for decimal in ['.', ',', '٫'] {
            let state = typed(text, decimal, false);
            assert_eq!((state.answer, state.remark), (Answer::Quantity(value), None), "{text} with {decimal}");
        }
    }
}

#[test]
fn what_is_no_number_is_never_made_into_one() {
    for text in [
        "4.0.1",
        "1,2,3",
        "1,23.4",
        "7 2",
        "1e3",
        "72kg",
        "--3",
        "3-",
        ".",
        "-",
        "½",
        "1/2",
        "NaN",
        "inf",
        &"9".repeat(41),
    ] {
        assert_eq!(typed(text, '.', false).problem, Some(Problem::NotNumber), "{text}");
    }
}

#[test]
fn one_mark_before_three_digits_follows_the_reader_and_is_said_back() {
    let read = |text, decimal, whole| typed(text, decimal, whole).remark;
    assert_eq!(
        [read("1,250", '.', false), read("1,250", ',', false)],
        [1250.0, 1.25].map(|value| Some(Remark::ReadAs(value)))
    );
    assert_eq!(
        [read("1.250", '.', false), read("1.250", ',', false)],
        [1.25, 1250.0].map(|value| Some(Remark::ReadAs(value)))
    );
    assert_eq!((typed("1.250", '.', true).answer, read("1.250", '.', true)), (Answer::Quantity(1250.0), None));
}
