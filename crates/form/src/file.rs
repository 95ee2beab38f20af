//! The `[form]` table of a task, as it is written (`docs/forms.md`, "Writing a form by hand").

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::{Appearance, Language, Text};

/// A task's `[form]`, not yet checked.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FormTable {
    pub(crate) languages: Vec<Language>,
    pub(crate) title: Option<Text>,
    pub(crate) information: Option<Text>,
    pub(crate) consent: Option<Text>,
    pub(crate) closing: Option<Text>,
    /// Each choice has a `name`, and may have a `label`, `counts_as`, and any keys for a filter.
    pub(crate) choices: BTreeMap<String, Vec<BTreeMap<String, Text>>>,
    pub(crate) sections: Vec<SectionTable>,
}

impl FormTable {
    /// Whether it says anything of questions.
    pub fn has_questions(&self) -> bool {
        !self.sections.is_empty()
    }
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SectionTable {
    pub(crate) title: Option<Text>,
    pub(crate) hint: Option<Text>,
    pub(crate) relevant: Option<String>,
    pub(crate) items: Vec<ItemTable>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ItemTable {
    pub(crate) name: Option<String>,
    pub(crate) label: Option<Text>,
    pub(crate) note: Option<Text>,
    pub(crate) hint: Option<Text>,
    pub(crate) relevant: Option<String>,
    pub(crate) calculate: Option<String>,
    pub(crate) required: bool,
    pub(crate) constraint: Option<String>,
    pub(crate) constraint_message: Option<Text>,
    pub(crate) choices: Option<String>,
    pub(crate) choice_filter: Option<String>,
    pub(crate) appearance: Option<Appearance>,
    pub(crate) step: Option<f64>,
}
