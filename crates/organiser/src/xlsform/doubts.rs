//! What is taken as it stands, and is likely to be a slip.

use std::collections::{HashMap, HashSet};

use camel_form::text::plain;
use camel_form::{Expression, Text};

use super::Questionnaire;
use super::entry::Entry;
use super::lists::Choice;

const STRANGER: &str =
    "it tests for a choice that the question does not have. Write the choice's name, in its letter case.";
const NO_LABEL: &str = "it has no label, so people read its name.";
const TWICE: &str = "an earlier choice of its list has this name, so the two are counted as one.";
const CONSENT: &str = "no answer ends the form, so whoever says no here is still counted. Put what people must agree to \
                       in the column `consent` of the sheet settings.";

/// How the word begins in English, French, Spanish and Portuguese.
const CONSENT_STEM: &str = "consent";

fn asks_for_consent(entry: &Entry) -> bool {
    let labels = entry.label.iter().flat_map(Text::all).map(plain);
    labels.chain([entry.place.name.clone()]).any(|text| text.to_lowercase().contains(CONSENT_STEM))
}

impl Questionnaire {
    pub(super) fn raise_doubts(&mut self) {
        let Self { entries, lists, findings, .. } = self;
        let listed = |entry: &Entry| lists.0.get(entry.question()?.list.as_ref()?);
        let choices: HashMap<_, _> = entries.iter().filter_map(|entry| Some((&*entry.name, listed(entry)?))).collect();
        for entry in entries.iter() {
            for expression in entry.expressions().flat_map(|text| text.parse::<Expression>()) {
                let names = |name: &str| Some(choices.get(name)?.iter().map(|choice| &*choice.name).collect());
                expression.strangers(names).iter().for_each(|detail| findings.doubt(&entry.place, STRANGER, detail));
            }
            if entry.question().is_some() && entry.label.is_none() {
                findings.doubt(&entry.place, NO_LABEL, "");
            }
            let Some(own) = listed(entry) else { continue };
            if asks_for_consent(entry) {
                findings.doubt(&entry.place, CONSENT, "");
            }
            // A filter tells namesakes apart on the page, though not in the results.
            let mut seen = HashSet::new();
            for Choice { place, .. } in own.iter().filter(|choice| !seen.insert(&choice.name)) {
                findings.doubt(place, TWICE, "");
            }
        }
    }
}
