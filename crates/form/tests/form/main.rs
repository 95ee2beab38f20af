//! Forms are filled in here as people would, with no browser.

mod checks;
mod expressions;
mod filling;
mod texts;
mod typing;

use camel_form::{Day, Entries, Entry, Field, Filled, Form, FormError, FormTable, Kind, Setting, State};

fn field(name: &str, kind: Kind) -> Field {
    Field { name: name.to_owned(), question: None, kind, optional: true }
}

fn number(name: &str, range: [f64; 2], whole: bool) -> Field {
    field(name, Kind::Number { range, whole, unit: None, codes: vec![99.0] })
}

fn category(name: &str, values: &[&str], several: bool) -> Field {
    field(
        name,
        Kind::Category { values: values.iter().map(|&value| value.to_owned()).collect(), several, other: false },
    )
}

fn build(table: &str, fields: &[Field]) -> Result<Form, FormError> {
    Form::new(&toml::from_str::<FormTable>(table).unwrap(), fields, str::to_lowercase)
}

/// A form as it stands after some answers.
struct Sitting<'a>(&'a Form, Filled);

/// Each answer is a name, and what is entered. `|` divides several, and `declined` declines.
fn sit<'a>(form: &'a Form, answers: &[(&str, &str)], decimal: char) -> Sitting<'a> {
    let entry =
        |text: &str| Entry { given: text.split('|').map(str::to_owned).collect(), declined: text == "declined" };
    let entries: Entries = answers.iter().map(|&(name, text)| (name.to_owned(), entry(text))).collect();
    Sitting(form, form.fill(&entries, Setting { today: Day::parse("2026-12-24").unwrap(), decimal }))
}

impl Sitting<'_> {
    fn state(&self, name: &str) -> &State {
        &self.1.items[self.0.place(name).unwrap()]
    }

    fn shown(&self) -> Vec<&str> {
        let shown = self.0.items.iter().zip(&self.1.items).filter(|(_, state)| state.shown);
        shown.map(|(item, _)| item.name.as_deref().unwrap_or("(note)")).collect()
    }
}
