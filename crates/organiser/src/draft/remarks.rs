//! What a draft tells its organiser of the values and columns that it has left out, or was in doubt about.

use camel_data::sample::{Contents, Role, SampleColumn};

use super::quoted;
use super::table::{answers, unfit};

fn on_column(column: &SampleColumn, is_label: bool) -> impl Iterator<Item = String> {
    let (name, values) = (quoted(&column.name), answers(column));
    let has_words = matches!(column.contents, Ok(Contents::Words(_)));
    let may_be_decimal = matches!(&column.contents, Ok(Contents::Words(Some(ticks))) if ticks.may_be_decimal);
    let (own, fate) = (
        values.distinct - values.listed.len(),
        if is_label { "are no class, and their rows are skipped" } else { "count as other" },
    );
    let withheld =
        if values.withheld.is_empty() { String::new() } else { format!(", such as {}", values.withheld.join(", ")) };
    let notes = [
        (
            column.outliers > 0,
            format!("In {name}, values far from all others ({}) do not set the range.", column.outliers),
        ),
        (
            has_words && own > 0,
            format!("In {name}, values that look personal or like one person's alone ({own}{withheld}) {fate}."),
        ),
        (
            may_be_decimal,
            format!("{name} is taken for ticked codes, so that 1,2 is two answers. If it is 1.2, add --decimal comma."),
        ),
    ];
    notes.into_iter().filter_map(|(holds, note)| holds.then_some(note))
}

/// For `columns` of which one may be the `label`.
pub(super) fn all(columns: &[SampleColumn], label: Option<usize>) -> Vec<String> {
    let (used, ignored): (Vec<_>, Vec<_>) =
        columns.iter().enumerate().partition(|&(at, column)| Some(at) == label || unfit(column).is_none());
    let personal =
        ignored.iter().filter(|(_, column)| matches!(column.role, Some(Role::Personal(_) | Role::Identifier)));
    let personal = Vec::from_iter(personal.map(|(_, column)| quoted(&column.name))).join(", ");
    let note =
        format!("Ignored, since they look personal or like IDs: {personal}. --keep COLUMN takes one that is neither.");
    let notes = used.into_iter().flat_map(|(at, column)| on_column(column, Some(at) == label));
    notes.chain((!personal.is_empty()).then_some(note)).collect()
}
