//! A model's [`Layer`]s and the [`Shape`]s between them. They are apart from the task, so that the modules
//! which hold Burn depend on nothing else of Camel's.

mod feed;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use feed::{Feed, enlarging, tame};

/// The size of one example at some stage of a model. A flat vector has height and width 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Shape {
    /// Planes.
    pub channels: usize,
    /// Rows of each.
    pub height: usize,
    /// Columns of each.
    pub width: usize,
}

impl Shape {
    /// A vector of `size` values.
    pub fn flat(size: usize) -> Self {
        Self { channels: size, height: 1, width: 1 }
    }

    /// Channels, height and width.
    pub fn sizes(self) -> [usize; 3] {
        [self.channels, self.height, self.width]
    }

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

/// A layer of the trained network.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(tag = "type", rename_all = "kebab-case", deny_unknown_fields)]
#[allow(missing_docs, reason = "docs/tasks.md describes the keys")]
pub enum Layer {
    /// Flattens its input, and applies weights and a bias.
    Dense {
        outputs: usize,
    },
    /// Square filters with a bias, and no padding.
    Convolution {
        filters: usize,
        size: usize,
        #[serde(default = "one")]
        stride: usize,
    },
    /// The maximum of each square window. Windows do not overlap.
    MaxPool {
        size: usize,
    },
    /// The mean of each square window. Windows do not overlap.
    AveragePool {
        size: usize,
    },
    /// A border of zeros.
    Pad {
        size: usize,
    },
    // The braces make serde refuse stray keys, which it lets through on unit variants.
    Relu {},
    Tanh {},
    Sigmoid {},
}

fn one() -> usize {
    1
}

/// A layer with the shapes around it.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Placed {
    /// The layer.
    pub layer: Layer,
    /// What goes in.
    pub input: Shape,
    /// What comes out.
    pub output: Shape,
}

impl Placed {
    /// The rows and columns of the weight matrix, if there is one. Each row also has a bias.
    pub fn matrix(&self) -> Option<(usize, usize)> {
        match self.layer {
            Layer::Dense { outputs } => Some((outputs, self.input.size())),
            Layer::Convolution { filters, size, .. } => {
                Some((filters, self.input.channels.saturating_mul(size * size)))
            }
            _ => None,
        }
    }

    /// The number of parameters.
    pub fn parameters(&self) -> usize {
        self.matrix().map_or(0, |(rows, columns)| rows.saturating_mul(columns.saturating_add(1)))
    }
}
