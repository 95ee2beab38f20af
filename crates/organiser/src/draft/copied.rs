//! The text that a draft has from its sample's cells, for the organiser to look over.

use camel_task::{Content, Data, Input, Target};

use super::{list, quoted};

/// One line for each column. They are read off the task itself, so that none can be missed.
pub fn copied(data: &Data) -> Vec<String> {
    let columns = match &data.input {
        Input::Table(table) => table.columns.iter().cloned().chain(data.label()).collect(),
        Input::Image(_) => Vec::new(),
    };
    let lines = columns.into_iter().filter_map(|column| match &column.content {
        Content::Category { values, .. } => Some(format!("{}: {}", quoted(&column.name), list(values))),
        Content::Number { unit: Some(unit), .. } => {
            Some(format!("{}: the unit {}", quoted(&column.name), quoted(unit)))
        }
        _ => None,
    });
    match (&data.input, &data.target) {
        (Input::Image(_), Target::Classes(classes)) => vec![format!("the classes: {}", list(classes))],
        _ => lines.collect(),
    }
}
