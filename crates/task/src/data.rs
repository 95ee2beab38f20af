//! The `[data]` table: what one example looks like.

use std::collections::HashSet;
use std::fmt;

use serde::Deserialize;

use crate::error::{TaskError, one_line, within};

/// The size of one example at some stage of a model. A flat vector has height and width 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Planes.
    pub channels: usize,
    /// Rows of each.
    pub height: usize,
    /// Columns of each.
    pub width: usize,
}

impl Shape {
    /// The number of values.
    pub fn size(self) -> usize {
        self.channels.saturating_mul(self.height).saturating_mul(self.width)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}×{}×{}", self.channels, self.height, self.width)
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Image,
}

/// Labelled images, with pixels in [0, 1].
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Data {
    kind: Kind,
    channels: usize,
    height: usize,
    width: usize,
    /// The names of the labels 0, 1, …
    pub classes: Vec<String>,
}

impl Data {
    /// The shape of one example.
    pub fn shape(&self) -> Shape {
        match self.kind {
            Kind::Image => Shape { channels: self.channels, height: self.height, width: self.width },
        }
    }

    pub(crate) fn validate(&self) -> Result<(), TaskError> {
        if ![1, 3].contains(&self.channels) {
            return Err(TaskError::value("data.channels", "use 1 for grey images or 3 for colour"));
        }
        within("data.height", self.height, 1..=512)?;
        within("data.width", self.width, 1..=512)?;
        if !(2..=1000).contains(&self.classes.len()) {
            return Err(TaskError::value("data.classes", "list from 2 to 1000 classes"));
        }
        let mut seen = HashSet::new();
        for class in &self.classes {
            one_line("data.classes", class, 1..=100)?;
            if !seen.insert(class.trim().to_lowercase()) {
                return Err(TaskError::value(
                    "data.classes",
                    format!("{class:?} is listed twice; give each class its own name"),
                ));
            }
        }
        Ok(())
    }
}
