//! The line of each of a table's columns in a draft.

use anyhow::Result;
use camel_data::sample::{Contents, Detail, Numbers, Role, SampleColumn, Ticks, Values};
use camel_task::{Day, Encoder, Range, fold_title};

use super::{Outline, list, quoted};
use crate::two_digits;

/// A category lists its commonest values, and the rest count as other.
const MOST_CATEGORIES: usize = 100;
/// A header with one of these words asks for a person's own.
const OPEN_WORDS: [&str; 11] =
    ["comment", "comments", "note", "notes", "remark", "remarks", "feedback", "describe", "explain", "specify", "text"];
/// With one of these, it asks for what no model should learn from.
const CONTACT_WORDS: [&str; 3] = ["address", "phone", "e mail"];
/// The words in an average row that make free text an input: beside other columns, and with none.
pub(super) const WORDY: [f64; 2] = [5.0, 1.5];
/// A text's length beside whitened inputs, and when only the bias is beside it.
const TEXT_LENGTHS: [f64; 2] = [1.5, 4.0];
pub(super) const TEXT_INPUTS: usize = 4096;
pub(super) const FREE_TEXT: &str = "looks like free text; `type = \"text\"` would use its words";
const VARIED: &str = "too varied for a category: free text, each person's own words, or numbers in several units";

/// Rounded outwards, so that it does not give away the sample's exact extremes.
pub(super) fn widened(Range(low, high): Range) -> String {
    let step = if high > low { 10_f64.powf((high - low).log10().floor()) } else { two_digits(high.abs()).max(1.0) };
    let tidy = |value: f64| format!("{value:.12e}").parse().unwrap_or(value) + 0.0;
    let low = tidy((low / step).floor() * step);
    format!("[{low:?}, {:?}]", tidy(((high / step).ceil() * step).max(low + step)))
}

/// The values that a category lists.
pub(super) fn listed(words: &Values) -> Vec<&(String, usize)> {
    let mut shared: Vec<_> = words.listed.iter().enumerate().collect();
    shared.sort_by_key(|(_, (_, count))| std::cmp::Reverse(*count));
    shared.truncate(MOST_CATEGORIES);
    shared.sort_unstable();
    shared.into_iter().map(|(_, value)| value).collect()
}

/// The values of a column of words: its cells, or the answers within them.
pub(super) fn answers(column: &SampleColumn) -> &Values {
    if let Ok(Contents::Words(Some(ticks))) = &column.contents { &ticks.options } else { &column.words }
}

pub(super) fn explain(role: Role) -> &'static str {
    match role {
        Role::Personal(Detail::Contact) => "looks like contact details",
        Role::Personal(Detail::Address) => "looks like addresses",
        Role::Personal(Detail::Name) => "looks like people's names",
        Role::Personal(Detail::Device) => "looks like people's devices",
        Role::Personal(Detail::Code) | Role::Identifier => "looks like an identifier",
        Role::Record => "about the form, and not the person",
    }
}

fn is_headed(column: &SampleColumn, words: &[&str]) -> bool {
    let title = fold_title(&column.name);
    !column.is_kept && title.split(|c: char| !c.is_alphabetic()).chain([&*title]).any(|word| words.contains(&word))
}

/// Whether a column is free text, with this many `words` in an average row.
pub(super) fn is_text(column: &SampleColumn, words: f64) -> bool {
    matches!(unfit(column), Some(FREE_TEXT | VARIED)) && column.wordiness >= words
}

/// Why a column should not be a quantity or a category, if it should not.
pub(super) fn unfit(column: &SampleColumn) -> Option<&'static str> {
    let is_varied = |words: &Values| 2 * listed(words).iter().map(|(_, count)| count).sum::<usize>() <= column.filled;
    match &column.contents {
        _ if column.uncomputed => {
            Some("formulas with no stored result; open the sample in a spreadsheet program, and save it")
        }
        _ if column.filled == 0 => Some("empty in the sample"),
        _ if let Some(role) = column.role => Some(explain(role)),
        Ok(Contents::Words(_)) if is_headed(column, &CONTACT_WORDS) && !column.words.yes_no => {
            Some("looks like free text")
        }
        Ok(Contents::Words(_)) if is_headed(column, &OPEN_WORDS) && !column.words.yes_no => Some(FREE_TEXT),
        Ok(Contents::Words(_)) if is_varied(answers(column)) => Some(VARIED),
        _ => None,
    }
}

