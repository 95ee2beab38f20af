//! What a ledger keeps of its study: what that spends, and enough to know a question again without its words.

use camel_form::Text;
use camel_form::text::plain;
use camel_privacy::Spending;
use camel_protocol::Hasher;
use camel_task::{Column, Content, Data, Input, Table, Target, Task, Unit, fold};
use serde::{Deserialize, Serialize};

#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub(crate) struct Study {
    pub(crate) spending: Spending,
    pub(crate) unit: Unit,
    /// The marks of them all.
    pub(crate) questions: Vec<String>,
}

impl Study {
    pub(crate) fn of(task: &Task) -> Self {
        Self { spending: task.spending(), unit: task.privacy.unit, questions: marks(&task.data).concat() }
    }
}

/// A short hash of `text`, whatever its case, spacing and punctuation.
fn mark(text: &str) -> Option<String> {
    let letters: String = fold(text).chars().filter(|letter| letter.is_alphanumeric()).collect();
    (!letters.is_empty()).then(|| format!("{:.12}", Hasher::new("question").with(&letters).finish()))
}

/// A column is known by its wording in each language, and by its name unless that is a mere number, such as `q7`.
fn marks_of(column: &Column, table: &Table) -> Vec<String> {
    let label = table.form.place(&column.name).and_then(|place| table.form.items[place].label.as_ref());
    let mut texts: Vec<_> = match label {
        Some(Text::One(text)) => vec![plain(text)],
        Some(Text::Each(texts)) => texts.values().map(|text| plain(text)).collect(),
        None => Vec::new(),
    };
    let is_numbered = column.name.len() < 3 || column.name.contains(char::is_numeric);
    texts.extend((texts.is_empty() || !is_numbered).then(|| column.name.clone()));
    texts.iter().filter_map(|text| mark(text)).collect()
}

/// The marks of each question. Two that share one are taken for the same. Pictures are one question, known by its classes.
pub(crate) fn marks(data: &Data) -> Vec<Vec<String>> {
    match (&data.input, &data.target) {
        (Input::Table(table), _) => {
            let (label, is_asked) = (data.label(), |column: &&Column| !matches!(column.content, Content::Ignore {}));
            table.columns.iter().chain(&label).filter(is_asked).map(|column| marks_of(column, table)).collect()
        }
        (Input::Image(_), Target::Classes(classes)) => {
            let mut classes: Vec<_> = classes.iter().map(|class| fold(class)).collect();
            classes.sort();
            vec![mark(&format!("pictures {}", classes.concat())).into_iter().collect()]
        }
        (Input::Image(_), _) => vec![mark("pictures").into_iter().collect()],
    }
}
