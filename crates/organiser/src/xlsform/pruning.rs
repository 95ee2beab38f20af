//! Taking out what depends on something that is gone, or that cannot be worked out.

use std::collections::{HashMap, HashSet};

use camel_form::text::references;
use camel_form::{Expression, Text};

use super::Questionnaire;
use super::entry::{Entry, What, all_of};
use super::findings::{Findings, Place};
use super::lists::Lists;
use super::sheet::key;
use super::wording::{mapped, rewritten};

const UNREADABLE: &str =
    "Camel cannot work out its condition, filter or calculation. Write it with what docs/forms.md lists.";
const DEPENDS: &str =
    "its condition, filter or calculation needs a row that is left out or missing. Keep that row, or do without it.";
const CIRCLE: &str = "its condition, filter or calculation goes in a circle. Take one reference out.";
const CONSTRAINT: &str =
    "Camel cannot work out its constraint, so any answer is taken, and one beyond the range counts as its end.";
const REFERENCE: &str = "a reference to a row that is left out or missing is shown as \"…\".";
const BARE: &str =
    "a question by itself is always true, as in ODK's web forms. To test for an answer, write: ${name} != ''";
const UNUSED: &str = "a calculation is not counted, and no question that is kept needs this one.";
const NEEDED: &str = "it is asked but not counted, since a question that is counted depends on it.";

/// The places of the entries that a reference can name, by the workbook's names in small letters.
type Names = HashMap<String, usize>;

