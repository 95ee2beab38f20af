//! Checking a `[form]` against the task's columns, and making a [`Form`] of the two.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::file::{ItemTable, SectionTable};
use crate::text::{Allowed, escape};
use crate::{
    Appearance, Choice, Expression, Field, Form, FormError, FormTable, Item, Kind, Language, Need, Question, Section,
    Text,
};

/// More choices than this are a menu, unless the form says otherwise.
const MOST_BUTTONS: usize = 10;
/// Columns that no section lists are on one screen if they are no more than this, and otherwise on shorter ones.
const ONE_SCREEN: usize = 8;
const SHORT_SCREEN: usize = 6;

type Properties = Arc<BTreeMap<String, Text>>;

/// Where an expression stands, which decides what it may name.
#[derive(Clone, Copy)]
enum Use<'a> {
    Plain,
    Constraint,
    Filter(&'a [Choice]),
}

struct Builder<'a> {
    languages: &'a [Language],
    lists: BTreeMap<&'a str, Vec<Properties>>,
    fields: BTreeMap<&'a str, &'a Field>,
    /// What a reference may name.
    names: BTreeSet<&'a str>,
    fold: fn(&str) -> String,
    choices: usize,
}

fn word<'a>(properties: &'a Properties, key: &str) -> Option<&'a str> {
    if let Text::One(word) = properties.get(key)? { Some(word) } else { None }
}

fn steps(key: &str, field: &Field, step: f64) -> Result<Vec<Choice>, FormError> {
    let Kind::Number { range: [low, high], whole, .. } = field.kind else {
        return Err(FormError::new(key, "only a number has steps"));
    };
    let count = ((high - low) / step + 1e-9).floor();
    if !(1.0..Form::MOST_STEPS as f64).contains(&count) || (whole && (step.fract() != 0.0 || low.fract() != 0.0)) {
        let advice = format!("it must divide the range into 2 to {} values that the column takes", Form::MOST_STEPS);
        return Err(FormError::new(key, advice));
    }
    let choice = |index| {
        let value: f64 = format!("{:.9}", low + step * f64::from(index)).parse().unwrap_or(low);
        Choice { name: (value + 0.0).to_string(), label: None, value: None, properties: Properties::default() }
    };
    Ok((0..=count as u8).map(choice).collect())
}

