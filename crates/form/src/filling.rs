//! From what someone has entered to what they are shown, and what it counts as.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::expression::{Scope, Value};
use crate::order::Step;
use crate::{Choice, Day, Expression, Form, Item, Kind, Need, Question, minutes, typed};

/// What stands in one question's boxes.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Entry {
    /// The text of each box, or the names of the choices made. A duration has hours and minutes.
    pub given: Vec<String>,
    /// Whether they have said that they will not answer. Of tick boxes that must be answered, it says that none applies.
    pub declined: bool,
}

/// By the questions' names.
pub type Entries = BTreeMap<String, Entry>;

/// What the device knows.
#[derive(Clone, Copy, Debug, Deserialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Setting {
    /// Its date.
    #[cfg_attr(feature = "typescript", tsify(type = "string"))]
    pub today: Day,
    /// The reader's decimal mark.
    pub decimal: char,
}

/// What keeps someone from going on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "camelCase")]
pub enum Problem {
    /// [`Need::Answer`] is not met.
    Unanswered,
    /// [`Need::Decision`] is not met.
    Undecided,
    /// It cannot be read.
    NotNumber,
    /// It has a fraction.
    NotWhole,
    /// It cannot be read.
    NotDate,
    /// It cannot be read.
    NotTime,
    /// The organiser's constraint fails.
    Constraint,
}

/// What someone should know of an answer that is taken all the same.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(tag = "remark", content = "value", rename_all = "camelCase")]
pub enum Remark {
    /// It is beyond the range, and counts as this end of it.
    CountsAs(f64),
    /// Its mark could be read two ways, and it is read as this.
    ReadAs(f64),
    /// It is a code for no answer.
    Code,
}

/// An answer, as a `${name}` shows it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(tag = "kind", content = "value", rename_all = "lowercase")]
pub enum Said {
    /// A number.
    Number(f64),
    /// In days.
    Date(f64),
    /// In minutes.
    Time(f64),
    /// Places among the question's choices.
    Choices(Vec<usize>),
    /// Plain text.
    Text(String),
}

/// What a question counts as.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Answer {
    /// A condition skipped it.
    #[default]
    NotAsked,
    /// It was asked, and has no answer.
    Declined,
    /// A number, in days for a date, and in minutes for a time or a duration.
    Quantity(f64),
    /// Places among the column's values. `None` is another.
    Values(Vec<Option<usize>>),
    /// Free text.
    Text(String),
}

/// How one item stands.
#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct State {
    /// Whether it is drawn.
    pub shown: bool,
    /// The places of the choices that its filter leaves, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offered: Option<Vec<usize>>,
    /// What is amiss.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<Problem>,
    /// What is worth a word.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub remark: Option<Remark>,
    /// Its answer, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub said: Option<Said>,
    /// What it counts as.
    #[serde(skip)]
    pub answer: Answer,
}

/// How a whole form stands.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Filled {
    /// The places of the sections that have something to show.
    pub sections: Vec<usize>,
    /// One for each item.
    pub items: Vec<State>,
}

impl Filled {
    /// Whether it can be sent.
    pub fn is_complete(&self) -> bool {
        self.items.iter().all(|state| state.problem.is_none())
    }
}

fn duration(given: &[String], decimal: char) -> Option<f64> {
    let part = |(text, minutes): (&String, f64)| match text.trim() {
        "" => Some(0.0),
        text => Some(minutes * typed::number(text, decimal, false).filter(|typed| typed.value >= 0.0)?.value),
    };
    given.iter().zip([60.0, 1.0]).map(part).sum()
}

impl Question {
    fn takes_several(&self) -> bool {
        matches!(self.kind, Kind::Category { several: true, .. })
    }

