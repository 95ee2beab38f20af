//! One column of a task: from its cell to its inputs, and back.

use std::ops::Range;
use std::rc::Rc;

use camel_task::{Column, Content, Gaps, Table};

use crate::pending::FINGERPRINT;
use crate::table::cell::{Choices, Found, Measure, Quantity, Style, is_empty_list, words};
use crate::table::grid::{UNCOMPUTED, unmarked};
use crate::{Pending, quote};

enum Rule {
    /// With the numbers that stand for no value.
    Quantity(Quantity, Vec<f64>),
    Category(Choices),
    /// With the length of its hashed words. It has none if it is for the encoder.
    Text(Option<f32>),
}

/// A column that is read: an input, or the label.
pub(super) struct Field {
    pub(super) column: Column,
    /// Its place in a file without a header.
    pub(super) place: usize,
    /// The places of its inputs. A label's one comes after all others.
    pub(super) inputs: Range<usize>,
    is_label: bool,
    rule: Rule,
    /// Those of the column's bins.
    edges: Vec<f64>,
    gaps: Rc<Gaps>,
}

/// What a column's cells have come to, for its owner to know.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    clamped: usize,
    others: usize,
    coded: usize,
    /// Numbers, and those of them that are between 0 and 1.
    numbers: usize,
    fractions: usize,
}

impl Field {
    pub(super) fn new(
        (column, inputs): (&Column, Range<usize>),
        place: usize,
        table: &Table,
        gaps: &Rc<Gaps>,
    ) -> Option<Self> {
        let rule = match &column.content {
            Content::Category { values, .. } => Rule::Category(Choices::new(values)),
            Content::Text { length, .. } => Rule::Text((!table.has_encoder).then_some(*length)),
            Content::Number { missing, .. } => Rule::Quantity(Quantity::new(column)?, table.codes(missing).collect()),
            _ => Rule::Quantity(Quantity::new(column)?, Vec::new()),
        };
        let (edges, gaps) = (column.edges(), Rc::clone(gaps));
        Some(Self { column: column.clone(), place, inputs, is_label: place == table.columns.len(), rule, edges, gaps })
    }

    /// A row with no label can neither teach a model nor judge one.
    pub(super) fn may_be_empty(&self) -> bool {
        self.column.may_be_empty() && !self.is_label
    }

    pub(super) fn quantity(&self) -> Option<&Quantity> {
        if let Rule::Quantity(quantity, _) = &self.rule { Some(quantity) } else { None }
    }

    /// Whether `cell` is an answer, whatever else it looks like.
    pub(super) fn lists(&self, cell: &str) -> bool {
        self.column.content.is_text() || matches!(&self.rule, Rule::Category(choices) if choices.find(cell).is_some())
    }

    /// The values that `cell` names, and whether it holds anything else. A column that does not say
    /// `several` takes several only if it knows them all, and if they cannot be one decimal number.
    fn answers(&self, choices: &Choices, cell: &str) -> Found {
        if let Some(index) = choices.find(cell) {
            return Found { values: vec![index], has_more: false };
        }
        let (several, separator) = match self.column.content {
            Content::Category { several, separator, .. } => (several, separator),
            _ => (false, None),
        };
        let may_be_list = !self.is_label && !cell.chars().all(|c| c.is_ascii_digit() || c == ',');
        let found = (several || may_be_list).then(|| choices.find_several(cell, separator, several));
        let found = found.filter(|found| !found.values.is_empty() && (several || !found.has_more));
        found.unwrap_or(Found { values: Vec::new(), has_more: true })
    }

    /// Whether the cell is one of the column's values, in some style of writing.
    pub(super) fn knows(&self, marked: &str) -> bool {
        match &self.rule {
            Rule::Quantity(quantity, _) => quantity.parse(marked).is_some(),
            Rule::Category(choices) => !self.answers(choices, unmarked(marked)).has_more,
            // Anything could be, so it tells nothing.
            Rule::Text(_) => false,
        }
    }

    /// Whether the cell holds no value. One of a category's own values always counts as that.
    pub(super) fn is_gap(&self, marked: &str) -> bool {
        let cell = unmarked(marked);
        match &self.rule {
            Rule::Category(choices) => (self.gaps.holds(cell) || is_empty_list(cell)) && choices.find(cell).is_none(),
            _ => self.gaps.holds(cell),
        }
    }

    /// Whether the cell need not cost its row.
    pub(super) fn may_read(&self, marked: &str) -> bool {
        match self.is_gap(marked) {
            true => self.may_be_empty(),
            false => self.column.content.is_text() || self.column.other || self.knows(marked),
        }
    }

