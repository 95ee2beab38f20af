//! The ways to sort a person by one column.

use std::ops::Range as Places;

use camel_protocol::{Generator, sample};

use crate::{Column, Content, Range};

/// What an axis's cells stand for. One more cell follows if the form may skip the column, and then one for no answer if it
/// is optional.
#[derive(Clone, Debug, PartialEq)]
pub enum Split {
    /// A category's values, and then any other.
    Values,
    /// No and yes: whether this one of several values is among the answers.
    Ticked(String),
    /// The stretches that these edges divide the column into.
    Bins(Vec<f64>),
    /// [`Axis::POINTS`] evenly spaced numbers, from one end of this range to the other.
    Points(Range),
}

/// Where a column is in an example.
#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    /// These are its inputs.
    Inputs(Places<usize>),
    /// It is the label.
    Label,
}

/// One way to sort a person by one column.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    /// The column's name.
    pub column: String,
    /// What the cells stand for.
    pub split: Split,
    /// Each cell in words. `None` is no answer.
    pub cells: Vec<Option<String>>,
    /// How many of those are answers.
    pub answered: usize,
    /// Where the column is in an example.
    pub place: Place,
    /// For [`Split::Bins`], the edges as an example has its numbers.
    scaled_edges: Vec<f32>,
    /// For [`Split::Ticked`], the value's place among the column's inputs.
    value: usize,
}

impl Axis {
    /// The points that a number is rounded to, for a mean.
    pub const POINTS: usize = 5;
    /// What the cell for an answer that a category does not list is called.
    pub const OTHER: &str = "(other)";
    /// What the cell for those whom the form did not ask is called.
    pub const NOT_ASKED: &str = "(not asked)";

    fn new(column: &Column, place: Place, split: Split, names: impl IntoIterator<Item = String>) -> Self {
        let mut cells: Vec<_> = names.into_iter().map(Some).collect();
        let answered = cells.len();
        cells.extend(column.conditional.then(|| Some(Self::NOT_ASKED.to_owned())));
        cells.extend(column.optional.then_some(None));
        Self { column: column.name.clone(), split, cells, answered, place, scaled_edges: Vec::new(), value: 0 }
    }

    /// The cells that a model tells apart. To it, not being asked is one more way of giving no answer.
    pub fn model_cells(&self) -> usize {
        self.cells.len().min(self.answered + 1)
    }

    /// What counting `column` takes: one axis, or one for each value if it takes several. Otherwise, why not.
    pub(super) fn counting(column: &Column, place: &Place) -> Result<Vec<Self>, String> {
        let new = |split, names| Self::new(column, place.clone(), split, names);
        if let Content::Category { values, several, .. } = &column.content {
            let values: Vec<_> = values.iter().cloned().chain(column.other.then(|| Self::OTHER.to_owned())).collect();
            let ticked =
                |(value, name)| Self { value, ..new(Split::Ticked(name), ["no", "yes"].map(Into::into).into()) };
            return Ok(if *several {
                values.into_iter().enumerate().map(ticked).collect()
            } else {
                vec![new(Split::Values, values)]
            });
        }
        let range =
            column.content.range().ok_or("only numbers, dates, times, durations and categories can be counted")?;
        let edges = column.edges();
        if edges.is_empty() {
            return Err("to be counted, it needs `bins`: the values at which its groups begin".to_owned());
        }
        let scaled_edges = edges.iter().map(|&edge| range.scale(edge)).collect();
        let names = column.stretches().into_iter().map(|stretch| column.name_of(stretch)).collect();
        Ok(vec![Self { scaled_edges, ..new(Split::Bins(edges), names) }])
    }

    /// The axis for the mean of `column`.
    pub(super) fn averaging(column: &Column, place: &Place) -> Result<Self, String> {
        let range = column.content.range().ok_or("a mean needs a number, a date, a time or a duration first")?;
        let names = (0..Self::POINTS).map(|point| column.content.show(Self::point(range, point)));
        Ok(Self::new(column, place.clone(), Split::Points(range), names))
    }

    /// The number that cell `point` of [`Split::Points`] stands for.
    pub fn point(Range(low, high): Range, point: usize) -> f64 {
        low + (high - low) * point as f64 / (Self::POINTS - 1) as f64
    }

    /// The cell of an example with these `inputs` and this `label`.
    pub fn cell(&self, inputs: &[f32], label: f32, generator: &mut Generator) -> usize {
        let own = match &self.place {
            Place::Inputs(places) => &inputs[places.clone()],
            Place::Label => std::slice::from_ref(&label),
        };
        let answered = self.answered;
        let cell = match self.split {
            Split::Values if self.place == Place::Label => label as usize,
            // A cell of a file may name several values even here. One of them is counted.
            Split::Values => {
                let order = sample(generator, answered, answered);
                order.into_iter().max_by_key(|&value| own[value] == 1.0).unwrap_or(0)
            }
            Split::Ticked(_) => usize::from(own[self.value] == 1.0),
            Split::Bins(_) => self.scaled_edges.iter().filter(|&&edge| own[0] >= edge).count(),
            // Rounding up with the chance of the remainder keeps the mean.
            Split::Points(_) => {
                let place = f64::from(own[0] + 1.0) / 2.0 * (Self::POINTS - 1) as f64;
                (place + f64::from(generator.symmetric() + 1.0) / 2.0) as usize
            }
        };
        let gaps = if self.place == Place::Label { Column::LABEL_GAPS } else { [1.0, Column::NOT_ASKED] };
        match gaps.iter().position(|gap| answered < self.cells.len() && own.last() == Some(gap)) {
            Some(0) => self.cells.len() - 1,
            Some(_) => answered,
            None => cell.min(answered - 1),
        }
    }
}
