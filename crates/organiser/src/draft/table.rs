//! Drafting `[data]` for a table.

use anyhow::{Context, Result, bail, ensure};
use camel_data::limits;
use camel_data::sample::{Contents, Numbers, SampleColumn, Values};
use camel_task::{Day, Encoder, Range, Table, fold_title};

use super::{Label, Outline, list, quoted};
use crate::two_digits;

/// A category lists its commonest values, and the rest count as other.
const MOST_CATEGORIES: usize = 100;
/// A label of whole numbers with more values is taken for a quantity.
const MOST_NUMBERED_CLASSES: usize = 10;
/// A header with one of these words asks for a person's own.
const OPEN_WORDS: [&str; 11] =
    ["comment", "comments", "note", "notes", "remark", "remarks", "feedback", "describe", "explain", "specify", "text"];
/// With one of these, it asks for what no model should learn from.
const CONTACT_WORDS: [&str; 3] = ["address", "phone", "e mail"];
/// The words in an average row that make free text an input: beside other columns, and with none.
const WORDY: [f64; 2] = [5.0, 1.5];
/// A text's length beside whitened inputs, and when only the bias is beside it.
const TEXT_LENGTHS: [f64; 2] = [1.5, 4.0];
const TEXT_INPUTS: usize = 4096;
const MOST_TEXTS: usize = 8;
const FREE_TEXT: &str = "looks like free text; `type = \"text\"` would use its words";
const VARIED: &str = "too varied for a category: free text, names, or numbers in several units";
/// What Qualtrics and SurveyMonkey say of each response.
const SURVEY_RECORDS: [&str; 14] = [
    "startdate",
    "enddate",
    "recordeddate",
    "status",
    "ipaddress",
    "progress",
    "duration(inseconds)",
    "finished",
    "recipient",
    "externalreference",
    "location",
    "distributionchannel",
    "userlanguage",
    "customdata",
];

/// Rounded outwards, so that it does not give away the sample's exact extremes.
fn widened(Range(low, high): Range) -> String {
    let step = if high > low { 10_f64.powf((high - low).log10().floor()) } else { two_digits(high.abs()).max(1.0) };
    let tidy = |value: f64| format!("{value:.12e}").parse().unwrap_or(value) + 0.0;
    let low = tidy((low / step).floor() * step);
    format!("[{low:?}, {:?}]", tidy(((high / step).ceil() * step).max(low + step)))
}

/// The values that a category lists. What only one row says may be that person's own words.
pub(super) fn listed(words: &Values) -> Vec<&(String, usize)> {
    let is_shared = |(value, count): &&(String, usize)| {
        (*count > 1 || words.yes_no)
            && value.chars().count() <= Table::LONGEST_VALUE
            && !value.contains(char::is_control)
    };
    let mut shared: Vec<_> = words.values.iter().filter(is_shared).enumerate().collect();
    shared.sort_by_key(|(_, (_, count))| std::cmp::Reverse(*count));
    shared.truncate(MOST_CATEGORIES);
    shared.sort_unstable();
    shared.into_iter().map(|(_, value)| value).collect()
}

/// Whether a column says when and how a form was filled in, and nothing of the person.
fn is_record(name: &str, in_export: bool) -> bool {
    let title = fold_title(name);
    let joined = title.replace(' ', "");
    ["timestamp", "zeitstempel", "horodateur", "complete?"].iter().any(|end| joined.ends_with(end))
        || name.starts_with(['_'])
        || name.starts_with("redcap_")
        || name.ends_with("_complete")
        || (in_export
            && SURVEY_RECORDS.iter().any(|start| joined.starts_with(start) && joined.len() < start.len() + 10))
}

fn is_headed(column: &SampleColumn, words: &[&str]) -> bool {
    let title = fold_title(&column.name);
    title.split(|c: char| !c.is_alphabetic()).chain([&*title]).any(|word| words.contains(&word))
}

/// Whether a column is free text, with this many `words` in an average row.
fn is_text(column: &SampleColumn, in_export: bool, words: f64) -> bool {
    matches!(unfit(column, in_export), Some(FREE_TEXT | VARIED)) && column.wordiness >= words
}