    /// Sets the column's `inputs`, which are all 0. A label has one: its class, or its scaled number. A text for the
    /// encoder is also given back.
    pub(super) fn encode(
        &self,
        marked: &str,
        (style, counts): &mut (Option<Style>, Counts),
        inputs: &mut [f32],
    ) -> Result<Option<Pending>, String> {
        let (Column { name, other, .. }, optional, cell) = (&self.column, self.may_be_empty(), unmarked(marked));
        let (is_gap, mut is_coded, mut has_answers) = (self.is_gap(marked), false, false);
        let no_value = || format!("{} has no value", quote(name));
        let problem = match (&self.rule, style) {
            _ if marked == UNCOMPUTED => {
                let advice = "open the file in a spreadsheet program, and save it";
                return Err(format!("{} is a formula with no stored result; {advice}", quote(name)));
            }
            (Rule::Quantity(quantity @ Quantity { range: Some(range), .. }, codes), Some(style)) => {
                match quantity.parse(marked).map(|written| style.read(written)) {
                    Some(Ok(value)) if !is_gap && !codes.contains(&value) => {
                        counts.clamped += usize::from(!range.contains(value));
                        counts.numbers += 1;
                        counts.fractions += usize::from(value > 0.0 && value < 1.0);
                        inputs[0] = range.scale_among(value, &self.edges);
                        return Ok(None);
                    }
                    Some(Err(problem)) => problem.to_owned(),
                    read => {
                        is_coded = read.is_some();
                        format!("which is not {}", quantity.expectation())
                    }
                }
            }
            (Rule::Text(_), _) if is_gap => return optional.then_some(None).ok_or_else(no_value),
            (Rule::Text(None), _) => return Ok(Pending::mark(cell, inputs)),
            (Rule::Text(Some(length)), _) => {
                words::hash(cell, *length, inputs);
                return Ok(None);
            }
            (Rule::Quantity(..), _) => unreachable!("a task's quantity has a range and a style"),
            (Rule::Category(_), _) if is_gap => no_value(),
            (Rule::Category(choices), _) => {
                let Found { values: found, has_more } = self.answers(choices, cell);
                for &index in &found {
                    if self.is_label { inputs[0] = index as f32 } else { inputs[index] = 1.0 }
                }
                if !has_more {
                    return Ok(None);
                }
                has_answers = !found.is_empty();
                "which is not one of the task's values".to_owned()
            }
        };
        let is_missing = !has_answers && (is_coded || is_gap);
        let from_end = match (is_missing, &self.rule) {
            (true, _) if !optional => return Err(no_value()),
            (false, _) if !other => return Err(format!("{} is {}, {problem}", quote(name), quote(cell))),
            (false, Rule::Category(_)) => 1 + usize::from(optional),
            _ => 1,
        };
        inputs[inputs.len() - from_end] = 1.0;
        counts.coded += usize::from(is_coded);
        counts.others += usize::from(!is_missing);
        Ok(None)
    }

    pub(super) fn notes(&self, counts: &Counts) -> Vec<String> {
        let (name, Counts { clamped, others, coded, numbers, fractions }) = (quote(&self.column.name), *counts);
        let Some(quantity @ Quantity { range: Some(range), .. }) = self.quantity() else {
            let note = || format!("{name} is none of the task's values in {others} rows, and counts as other");
            return (others > 0).then(note).into_iter().collect();
        };
        let [low, high] = [range.0, range.1].map(|end| quantity.show(end));
        let are_fractions = quantity.measure == Measure::Number && range.1 >= 100.0 && 2 * fractions > numbers;
        let notes = [
            (clamped > 0, format!("{name} is outside {low} to {high} in {clamped} rows, and counts as the nearer end")),
            (others > 0, format!("{name} is not {} in {others} rows, and counts as missing", quantity.expectation())),
            (coded > 0, format!("{name} is a code for no value in {coded} rows")),
            (are_fractions, format!("{name} is mostly below 1, and may go up to {high}; should 0.45 be 45 (percent)?")),
        ];
        notes.into_iter().filter_map(|(holds, note)| holds.then_some(note)).collect()
    }
}

/// The cells that an example's `values` stand for, one for each column that is not ignored.
pub fn describe_row(table: &Table, values: &[f32]) -> Vec<String> {
    let describe = |(column, places): (&Column, Range<usize>)| {
        let inputs = values.get(places).filter(|inputs| !inputs.is_empty())?;
        if column.content.is_text() {
            let hashed = || inputs.iter().filter(|&&input| input != 0.0).count();
            return Some(match if table.has_encoder { inputs[FINGERPRINT] as usize } else { hashed() } {
                0 => String::new(),
                1 => "(1 word)".to_owned(),
                count => format!("({count} different words)"),
            });
        }
        if column.may_be_empty() && inputs.last() >= Some(&1.0) {
            return Some(String::new());
        }
        if let Content::Category { values, .. } = &column.content {
            let names = values.iter().map(String::as_str).chain(["(other)"]).zip(inputs);
            return Some(
                names.filter(|(_, input)| **input == 1.0).map(|(name, _)| name).collect::<Vec<_>>().join(", "),
            );
        }
        let quantity = Quantity::new(column)?;
        Some(quantity.show(quantity.range?.unscale(inputs[0])))
    };
    table.placed().filter_map(describe).collect()
}
