//! Deciding from all rows how each column is written, so that no one row decides it (see `questions`).

use std::collections::BTreeMap;

use camel_task::fold_title;

use super::durations::HOUR;
use super::numbers::{is_symbol, unit_key};
use super::quantity::{BARE, CLOCK, Measure, Quantity, Written};
use super::style::Style;
use crate::questions::{Tally, leads};
use crate::table::grid::unmarked;
use crate::{Answers, Fault, Question, Topic, quote};

/// After a number these multiply it, so only a task or an answer makes one a unit.
const MAGNITUDES: [&str; 7] = ["k", "bn", "mn", "mio", "thousand", "million", "billion"];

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
    /// The greatest duration that is a bare number: its line, its text and its value.
    bare: Option<(usize, &'a str, f64)>,
    /// The other durations, under each reading: those of under two hours, and the longer ones.
    lengths: [[usize; 2]; 2],
    /// Dates that would be others with day and month swapped, and the first: its text and both days.
    swappable: (usize, Option<(&'a str, [f64; 2])>),
    /// Dates with one reading, and dates that no spreadsheet would have left as they are if it had swapped those.
    unswappable: [usize; 2],
}

impl<'a> Evidence<'a> {
    fn add_duration(&mut self, line: usize, cell: &'a str, Written { readings, unit, .. }: &Written) {
        for (lengths, minutes) in self.lengths.iter_mut().zip(readings).filter(|_| unit != BARE) {
            minutes.iter().for_each(|&minutes| lengths[usize::from(minutes >= 2.0 * HOUR)] += 1);
        }
        let is_greatest = |count: &f64| unit == BARE && *count > self.bare.map_or(0.0, |(.., most)| most);
        self.bare = readings[0].filter(is_greatest).map(|count| (line, cell, count)).or(self.bare);
    }

    fn add_date(&mut self, cell: &'a str, &Written { readings, swapped, .. }: &Written) {
        match (readings, swapped) {
            ([Some(day), _], Some(swapped)) if day != swapped => {
                self.swappable = (self.swappable.0 + 1, self.swappable.1.or(Some((cell, [swapped, day]))));
            }
            (_, Some(_)) => {}
            ([first, second], None) => self.unswappable[usize::from(first.is_some() == second.is_some())] += 1,
        }
    }
}

/// What the owner has said of the column with this `name`, under a `topic` whose answers are `COLUMN=…`.
fn answer_for<'a>(answers: &'a Answers, topic: Topic, name: &str) -> Option<&'a str> {
    let mut all = answers.all(topic).filter_map(|answer| answer.rsplit_once('='));
    all.find(|(column, _)| fold_title(column) == fold_title(name)).map(|(_, answer)| answer)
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
            let Some(written) = quantity.parse(cell) else { continue };
            match quantity.measure {
                Measure::Duration => evidence.add_duration(line, unmarked(cell), &written),
                Measure::Date => evidence.add_date(unmarked(cell), &written),
                Measure::Number | Measure::Time => {}
            }
            let Written { readings, unit, .. } = written;
            match unit.as_str() {
                "" | BARE => evidence.plain += 1,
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
        if let Some(unit) = quantity.unit.clone().or(answer_for(answers, Topic::Unit, &quantity.name).map(unit_key)) {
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

    /// What a duration's bare number counts, as [`Style`] has it. Other rows can only make that a question.
    fn bare(&self, index: usize, side: usize, stated: Option<usize>) -> Result<(f64, f64), Fault> {
        let (quantity, Evidence { bare, lengths, .. }) = &self.columns[index];
        let (most, [short, long]) = (quantity.most_hours(), lengths[side]);
        match (quantity.titled, stated, *bare) {
            // A joke answer is still hours, and 480 is not.
            (Some((_, HOUR)), ..) => Ok((HOUR, if quantity.range.is_some() { 4.0 * most } else { f64::MAX })),
            (Some((_, minutes)), ..) => Ok((minutes, f64::MAX)),
            (None, Some(0), _) => Ok((HOUR, most.max((2.0 * most).min(24.0)))),
            (None, None, Some((line, cell, count))) if count <= most.min(24.0) && long > 2 * short => {
                let (name, cell) = (quote(&quantity.name), quote(cell));
                let meanings = [HOUR * count, count].map(|minutes| format!("{cell} is {}", quantity.show(minutes)));
                Err(Topic::Durations
                    .ask(format!("{name} is {cell} in row {line}, which could be hours or minutes"), meanings))
            }
            _ => Ok((1.0, f64::MAX)),
        }
    }

    /// A spreadsheet that expects the other order takes 03/01 for another day, and leaves 25/02 as text. Only the
    /// owner can say that it has. Where there is just a hint of that, this adds to the `notes`.
    fn is_swapped(&self, index: usize, answers: &Answers, notes: &mut Vec<String>) -> Result<bool, Fault> {
        let (quantity, evidence) = &self.columns[index];
        if let Some(answer) = answer_for(answers, Topic::Swapped, &quantity.name) {
            return Ok(answer == Topic::Swapped.answers()[0]);
        }
        let ((swappable, Some((cell, days))), [left, against]) = (evidence.swappable, evidence.unswappable) else {
            return Ok(false);
        };
        let name = quote(&quantity.name);
        let problem = format!(
            "in {name}, dates with a day past the 12th are written differently, as when a spreadsheet has swapped day and month in the others"
        );
        if against > 0 || swappable.min(left) < 2 || self.delimiter.is_some() {
            let remedy = || format!("{problem}; check that {} is right", quote(cell));
            notes.extend((swappable.min(left) > 4 * against).then(remedy));
            return Ok(false);
        }
        let choice = |(answer, day)| {
            (format!("{}={answer}", quantity.name), format!("{} is {}", quote(cell), quantity.show(day)))
        };
        Err(Fault::Unclear(
            problem,
            Question::new(Topic::Swapped, Topic::Swapped.answers().into_iter().zip(days).map(choice)),
        ))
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
        let (bare, is_swapped) = (self.bare(index, side, stated)?, self.is_swapped(index, answers, &mut notes)?);
        let mut style = Style { side, is_stated: stated.is_some(), unit, bare, is_swapped, notes };
        if let Some((_, cell, count)) = evidence.bare.filter(|_| quantity.titled.is_none() && stated.is_none()) {
            let may_be_hours = quantity.range.is_some() && count <= quantity.most_hours().min(24.0);
            let note = || {
                format!(
                    "in {name}, {} was read as minutes; if it is hours, write \"h\" after each, or add --durations hours",
                    quote(cell)
                )
            };
            style.notes.extend(may_be_hours.then(note));
        } else if let (Some((_, cell, _)), true) = (evidence.bare, bare.0 != 1.0) {
            let read = quantity.parse(cell).and_then(|written| style.read(written).ok());
            style
                .notes
                .extend(read.map(|read| format!("in {name}, {} was read as {}", quote(cell), quantity.show(read))));
        }
        Ok(style)
    }
}
