//! Deciding from all rows how each column is written, so that no one row decides it (see `questions`).

use std::collections::BTreeMap;

use super::numbers::{is_symbol, unit_key};
use super::quantity::{CLOCK, Measure, Quantity, Written};
use crate::questions::{Tally, leads};
use crate::table::grid::unmarked;
use crate::{Answers, Fault, Question, Topic, quote};

/// After a number these multiply it, so only a task or an answer makes one a unit.
const MAGNITUDES: [&str; 7] = ["k", "bn", "mn", "mio", "thousand", "million", "billion"];

/// How one column is written.
#[derive(Clone)]
pub(crate) struct Style {
    /// The reading of a cell that has two.
    side: usize,
    /// Whether the owner has said so. A cell that has only the other reading is then a mistake.
    is_stated: bool,
    /// The unit that may follow a number. Without one, only a symbol may.
    pub(crate) unit: Option<String>,
    /// What its owner should know of this.
    pub(crate) notes: Vec<String>,
}

impl Style {
    /// The cell's value, or what is wrong with it.
    pub(crate) fn read(&self, Written { readings, unit }: Written) -> Result<f64, &'static str> {
        if !unit.is_empty() && !self.unit.as_ref().map_or_else(|| is_symbol(&unit), |own| *own == unit) {
            return Err("which is not in the column's unit");
        }
        let other = readings[1 - self.side].filter(|_| !self.is_stated);
        readings[self.side].or(other).ok_or("which is not written as you said")
    }
}

/// What one column's cells show.
#[derive(Default)]
struct Evidence<'a> {
    /// Cells with one reading.
    own: Tally,
    /// Cells with two, by which of them lie in the range.
    range: Tally,
    /// The first cell with two: its line, its text and both readings.
    open: Option<(usize, &'a str, [f64; 2])>,
    /// Whether any cell is bare digits.
    has_wholes: bool,
    /// Cells with no unit, and with each.
    plain: usize,
    units: BTreeMap<String, usize>,
}

pub(crate) struct Census<'a> {
    columns: Vec<(&'a Quantity, Evidence<'a>)>,
    /// For each topic with two readings, the rows whose cells allow only one.
    rows: [Tally; 3],
    delimiter: Option<u8>,
}

impl<'a> Census<'a> {
    pub(crate) fn new(quantities: impl Iterator<Item = &'a Quantity>, delimiter: Option<u8>) -> Self {
        let columns = quantities.map(|quantity| (quantity, Evidence::default())).collect();
        Self { columns, rows: Default::default(), delimiter }
    }

    /// The decimal mark that goes with the delimiter.
    fn usual_mark(&self) -> usize {
        usize::from(self.delimiter == Some(b';'))
    }

    /// Takes a row's cells, one for each quantity.
    pub(crate) fn add(&mut self, line: usize, cells: impl Iterator<Item = &'a str>) {
        let (usual, mut proved) = (self.usual_mark(), [[false; 2]; 3]);
        for ((quantity, evidence), cell) in self.columns.iter_mut().zip(cells) {
            let Some(Written { readings, unit }) = quantity.parse(cell) else { continue };
            match unit.as_str() {
                "" => evidence.plain += 1,
                word if MAGNITUDES.contains(&word) => {}
                _ => *evidence.units.entry(unit).or_default() += 1,
            }
            let [Some(first), Some(second)] = readings else {
                let side = usize::from(readings[0].is_none());
                evidence.own.vote(side);
                proved[quantity.topic() as usize][side] = true;
                continue;
            };
            if first == second {
                evidence.has_wholes |= cell.bytes().all(|byte| byte.is_ascii_digit());
                continue;
            }
            evidence.open.get_or_insert((line, unmarked(cell), [first, second]));
            let Some(range) = quantity.range else { continue };
            let thousands = usize::from(second.abs() > first.abs());
            match [first, second].map(|value| range.contains(value)) {
                [false, false] => {}
                [true, true] if quantity.measure != Measure::Number => {
                    (0..2).for_each(|side| evidence.range.doubt(side))
                }
                // As a decimal it would lie in the lowest thousandth of the range.
                [true, true] if thousands == usual => evidence.range.vote(usual),
                [true, true] => evidence.range.doubt(usual),
                [_, in_second] => evidence.range.vote(in_second.into()),
            }
        }
        for (tally, [first, second]) in self.rows.iter_mut().zip(proved) {
            if first != second {
                tally.vote(second.into());
            }
        }
    }