    /// What is `given`, if anything, and whether it could be read another way.
    fn read(
        &self,
        given: &[String],
        offered: Option<&[usize]>,
        decimal: char,
    ) -> Result<Option<(Said, bool)>, Problem> {
        if !self.choices.is_empty() {
            let is_chosen = |place: &usize| given.contains(&self.choices[*place].name);
            let mut places: Vec<_> = match offered {
                Some(offered) => offered.iter().copied().filter(is_chosen).collect(),
                None => (0..self.choices.len()).filter(is_chosen).collect(),
            };
            places.truncate(if self.takes_several() { usize::MAX } else { 1 });
            let said = match (&self.kind, places.first()) {
                (_, None) => None,
                (Kind::Number { .. }, Some(&place)) => self.choices[place].name.parse().ok().map(Said::Number),
                _ => Some(Said::Choices(places)),
            };
            return Ok(said.map(|said| (said, false)));
        }
        let Some(text) = given.iter().map(|text| text.trim()).find(|text| !text.is_empty()) else { return Ok(None) };
        let said = match self.kind {
            Kind::Number { whole, .. } => {
                let typed = typed::number(text, decimal, whole).ok_or(Problem::NotNumber)?;
                let is_taken = !whole || typed.value.fract() == 0.0;
                return is_taken
                    .then_some(Some((Said::Number(typed.value), typed.is_doubtful)))
                    .ok_or(Problem::NotWhole);
            }
            Kind::Date { .. } => Said::Date(Day::parse(text).ok_or(Problem::NotDate)?.0),
            Kind::Time => Said::Time(minutes(text).ok_or(Problem::NotTime)?),
            Kind::Duration { .. } => Said::Number(duration(given, decimal).ok_or(Problem::NotNumber)?),
            Kind::Category { .. } | Kind::Text { .. } => Said::Text(text.to_owned()),
        };
        Ok(Some((said, false)))
    }

    /// What expressions see.
    fn value(&self, said: &Said) -> Value {
        Value::Held(match said {
            Said::Number(number) => Value::Number(*number).text(),
            Said::Date(days) => Day(*days).into(),
            Said::Time(minutes) => format!("{:02}:{:02}:00", *minutes as u32 / 60, *minutes as u32 % 60),
            Said::Choices(places) => {
                return Value::Chosen(places.iter().map(|&place| self.choices[place].name.clone()).collect());
            }
            Said::Text(text) => text.clone(),
        })
    }

    fn count(&self, said: &Said) -> (Answer, Option<Remark>) {
        match (said, &self.kind) {
            (Said::Number(number), Kind::Number { codes, .. }) if codes.contains(number) => {
                (Answer::Declined, Some(Remark::Code))
            }
            (
                &(Said::Number(number) | Said::Date(number)),
                Kind::Number { range, .. } | Kind::Date { range } | Kind::Duration { range },
            ) => {
                let counted = number.clamp(range[0], range[1]);
                (Answer::Quantity(counted), (counted != number).then_some(Remark::CountsAs(counted)))
            }
            (&(Said::Number(number) | Said::Date(number) | Said::Time(number)), _) => (Answer::Quantity(number), None),
            (Said::Choices(places), _) => {
                (Answer::Values(places.iter().map(|&at| self.choices[at].value).collect()), None)
            }
            (Said::Text(text), Kind::Text { blanks }) if blanks.has(text) => (Answer::Declined, Some(Remark::Code)),
            (Said::Text(text), _) => (Answer::Text(text.clone()), None),
        }
    }

    /// What a calculation's result counts as. One that the column cannot take is no answer.
    fn count_result(&self, result: &Value) -> Answer {
        let (text, number) = (result.text(), result.number());
        let said = match self.kind {
            _ if text.is_empty() => None,
            Kind::Number { .. } | Kind::Date { .. } | Kind::Duration { .. } => {
                (!number.is_nan()).then_some(Said::Number(number))
            }
            Kind::Time => minutes(&text).map(Said::Time),
            Kind::Text { .. } => Some(Said::Text(text)),
            Kind::Category { other, .. } => {
                let is_named = |place: &usize| self.choices[*place].name == text;
                let place = (0..self.choices.len()).find(is_named).or(other.then(|| self.choices.len() - 1));
                place.map(|place| Said::Choices(vec![place]))
            }
        };
        said.map_or(Answer::Declined, |said| self.count(&said).0)
    }

    fn offered(&self, filter: &Expression, scope: Scope<'_>) -> Vec<usize> {
        let passes = |choice: &Choice| {
            let property = |key: &str| match choice.properties.get(key) {
                _ if key == "name" => Value::Held(choice.name.clone()),
                Some(text) => Value::Held(text.get([]).to_owned()),
                None => Value::Nothing,
            };
            filter.value(Scope { property: &property, ..scope }).truth()
        };
        (0..self.choices.len()).filter(|&place| passes(&self.choices[place])).collect()
    }
}

