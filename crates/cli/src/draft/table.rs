//! Drafting `[data]` for a table.

use anyhow::{Context, Result, bail, ensure};
use camel_data::survey::ColumnSurvey;
use camel_task::{Range, fold_title};

use super::{Draft, list, quoted, two_digits};

/// A text column with more values is taken for names or free text.
const MOST_CATEGORIES: usize = 100;
/// A label of whole numbers with more values is taken for a quantity.
const MOST_NUMBERED_CLASSES: usize = 10;

/// Rounded outwards, so that it does not give away the sample's exact extremes.
fn widened(Range(low, high): Range) -> String {
    let step = if high > low { 10_f64.powf((high - low).log10().floor()) } else { two_digits(high.abs()).max(1.0) };
    let tidy = |value: f64| format!("{value:.12e}").parse().unwrap_or(value) + 0.0;
    let low = tidy((low / step).floor() * step);
    format!("[{low:?}, {:?}]", tidy(((high / step).ceil() * step).max(low + step)))
}

fn is_date(text: &str) -> bool {
    let parts: Vec<_> = text.split(['-', '/', '.', ' ', 'T']).take(3).collect();
    parts.len() == 3 && parts.iter().all(|part| part.parse::<u16>().is_ok())
}

/// Why a column should not be an input, if it should not.
fn unfit(column: &ColumnSurvey) -> Option<&'static str> {
    let (title, count) = (fold_title(&column.name), column.values.len());
    if count == 0 {
        Some("empty in the sample")
    } else if title == "id" || title.ends_with(" id") || column.name.ends_with("Id") {
        Some("looks like an identifier")
    } else if column.range.is_some() {
        None
    } else if column.values.iter().all(|value| is_date(value)) {
        Some("dates; give a year or an age as a number")
    } else if count > MOST_CATEGORIES || (count > 5 && 2 * count > column.filled) {
        Some("too varied for a category")
    } else {
        column.values.iter().any(|value| value.chars().count() > 200).then_some("looks like free text")
    }
}

fn line(column: &ColumnSurvey) -> String {
    let (name, optional) = (quoted(&column.name), if column.has_gaps { ", optional = true" } else { "" });
    match (unfit(column), column.range) {
        (Some(why), _) => format!("  {{ name = {name}, type = \"ignore\" }}, # {why}\n"),
        (_, Some(range)) => {
            format!("  {{ name = {name}, type = \"number\", range = {}{optional} }},\n", widened(range))
        }
        _ => format!("  {{ name = {name}, type = \"category\", values = {}{optional} }},\n", list(&column.values)),
    }
}

pub(super) fn draft(mut columns: Vec<ColumnSurvey>, label: Option<&str>, regression: bool) -> Result<Draft> {
    let names: Vec<_> = columns.iter().map(|column| column.name.clone()).collect();
    let place = match label {
        Some(label) => (names.iter().position(|name| fold_title(name) == fold_title(label)))
            .with_context(|| format!("the sample has no column {label:?}; it has {}", list(&names)))?,
        None => columns.len() - 1,
    };
    let target = columns.remove(place);
    let (name, count) = (quoted(&target.name), target.values.len());
    if label.is_none() {
        eprintln!("Predicting the last column, {name}. --label chooses another.");
    }
    let (prediction, outputs) = match target.range {
        Some(range) if regression || !target.whole || count > MOST_NUMBERED_CLASSES => {
            (format!("# It is a number within this range.\nrange = {}", widened(range)), 1)
        }
        None if regression => bail!("{name} does not hold numbers, so it cannot be predicted as one"),
        _ => {
            ensure!(
                (2..=1000).contains(&count),
                "{name} needs 2 to 1000 different values to be a label; choose another with --label"
            );
            (format!("classes = {}", list(&target.values)), count)
        }
    };
    let used = columns.iter().filter(|column| unfit(column).is_none()).count();
    ensure!(used > 0, "the sample has no column of numbers or categories to predict {name} from");
    let data = format!(
        "kind = \"table\"\n# The column to predict.\nlabel = {name}\n{prediction}\n\
         # A number beyond its range counts as the nearer end. A row is skipped if it has a category that is\n\
         # not listed, or no value in a column that is not `optional = true`. So add what the sample lacks.\n\
         columns = [\n{}]",
        columns.iter().map(line).collect::<String>()
    );
    let input_norm = (used as f64).sqrt();
    Ok(Draft {
        data,
        features: "",
        outputs,
        clip: if outputs == 1 { 0.3 * input_norm } else { input_norm },
        input_norm,
        examples: 1,
    })
}
