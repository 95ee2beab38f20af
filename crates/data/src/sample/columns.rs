//! What the columns of a sample hold.

use std::collections::{HashMap, HashSet};

use camel_task::{Table, fold_title};

use super::bands;
use super::contents::{Contents, Numbers, SampleColumn, SampleTable, Ticks};
use super::lists::Cutter;
use super::quantities::{CODES, Spread, measure};
use super::records::Stamps;
use super::roles::Role;
use super::rows::{Rows, named, tidy};
use super::values::{Screen, Values};
use crate::table::cell::{Census, Measure, Quantity, Style, is_empty_list, is_gap, is_symbol, words};
use crate::table::grid::{UNCOMPUTED, unmarked};
use crate::{Answers, Fault, Topic};

/// Cells that a column's kind is told from, spread over the sample.
const PROBE: usize = 1000;

/// How a column is to be read.
enum Kind<'a> {
    Quantity(Quantity),
    Codes(Cutter),
    /// With the bands that some of its cells stand for.
    Words(HashMap<&'a str, String>),
}

/// A cell with a value, and its row.
type Filled<'a> = (usize, &'a str);

fn negative_code(cell: &str) -> Option<f64> {
    cell.strip_prefix('-').and_then(|_| cell.parse().ok()).filter(|code| CODES.contains(code))
}