/// Why a column should not be a quantity or a category, if it should not.
fn unfit(column: &SampleColumn, in_export: bool) -> Option<&'static str> {
    let is_varied = |words: &Values| 2 * listed(words).iter().map(|(_, count)| count).sum::<usize>() <= column.filled;
    match &column.contents {
        _ if column.uncomputed => {
            Some("formulas with no stored result; open the sample in a spreadsheet program, and save it")
        }
        _ if column.filled == 0 => Some("empty in the sample"),
        _ if column.identifies => Some("looks like an identifier"),
        _ if is_record(&column.name, in_export) => Some("about the form, and not the person"),
        Ok(Contents::Words(_)) if is_headed(column, &CONTACT_WORDS) && !column.words.yes_no => {
            Some("looks like free text")
        }
        Ok(Contents::Words(_)) if is_headed(column, &OPEN_WORDS) && !column.words.yes_no => Some(FREE_TEXT),
        Ok(Contents::Words(parts)) if is_varied(parts.as_ref().unwrap_or(&column.words)) => Some(VARIED),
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
fn line(column: &SampleColumn, in_export: bool, is_alone: bool, encoder: Option<&Encoder>) -> Result<String> {
    if is_text(column, in_export, WORDY[usize::from(is_alone)]) {
        let (content, optional) =
            (text_content(TEXT_LENGTHS[usize::from(is_alone)], encoder), column.has_gaps || !is_alone);
        let optional = if optional { ", optional = true" } else { "" };
        return Ok(format!("  {{ name = {}, {content}{optional}{} }},\n", quoted(&column.name), question(column)));
    }
    if let Some(why) = unfit(column, in_export) {
        return Ok(ignored(column, why));
    }
    let content = match column.contents.as_ref().map_err(Clone::clone)? {
        Contents::Words(parts) => {
            values(listed(parts.as_ref().unwrap_or(&column.words)).into_iter().map(|(value, _)| value), parts.is_some())
        }
        contents => quantity(contents, false),
    };
    Ok(entry(column, &content) + "\n")
}

/// The lines that say what is predicted, and the model's outputs.
fn prediction(target: &SampleColumn, regression: bool) -> Result<(String, usize)> {
    let (name, values) = (quoted(&target.name), &target.words.values);
    let question = target.question.as_ref().map_or_else(String::new, |text| format!("question = {}\n", quoted(text)));
    match target.contents.as_ref().map_err(Clone::clone)? {
        Contents::Numbers(numbers)
            if regression || !numbers.whole || !(1..=MOST_NUMBERED_CLASSES).contains(&values.len()) =>
        {
            return Ok((
                format!("{question}# It is a number within this range.\nrange = {}", widened(numbers.range)),
                1,
            ));
        }
        Contents::Numbers(_) => {}
        _ if regression => bail!("{name} does not hold numbers, so it cannot be predicted as one"),
        _ => {}
    }
    ensure!(
        (2..=1000).contains(&values.len()),
        "{name} needs 2 to 1000 different values to be a label; choose another with --label"
    );
    let is_varied = values.len() > 5 && 2 * values.len() > target.filled;
    ensure!(!is_varied, "{name} is different in most rows, so it gives no classes; choose another with --label");
    Ok((format!("{question}classes = {}", list(values.iter().map(|(value, _)| value))), values.len()))
}

/// The label's column.
struct Predicted {
    name: String,
    /// The lines that say what it holds.
    lines: String,
    outputs: usize,
}

/// A sample's columns, with the label set apart.
pub(super) struct Sheet {
    pub(super) columns: Vec<SampleColumn>,
    /// The most cells with a value in one column.
    pub(super) rows: usize,
    label: Option<Predicted>,
    /// Whether it is a survey tool's export, with that tool's own records.
    in_export: bool,
}

impl Sheet {
    pub(super) fn new(columns: Vec<SampleColumn>, label: Label<'_>, regression: bool) -> Result<Self> {
        let in_export =
            columns.iter().any(|column| ["ResponseId", "Response ID", "Respondent ID"].contains(&&*column.name));
        let rows = columns.iter().map(|column| column.filled).max().unwrap_or(0);
        let mut sheet = Self { columns, rows, label: None, in_export };
        // Classes are all listed, even those of one row.
        let has_prose = |column: &SampleColumn| {
            column.words.values.iter().any(|(value, count)| *count == 1 && value.split(' ').count() > 2)
        };
        let can_be_label = |column: &SampleColumn| {
            let is_plain = matches!(column.contents, Ok(Contents::Numbers(_) | Contents::Words(None)) | Err(_));
            is_plain && !has_prose(column) && column.words.values.len() != 1 && unfit(column, in_export).is_none()
        };
        let place = match label {
            Label::Named(name) => sheet.find(name)?,
            Label::Last => sheet.columns.iter().rposition(can_be_label).or(Some(sheet.columns.len() - 1)),
            Label::None => None,
        };
        if let Some(target) = place.map(|place| sheet.columns.remove(place)) {
            ensure!(
                label != Label::Last || !has_prose(&target),
                "no column looks like the one to predict; name it with --label"
            );
            let (lines, outputs) = prediction(&target, regression)?;
            sheet.label = Some(Predicted { name: target.name, lines, outputs });
        }
        Ok(sheet)
    }

    /// The place of the column with this `name`, or `None` if that is the label.
    pub(super) fn find(&self, name: &str) -> Result<Option<usize>> {
        let names = || self.columns.iter().map(|column| &column.name).chain(self.label.iter().map(|label| &label.name));
        let place = (names().position(|known| fold_title(known) == fold_title(name)))
            .with_context(|| format!("the sample has no column {name:?}; it has {}", list(names())))?;
        Ok((place < self.columns.len()).then_some(place))
    }

    /// The label's name, and the model's outputs.
    pub(super) fn label(&self) -> Option<(&String, usize)> {
        self.label.as_ref().map(|label| (&label.name, label.outputs))
    }

    pub(super) fn predicts_number(&self) -> bool {
        matches!(self.label(), Some((_, 1)))
    }

    /// Whether gradients would take a column's words as inputs.
    pub(super) fn has_text(&self) -> bool {
        self.columns.iter().any(|column| is_text(column, self.in_export, WORDY[0]))
    }

    /// Why no tally should have `column`, if none should.
    pub(super) fn uncountable(&self, column: &SampleColumn) -> Option<&'static str> {
        unfit(column, self.in_export)
            .map(|why| if why == FREE_TEXT { "looks like free text, which cannot be counted" } else { why })
    }

    /// The lines of `[data]`, with those of the `columns`, and a further `comment` on them.
    pub(super) fn data(&self, comment: &str, columns: &str) -> String {
        let label =
            |label: &Predicted| format!("# The column to predict.\nlabel = {}\n{}\n", quoted(&label.name), label.lines);
        format!(
            "kind = \"table\"\n{}\
             # A number beyond its range counts as the nearer end, and with `other = true` a category takes values\n\
             # that it does not list. A row is skipped if it has no value in a column that is not `optional = true`.\n\
             {comment}columns = [\n{columns}]",
            self.label.as_ref().map_or_else(String::new, label)
        )
    }

    /// For a task with gradients.
    pub(super) fn outline(&mut self, encoder: Option<&Encoder>) -> Result<Outline> {
        let (name, outputs) =
            self.label().map(|(name, outputs)| (quoted(name), outputs)).context("gradients need a label")?;
        let Self { ref mut columns, rows, in_export, .. } = *self;
        let is_alone = columns.iter().all(|column| unfit(column, in_export).is_some());
        // The draft must still be able to hold its own sample, so only the wordiest texts may be inputs.
        let room = (limits::VALUES / 2 / TEXT_INPUTS / rows.max(1)).clamp(usize::from(is_alone), MOST_TEXTS);
        let mut texts: Vec<_> = columns.iter_mut().filter(|column| is_text(column, in_export, 0.0)).collect();
        texts.sort_by(|a, b| b.wordiness.total_cmp(&a.wordiness));
        texts.into_iter().skip(room).for_each(|column| column.wordiness = 0.0);
        let has_input = !is_alone || columns.iter().any(|column| is_text(column, in_export, WORDY[1]));
        ensure!(has_input, "the sample has no column of numbers, categories or text to predict {name} from");
        let lines =
            columns.iter().map(|column| line(column, in_export, is_alone, encoder)).collect::<Result<String>>()?;
        let is_encoded = is_alone && encoder.is_some();
        Ok(Outline { data: self.data("", &lines), features: "", encoder: encoder.cloned(), is_encoded, outputs })
    }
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