/// The keys of a quantity. `is_scale` says that whole numbers in the sample will be whole for everyone.
pub(super) fn quantity(contents: &Contents, is_scale: bool) -> String {
    match contents {
        Contents::Numbers(Numbers { range, whole, unit, codes }) => {
            // It tells 8.432 from 8432 for certain, and in a smaller range it would only lose rows.
            let whole = if *whole && (is_scale || range.1.max(-range.0) >= 1000.0) { ", whole = true" } else { "" };
            let unit = unit.as_ref().map_or_else(String::new, |unit| format!(", unit = {}", quoted(unit)));
            let codes = if codes.is_empty() { String::new() } else { format!(", missing = {codes:?}") };
            format!("type = \"number\", range = {}{whole}{unit}{codes}", widened(*range))
        }
        &Contents::Dates(Range(first, last)) => {
            format!("type = \"date\", range = [\"{}-01-01\", \"{}-12-31\"]", Day(first).year(), Day(last).year())
        }
        Contents::Times => "type = \"time\"".to_owned(),
        Contents::Durations(range) => format!("type = \"duration\", range = {}", widened(*range)),
        Contents::Words(_) => unreachable!("words are no quantity"),
    }
}

/// The keys of a category.
pub(super) fn values<'a>(values: impl IntoIterator<Item = &'a String>, several: bool) -> String {
    format!("type = \"category\", values = {}{}", list(values), if several { ", several = true" } else { "" })
}

fn text_content(length: f64, encoder: Option<&Encoder>) -> String {
    format!("type = \"text\", inputs = {}, length = {length:?}", encoder.map_or(TEXT_INPUTS, |step| step.outputs))
}

fn question(column: &SampleColumn) -> String {
    column.question.as_ref().map_or_else(String::new, |text| format!(", question = {}", quoted(text)))
}

/// Whether a column takes cells that it does not list.
pub(super) fn is_open(column: &SampleColumn) -> bool {
    (matches!(column.contents, Ok(Contents::Words(_))) && !column.words.yes_no) || column.has_strays
}

/// The keys of a category with these `entries`, whose cells may hold `ticks`. Format 1 has no key for their separator.
pub(super) fn category<'a>(
    entries: impl IntoIterator<Item = &'a String>,
    ticks: Option<&Ticks>,
    format: u32,
) -> String {
    let mark = ticks.filter(|_| format > 1).and_then(|ticks| toml::Value::try_from(ticks.separator).ok());
    // TOML would write a line break as one.
    let mark =
        mark.as_ref().and_then(toml::Value::as_str).map_or_else(String::new, |mark| format!(", separator = {mark:?}"));
    values(entries, ticks.is_some()) + &mark
}

/// The line of a quantity or a category with these keys, without its end.
pub(super) fn entry(column: &SampleColumn, content: &str) -> String {
    let flags = [("optional", column.has_gaps || column.has_strays), ("other", is_open(column))];
    let flags: String = flags.iter().filter(|(_, holds)| *holds).map(|(key, _)| format!(", {key} = true")).collect();
    format!("  {{ name = {}, {content}{flags}{} }},", quoted(&column.name), question(column))
}

pub(super) fn ignored(column: &SampleColumn, why: &str) -> String {
    format!("  {{ name = {}, type = \"ignore\" }}, # {why}\n", quoted(&column.name))
}

/// A column's line in a task with gradients. `is_alone` says that no column is a quantity or a category.
pub(super) fn line(column: &SampleColumn, is_alone: bool, encoder: Option<&Encoder>, format: u32) -> Result<String> {
    if is_text(column, WORDY[usize::from(is_alone)]) {
        let (content, optional) =
            (text_content(TEXT_LENGTHS[usize::from(is_alone)], encoder), column.has_gaps || !is_alone);
        let optional = if optional { ", optional = true" } else { "" };
        return Ok(format!("  {{ name = {}, {content}{optional}{} }},\n", quoted(&column.name), question(column)));
    }
    if let Some(why) = unfit(column) {
        return Ok(ignored(column, why));
    }
    let content = match column.contents.as_ref().map_err(Clone::clone)? {
        Contents::Words(ticks) => {
            category(listed(answers(column)).into_iter().map(|(value, _)| value), ticks.as_ref(), format)
        }
        contents => quantity(contents, false),
    };
    Ok(entry(column, &content) + "\n")
}

/// For texts that lie in folders named after these `classes`.
pub(super) fn texts(classes: &[String], encoder: Option<&Encoder>) -> Outline {
    let data = format!(
        "kind = \"table\"\nlabel = \"label\"\n\
         # Volunteers give one text file for each example, in folders named after these, or else a table.\n\
         classes = {}\ncolumns = [{{ name = \"text\", {} }}]",
        list(classes),
        text_content(TEXT_LENGTHS[1], encoder)
    );
    Outline { data, features: "", encoder: encoder.cloned(), is_encoded: encoder.is_some(), outputs: classes.len() }
}
