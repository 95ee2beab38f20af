//! The functions that an expression may call.

use super::Value;
use crate::minutes;

/// The most characters in a text that is put together. A chain of calculations could otherwise double it without end.
const LONGEST_TEXT: usize = 2000;
const ANY: usize = usize::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Function {
    True,
    False,
    Not,
    If,
    Boolean,
    Coalesce,
    Selected,
    SelectedAt,
    CountSelected,
    String,
    StringLength,
    Concat,
    Contains,
    StartsWith,
    EndsWith,
    Number,
    Int,
    Round,
    Abs,
    Min,
    Max,
    Today,
    Date,
    DecimalTime,
}

/// Each name, with the fewest and the most arguments.
const FUNCTIONS: [(&str, Function, usize, usize); 25] = [
    ("true", Function::True, 0, 0),
    ("false", Function::False, 0, 0),
    ("not", Function::Not, 1, 1),
    ("if", Function::If, 3, 3),
    ("boolean", Function::Boolean, 1, 1),
    ("coalesce", Function::Coalesce, 2, 2),
    ("selected", Function::Selected, 2, 2),
    ("selected-at", Function::SelectedAt, 2, 2),
    ("count-selected", Function::CountSelected, 1, 1),
    ("string", Function::String, 1, 1),
    ("string-length", Function::StringLength, 1, 1),
    ("concat", Function::Concat, 1, ANY),
    ("contains", Function::Contains, 2, 2),
    ("starts-with", Function::StartsWith, 2, 2),
    ("ends-with", Function::EndsWith, 2, 2),
    ("number", Function::Number, 1, 1),
    ("decimal-date-time", Function::Number, 1, 1),
    ("int", Function::Int, 1, 1),
    ("round", Function::Round, 1, 2),
    ("abs", Function::Abs, 1, 1),
    ("min", Function::Min, 1, ANY),
    ("max", Function::Max, 1, ANY),
    ("today", Function::Today, 0, 0),
    ("date", Function::Date, 1, 1),
    ("decimal-time", Function::DecimalTime, 1, 1),
];

/// Halves go away from 0, as they are written: 2.345 is 2.35, though its nearest float is a little less.
fn round(number: f64, decimals: f64) -> f64 {
    let shifted = |number: f64, by: f64| format!("{number}e{by}").parse().unwrap_or(f64::NAN);
    shifted(shifted(number, decimals.trunc()).round(), -decimals.trunc())
}

/// One empty answer leaves no result.
fn extreme(all: &[Value], pick: fn(f64, f64) -> f64) -> f64 {
    let pick = |one: f64, other: f64| if one.is_nan() || other.is_nan() { f64::NAN } else { pick(one, other) };
    all.iter().map(Value::number).reduce(pick).unwrap_or(f64::NAN)
}

impl Function {
    /// The function with this `name`, if it takes so many `arguments`.
    pub(super) fn named(name: &str, arguments: usize) -> Result<Self, String> {
        let &(name, function, fewest, most) = (FUNCTIONS.iter().find(|(known, ..)| known.eq_ignore_ascii_case(name)))
            .ok_or_else(|| format!("Camel has no function {name}()"))?;
        match most {
            _ if (fewest..=most).contains(&arguments) => Ok(function),
            ANY => Err(format!("{name}() needs an argument")),
            _ => Err(format!("{name}() takes {most} in its brackets, and has {arguments}")),
        }
    }

    /// There must be as many `arguments` as it was named with.
    pub(super) fn apply(self, mut arguments: Vec<Value>, today: f64) -> Value {
        let (text, number) = (|index: usize| arguments[index].text(), |index: usize| arguments[index].number());
        match self {
            Self::True | Self::False => Value::Truth(self == Self::True),
            Self::Not | Self::Boolean => Value::Truth(arguments[0].truth() == (self == Self::Boolean)),
            Self::If => arguments.swap_remove(if arguments[0].truth() { 1 } else { 2 }),
            Self::Coalesce => Value::Text(text(usize::from(text(0).is_empty()))),
            Self::Selected => {
                let (parts, wanted) = (arguments[0].parts(), text(1));
                Value::Truth(parts.iter().any(|part| part == wanted.trim()) || text(0) == wanted.trim())
            }
            Self::SelectedAt => {
                let part = arguments[0].parts().into_iter().nth(number(1) as usize);
                Value::Text(part.filter(|_| number(1) >= 0.0).unwrap_or_default())
            }
            Self::CountSelected => Value::Number(arguments[0].parts().len() as f64),
            Self::String => Value::Text(text(0)),
            Self::StringLength => Value::Number(text(0).encode_utf16().count() as f64),
            Self::Concat => {
                Value::Text(arguments.iter().map(Value::text).collect::<String>().chars().take(LONGEST_TEXT).collect())
            }
            Self::Contains => Value::Truth(text(0).contains(&text(1))),
            Self::StartsWith => Value::Truth(text(0).starts_with(&text(1))),
            Self::EndsWith => Value::Truth(text(0).ends_with(&text(1))),
            Self::Number => Value::Number(number(0)),
            Self::Int => Value::Number(number(0).trunc()),
            Self::Round => Value::Number(round(number(0), arguments.get(1).map_or(0.0, Value::number))),
            Self::Abs => Value::Number(number(0).abs()),
            Self::Min => Value::Number(extreme(&arguments, f64::min)),
            Self::Max => Value::Number(extreme(&arguments, f64::max)),
            Self::Today => Value::Date(today),
            Self::Date => Value::Date(number(0).floor()),
            Self::DecimalTime => {
                Value::Number(text(0).get(..8).and_then(minutes).map_or(f64::NAN, |minutes| minutes / 1440.0))
            }
        }
    }
}
