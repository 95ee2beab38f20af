//! A model's fixed steps, and the shape that each gives.

use serde::{Deserialize, Serialize};

use crate::error::{TaskError, within};
use crate::{Encoder, Shape, Table};

/// A step with nothing to learn. It sees one example at a time, and runs once for each.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(tag = "type", rename_all = "kebab-case", deny_unknown_fields)]
#[allow(missing_docs, reason = "docs/tasks.md describes the keys")]
pub enum Feature {
    /// Runs a pretrained network. It comes first, and runs while pictures or texts are read.
    Encoder(Encoder),
    /// Takes `mean` from the direction of an encoder's features, adds d·(d·x) for each of `directions`, and gives the
    /// result their length. The features are those of a text `column`, or of the picture.
    Focus {
        #[serde(skip_serializing_if = "Option::is_none")]
        column: Option<String>,
        mean: Vec<f32>,
        directions: Vec<Vec<f32>>,
        #[serde(skip_serializing)]
        fitted_for: Option<String>,
        /// The place of the first of them.
        #[serde(skip)]
        first: usize,
    },
    /// Subtracts a stated mean and divides by a stated deviation.
    Standardise { mean: f32, deviation: f32 },
    /// The square root of each value's size, with its sign.
    Root {},
    /// The wavelet scattering transform of each channel, to second order.
    Scattering { scales: usize, angles: usize },
    /// Gives each group of consecutive channels mean 0 and variance 1.
    GroupNorm { groups: usize },
    /// At each position, takes `centre` times their mean from the channels, and divides them by
    /// √(their mean square + `floor`).
    ChannelNorm { centre: f32, floor: f32 },
    /// Turns each input into one for each stretch between its `edges`: 0 below it, 1 above it, and a
    /// straight line within. An input with no edges stays as it is.
    Bins { edges: Vec<Vec<f32>> },
    /// Keeps the inputs, and adds one for each bin of those that have `edges`: 1 for the value's, and 0 for the others.
    /// A value on an edge is in the bin above. A task's tallies give this step, and no file names it.
    #[serde(skip_deserializing)]
    OneHot { edges: Vec<Vec<f32>> },
    /// Subtracts `mean`, takes away d·(d·x) for each of `directions`, and multiplies by `scale`.
    Whiten { mean: Vec<f32>, directions: Vec<Vec<f32>>, scale: f32 },
}

impl Feature {
    /// The number of values that `edges` turn their inputs into.
    pub fn bins(edges: &[Vec<f32>]) -> usize {
        edges.iter().map(|edges| edges.len().max(2) - 1).sum()
    }

    /// The examples are rows of `table`, or else pictures.
    pub(crate) fn output(&self, key: &str, input: Shape, table: Option<&Table>) -> Result<Shape, TaskError> {
        let texts = table.map_or(0, Table::text_inputs);
        let fitted = |name: &str, count: usize| {
            let size = input.size() - texts;
            let advice = format!(
                "it has {count} entries for {size} inputs; after changing the columns, `camel task tune` fits it anew"
            );
            if count == size { Ok(()) } else { Err(TaskError::value(&format!("{key}.{name}"), advice)) }
        };
        let moderate = |name: &str, values: &[f32], most: f32| {
            values.iter().try_for_each(|&value| within(&format!("{key}.{name}"), value, -most..=most))
        };
        match *self {
            // Tallies have no other step, and their module has no room for the checks.
            _ if cfg!(feature = "small") && !matches!(self, Self::OneHot { .. }) => unreachable!(),
            Self::Encoder(ref encoder) => encoder.output(key, input, table),
            Self::Root {} => Ok(input),
            Self::Focus { ref mean, ref directions, .. } => {
                moderate("mean", mean, 1.0)?;
                directions.iter().try_for_each(|direction| moderate("directions", direction, 10.0)).map(|()| input)
            }
            Self::OneHot { ref edges } => {
                let bins = edges.iter().filter(|edges| !edges.is_empty()).map(|edges| edges.len() + 1);
                Ok(Shape::flat(input.size() + bins.sum::<usize>()))
            }
            Self::Bins { ref edges } => {
                fitted("edges", edges.len())?;
                for edges in edges {
                    moderate("edges", edges, 1e6)?;
                    if edges.len() == 1 || edges.windows(2).any(|pair| pair[1] - pair[0] < 1e-6) {
                        let advice = "give each input no edges, or two or more that rise by at least 1e-6";
                        return Err(TaskError::value(&format!("{key}.edges"), advice));
                    }
                }
                Ok(Shape::flat(Self::bins(edges) + texts))
            }
            Self::Whiten { ref mean, ref directions, scale } => {
                fitted("mean", mean.len())?;
                moderate("mean", mean, 1e6)?;
                for direction in directions {
                    fitted("directions", direction.len())?;
                    moderate("directions", direction, 1.0)?;
                }
                within(&format!("{key}.scale"), scale, 1e-6..=1e3).map(|()| input)
            }
            Self::Standardise { mean, deviation } => {
                within(&format!("{key}.mean"), mean, -1e6..=1e6)?;
                within(&format!("{key}.deviation"), deviation, 1e-6..=1e6)?;
                Ok(input)
            }
            Self::Scattering { scales, angles } => {
                within(&format!("{key}.scales"), scales, 1..=4)?;
                within(&format!("{key}.angles"), angles, 2..=16)?;
                if input.height.min(input.width) <= 1 << scales {
                    let advice = format!(
                        "{scales} scales need sides longer than {}, and the input is {input}; use fewer",
                        1 << scales
                    );
                    return Err(TaskError::value(&format!("{key}.scales"), advice));
                }
                let paths = 1 + scales * angles + angles * angles * scales * (scales - 1) / 2;
                let channels = input.channels.saturating_mul(paths);
                Ok(Shape { channels, height: input.height >> scales, width: input.width >> scales })
            }
            Self::ChannelNorm { centre, floor } => {
                within(&format!("{key}.centre"), centre, 0.0..=1.0)?;
                within(&format!("{key}.floor"), floor, 1e-6..=1e6)?;
                Ok(input)
            }
            Self::GroupNorm { groups } if groups > 0 && input.channels.is_multiple_of(groups) => Ok(input),
            Self::GroupNorm { .. } => Err(TaskError::value(
                &format!("{key}.groups"),
                format!("use a divisor of the {} channels", input.channels),
            )),
        }
    }
}
