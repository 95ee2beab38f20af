//! What goes into an encoder and what comes out, whichever kind it is.

use serde::{Deserialize, Serialize};

use crate::Shape;

/// No feature is larger, so that no later step overflows.
const LARGEST: f32 = 1e6;

/// What a task gives its encoder.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Feed {
    /// Planes of bytes.
    Pictures {
        /// The task's picture.
        picture: Shape,
        /// What it is enlarged to.
        given: Shape,
    },
    /// Texts in UTF-8.
    Texts {
        /// The most tokens that are read of one.
        tokens: usize,
        /// What is put before each.
        prefix: String,
    },
}

/// For each of `to` pixels, its weights on a line of `from`, by Catmull and Rom's cubic.
pub fn enlarging(from: usize, to: usize) -> Vec<Vec<f32>> {
    let cubic = |distance: f64| match distance.abs() {
        d @ ..1.0 => (1.5 * d - 2.5) * d * d + 1.0,
        d @ ..2.0 => ((2.5 - 0.5 * d) * d - 4.0) * d + 2.0,
        _ => 0.0,
    };
    let row = |pixel: usize| {
        let centre = (pixel as f64 + 0.5) * from as f64 / to as f64 - 0.5;
        let weights = || (0..from).map(|source| cubic(centre - source as f64));
        let total: f64 = weights().sum();
        weights().map(|weight| (weight / total) as f32).collect()
    };
    (0..to).map(row).collect()
}

/// `features` as moderate numbers. To refuse an example instead would let an encoder show what its owner has, by
/// whether that owner takes part.
pub fn tame(features: Vec<f32>) -> Vec<f32> {
    features.into_iter().map(|value| if value.is_nan() { 0.0 } else { value.clamp(-LARGEST, LARGEST) }).collect()
}