impl Item {
    /// How it stands if it is relevant, before its constraint, and what expressions see of it.
    fn fill(&self, entry: Option<&Entry>, scope: Scope<'_>, decimal: char) -> (State, Value) {
        if let Some(calculation) = &self.calculation {
            let result = Value::Held(calculation.value(scope).text());
            let (text, number) = (result.text(), result.number());
            let said = match Day::parse(&text) {
                Some(day) => Said::Date(day.0),
                None if Value::Number(number).text() == text && number.is_finite() => Said::Number(number),
                None => Said::Text(text),
            };
            let answer = self.question.as_ref().map_or(Answer::Declined, |question| question.count_result(&result));
            return (State { said: Some(said), answer, ..State::default() }, result);
        }
        let mut state = State { shown: true, answer: Answer::Declined, ..State::default() };
        let Some(question) = &self.question else { return (state, Value::EMPTY) };
        state.offered = question.filter.as_ref().map(|filter| question.offered(filter, scope));
        let can_decline = question.need != Need::Answer || question.takes_several();
        let is_declined = can_decline && entry.is_some_and(|entry| entry.declined);
        let given = entry.filter(|_| !is_declined).map_or(&[][..], |entry| &entry.given);
        match (question.read(given, state.offered.as_deref(), decimal), question.need) {
            (Ok(Some((said, is_doubtful))), _) => {
                (state.answer, state.remark) = question.count(&said);
                if let (Said::Number(number), None, true) = (&said, state.remark, is_doubtful) {
                    state.remark = Some(Remark::ReadAs(*number));
                }
                if (&state.answer, question.need) == (&Answer::Declined, Need::Answer) {
                    (state.problem, state.remark) = (Some(Problem::Unanswered), None);
                }
                state.said = Some(said);
            }
            (Ok(None), Need::Answer) if is_declined => state.answer = Answer::Values(Vec::new()),
            (Ok(None), Need::Answer) => state.problem = Some(Problem::Unanswered),
            (Ok(None), Need::Decision) if !is_declined => state.problem = Some(Problem::Undecided),
            (Ok(None), _) => {}
            (Err(problem), _) => state.problem = Some(problem),
        }
        let value = state.said.as_ref().map_or(Value::EMPTY, |said| question.value(said));
        (state, value)
    }
}

impl Form {
    /// How the form stands with these `entries`. What is entered for a question that is skipped counts for nothing.
    pub fn fill(&self, entries: &Entries, Setting { today, decimal }: Setting) -> Filled {
        let (mut states, mut values) = (vec![State::default(); self.items.len()], vec![Value::EMPTY; self.items.len()]);
        let look_up =
            |values: &[Value], name: &str| self.place(name).map_or(Value::EMPTY, |place| values[place].clone());
        let mut is_open = vec![false; self.sections.len()];
        for &step in &self.order {
            let reference = |name: &str| look_up(&values, name);
            let scope = Scope::new(&reference, today.0);
            let holds = |condition: &Option<Expression>| {
                condition.as_ref().is_none_or(|condition| condition.value(scope).truth())
            };
            match step {
                Step::Section(section) => is_open[section] = holds(&self.sections[section].relevant),
                Step::Item(place) => {
                    let item = &self.items[place];
                    if is_open[item.section] && holds(&item.relevant) {
                        let entry = item.name.as_ref().and_then(|name| entries.get(name));
                        (states[place], values[place]) = item.fill(entry, scope, decimal);
                    }
                }
            }
        }
        // A constraint changes no value, so it may read any.
        let reference = |name: &str| look_up(&values, name);
        for ((item, state), own) in self.items.iter().zip(&mut states).zip(&values) {
            let constraint = item.question.as_ref().and_then(|question| question.constraint.as_ref());
            let scope = Scope { own, ..Scope::new(&reference, today.0) };
            if state.said.is_some() && constraint.is_some_and(|constraint| !constraint.value(scope).truth()) {
                (state.problem, state.remark) = (Some(Problem::Constraint), None);
            }
        }
        let is_shown = |section: &usize| states[self.sections[*section].items.clone()].iter().any(|state| state.shown);
        Filled { sections: (0..self.sections.len()).filter(is_shown).collect(), items: states }
    }
}
