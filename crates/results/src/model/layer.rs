//! From regressions to the weights of the dense layer.
//!
//! A regression predicts a class's probability on a straight line. If it explains the share r of the variance, and the
//! class has the share π of the people, dividing by π·(1 − r) gives the logit of linear discriminant analysis.

use std::collections::BTreeMap;

use camel_task::Task;
use camel_task::tally::{Expected, Term};
use nalgebra::DMatrix;

use super::moments::Moments;
use super::{Effects, Group};

/// Noise can make a regression seem to explain more than everything.
const MOST_EXPLAINED: f64 = 0.9;
/// The correlation that is assumed between what two groups say of people with one label. Naive Bayes assumes none, and
/// is far too sure of itself.
const OVERLAP: f64 = 0.1;

/// What is added to the task's initial weights.
pub(super) struct Layer<'a> {
    task: &'a Task,
    effects: Vec<Effects>,
    biases: Vec<f64>,
    /// Each output's mean.
    means: Vec<f64>,
}

impl Effects {
    fn scale(&mut self, factor: impl Fn(usize) -> f64) {
        for output in 0..self.values.ncols() {
            self.values.column_mut(output).scale_mut(factor(output));
            self.variances.column_mut(output).scale_mut(factor(output).powi(2));
        }
    }
}

/// What a change in the prediction of `output` is to the layer.
fn slope(means: &[f64], output: usize, explained: f64) -> f64 {
    if means.len() == 1 { 1.0 } else { 1.0 / (means[output] * (1.0 - explained)) }
}

impl<'a> Layer<'a> {
    /// Adds up what `groups` say, as if they were nearly independent among people with one label.
    pub fn combining(task: &'a Task, moments: &Moments, groups: Vec<Group>) -> Self {
        let (means, variance) = (moments.means.clone(), moments.variances.iter().sum::<f64>());
        let seeming: Vec<_> = groups.iter().map(|group| group.spread.iter().sum::<f64>() / variance).collect();
        let each = || seeming.iter().map(|explained| explained.min(MOST_EXPLAINED));
        let count = (each().map(f64::sqrt).sum::<f64>().powi(2) / each().sum::<f64>().max(1e-12)).max(1.0);
        let tempering = 1.0 / (1.0 + OVERLAP * (count - 1.0));
        let odds = tempering * each().map(|explained| explained / (1.0 - explained)).sum::<f64>();
        let explained = odds / (1.0 + odds);

        let (mut effects, mut spread) = (Vec::new(), vec![0.0; means.len()]);
        for ((mut group, own), seeming) in groups.into_iter().zip(each()).zip(&seeming) {
            let weight = tempering * (1.0 - explained) / (1.0 - own) * (MOST_EXPLAINED / seeming).min(1.0);
            spread.iter_mut().zip(group.spread).for_each(|(spread, own)| *spread += weight * own);
            group
                .effects
                .iter_mut()
                .for_each(|effects| effects.scale(|output| weight * slope(&means, output, explained)));
            effects.extend(group.effects);
        }
        effects.sort_by_key(|effects| effects.term);
        let bias = |(output, &mean): (usize, &f64)| match means.len() {
            1 => mean,
            _ => libm::log(mean) - 0.5 * slope(&means, output, explained) * spread[output] / mean,
        };
        Self { task, effects, biases: means.iter().enumerate().map(bias).collect(), means }
    }

    /// One Newton step from starting weights, which were fitted on a sample of so many `people`.
    pub fn correcting(
        task: &'a Task,
        moments: &Moments,
        (people, start): (f64, &Expected),
        errors: Option<Group>,
    ) -> Self {
        let floored: Vec<_> = start.mean.iter().map(|mean| mean.max(0.01)).collect();
        let slope = |output: usize| slope(&floored, output, start.explained.min(MOST_EXPLAINED));
        let mut effects = errors.map_or_else(Vec::new, |group| group.effects);
        effects.iter_mut().for_each(|effects| effects.scale(slope));
        let bias = |output: usize| {
            let noise = 1.0 / moments.people + moments.mean_noise / moments.variances[output];
            let gain = (1.0 - start.explained) / (1.0 + people * noise);
            gain * slope(output) * (moments.means[output] - start.mean[output])
        };
        Self { task, effects, biases: (0..floored.len()).map(bias).collect(), means: moments.means.clone() }
    }

    fn term(&self, effects: &Effects) -> &'a Term {
        &self.task.tallies().expect("a layer is made from tallies").basis.terms[effects.term]
    }

    /// The matrix by rows, and then the biases.
    pub fn weights(&self) -> Vec<f32> {
        let (mut weights, width) = (self.task.model.initial_weights(), self.task.model.layers[0].input.size());
        let (matrix, biases) = weights.split_at_mut(width * self.biases.len());
        for (output, (row, bias)) in matrix.chunks_mut(width).zip(biases).enumerate() {
            *bias += self.biases[output] as f32;
            for effects in &self.effects {
                let (cells, values) = (&self.term(effects).inputs, effects.values.column(output));
                let base = cells.iter().position(Vec::is_empty).map_or(0.0, |cell| values[cell] as f32);
                // Each cell's own input makes up what the bias and its other inputs leave.
                let mut added = BTreeMap::new();
                for (inputs, &wanted) in cells.iter().zip(&values) {
                    let Some((&(own, size), others)) = inputs.split_last() else { continue };
                    let given: f32 = others.iter().map(|(input, size)| added.get(input).unwrap_or(&0.0) * size).sum();
                    added.insert(own, (wanted as f32 - base - given) / size);
                }
                added.into_iter().for_each(|(input, weight)| row[input] += weight);
                *bias += base;
            }
        }
        weights
    }

    /// Each term's whole effects, with those of any starting weights. A class's are on its odds against the rest.
    pub fn explain(mut self) -> Vec<Effects> {
        let (start, width) = (self.task.model.initial_weights(), self.task.model.layers[0].input.size());
        let mut all = std::mem::take(&mut self.effects);
        for effects in &mut all {
            let cells = &self.term(effects).inputs;
            let started = |cell: usize, output: usize| -> f64 {
                cells[cell].iter().map(|&(input, size)| f64::from(start[output * width + input] * size)).sum()
            };
            effects.values += DMatrix::from_fn(cells.len(), self.means.len(), started);
            for mut output in effects.values.column_iter_mut() {
                output.add_scalar_mut(
                    -output.iter().zip(&effects.shares).map(|(value, share)| value * share).sum::<f64>(),
                );
            }
            if self.means.len() > 1 {
                for mut cell in effects.values.row_iter_mut() {
                    cell.add_scalar_mut(-cell.iter().zip(&self.means).map(|(value, mean)| value * mean).sum::<f64>());
                }
                effects.scale(|output| 1.0 / (1.0 - self.means[output]));
            }
        }
        all
    }
}
