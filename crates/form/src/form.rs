//! A form that has been checked, as the page is given it.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::order::Step;
use crate::{Expression, Text};

/// What a question takes. Dates are in days, and durations in minutes.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(tag = "type", rename_all = "lowercase")]
#[allow(missing_docs, reason = "they are a column's keys, which docs/tasks.md describes")]
pub enum Kind {
    Number {
        range: [f64; 2],
        whole: bool,
        unit: Option<String>,
        codes: Vec<f64>,
    },
    Date {
        range: [f64; 2],
    },
    Time,
    Duration {
        range: [f64; 2],
    },
    Category {
        #[serde(skip)]
        values: Vec<String>,
        several: bool,
        other: bool,
    },
    Text {
        #[serde(skip)]
        blanks: Arc<dyn Blanks>,
    },
}

/// Knows the texts that stand for no answer.
pub trait Blanks: Debug + Send + Sync {
    /// Whether `text` is one.
    fn has(&self, text: &str) -> bool;
}

/// A column that the task wants an answer for.
#[derive(Clone, Debug)]
pub struct Field {
    /// Its name.
    pub name: String,
    /// How to ask for it, in plain text, unless the form has a label.
    pub question: Option<String>,
    /// What it takes.
    pub kind: Kind,
    /// Whether it has a place for no answer.
    pub optional: bool,
}

/// What a question needs before someone goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
pub enum Need {
    /// It may be left empty.
    Nothing,
    /// An answer, or the word that none will be given.
    Decision,
    /// An answer: its column has no place for none.
    Answer,
}

/// How choices are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
pub enum Appearance {
    /// One below the other.
    List,
    /// Side by side, as a row of a grid.
    Scale,
    /// In a menu.
    Menu,
}

/// One thing that can be chosen.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Choice {
    /// What expressions know it by.
    pub name: String,
    /// With none, the page has words of its own: for a step of a scale, and for "other".
    pub label: Option<Text>,
    /// The place of the column's value that it counts as, unless it counts as other.
    #[serde(skip)]
    pub value: Option<usize>,
    #[serde(skip)]
    pub(crate) properties: Arc<BTreeMap<String, Text>>,
}

/// What an item has if it stands for a column.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "camelCase")]
pub struct Question {
    /// What it takes.
    pub kind: Kind,
    /// What it needs.
    pub need: Need,
    /// Those of a category, or the steps of a number's scale.
    pub choices: Vec<Choice>,
    /// How those are drawn.
    pub appearance: Appearance,
    /// What to say when its constraint fails.
    pub constraint_message: Option<Text>,
    #[serde(skip)]
    pub(crate) constraint: Option<Expression>,
    #[serde(skip)]
    pub(crate) filter: Option<Expression>,
}

/// A question, a note or a calculation.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Item {
    /// A note has none.
    pub name: Option<String>,
    /// A calculation has none, and is never drawn.
    pub label: Option<Text>,
    /// What stands below that.
    pub hint: Option<Text>,
    /// Its column's part.
    pub question: Option<Question>,
    #[serde(skip)]
    pub(crate) relevant: Option<Expression>,
    #[serde(skip)]
    pub(crate) calculation: Option<Expression>,
    #[serde(skip)]
    pub(crate) section: usize,
}

/// What is on one screen.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Section {
    /// Its heading.
    pub title: Option<Text>,
    /// What stands below that.
    pub hint: Option<Text>,
    /// Its places in [`Form::items`].
    #[cfg_attr(feature = "typescript", tsify(type = "{ start: number; end: number }"))]
    pub items: Range<usize>,
    #[serde(skip)]
    pub(crate) relevant: Option<Expression>,
}

/// Every question of a task, in the order in which they are asked.
#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Form {
    /// Its screens.
    pub sections: Vec<Section>,
    /// What is on them.
    pub items: Vec<Item>,
    /// The places of the items that have names.
    #[serde(skip)]
    pub(crate) places: BTreeMap<String, usize>,
    /// An order in which each comes after all that it depends on.
    #[serde(skip)]
    pub(crate) order: Vec<Step>,
}

impl Form {
    /// The most items in a `[form]`.
    pub const MOST_ITEMS: usize = 5000;
    /// The most choices, in all of its questions together.
    pub const MOST_CHOICES: usize = 100_000;
    /// The most steps in a number's scale.
    pub const MOST_STEPS: usize = 21;

    /// The place of the item with this `name`.
    pub fn place(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    /// Whether some people may not be asked for the column `name`.
    pub fn is_conditional(&self, name: &str) -> bool {
        let is_conditional = |item: &Item| item.relevant.is_some() || self.sections[item.section].relevant.is_some();
        self.place(name).is_some_and(|place| is_conditional(&self.items[place]))
    }

    /// [`Expression::strangers`] of its conditions, filters and calculations.
    pub fn strangers(&self) -> Vec<String> {
        let choices = |name: &str| {
            let choices = &self.items[self.place(name)?].question.as_ref()?.choices;
            (!choices.is_empty()).then(|| choices.iter().map(|choice| &*choice.name).collect())
        };
        let own = self.items.iter().flat_map(|item| {
            item.relevant.iter().chain(&item.calculation).chain(item.question.iter().flat_map(|one| &one.filter))
        });
        let all = self.sections.iter().flat_map(|section| &section.relevant).chain(own);
        all.flat_map(|expression| expression.strangers(choices)).collect()
    }

    /// The questions for `columns` on one screen, with no conditions. It is for trying a model out.
    #[must_use]
    pub fn flattened(&self, columns: &[&str]) -> Self {
        let flat = |&name: &&str| {
            let Item { label, question, .. } = self.items[self.place(name)?].clone();
            let question = question?;
            let need =
                if question.need == Need::Answer && !self.is_conditional(name) { Need::Answer } else { Need::Nothing };
            let appearance = if question.choices.is_empty() { question.appearance } else { Appearance::Menu };
            Some(Item {
                name: Some(name.to_owned()),
                label: label.or_else(|| Some(Text::One(crate::text::escape(name)))),
                hint: None,
                question: Some(Question { need, appearance, constraint: None, filter: None, ..question }),
                relevant: None,
                calculation: None,
                section: 0,
            })
        };
        let items: Vec<_> = columns.iter().filter_map(flat).collect();
        Self {
            sections: vec![Section { title: None, hint: None, items: 0..items.len(), relevant: None }],
            places: items.iter().enumerate().filter_map(|(place, item)| Some((item.name.clone()?, place))).collect(),
            order: [Step::Section(0)].into_iter().chain((0..items.len()).map(Step::Item)).collect(),
            items,
        }
    }
}