/// Why an entry cannot be kept, with a detail.
type Fault = (&'static str, String);

/// `text` as an expression that may read its own answer if it `is_constraint`, and name the columns of these `choices`.
fn parsed(text: &str, is_constraint: bool, columns: &dyn Fn(&str) -> bool) -> Result<Expression, String> {
    let expression: Expression = text.parse()?;
    if let Some(word) = expression.properties().find(|word| !columns(word)) {
        return Err(format!("{word} is no ${{reference}}, no 'text' in quotes, and no column of its choices"));
    }
    if expression.reads_itself() && !is_constraint {
        Err("only a constraint can have a \".\"".to_owned())
    } else {
        Ok(expression)
    }
}

/// The places of the entries that decide the value of `entry`.
fn needs(entry: &Entry, names: &Names, lists: &Lists) -> Result<Vec<usize>, Fault> {
    let question = entry.question();
    let choices = question.and_then(|question| lists.0.get(question.list.as_ref()?));
    let is_column = |word: &str| {
        word == "name" || choices.into_iter().flatten().any(|choice| choice.cells.contains_key(&key(word)))
    };
    let calculation = if let What::Calculation(calculation) = &entry.what { Some(calculation.clone()) } else { None };
    // Each alone first, so that the message shows the one at fault.
    for text in entry.conditions.iter().cloned().chain(all_of(&entry.conditions)).chain(calculation) {
        parsed(&text, false, &|_| false).map_err(|why| (UNREADABLE, why))?;
    }
    if let Some(filter) = question.and_then(|question| question.filter.as_ref()) {
        parsed(filter, false, &is_column).map_err(|why| (UNREADABLE, why))?;
    }
    let expressions: Vec<_> = entry.expressions().flat_map(|text| text.parse::<Expression>()).collect();
    let place = |name: &str| names.get(&name.to_lowercase()).copied().ok_or_else(|| (DEPENDS, format!("${{{name}}}")));
    expressions.iter().flat_map(Expression::references).map(place).collect()
}

impl Questionnaire {
    fn names(&self, name: fn(&Entry) -> &String) -> Names {
        let named = self.entries.iter().enumerate().filter(|(_, entry)| !matches!(entry.what, What::Note));
        named.map(|(place, entry)| (name(entry).to_lowercase(), place)).collect()
    }

    /// For each entry, why it cannot be worked out, if it cannot.
    pub(super) fn faults(&self) -> Vec<Option<Fault>> {
        let names = self.names(|entry| &entry.place.name);
        let needs: Vec<_> = self.entries.iter().map(|entry| needs(entry, &names, &self.lists)).collect();
        // An entry is sound once all that it needs is. Those in a circle never come to be.
        let (mut is_sound, mut has_grown) = (vec![false; needs.len()], true);
        while std::mem::take(&mut has_grown) {
            for (place, own) in needs.iter().enumerate() {
                if !is_sound[place] && own.as_ref().is_ok_and(|own| own.iter().all(|&other| is_sound[other])) {
                    (is_sound[place], has_grown) = (true, true);
                }
            }
        }
        let blame = |place: &usize| needs[*place].as_ref().ok()?.iter().copied().find(|&other| !is_sound[other]);
        let fault = |(place, own): (usize, &Result<_, Fault>)| {
            let Some(other) = blame(&place) else { return own.as_ref().err().cloned() };
            let is_circle = std::iter::successors(Some(other), blame).take(needs.len()).any(|next| next == place);
            Some((if is_circle { CIRCLE } else { DEPENDS }, format!("${{{}}}", self.entries[other].place.name)))
        };
        needs.iter().enumerate().map(fault).collect()
    }

    /// Leaves out the entries with faults, and makes each reference that is left name an entry as the task does.
    pub(super) fn prune(&mut self) {
        let mut faults = self.faults().into_iter();
        let Self { entries, findings, .. } = self;
        entries.retain(|entry| {
            faults.next().flatten().map(|(cause, detail)| findings.leave_out(&entry.place, cause, &detail)).is_none()
        });
        let names: HashMap<_, _> = self
            .names(|entry| &entry.place.name)
            .into_iter()
            .map(|(name, place)| (name, format!("${{{}}}", self.entries[place].name)))
            .collect();
        let exact = |text: &str| rewritten(text, |name| names.get(&name.to_lowercase()).cloned());
        let mend = |text: &mut Text, place: &Place, findings: &mut Findings| {
            let stand_in = |name: &str, findings: &mut Findings| {
                names.get(&name.to_lowercase()).cloned().unwrap_or_else(|| {
                    findings.change(place, REFERENCE, &format!("${{{name}}}"));
                    "…".to_owned()
                })
            };
            *text = mapped(text, |text| rewritten(text, |name| Some(stand_in(name, findings))));
        };
        let Self { entries, findings, lists, .. } = self;
        let used: HashSet<_> = entries.iter().filter_map(|entry| entry.question()?.list.clone()).collect();
        lists.0.retain(|name, _| used.contains(name));
        for choice in lists.0.values_mut().flatten() {
            choice.label.iter_mut().for_each(|label| mend(label, &choice.place, findings));
        }
        for entry in entries {
            let place = entry.place.clone();
            entry.texts().for_each(|text| mend(text, &place, findings));
            for condition in &mut entry.conditions {
                if let Some(name) = condition.parse::<Expression>().iter().find_map(Expression::bare_reference) {
                    findings.change(&place, BARE, &format!("${{{name}}}"));
                }
                *condition = exact(condition);
            }
            match &mut entry.what {
                What::Calculation(calculation) => *calculation = exact(calculation),
                What::Question(question) => {
                    question.filter = question.filter.as_deref().map(exact);
                    let checked = |text: String| {
                        let expression = parsed(&text, true, &|_| false)?;
                        let gone = expression.references().find(|name| !names.contains_key(&name.to_lowercase()));
                        gone.map_or(Ok(exact(&text)), |name| Err(format!("${{{name}}} is left out or missing")))
                    };
                    let constraint = question.constraint.take().map(checked).transpose();
                    question.constraint =
                        constraint.map_err(|why| findings.change(&place, CONSTRAINT, &why)).ok().flatten();
                }
                What::Note => {}
            }
        }
    }

    /// All that `entry` names, once it is pruned.
    fn mentions(&self, entry: &Entry) -> Vec<String> {
        let question = entry.question();
        let choices = question.and_then(|question| self.lists.0.get(question.list.as_ref()?)).into_iter().flatten();
        let mut own = entry.clone();
        let texts = own.texts().map(|text| &*text).chain(choices.flat_map(|choice| &choice.label)).flat_map(Text::all);
        let expressions = entry.expressions().chain(question.and_then(|question| question.constraint.as_ref()));
        texts.chain(expressions.map(String::as_str)).flat_map(references).map(|(_, name)| name.to_lowercase()).collect()
    }

    /// Keeps the questions whose names are `wanted`, what they need, and the notes that go with them. The other
    /// questions are left out for this `cause`. Returns the names that are kept.
    pub(super) fn select(&mut self, wanted: &dyn Fn(&str) -> bool, cause: &str) -> HashSet<String> {
        let (names, entries) = (self.names(|entry| &entry.name), &self.entries);
        let mentions =
            |place: usize| self.mentions(&entries[place]).into_iter().filter_map(|name| names.get(&name).copied());
        let with_needs = |mut open: Vec<usize>, kept: &HashSet<usize>| {
            let mut more = HashSet::new();
            while let Some(place) = open.pop() {
                open.extend(
                    (!kept.contains(&place) && more.insert(place)).then(|| mentions(place)).into_iter().flatten(),
                );
            }
            more
        };
        let is_question = |place: &usize| entries[*place].question().is_some();
        let all = || 0..entries.len();
        let mut kept = with_needs(
            all().filter(|place| is_question(place) && wanted(&entries[*place].name)).collect(),
            &HashSet::new(),
        );
        let screens = |is_kept: bool| -> HashSet<_> {
            all()
                .filter(|place| is_question(place) && kept.contains(place) == is_kept)
                .map(|place| entries[place].screen.number)
                .collect()
        };
        // A note goes with the questions on its screen, and asks for no further ones.
        let emptied: HashSet<_> = screens(false).difference(&screens(true)).copied().collect();
        for note in all().filter(|&place| {
            matches!(entries[place].what, What::Note) && !emptied.contains(&entries[place].screen.number)
        }) {
            let more = with_needs(vec![note], &kept);
            if !more.iter().any(is_question) {
                kept.extend(more);
            }
        }
        for (place, entry) in entries.iter().enumerate() {
            match (&entry.what, kept.contains(&place)) {
                (What::Calculation(_), false) => self.findings.leave_out(&entry.place, UNUSED, ""),
                (_, false) => self.findings.leave_out(&entry.place, cause, ""),
                (What::Question(_), true) if !wanted(&entry.name) => self.findings.change(&entry.place, NEEDED, ""),
                (_, true) => {}
            }
        }
        let mut places = 0..;
        self.entries.retain(|_| places.next().is_some_and(|place| kept.contains(&place)));
        self.entries.iter().filter(|entry| entry.question().is_some()).map(|entry| entry.name.clone()).collect()
    }
}
