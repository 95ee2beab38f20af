//! A workbook's wording, for the columns of a task that was drafted from a sample.

use camel_form::Text;
use camel_form::text::plain;
use camel_task::{Column, Content, Names, fold, fold_title};

use super::Questionnaire;
use super::columns::find_list;
use super::entry::{Entry, What};
use super::findings::Findings;
use super::lists::{Choice, Lists};
use super::types::Takes;

/// The key among a choice's cells for the value that it counts as.
pub(super) const COUNTS_AS: &str = "counts_as";

const UNMATCHED: &str = "the draft has no column for it. Give the sample a column with this name, or with this label.";
const ALWAYS: &str = "it is put to everyone, with no condition, filter or constraint. Its column has no empty cells in the sample, or is the label.";
const NO_CONDITION: &str =
    "it is put to everyone, since its condition or filter cannot be worked out from the draft's columns.";
const NO_VALUE: &str =
    "the sample has no row with this choice, and its column takes no other. Add it to the column's values or classes.";
const OWN_VALUES: &str = "its choices do not fit the sample's column, so it is asked as that column is.";

const OWN_VALUE: &str = "the sample has a value that is none of its choices, and that is offered too.";
const ONE_ONLY: &str =
    "it takes one answer, as the sample's column does. List each choice in the column's values, with several = true.";
const OWN_RANGE: &str = "its range is the sample's. Edit the column's `range`, if that is too narrow.";

fn labels(label: Option<&Text>) -> impl Iterator<Item = String> {
    label.into_iter().flat_map(Text::all).map(plain)
}

/// Exports head a column with a question's name, with its groups before that, or with its label.
fn is_for(column: &Column, entry: &Entry) -> bool {
    let header = fold_title(&column.name);
    let path =
        |skipped: usize| fold_title(&[&entry.groups[skipped..], std::slice::from_ref(&entry.name)].concat().join(" "));
    let is_named = (0..=entry.groups.len()).any(|skipped| path(skipped) == header);
    !column.name.contains(['{', '}'])
        && (is_named || labels(entry.label.as_ref()).any(|label| fold_title(&label) == header))
}

/// A list for `column` alone, from `choices`. `None` if they have nothing in common.
fn matched(choices: &[Choice], column: &Column, values: &[String], findings: &mut Findings) -> Option<Vec<Choice>> {
    let names = Names::new(values);
    let value = |choice: &Choice| {
        [choice.name.clone()].into_iter().chain(labels(choice.label.as_ref())).find_map(|text| names.find(&fold(&text)))
    };
    let found: Vec<_> = choices.iter().map(value).collect();
    let place = &choices[found.iter().position(Option::is_some)?].place;
    let mut list = Vec::new();
    for (mut choice, value) in choices.iter().cloned().zip(&found) {
        match value.map(|value| &values[value]) {
            Some(value) if fold(value) != fold(&choice.name) => {
                drop(choice.cells.insert(COUNTS_AS.to_owned(), value.clone()))
            }
            None if !column.other => {
                findings.leave_out(&choice.place, NO_VALUE, &column.name);
                continue;
            }
            _ => {}
        }
        list.push(choice);
    }
    let unlisted = values.iter().enumerate().filter(|(value, _)| !found.contains(&Some(*value)));
    let own = unlisted.inspect(|(_, name)| findings.change(place, OWN_VALUE, name)).map(|(_, name)| Choice {
        place: place.clone(),
        name: name.clone(),
        label: None,
        cells: Default::default(),
    });
    Some(list.into_iter().chain(own).collect())
}

fn drop_conditions(entry: &mut Entry) {
    entry.conditions.clear();
    if let What::Question(question) = &mut entry.what {
        question.filter = None;
    }
}

fn adopt(entry: &mut Entry, column: &Column, lists: &mut Lists, findings: &mut Findings) {
    let has_rules =
        entry.expressions().next().is_some() || entry.question().is_some_and(|question| question.constraint.is_some());
    if has_rules && !column.optional {
        findings.change(&entry.place, ALWAYS, "");
        drop_conditions(entry);
    }
    let What::Question(question) = &mut entry.what else { return };
    if question.constraint.is_some() && column.content.range().is_some() {
        findings.change(&entry.place, OWN_RANGE, "");
    }
    if let (Takes::Choice { several: true, .. }, Content::Category { several: false, .. }) =
        (&question.takes, &column.content)
    {
        findings.change(&entry.place, ONE_ONLY, "");
    }
    question.constraint.take_if(|_| !column.optional);
    let list = find_list(question, &entry.place, lists, findings);
    let own = match (&column.content, list) {
        (Content::Category { values, .. }, Some(list)) => matched(&lists.0[&list], column, values, findings),
        (Content::Number { .. }, Some(list)) if question.filter.is_none() => Some(lists.0[&list].clone())
            .filter(|scale| scale.iter().all(|choice| choice.name.parse().is_ok_and(f64::is_finite))),
        _ => None,
    };
    if own.is_none() && matches!(question.takes, Takes::Choice { .. }) {
        findings.change(&entry.place, OWN_VALUES, "");
        question.filter = None;
    }
    question.list = own.map(|own| {
        let key = format!("of {}", entry.name);
        lists.0.insert(key.clone(), own);
        key
    });
    column.name.clone_into(&mut entry.name);
}

impl Questionnaire {
    /// Keeps the questions that are among these `columns`, under their names. Returns how many those are.
    pub(crate) fn match_with(&mut self, mut columns: Vec<Column>) -> usize {
        let Self { entries, lists, findings, .. } = self;
        entries.retain_mut(|entry| {
            let place = columns.iter().position(|column| is_for(column, entry)).filter(|_| entry.question().is_some());
            match place {
                Some(place) => adopt(entry, &columns.remove(place), lists, findings),
                None if entry.question().is_some() => findings.leave_out(&entry.place, UNMATCHED, ""),
                None => {}
            }
            place.is_some() || entry.question().is_none()
        });
        // The task needs every column, so here it is the condition that goes. That may mend those which depend on it.
        let is_faulty = |(fault, entry): (&Option<_>, &Entry)| fault.is_some() && entry.question().is_some();
        while let Some(place) = self.faults().iter().zip(&self.entries).position(is_faulty) {
            self.findings.change(&self.entries[place].place, NO_CONDITION, "");
            drop_conditions(&mut self.entries[place]);
        }
        self.prune();
        self.select(&|_| true, "").len()
    }
}
