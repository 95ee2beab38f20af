//! What the columns of a sample hold.

use std::collections::HashSet;

use camel_task::{Range, Table, fold_title};

use super::Values;
use super::rows::{Rows, named, tidy};
use crate::table::cell::clock::Clock;
use crate::table::cell::{Census, Measure, Quantity, Style, is_gap, words};
use crate::table::grid::{UNCOMPUTED, unmarked};
use crate::table::layout::{is_identifier, is_row_number};
use crate::{Answers, DataError, Fault, Topic};

/// Cells that a column's kind is told from, spread over the sample.
const PROBE: usize = 1000;
/// Numbers that surveys use for no answer.
const CODES: [f64; 14] = [97., 98., 99., 997., 998., 999., 9999., 99999., -9., -77., -88., -99., -999., -9999.];

/// The values in a column of numbers.
pub struct Numbers {
    /// The least and the greatest.
    pub range: Range,
    /// Whether all are whole.
    pub whole: bool,
    /// What follows them.
    pub unit: Option<String>,
    /// Numbers far from the rest, which stand for no answer.
    pub codes: Vec<f64>,
}

/// What a column's cells are.
pub enum Contents {
    /// Numbers.
    Numbers(Numbers),
    /// Dates, in days.
    Dates(Range),
    /// Times of day.
    Times,
    /// Durations, in minutes.
    Durations(Range),
    /// Anything else, with the answers within the cells if they are lists.
    Words(Option<Values>),
}

/// What one column holds.
pub struct SampleColumn {
    /// Its header.
    pub name: String,
    /// The question that a survey's export gives for it.
    pub question: Option<String>,
    /// What its cells are, or the question that they leave open.
    pub contents: Result<Contents, DataError>,
    /// Its distinct cells. For quantities, only if they are few.
    pub words: Values,
    /// Its values, if they are quantities: in days for dates, and minutes for times.
    pub quantities: Vec<f64>,
    /// Cells with a value.
    pub filled: usize,
    /// The words in a row's cell, on average. An empty one counts too.
    pub wordiness: f64,
    /// Whether any cell has none.
    pub has_gaps: bool,
    /// Whether any cell is not of the column's kind.
    pub has_strays: bool,
    /// Whether any is a formula with no stored result.
    pub uncomputed: bool,
    /// Whether it numbers the rows or names people.
    pub identifies: bool,
}

/// The kind of quantity that nearly all of `cells` are, if there is one.
fn measure(name: &str, cells: &[&str]) -> Option<Measure> {
    let title = fold_title(name);
    let says = |words: &[&str]| words.iter().any(|word| title.contains(word));
    let is_code =
        |cell: &&str| cell.len() > 2 && cell.starts_with('0') && cell.bytes().all(|byte| byte.is_ascii_digit());
    if cells.is_empty()
        || cells.iter().any(is_code)
        || says(&["postcode", "postal", "zipcode", "zip code"])
        || title == "zip"
    {
        return None;
    }
    let nearly_all = |test: &dyn Fn(&str) -> bool| {
        let failures = cells.iter().filter(|cell| !test(cell)).take(cells.len() / 10 + 1).count();
        10 * failures <= cells.len()
    };
    let is = |measure: Measure| {
        let quantity = Quantity::unknown(name, measure);
        nearly_all(&|cell| quantity.parse(cell).is_some())
    };
    // "00:31:00" could be either, but a time of day is seldom always in the small hours.
    let is_daytime = |cell: &&str| {
        let clock = Clock::parse(cell);
        clock.is_some_and(|clock| {
            clock.afternoon.is_some() || cell.split(':').next().and_then(|h| h.parse().ok()) >= Some(6)
        })
    };
    let is_span = says(&["duration", "elapsed", "pace", "length", "sleep", "dauer"]);
    if nearly_all(&|cell| Clock::parse(cell).is_some()) {
        let is_time = !is_span && cells.iter().any(is_daytime) && is(Measure::Time);
        return Some(if is_time { Measure::Time } else { Measure::Duration });
    }
    let number = Quantity::unknown(name, Measure::Number);
    let units: HashSet<_> = cells.iter().filter_map(|cell| Some(number.parse(cell)?.unit)).collect();
    let has_spans = units.len() > 1 && !units.contains("") && is(Measure::Duration);
    let may_be_date = !is(Measure::Number) || says(&["date", "born", "birth", "day"]);
    let kinds = [(may_be_date, Measure::Date), (!has_spans, Measure::Number), (true, Measure::Duration)];
    kinds.into_iter().find(|&(may, measure)| may && is(measure)).map(|(_, measure)| measure)
}

fn span(values: impl Iterator<Item = f64>) -> Option<Range> {
    values.map(|value| Range(value, value)).reduce(|a, b| Range(a.0.min(b.0), a.1.max(b.1)))
}

fn numbers(values: &[f64], style: Style) -> Option<Numbers> {
    let rest = span(values.iter().copied().filter(|value| !CODES.contains(value)));
    let is_apart =
        |code: f64| rest.is_some_and(|Range(low, high)| if code < 0.0 { low >= 0.0 } else { code > 3.0 * high });
    let codes: Vec<_> = CODES.into_iter().filter(|&code| is_apart(code) && values.contains(&code)).collect();
    let range = span(values.iter().copied().filter(|value| !codes.contains(value)))?;
    let (whole, unit) = (values.iter().all(|value| value.fract() == 0.0), style.unit.filter(|unit| !unit.is_empty()));
    Some(Numbers { range, whole, unit, codes })
}

