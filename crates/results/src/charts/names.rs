//! What columns and cells are called: by their codes in files, and by their labels in charts.

use camel_form::text::plain;
use camel_form::{Item, Text};
use camel_task::tally::Axis;
use camel_task::{Column, Content, Input, Stretch};

use super::words::Wording;
use crate::layout::column;

/// The most characters of a label that a chart has.
const LONGEST: usize = 300;

/// What a cell or a group with these `values` is called in a file.
pub fn name(values: &[Option<String>]) -> String {
    let names: Vec<_> = values.iter().map(|value| value.as_deref().unwrap_or("(no answer)")).collect();
    if names.is_empty() { "everyone".to_owned() } else { names.join(", ") }
}

/// What a tally of these `columns` is called in a file.
pub fn title(columns: &[String]) -> String {
    match columns {
        [subject, groups @ ..] if !groups.is_empty() => format!("{subject} by {}", groups.join(" and ")),
        _ => columns.concat(),
    }
}

impl<'a> Wording<'a> {
    fn item(self, column: &str) -> Option<&'a Item> {
        let Input::Table(table) = &self.task.data.input else { return None };
        table.form.place(column).map(|place| &table.form.items[place])
    }

    fn label(self, text: &Text) -> String {
        let first = self.task.front.languages.first().map(|language| language.tag.as_str());
        let label = plain(text.get([self.reader.form].into_iter().chain(first)));
        label.char_indices().nth(LONGEST).map_or_else(|| label.clone(), |(cut, _)| format!("{}…", &label[..cut]))
    }

    /// A chart's title, with the question that was asked if the task has it.
    pub fn title(self, columns: &[String]) -> String {
        let asked = self
            .item(&columns[0])
            .and_then(|item| Some(self.label(item.label.as_ref()?)))
            .filter(|label| *label != columns[0]);
        let (key, subject) = asked.map_or_else(|| ("by", columns[0].clone()), |label| ("asked_by", label));
        let groups = columns[1..].join(self.words.word("and"));
        if groups.is_empty() { subject } else { self.words.say(key, &[("subject", &subject), ("groups", &groups)]) }
    }

    fn stretch(self, Column { content, .. }: &Column, stretch: Stretch) -> String {
        let (show, words) = (|value: f64| self.words.number(&content.show(value)), self.words);
        let [below, between, from] =
            if content.is_moment() { ["before", "to_before", "or_later"] } else { ["under", "to_under", "or_more"] };
        match stretch {
            Stretch::Only(value) => show(value),
            Stretch::Below(edge) => words.say(below, &[("value", &show(edge))]),
            Stretch::Through(low, high) => words.say("range", &[("low", &show(low)), ("high", &show(high))]),
            Stretch::Between(low, high) => words.say(between, &[("low", &show(low)), ("high", &show(high))]),
            Stretch::From(edge) => words.say(from, &[("value", &show(edge))]),
        }
    }

    /// What the cell `value` of the column `name` is called.
    pub fn value(self, name: &str, value: Option<&str>) -> String {
        let Some(value) = value else { return self.words.word("no_answer").to_owned() };
        let own = column(self.task, name).and_then(|column| match &column.content {
            Content::Category { values, .. } => {
                let (place, choices) =
                    (values.iter().position(|own| own == value)?, &self.item(name)?.question.as_ref()?.choices);
                let label = choices.iter().find(|choice| choice.value == Some(place))?.label.as_ref();
                Some(label.map_or_else(|| self.words.word("other").to_owned(), |label| self.label(label)))
            }
            _ => column
                .stretches()
                .into_iter()
                .find(|&one| column.name_of(one) == value)
                .map(|one| self.stretch(&column, one)),
        });
        own.unwrap_or_else(|| match value {
            Axis::OTHER => self.words.word("other").to_owned(),
            Axis::NOT_ASKED => self.words.word("not_asked").to_owned(),
            _ => value.to_owned(),
        })
    }

    /// What a cell or a group with these `values` in these `columns` is called.
    pub fn name(self, columns: &[String], values: &[Option<String>]) -> String {
        let names: Vec<_> =
            columns.iter().zip(values).map(|(column, value)| self.value(column, value.as_deref())).collect();
        if names.is_empty() { self.words.word("everyone").to_owned() } else { names.join(self.words.word("comma")) }
    }
}