fn are_few(cells: &[Filled<'_>]) -> bool {
    let mut seen = HashSet::new();
    cells.iter().all(|(_, cell)| !seen.insert(cell) || seen.len() <= 50)
}

impl SampleColumn {
    /// Takes the `filled` cells as a quantity, unless most are none.
    fn measure(
        &mut self,
        (quantity, style): (&Quantity, Style),
        filled: &[Filled<'_>],
        screen: Screen<'_>,
    ) -> Option<()> {
        let mut values: Vec<_> = filled.iter().filter_map(|(_, cell)| style.read(quantity.parse(cell)?).ok()).collect();
        let (read, whole) = (
            Some(values.len()).filter(|read| 2 * read > filled.len())?,
            values.iter().all(|value| value.fract() == 0.0),
        );
        let counts_rows = read >= 10 && values[0] <= 1.0 && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
        let Spread { range, codes, outliers } = Spread::of(&mut values, quantity.measure)?;
        // A word after a number is copied too, so two people must have written it.
        let is_shared = |unit: &String| {
            let with_unit =
                filled.iter().filter(|(_, cell)| quantity.parse(cell).is_some_and(|written| written.unit == *unit));
            is_symbol(unit) || !Values::count(with_unit.map(|&(row, _)| (row, unit)), screen).listed.is_empty()
        };
        let is_answer = |(_, cell): &&Filled<'_>| {
            quantity.parse(cell).and_then(|written| style.read(written).ok()).is_some_and(|value| range.contains(value))
        };
        if are_few(filled) {
            self.words =
                Values::count(filled.iter().filter(is_answer).map(|&(row, cell)| (row, unmarked(cell))), screen);
        }
        (self.has_strays, self.filled, self.outliers, self.quantities) =
            (read < filled.len(), filled.len(), outliers, values);
        self.has_gaps = !codes.is_empty();
        self.role = self.role.or((counts_rows && !self.is_kept).then_some(Role::Identifier));
        self.contents = Ok(match quantity.measure {
            Measure::Number => Contents::Numbers(Numbers {
                range,
                whole,
                unit: style.unit.filter(|unit| !unit.is_empty() && is_shared(unit)),
                codes,
            }),
            Measure::Date => Contents::Dates(range),
            Measure::Time => Contents::Times,
            Measure::Duration => Contents::Durations(range),
        });
        Some(())
    }

    /// Takes the `answered` cells as words, which are lists if there is a `cutter`.
    fn count(&mut self, answered: &[Filled<'_>], cutter: Option<Cutter>, screen: Screen<'_>) {
        (self.words, self.filled) = (Values::count(answered.iter().copied(), screen), answered.len());
        let ticks = |cutter: Cutter| {
            let answers = answered.iter().flat_map(|&(row, cell)| {
                let mut answers = cutter.answers(cell);
                answers.sort_unstable();
                answers.dedup_by(|a, b| a.eq_ignore_ascii_case(b));
                answers.into_iter().map(move |answer| (row, answer))
            });
            let may_be_decimal = answered.iter().all(|(_, cell)| cell.replace(',', ".").parse::<f64>().is_ok());
            Ticks {
                separator: cutter.separator,
                options: Values { yes_no: false, ..Values::count(answers, screen) },
                may_be_decimal,
            }
        };
        self.contents = Ok(Contents::Words(cutter.map(ticks)));
    }
}

impl<'a> Rows<'a> {
    /// The cells of a column that have a value. A code is none, unless the column `has_numbers`.
    fn filled(&self, column: usize, has_numbers: bool) -> Vec<Filled<'a>> {
        let has_value = |(_, cell): &Filled<'_>| {
            !is_gap(cell) && *cell != UNCOMPUTED && (has_numbers || negative_code(unmarked(cell)).is_none())
        };
        self.cells(column).enumerate().filter(has_value).collect()
    }

    /// The cells of a column of words. "None" is an answer, and so is "NA" where no answer is an empty cell.
    fn answered(&self, column: usize) -> Vec<Filled<'a>> {
        let has_empty = self.cells(column).any(str::is_empty);
        let is_answer = |cell: &str| match is_gap(cell) {
            true => cell.eq_ignore_ascii_case("none") || (has_empty && cell == "NA"),
            false => negative_code(cell).is_none() && !is_empty_list(cell),
        };
        let cells = self.cells(column).enumerate().filter(|(_, cell)| *cell != UNCOMPUTED);
        cells.map(|(row, cell)| (row, unmarked(cell))).filter(|(_, cell)| is_answer(cell)).collect()
    }

    fn kind(&self, column: usize, name: &str, stamps: Option<Stamps>, answers: &Answers) -> Kind<'a> {
        let filled = self.filled(column, false);
        let cells = filled.iter().map(|(_, cell)| unmarked(cell));
        let is_comma_decimal = answers.side(Topic::Decimal).map(|side| side == 1);
        if let Some(cutter) = Cutter::of_codes(cells.clone(), is_comma_decimal) {
            return Kind::Codes(cutter);
        }
        if let Some(bands) = bands::restored(cells) {
            return Kind::Words(bands);
        }
        let probe: Vec<_> = filled.iter().map(|(_, cell)| *cell).step_by(filled.len() / PROBE + 1).collect();
        let measure = if stamps == Some(Stamps::Times) { Some(Measure::Time) } else { measure(name, &probe) };
        measure.map_or_else(|| Kind::Words(HashMap::new()), |measure| Kind::Quantity(Quantity::unknown(name, measure)))
    }

    /// The column at `place` in the header, before its cells are looked at.
    fn blank(&self, column: usize, (place, name): (usize, String), role: Option<Role>, is_kept: bool) -> SampleColumn {
        let (mut said, probe) = (0, self.cells(column).take(PROBE));
        probe.clone().filter(|cell| !is_gap(cell)).for_each(|cell| words::words(unmarked(cell), |_| said += 1));
        let question = self.header.questions.map(|row| tidy(row.cell(place)));
        SampleColumn {
            name,
            question: question.filter(|text| (1..=Table::LONGEST_QUESTION).contains(&text.chars().count())),
            contents: Ok(Contents::Words(None)),
            words: Values::default(),
            quantities: Vec::new(),
            outliers: 0,
            filled: 0,
            wordiness: f64::from(said) / probe.count() as f64,
            has_gaps: false,
            has_strays: false,
            uncomputed: self.cells(column).any(|cell| cell == UNCOMPUTED),
            role,
            is_kept,
        }
    }

    fn fill(
        &self,
        column: usize,
        own: &mut SampleColumn,
        (kind, style): (Kind<'a>, Option<Result<Style, Fault>>),
        screen: Screen<'_>,
    ) {
        let measured = match (&kind, style) {
            // Such a column is more often codes, as "12A" and "14C" are, than a measurement.
            (_, Some(Err(Fault::Unclear(_, question)))) if question.topic == Topic::Unit => None,
            (_, Some(Err(fault))) => {
                (own.contents, own.filled) = (Err(fault.at(self.path)), self.filled(column, true).len());
                Some(())
            }
            (Kind::Quantity(quantity), Some(Ok(style))) => {
                own.measure((quantity, style), &self.filled(column, quantity.measure == Measure::Number), screen)
            }
            _ => None,
        };
        if measured.is_none() {
            let (cutter, bands) = match kind {
                Kind::Codes(cutter) => (Some(cutter), HashMap::new()),
                Kind::Words(bands) => (None, bands),
                Kind::Quantity(_) => (None, HashMap::new()),
            };
            let answered = Vec::from_iter(
                self.answered(column)
                    .into_iter()
                    .map(|(row, cell)| (row, bands.get(cell).map_or(cell, String::as_str))),
            );
            let of_words =
                || own.role.is_none().then(|| Cutter::of_words(answered.iter().map(|(_, cell)| *cell))).flatten();
            let cutter = cutter.or_else(of_words);
            own.count(&answered, cutter, screen);
        }
        own.has_gaps |= own.filled < self.cells(column).len();
    }

    fn codes(&self, columns: &[SampleColumn]) -> Vec<String> {
        let others = columns
            .iter()
            .enumerate()
            .filter(|(_, own)| own.role.is_none() && !matches!(own.contents, Ok(Contents::Numbers(_)) | Err(_)));
        let found: HashSet<_> = others
            .flat_map(|(column, _)| self.cells(column).filter_map(|cell| Some(negative_code(unmarked(cell))? as i32)))
            .collect();
        let is_value = |code: f64| {
            columns
                .iter()
                .any(|own| matches!(&own.contents, Ok(Contents::Numbers(numbers)) if numbers.range.contains(code)))
        };
        CODES
            .into_iter()
            .filter(|&code| found.contains(&(code as i32)) && !is_value(code))
            .map(|code| code.to_string())
            .collect()
    }

    pub(super) fn table(&self, answers: &Answers, keep: &[String]) -> SampleTable {
        let named = named(self.header);
        let names: Vec<_> = named.iter().map(|(_, name)| name.as_str()).collect();
        let is_kept = |name: &str| keep.iter().any(|kept| fold_title(kept) == fold_title(name));
        let (roles, stamps): (Vec<_>, Vec<_>) = self
            .roles(&names)
            .into_iter()
            .zip(&names)
            .map(|((role, stamps), name)| (role.filter(|_| !is_kept(name)), stamps))
            .unzip();
        let kinds: Vec<_> =
            (0..names.len()).map(|column| self.kind(column, names[column], stamps[column], answers)).collect();
        let quantity =
            |column: usize| if let Kind::Quantity(quantity) = &kinds[column] { Some(quantity) } else { None };
        let (people, only) =
            self.people(&Vec::from_iter((0..names.len()).map(|at| (names[at], roles[at], quantity(at)))));

        let measured: Vec<_> = (0..names.len()).filter(|&column| quantity(column).is_some()).collect();
        let mut census = Census::new(measured.iter().filter_map(|&column| quantity(column)), self.delimiter);
        let is_coded = |cell: &str| negative_code(unmarked(cell)).is_some();
        self.each(&measured)
            .for_each(|(line, cells)| census.add(line, cells.map(|cell| if is_coded(cell) { "" } else { cell })));
        let style = |column: usize| Some(census.style(measured.binary_search(&column).ok()?, answers));
        let styles: Vec<_> = (0..names.len()).map(style).collect();

        let column = |(column, read): (usize, _)| {
            let screen = Screen { people: &people, name: names[column], is_kept: is_kept(names[column]) };
            let mut own = self.blank(column, named[column].clone(), roles[column], screen.is_kept);
            self.fill(column, &mut own, read, screen);
            own
        };
        let columns: Vec<_> = kinds.into_iter().zip(styles).enumerate().map(column).collect();
        SampleTable { codes: self.codes(&columns), one_person: only.map(|column| names[column].to_owned()), columns }
    }
}
