//! What an expression comes to, and how one kind of value becomes another.

use crate::Day;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Truth(bool),
    Number(f64),
    Text(String),
    /// In days.
    Date(f64),
    /// What a question or a calculation holds. It is empty if there is no answer, or if it was not asked.
    Held(String),
    /// The names of the choices that were made.
    Chosen(Vec<String>),
    /// `null`, which equals nothing, and differs from nothing.
    Nothing,
}

impl Value {
    pub(crate) const EMPTY: Self = Self::Held(String::new());

    pub(crate) fn truth(&self) -> bool {
        match self {
            Self::Truth(truth) => *truth,
            Self::Number(number) | Self::Date(number) => *number != 0.0 && !number.is_nan(),
            Self::Text(text) => !text.is_empty(),
            // XPath asks whether the question exists, and not whether it is answered.
            Self::Held(_) | Self::Chosen(_) => true,
            Self::Nothing => false,
        }
    }

    /// An empty answer is no number, so no sum has a value with it, and it is neither less nor more than anything.
    pub(crate) fn number(&self) -> f64 {
        match self {
            Self::Truth(truth) => f64::from(*truth),
            Self::Number(number) | Self::Date(number) => *number,
            _ => {
                let text = self.text();
                let text = text.trim();
                let is_numeral = text.contains(|c: char| c.is_ascii_digit()) || text.ends_with("Infinity");
                let day = || Day::parse(text.split('T').next()?).map(|day| day.0);
                text.parse().ok().filter(|_| is_numeral).or_else(day).unwrap_or(f64::NAN)
            }
        }
    }

    pub(crate) fn text(&self) -> String {
        match self {
            Self::Truth(truth) => truth.to_string(),
            Self::Number(number) if number.is_finite() => (number + 0.0).to_string(),
            Self::Number(number) if number.is_infinite() => {
                if *number > 0.0 { "Infinity" } else { "-Infinity" }.to_owned()
            }
            Self::Date(days) if days.is_finite() => Day(days.floor()).into(),
            Self::Text(text) | Self::Held(text) => text.clone(),
            Self::Chosen(names) => names.join(" "),
            Self::Number(_) | Self::Date(_) | Self::Nothing => String::new(),
        }
    }

    /// The choices in it.
    pub(super) fn parts(&self) -> Vec<String> {
        match self {
            Self::Chosen(names) => names.clone(),
            _ => self.text().split_whitespace().map(str::to_owned).collect(),
        }
    }

    /// `None` if they cannot be compared.
    pub(super) fn equals(&self, other: &Self) -> Option<bool> {
        Some(match (self, other) {
            (Self::Truth(_), _) | (_, Self::Truth(_)) => self.truth() == other.truth(),
            (Self::Nothing, _) | (_, Self::Nothing) => return None,
            (Self::Number(_) | Self::Date(_), _) | (_, Self::Number(_) | Self::Date(_)) => {
                self.number() == other.number()
            }
            _ => self.text() == other.text(),
        })
    }
}
