//! Drafting `[data]` for a table.

use anyhow::{Context, Result, bail, ensure};
use camel_data::limits;
use camel_data::sample::{Contents, Detail, Numbers, Role, SampleColumn, SampleTable, Ticks, Values};
use camel_task::{Day, Encoder, Range, Table, fold_title};

use super::{Label, Outline, Request, list, quoted};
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
const VARIED: &str = "too varied for a category: free text, each person's own words, or numbers in several units";

/// Rounded outwards, so that it does not give away the sample's exact extremes.
fn widened(Range(low, high): Range) -> String {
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

fn explain(role: Role) -> &'static str {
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
fn is_text(column: &SampleColumn, words: f64) -> bool {
    matches!(unfit(column), Some(FREE_TEXT | VARIED)) && column.wordiness >= words
}

/// Why a column should not be a quantity or a category, if it should not.
fn unfit(column: &SampleColumn) -> Option<&'static str> {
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
fn line(column: &SampleColumn, is_alone: bool, encoder: Option<&Encoder>, format: u32) -> Result<String> {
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

/// The lines that say what is predicted, and the model's outputs.
fn prediction(target: &SampleColumn, regression: bool) -> Result<(String, usize)> {
    let (name, values) = (quoted(&target.name), &target.words.listed);
    let is_varied = target.words.distinct > 5 && 2 * target.words.distinct > target.filled;
    let is_numeric = matches!(target.contents, Ok(Contents::Numbers(_)));
    if let Some(role @ Role::Personal(_)) = target.role.filter(|_| !is_varied || is_numeric) {
        bail!(
            "{name} {}, and a task is public; choose another label with --label, or if it holds none, add --keep {name}",
            explain(role)
        );
    }
    let question = target.question.as_ref().map_or_else(String::new, |text| format!("question = {}\n", quoted(text)));
    match target.contents.as_ref().map_err(Clone::clone)? {
        Contents::Numbers(numbers)
            if regression
                || !numbers.whole
                || !(1..=MOST_NUMBERED_CLASSES).contains(&target.words.distinct)
                || (values.len() < 2 && target.words.distinct > 1) =>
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
    let is_varied = is_varied && 2 * values.iter().map(|(_, count)| count).sum::<usize>() <= target.filled;
    ensure!(!is_varied, "{name} is different in most rows, so it gives no classes; choose another with --label");
    ensure!(
        (2..=1000).contains(&values.len()),
        "{name} needs 2 to 1000 different values to be a label, each given by two people or more; choose another with --label"
    );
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
    /// Further texts that mean no value.
    codes: Vec<String>,
    /// What the organiser should know of how the sample was read.
    pub(super) notes: Vec<String>,
}

/// What was left out of a column that the draft uses, or was in doubt.
fn remarks(column: &SampleColumn, is_label: bool) -> impl Iterator<Item = String> {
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

impl Sheet {
    pub(super) fn new(SampleTable { columns, codes, .. }: SampleTable, request: &Request<'_>) -> Result<Self> {
        let (label, regression) = (request.label, request.regression);
        let rows = columns.iter().map(|column| column.filled).max().unwrap_or(0);
        let mut sheet = Self { columns, rows, label: None, codes, notes: Vec::new() };
        request.keep.iter().try_for_each(|name| sheet.find(name).map(drop))?;
        let can_be_label = |column: &SampleColumn| {
            let differs = match column.contents {
                Ok(Contents::Numbers(_)) | Err(_) => column.words.distinct != 1,
                Ok(Contents::Words(None)) => column.words.listed.len() > 1,
                _ => false,
            };
            differs && unfit(column).is_none()
        };
        let place = match label {
            Label::Named(name) => sheet.find(name)?,
            Label::Last => sheet.columns.iter().rposition(can_be_label).or(Some(sheet.columns.len() - 1)),
            Label::None => None,
        };
        let used =
            sheet.columns.iter().enumerate().filter(|&(at, column)| Some(at) == place || unfit(column).is_none());
        sheet.notes = used.flat_map(|(at, column)| remarks(column, Some(at) == place)).collect();
        let personal =
            sheet.columns.iter().filter(|column| matches!(column.role, Some(Role::Personal(_) | Role::Identifier)));
        let personal: Vec<_> = personal.map(|column| quoted(&column.name)).collect();
        let note = || {
            format!(
                "Ignored, since they look personal or like IDs: {}. --keep COLUMN takes one that is neither.",
                personal.join(", ")
            )
        };
        sheet.notes.extend((!personal.is_empty()).then(note));
        if let Some(target) = place.map(|place| sheet.columns.remove(place)) {
            let has_own_words =
                matches!(target.contents, Ok(Contents::Words(_))) && target.words.listed.len() < target.words.distinct;
            ensure!(
                label != Label::Last || can_be_label(&target) || !has_own_words,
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
        self.columns.iter().any(|column| is_text(column, WORDY[0]))
    }

    /// Why no tally should have `column`, if none should.
    pub(super) fn uncountable(&self, column: &SampleColumn) -> Option<&'static str> {
        unfit(column).map(|why| if why == FREE_TEXT { "looks like free text, which cannot be counted" } else { why })
    }

    /// The lines of `[data]`, with those of the `columns`, and a further `comment` on them.
    pub(super) fn data(&self, comment: &str, columns: &str) -> String {
        let label =
            |label: &Predicted| format!("# The column to predict.\nlabel = {}\n{}\n", quoted(&label.name), label.lines);
        let missing: Vec<_> = Table::MISSING.map(str::to_owned).into_iter().chain(self.codes.iter().cloned()).collect();
        let missing = if self.codes.is_empty() {
            String::new()
        } else {
            format!("# What means no value.\nmissing = {}\n", list(&missing))
        };
        format!(
            "kind = \"table\"\n{}{missing}\
             # A number beyond its range counts as the nearer end, and with `other = true` a category takes values\n\
             # that it does not list. A row is skipped if it has no value in a column that is not `optional = true`.\n\
             {comment}columns = [\n{columns}]",
            self.label.as_ref().map_or_else(String::new, label)
        )
    }

    /// For a task with gradients.
    pub(super) fn outline(&mut self, encoder: Option<&Encoder>, format: u32) -> Result<Outline> {
        let (name, outputs) =
            self.label().map(|(name, outputs)| (quoted(name), outputs)).context("gradients need a label")?;
        let Self { ref mut columns, rows, .. } = *self;
        let is_alone = columns.iter().all(|column| unfit(column).is_some());
        // The draft must still be able to hold its own sample, so only the wordiest texts may be inputs.
        let room = (limits::VALUES / 2 / TEXT_INPUTS / rows.max(1)).clamp(usize::from(is_alone), MOST_TEXTS);
        let mut texts: Vec<_> = columns.iter_mut().filter(|column| is_text(column, 0.0)).collect();
        texts.sort_by(|a, b| b.wordiness.total_cmp(&a.wordiness));
        texts.into_iter().skip(room).for_each(|column| column.wordiness = 0.0);
        let has_input = !is_alone || columns.iter().any(|column| is_text(column, WORDY[1]));
        ensure!(has_input, "the sample has no column of numbers, categories or text to predict {name} from");
        let lines = columns.iter().map(|column| line(column, is_alone, encoder, format)).collect::<Result<String>>()?;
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