impl Builder<'_> {
    fn known<'n>(&self, key: &str, mut names: impl Iterator<Item = &'n str>) -> Result<(), FormError> {
        let unknown = names.find(|name| !self.names.contains(name));
        unknown.map_or(Ok(()), |name| Err(FormError::new(key, format!("no question or calculation is named {name:?}"))))
    }

    fn text(&self, key: &str, text: Option<&Text>) -> Result<Option<Text>, FormError> {
        let Some(text) = text else { return Ok(None) };
        text.check(key, self.languages, Allowed::References)?;
        self.known(key, text.references()).map(|()| Some(text.clone()))
    }

    fn expression(&self, key: &str, text: Option<&String>, place: Use<'_>) -> Result<Option<Expression>, FormError> {
        let Some(text) = text else { return Ok(None) };
        let expression: Expression = text.parse().map_err(|advice| FormError::new(key, advice))?;
        self.known(key, expression.references())?;
        let is_property = |name: &str| match place {
            Use::Filter(choices) => name == "name" || choices.iter().any(|choice| choice.properties.contains_key(name)),
            Use::Plain | Use::Constraint => false,
        };
        if let Some(name) = expression.properties().find(|name| !is_property(name)) {
            let advice = format!(
                "write ${{{name}}} for a question, or '{name}' for a text; a bare word is a choice's key, in a filter"
            );
            return Err(FormError::new(key, advice));
        }
        if expression.reads_itself() && !matches!(place, Use::Constraint) {
            return Err(FormError::new(key, "only a `constraint` can read the question's own answer, as `.`"));
        }
        Ok(Some(expression))
    }

    fn listed(&self, key: &str, list: &str, field: &Field) -> Result<Vec<Choice>, FormError> {
        let refuse = |advice: String| FormError::new(key, advice);
        let (values, other) = match &field.kind {
            Kind::Category { values, other, .. } => (&values[..], *other),
            Kind::Number { .. } => (&[][..], true),
            _ => return Err(refuse("only a category or a number has choices".to_owned())),
        };
        let entries = self.lists.get(list).filter(|entries| !entries.is_empty());
        let entries = entries.ok_or_else(|| refuse(format!("`form.choices` lists nothing under {list:?}")))?;
        let places: BTreeMap<_, _> = values.iter().map(|value| (self.fold)(value)).zip(0..).collect();
        let choice = |properties: &Properties| {
            let name = word(properties, "name").unwrap_or_default();
            let value = places.get(&(self.fold)(word(properties, "counts_as").unwrap_or(name))).copied();
            if matches!(field.kind, Kind::Number { .. }) && !name.parse().is_ok_and(f64::is_finite) {
                return Err(refuse(format!("{name:?} is no number, and {:?} is one", field.name)));
            }
            if value.is_none() && !other {
                let column = &field.name;
                return Err(refuse(format!(
                    "{name:?} is none of the `values` of {column:?}; add it, or `other = true`"
                )));
            }
            let label = properties.get("label").cloned().or_else(|| (name != "other").then(|| Text::One(escape(name))));
            Ok(Choice { name: name.to_owned(), label, value, properties: Arc::clone(properties) })
        };
        entries.iter().map(choice).collect()
    }

    fn choices(&mut self, key: &str, table: &ItemTable, field: &Field) -> Result<Vec<Choice>, FormError> {
        let choices = match (&table.choices, table.step, &field.kind) {
            (Some(list), None, _) => self.listed(&format!("{key}.choices"), list, field)?,
            (_, Some(step), _) => steps(&format!("{key}.step"), field, step)?,
            (None, None, Kind::Category { values, other, .. }) => {
                let choice = |name: &str, label, value| Choice {
                    name: name.to_owned(),
                    label,
                    value,
                    properties: Properties::default(),
                };
                let own =
                    values.iter().enumerate().map(|(at, name)| choice(name, Some(Text::One(escape(name))), Some(at)));
                // No value is empty.
                let name = if values.iter().any(|value| value == "other") { "" } else { "other" };
                return Ok(own.chain(other.then(|| choice(name, None, None))).collect());
            }
            (None, None, _) => Vec::new(),
        };
        self.choices += choices.len();
        if self.choices > Form::MOST_CHOICES {
            return Err(FormError::new(key, format!("keep all questions together to {} choices", Form::MOST_CHOICES)));
        }
        Ok(choices)
    }

    fn question(&mut self, key: &str, table: &ItemTable, field: &Field) -> Result<Question, FormError> {
        let (choices, sub) = (self.choices(key, table, field)?, |name: &str| format!("{key}.{name}"));
        let limits = [
            ("constraint", &table.constraint),
            ("choice_filter", &table.choice_filter),
            ("calculate", &table.calculate),
        ];
        if let Some((name, _)) = limits.into_iter().find(|(_, text)| text.is_some() && !field.optional) {
            let advice =
                format!("give {:?} `optional = true`, so that no answer keeps anyone from taking part", field.name);
            return Err(FormError::new(&sub(name), advice));
        }
        if table.choice_filter.is_some() && !matches!(field.kind, Kind::Category { .. }) {
            return Err(FormError::new(&sub("choice_filter"), "only a category has choices to filter"));
        }
        let usual = match field.kind {
            Kind::Number { .. } if table.choices.is_none() => Appearance::Scale,
            Kind::Number { .. } | Kind::Category { several: false, .. } if choices.len() > MOST_BUTTONS => {
                Appearance::Menu
            }
            _ => Appearance::List,
        };
        Ok(Question {
            kind: field.kind.clone(),
            need: match (field.optional, table.required) {
                (false, _) => Need::Answer,
                (true, true) => Need::Decision,
                (true, false) => Need::Nothing,
            },
            appearance: table.appearance.unwrap_or(usual),
            constraint_message: self.text(&sub("constraint_message"), table.constraint_message.as_ref())?,
            constraint: self.expression(&sub("constraint"), table.constraint.as_ref(), Use::Constraint)?,
            filter: self.expression(&sub("choice_filter"), table.choice_filter.as_ref(), Use::Filter(&choices))?,
            choices,
        })
    }

    fn item(&mut self, key: &str, table: &ItemTable, section: usize) -> Result<Item, FormError> {
        let field = table.name.as_deref().and_then(|name| self.fields.get(name).copied());
        let ItemTable {
            name,
            label,
            note,
            hint,
            calculate,
            constraint,
            constraint_message,
            choices,
            choice_filter,
            ..
        } = table;
        let has_rules =
            table.required || constraint.is_some() || constraint_message.is_some() || choice_filter.is_some();
        let asks =
            has_rules || label.is_some() || choices.is_some() || table.step.is_some() || table.appearance.is_some();
        let fault = match (name, note, calculate, field) {
            (None, Some(_), None, _) if !asks => None,
            (_, Some(_), ..) => Some("a `note` takes only `hint` and `relevant` beside it".to_owned()),
            (None, ..) => Some("give it the `name` of a column or of a calculation, or make it a `note`".to_owned()),
            (_, _, Some(_), _) if asks || hint.is_some() => {
                Some("a calculation is not shown, and takes only `name` and `relevant` beside it".to_owned())
            }
            (Some(name), _, None, None) => Some(format!("`data.columns` has no column {name:?} to ask for")),
            _ => None,
        };
        if let Some(advice) = fault {
            return Err(FormError::new(key, advice));
        }
        let sub = |name: &str| format!("{key}.{name}");
        let asked = field.filter(|_| calculate.is_none());
        let plain = asked.map(|field| Text::One(escape(field.question.as_ref().unwrap_or(&field.name))));
        Ok(Item {
            name: name.clone(),
            label: self.text(&sub("label"), label.as_ref())?.or(self.text(&sub("note"), note.as_ref())?).or(plain),
            hint: self.text(&sub("hint"), hint.as_ref())?,
            question: field.map(|field| self.question(key, table, field)).transpose()?,
            relevant: self.expression(&sub("relevant"), table.relevant.as_ref(), Use::Plain)?,
            calculation: self.expression(&sub("calculate"), calculate.as_ref(), Use::Plain)?,
            section,
        })
    }

    fn check_lists(&self) -> Result<(), FormError> {
        for (list, entries) in &self.lists {
            for (index, properties) in entries.iter().enumerate() {
                let key = format!("form.choices.{list}[{index}]");
                self.text(&format!("{key}.label"), properties.get("label"))?;
                let is_plain = |name: &String| name == "label" || word(properties, name).is_some();
                if word(properties, "name").is_none_or(str::is_empty) || !properties.keys().all(is_plain) {
                    return Err(FormError::new(&key, "give it a `name`, and translations to its `label` only"));
                }
            }
        }
        Ok(())
    }
}

