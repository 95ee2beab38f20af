//! One row of the sheet `survey` that may be kept.

use camel_form::Text;

use super::findings::Place;
use super::types::Takes;

/// Rows that are on one screen.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Screen {
    pub(super) number: usize,
    pub(super) title: Option<Text>,
    pub(super) hint: Option<Text>,
    /// Whether the workbook wants them together, however many they are.
    pub(super) is_whole: bool,
}

#[derive(Clone)]
pub(super) struct Question {
    pub(super) takes: Takes,
    pub(super) required: bool,
    pub(super) constraint: Option<String>,
    pub(super) message: Option<Text>,
    pub(super) filter: Option<String>,
    pub(super) appearance: Option<&'static str>,
    /// The start, the end and the step of a `range`.
    pub(super) scale: Option<[f64; 3]>,
    /// The key of its choices among the lists, once they are found.
    pub(super) list: Option<String>,
    /// The step of the buttons that it is drawn as.
    pub(super) step: Option<f64>,
}

#[derive(Clone)]
pub(super) enum What {
    Question(Question),
    Note,
    Calculation(String),
}

#[derive(Clone)]
pub(super) struct Entry {
    pub(super) place: Place,
    /// Its name in the task. References use that of its place, until `pruning` rewrites them.
    pub(super) name: String,
    pub(super) what: What,
    pub(super) label: Option<Text>,
    pub(super) hint: Option<Text>,
    /// Those of its groups from the outside in, and then its own.
    pub(super) conditions: Vec<String>,
    /// The names of its groups.
    pub(super) groups: Vec<String>,
    pub(super) screen: Screen,
}

impl Entry {
    pub(super) fn question(&self) -> Option<&Question> {
        if let What::Question(question) = &self.what { Some(question) } else { None }
    }

    /// The expressions that decide its value.
    pub(super) fn expressions(&self) -> impl Iterator<Item = &String> {
        self.conditions.iter().chain(match &self.what {
            What::Question(question) => question.filter.as_ref(),
            What::Calculation(calculation) => Some(calculation),
            What::Note => None,
        })
    }

    /// All that is shown of it, but for its choices.
    pub(super) fn texts(&mut self) -> impl Iterator<Item = &mut Text> {
        let message = if let What::Question(question) = &mut self.what { question.message.as_mut() } else { None };
        let own = [&mut self.label, &mut self.hint, &mut self.screen.title, &mut self.screen.hint];
        own.into_iter().flatten().chain(message)
    }
}

/// One condition that holds if all of `conditions` do.
pub(super) fn all_of(conditions: &[String]) -> Option<String> {
    match conditions {
        [] => None,
        [one] => Some(one.clone()),
        all => Some(format!("({})", all.join(") and ("))),
    }
}
