//! The fixed first stage of a model. No example affects another's features.

use camel_data::Examples;
use camel_task::{Feature, Model, Shape};
use rayon::prelude::*;

use crate::scattering::Scattering;

/// Keeps a constant group, such as a blank image's, finite. It is PyTorch's default.
pub(crate) const VARIANCE_FLOOR: f32 = 1e-5;

/// Keeps the direction of zeros finite.
pub(crate) const LENGTH_FLOOR: f32 = 1e-12;

enum Stage {
    Standardise { mean: f32, deviation: f32 },
    Root,
    Focus { first: usize, mean: Vec<f32>, directions: Vec<Vec<f32>> },
    Scattering(Scattering),
    GroupNorm { length: usize },
    ChannelNorm { centre: f32, floor: f32, plane: usize },
    Bins { edges: Vec<Vec<f32>> },
    OneHot { edges: Vec<Vec<f32>> },
    Whiten { mean: Vec<f32>, directions: Vec<Vec<f32>>, scale: f32 },
}

/// A model's fixed features, ready to apply.
pub struct Features {
    stages: Vec<Stage>,
    width: usize,
}

impl Stage {
    fn new(feature: Feature, input: Shape) -> Option<Self> {
        Some(match feature {
            // It has run when the examples were read.
            Feature::Encoder(_) => return None,
            Feature::Root {} => Self::Root,
            Feature::Focus { first, mean, directions, .. } => Self::Focus { first, mean, directions },
            Feature::Bins { edges } => Self::Bins { edges },
            Feature::OneHot { edges } => Self::OneHot { edges },
            Feature::Whiten { mean, directions, scale } => Self::Whiten { mean, directions, scale },
            Feature::Standardise { mean, deviation } => Self::Standardise { mean, deviation },
            Feature::Scattering { scales, angles } => {
                Self::Scattering(Scattering::new(input.height, input.width, scales, angles))
            }
            Feature::GroupNorm { groups } => Self::GroupNorm { length: input.size() / groups },
            Feature::ChannelNorm { centre, floor } => {
                Self::ChannelNorm { centre, floor, plane: input.height * input.width }
            }
        })
    }

    fn apply(&self, mut values: Vec<f32>) -> Vec<f32> {
        match self {
            Self::Standardise { mean, deviation } => standardise(&mut values, *mean, *deviation),
            Self::Root => values.iter_mut().for_each(|value| *value = value.abs().sqrt().copysign(*value)),
            Self::Focus { first, mean, directions } => focus(&mut values[*first..][..mean.len()], mean, directions),
            Self::Bins { edges } => {
                let mut binned = Vec::new();
                for (&value, edges) in values.iter().zip(edges) {
                    binned.extend(edges.is_empty().then_some(value));
                    binned.extend(
                        edges.array_windows().map(|[low, high]| ((value - low) / (high - low)).clamp(0.0, 1.0)),
                    );
                }
                binned.extend(&values[edges.len()..]);
                return binned;
            }
            Self::OneHot { edges } => {
                let mut marked = values[..edges.len()].to_vec();
                for (value, edges) in values.iter().zip(edges).filter(|(_, edges)| !edges.is_empty()) {
                    let bin = edges.partition_point(|edge| edge <= value);
                    marked.extend((0..=edges.len()).map(|other| f32::from(other == bin)));
                }
                marked.extend(&values[edges.len()..]);
                return marked;
            }
            Self::Whiten { mean, directions, scale } => {
                let centred: Vec<_> = values.iter().zip(mean).map(|(value, mean)| value - mean).collect();
                values.iter_mut().zip(&centred).for_each(|(value, centred)| *value = scale * centred);
                for direction in directions {
                    let along = scale * direction.iter().zip(&centred).map(|(a, b)| a * b).sum::<f32>();
                    values.iter_mut().zip(direction).for_each(|(value, part)| *value -= along * part);
                }
            }
            Self::Scattering(scattering) => return scattering.apply(&values),
            Self::GroupNorm { length } => {
                for group in values.chunks_mut(*length) {
                    let mean = group.iter().sum::<f32>() / *length as f32;
                    let variance = group.iter().map(|value| (value - mean).powi(2)).sum::<f32>() / *length as f32;
                    standardise(group, mean, (variance + VARIANCE_FLOOR).sqrt());
                }
            }
            Self::ChannelNorm { centre, floor, plane } => {
                let channels = (values.len() / plane) as f32;
                for position in 0..*plane {
                    let column = || values[position..].iter().step_by(*plane);
                    let offset = centre * column().sum::<f32>() / channels;
                    let scale = (column().map(|value| (value - offset).powi(2)).sum::<f32>() / channels + floor).sqrt();
                    values[position..].iter_mut().step_by(*plane).for_each(|value| *value = (*value - offset) / scale);
                }
            }
        }
        values
    }
}

/// Zeros stay zeros, in the same time as any other values.
fn focus(values: &mut [f32], mean: &[f32], directions: &[Vec<f32>]) {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let length = dot(values, values).sqrt();
    let centred: Vec<_> =
        values.iter().zip(mean).map(|(value, mean)| value / length.max(LENGTH_FLOOR) - mean).collect();
    values.copy_from_slice(&centred);
    for direction in directions {
        let along = dot(direction, &centred);
        values.iter_mut().zip(direction).for_each(|(value, part)| *value += along * part);
    }
    let factor = length / dot(values, values).sqrt().max(LENGTH_FLOOR);
    values.iter_mut().for_each(|value| *value *= factor);
}

fn standardise(values: &mut [f32], mean: f32, deviation: f32) {
    values.iter_mut().for_each(|value| *value = (*value - mean) / deviation);
}

impl Features {
    /// Prepares the features of `model`, from after its encoder on.
    pub fn new(model: &Model) -> Self {
        let stages = model.features.iter().filter_map(|(feature, input)| Stage::new(feature.clone(), *input)).collect();
        Self { stages, width: model.layers[0].input.size() }
    }

    /// Prepares one step alone, which takes `input` and gives `width` values.
    pub fn step(feature: Feature, input: Shape, width: usize) -> Self {
        Self { stages: Stage::new(feature, input).into_iter().collect(), width }
    }

    /// The examples as the first layer takes them.
    pub fn apply(&self, examples: &Examples) -> Examples {
        let mut values = vec![0.0; examples.len() * self.width];
        values.par_chunks_mut(self.width).zip(examples.values().par_chunks(examples.width())).for_each(
            |(output, input)| {
                output.copy_from_slice(&self.stages.iter().fold(input.to_vec(), |values, stage| stage.apply(values)));
            },
        );
        Examples::new(self.width, values, examples.labels().to_vec())
    }
}