/// Sections for the `fields` that `table` does not list.
fn unlisted(table: &FormTable, fields: &[Field]) -> Vec<SectionTable> {
    let listed: BTreeSet<_> =
        table.sections.iter().flat_map(|section| &section.items).flat_map(|item| &item.name).collect();
    let rest = fields.iter().filter(|field| !listed.contains(&field.name));
    let items: Vec<_> =
        rest.map(|field| ItemTable { name: Some(field.name.clone()), ..ItemTable::default() }).collect();
    let screens = if items.len() <= ONE_SCREEN { 1 } else { items.len().div_ceil(SHORT_SCREEN) };
    let section = |items: &[ItemTable]| SectionTable { items: items.to_vec(), ..SectionTable::default() };
    items.chunks(items.len().div_ceil(screens).max(1)).map(section).collect()
}

impl Form {
    /// The form that asks for all `fields`. A choice's name matches a value that `fold` makes the same.
    pub fn new(table: &FormTable, fields: &[Field], fold: fn(&str) -> String) -> Result<Self, FormError> {
        if table.sections.iter().map(|section| section.items.len().max(1)).sum::<usize>() > Self::MOST_ITEMS {
            return Err(FormError::new("form.sections", format!("list at most {} items in all", Self::MOST_ITEMS)));
        }
        let rest = unlisted(table, fields);
        let sections = || table.sections.iter().chain(&rest);
        let shared = |entries: &Vec<_>| entries.iter().cloned().map(Arc::new).collect();
        let mut builder = Builder {
            languages: &table.languages,
            lists: table.choices.iter().map(|(name, entries)| (name.as_str(), shared(entries))).collect(),
            fields: fields.iter().map(|field| (field.name.as_str(), field)).collect(),
            names: sections().flat_map(|section| &section.items).filter_map(|item| item.name.as_deref()).collect(),
            fold,
            choices: 0,
        };
        builder.check_lists()?;
        let mut form = Self::default();
        for (number, section) in sections().enumerate() {
            let (key, first) = (format!("form.sections[{number}]"), form.items.len());
            for (index, item) in section.items.iter().enumerate() {
                // A name is easier to find in the file than a number.
                let key = format!(
                    "{key}.items[{}]",
                    item.name.as_ref().map_or(index.to_string(), |name| format!("{name:?}"))
                );
                if item.name.as_ref().is_some_and(|name| form.places.insert(name.clone(), form.items.len()).is_some()) {
                    return Err(FormError::new(&key, "that name is listed twice"));
                }
                form.items.push(builder.item(&key, item, number)?);
            }
            form.sections.push(Section {
                title: builder.text(&format!("{key}.title"), section.title.as_ref())?,
                hint: builder.text(&format!("{key}.hint"), section.hint.as_ref())?,
                items: first..form.items.len(),
                relevant: builder.expression(&format!("{key}.relevant"), section.relevant.as_ref(), Use::Plain)?,
            });
        }
        form.order = form.sorted()?;
        Ok(form)
    }
}