/// What the cells of a column of quantities are, and those that could be read.
fn quantities(quantity: &Quantity, style: Style, cells: &[&str]) -> Option<(Contents, Vec<f64>)> {
    let values: Vec<_> = cells.iter().filter_map(|cell| style.read(quantity.parse(cell)?).ok()).collect();
    let range = span(values.iter().copied()).filter(|_| 2 * values.len() > cells.len())?;
    let contents = match quantity.measure {
        Measure::Number => Contents::Numbers(numbers(&values, style)?),
        Measure::Date => Contents::Dates(range),
        Measure::Time => Contents::Times,
        Measure::Duration => Contents::Durations(range),
    };
    Some((contents, values))
}

/// The cells of a column of words. "None" is an answer, and so is "NA" where no answer is an empty cell.
fn answered<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> Vec<&'a str> {
    let has_empty = cells.clone().any(str::is_empty);
    let is_answer = |cell: &&str| !is_gap(cell) || cell.eq_ignore_ascii_case("none") || (has_empty && *cell == "NA");
    cells.map(unmarked).filter(is_answer).collect()
}

fn are_few(cells: &[&str]) -> bool {
    let mut seen = HashSet::new();
    cells.iter().all(|cell| !seen.insert(cell) || seen.len() <= 50)
}

impl Rows<'_> {
    fn filled(&self, column: usize) -> Vec<&str> {
        self.cells(column).filter(|cell| !is_gap(cell) && *cell != UNCOMPUTED).collect()
    }

    fn column(
        &self,
        column: usize,
        (place, name): (usize, String),
        read: Option<(&Quantity, Result<Style, Fault>)>,
    ) -> SampleColumn {
        let (all, mut filled) = (self.cells(column), self.filled(column));
        let (mut has_strays, mut counts_rows, mut has_codes) = (false, false, false);
        let mut read_values = Vec::new();
        let contents = match read {
            // Such a column is more often codes, as "12A" and "14C" are, than a measurement.
            Some((_, Err(Fault::Unclear(_, question)))) if question.topic == Topic::Unit => None,
            Some((_, Err(fault))) => Some(Err(fault.at(self.path))),
            Some((quantity, Ok(style))) => quantities(quantity, style, &filled).map(|(contents, values)| {
                has_strays = values.len() < filled.len();
                has_codes = matches!(&contents, Contents::Numbers(numbers) if !numbers.codes.is_empty());
                counts_rows =
                    values.len() >= 10 && values[0] <= 1.0 && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
                read_values = values;
                if let Contents::Numbers(Numbers { codes, .. }) = &contents {
                    read_values.retain(|value| !codes.contains(value));
                }
                Ok(contents)
            }),
            None => None,
        };
        if contents.is_none() {
            filled = answered(all.clone().filter(|cell| *cell != UNCOMPUTED));
        }
        let counted = if contents.is_none() || are_few(&filled) { &filled[..] } else { &[] };
        let words = Values::count(counted.iter().map(|cell| unmarked(cell)));
        let (mut said, probe) = (0, all.clone().take(PROBE));
        probe.clone().for_each(|cell| words::words(unmarked(cell), |_| said += 1));
        let question = self.header.questions.map(|row| tidy(row.cell(place)));
        SampleColumn {
            contents: contents.unwrap_or_else(|| Ok(Contents::Words(words.count_parts(filled.iter().copied())))),
            question: question.filter(|text| (1..=Table::LONGEST_QUESTION).contains(&text.chars().count())),
            identifies: counts_rows || is_identifier(&name) || is_row_number(&fold_title(&name)),
            uncomputed: all.clone().any(|cell| cell == UNCOMPUTED),
            has_gaps: has_codes || filled.len() < all.count(),
            quantities: read_values,
            filled: filled.len(),
            wordiness: f64::from(said) / probe.count() as f64,
            has_strays,
            words,
            name,
        }
    }

    pub(super) fn columns(&self, answers: &Answers) -> Vec<SampleColumn> {
        let named = named(self.header);
        let quantity = |(column, (_, name)): (usize, &(usize, String))| {
            let filled = self.filled(column);
            let probe: Vec<_> = filled.iter().copied().step_by(filled.len() / PROBE + 1).collect();
            Some(Quantity::unknown(name, measure(name, &probe)?))
        };
        let quantities: Vec<_> = named.iter().enumerate().map(quantity).collect();
        let mut census = Census::new(quantities.iter().flatten(), self.delimiter);
        let measured: Vec<_> = (0..named.len()).filter(|&column| quantities[column].is_some()).collect();
        self.each(&measured).for_each(|(line, cells)| census.add(line, cells));
        let mut indices = 0..;
        let survey = |(column, (named, quantity)): (usize, (_, &Option<Quantity>))| {
            let style = quantity.as_ref().and_then(|_| Some(census.style(indices.next()?, answers)));
            self.column(column, named, quantity.as_ref().zip(style))
        };
        named.into_iter().zip(&quantities).enumerate().map(survey).collect()
    }
}