    /// Which reading holds in the column at `index`: by its own cells, or else the other columns', the
    /// range, or the delimiter.
    fn side(&self, index: usize) -> Result<usize, Fault> {
        let (quantity, evidence) = &self.columns[index];
        let Some((line, cell, readings)) = evidence.open else { return Ok(0) };
        let (topic, usual) = (quantity.topic(), self.usual_mark());
        // A sample has no range to check its delimiter by, and tabs go with either mark.
        let is_decimal = readings[usual].abs() < readings[1 - usual].abs();
        let is_doubtful = quantity.range.is_none()
            && (!matches!(self.delimiter, Some(b',' | b';')) || (is_decimal && evidence.has_wholes));
        let by_delimiter = (topic == Topic::Decimal && !is_doubtful).then_some(usual);
        let side = [&evidence.range, &self.rows[topic as usize], &evidence.own];
        side.into_iter().fold(by_delimiter, |weaker, tally| tally.decide(weaker)).ok_or_else(|| {
            let (name, cell) = (quote(&quantity.name), quote(cell));
            let doubt = match topic {
                Topic::Decimal => "its decimal mark could be a point or a comma",
                Topic::Dates => "it could start with the day or with the month",
                _ => "it could start with hours or with minutes",
            };
            let meanings = readings.map(|value| format!("{cell} is {}", quantity.show(value)));
            topic.ask(format!("{name} is {cell} in row {line}, and {doubt}"), meanings)
        })
    }

    /// The unit of the column at `index`: the task's, the owner's, or the one that its cells agree on.
    fn unit(&self, index: usize, answers: &Answers) -> Result<Option<String>, Fault> {
        let (quantity, Evidence { plain, units, .. }) = &self.columns[index];
        let is_own = |(name, _): &(&str, &str)| camel_task::fold_title(name) == camel_task::fold_title(&quantity.name);
        let answer = answers.all(Topic::Unit).filter_map(|answer| answer.rsplit_once('=')).find(is_own);
        if let Some(unit) = quantity.unit.clone().or(answer.map(|(_, unit)| unit_key(unit))) {
            return Ok(Some(unit));
        }
        let mut ranked: Vec<_> = units.iter().collect();
        ranked.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
        let (Some(&(first, &most)), marked) = (ranked.first(), units.values().sum::<usize>()) else { return Ok(None) };
        let others = plain + marked - most;
        if others == 0 || leads(most, others) || (units.len() == 1 && is_symbol(first)) {
            return Ok(Some(first.clone()));
        }
        if *plain > marked {
            return Ok(None);
        }
        let choice = |unit: &str, meaning: String| (format!("{}={unit}", quantity.name), meaning);
        let choices =
            ranked.iter().take(4).map(|(unit, _)| choice(unit, format!("Read those in {unit}, and plain numbers")));
        let choices = choices.chain((*plain > 0).then(|| choice("", "Read only the plain numbers".to_owned())));
        let problem = format!("{} is not in the same unit in all rows", quote(&quantity.name));
        Err(Fault::Unclear(problem, Question::new(Topic::Unit, choices)))
    }

    /// How the column at `index` is written.
    pub(crate) fn style(&self, index: usize, answers: &Answers) -> Result<Style, Fault> {
        let ((quantity, evidence), unit) = (&self.columns[index], self.unit(index, answers)?);
        let stated = answers.side(quantity.topic());
        let side = stated.map_or_else(|| self.side(index), Ok)?;
        let (name, mut notes) = (quote(&quantity.name), Vec::new());
        if let (Some((_, cell, readings)), None) = (evidence.open, stated) {
            notes.push(format!("in {name}, {} was read as {}", quote(cell), quantity.show(readings[side])));
        }
        notes.extend(match unit.as_deref().filter(|_| quantity.unit.is_none()) {
            Some("%") if quantity.takes_fractions() => Some(format!("in {name}, 1% was read as 0.01")),
            Some(CLOCK) => Some(format!("{name} was read in {}", quantity.clock_unit().0)),
            Some(unit) if !unit.is_empty() => Some(format!("{name} is in {unit}, which the task does not state")),
            _ => None,
        });
        Ok(Style { side, is_stated: stated.is_some(), unit, notes })
    }
}
