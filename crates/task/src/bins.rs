//! The stretches that a number, a date, a time or a duration is counted in.

use serde::{Deserialize, Serialize};

use crate::error::TaskError;
use crate::{Column, Content, Day, Range};

/// The most edges in a column.
const MAX_EDGES: usize = 1000;

/// Where a stretch begins, as a task writes it.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(
    untagged,
    expecting = "write each of `bins` as a number, or in quotes as a date such as \"2026-05-01\" or a time such as \"07:30\""
)]
pub enum Edge {
    /// A number, or minutes.
    Number(f64),
    /// A date, or a time of day.
    Text(String),
}

/// The values in one bin.
#[derive(Clone, Copy, Debug)]
pub enum Stretch {
    /// This one alone.
    Only(f64),
    /// Those below this.
    Below(f64),
    /// The first, the second, and those between.
    Through(f64, f64),
    /// The first, and those between it and the second.
    Between(f64, f64),
    /// This, and those above it.
    From(f64),
}

impl Edge {
    /// Its value in the unit of the column's range, if it is written as `content` asks.
    fn value(&self, content: &Content) -> Option<f64> {
        match (self, content) {
            (Self::Text(text), Content::Date { .. }) => Day::try_from(text.clone()).ok().map(|day| day.0),
            (Self::Text(text), Content::Time {}) => camel_form::minutes(text),
            (Self::Number(number), Content::Number { .. } | Content::Duration { .. }) => Some(*number),
            _ => None,
        }
    }
}

impl Content {
    /// Whether it is a date or a time of day.
    pub fn is_moment(&self) -> bool {
        matches!(self, Self::Date { .. } | Self::Time {})
    }

    /// A `value` of this column's range, as people write it.
    pub fn show(&self, value: f64) -> String {
        match self {
            Self::Date { .. } => Day(value).into(),
            Self::Time {} => format!("{:02}:{:02}", value.round() as u32 / 60, value.round() as u32 % 60),
            _ => (value + 0.0).to_string(),
        }
    }
}

impl Range {
    /// [`Range::scale`], for a column with these `edges`. An `f32` is coarser than the values are, so one that would be
    /// rounded up onto an edge is kept just below it.
    pub fn scale_among(self, value: f64, edges: &[f64]) -> f32 {
        let above = edges.get(edges.partition_point(|&edge| edge <= value));
        self.scale(value).min(above.map_or(1.0, |&edge| self.scale(edge).next_down()))
    }
}

impl Column {
    /// Where each stretch after the first begins, in the unit of the column's range.
    pub fn edges(&self) -> Vec<f64> {
        self.bins.iter().filter_map(|edge| edge.value(&self.content)).collect()
    }

    /// What each of its bins holds.
    pub fn stretches(&self) -> Vec<Stretch> {
        let edges = self.edges();
        let is_whole = matches!(self.content, Content::Number { whole: true, .. } | Content::Date { .. });
        let between = |pair: &[f64]| match (pair[0].ceil(), pair[1].ceil() - 1.0) {
            (first, last) if is_whole && first == last => Stretch::Only(first),
            (first, last) if is_whole && first < last => Stretch::Through(first, last),
            _ => Stretch::Between(pair[0], pair[1]),
        };
        // The ends of a rating are named as its other steps are.
        let Range(low, high) = self.content.range().unwrap_or(Range(0.0, 0.0));
        let is_single = |span: f64| is_whole && span == 0.0;
        let first = |&edge: &f64| if is_single(edge - 1.0 - low) { Stretch::Only(low) } else { Stretch::Below(edge) };
        let last = |&edge: &f64| if is_single(high - edge) { Stretch::Only(high) } else { Stretch::From(edge) };
        let (first, last) = (edges.first().map(first), edges.last().map(last));
        first.into_iter().chain(edges.windows(2).map(between)).chain(last).collect()
    }

    /// What the results call the cell of a `stretch`.
    pub fn name_of(&self, stretch: Stretch) -> String {
        let show = |value: f64| self.content.show(value);
        let (below, above) = if self.content.is_moment() { ("before", "or later") } else { ("under", "or more") };
        match stretch {
            Stretch::Only(value) => show(value),
            Stretch::Below(edge) => format!("{below} {}", show(edge)),
            Stretch::Through(first, last) => format!("{} to {}", show(first), show(last)),
            Stretch::Between(first, next) => format!("{} to {below} {}", show(first), show(next)),
            Stretch::From(edge) => format!("{} {above}", show(edge)),
        }
    }

    pub(crate) fn validate_bins(&self, key: &str) -> Result<(), TaskError> {
        let (edges, range) = (self.edges(), self.content.range());
        let advice = match range {
            _ if self.bins.is_empty() => return Ok(()),
            None => "only a number, a date, a time or a duration has bins".to_owned(),
            Some(_) if edges.len() < self.bins.len() => match self.content {
                Content::Date { .. } => "write each as a date in quotes, such as \"2026-05-01\"",
                Content::Time {} => "write each as a time in quotes, such as \"07:30\"",
                _ => "write each as a number, with no quotes",
            }
            .to_owned(),
            Some(_) if edges.len() > MAX_EDGES => format!("list at most {MAX_EDGES}"),
            Some(range) if !edges.iter().all(|&edge| edge > range.0 && edge <= range.1) => {
                let [low, high] = [range.0, range.1].map(|end| self.content.show(end));
                format!("list the values at which a new group begins, each above {low} and at most {high}")
            }
            Some(_) if !edges.is_sorted_by(|a, b| a < b) => "list them in rising order, each once".to_owned(),
            Some(range) if ![range.0].iter().chain(&edges).is_sorted_by(|&&a, &&b| range.scale(a) < range.scale(b)) => {
                "some are too close for so wide a range; narrow the range".to_owned()
            }
            Some(_) => return Ok(()),
        };
        Err(TaskError::value(key, advice))
    }
}
