//! What a public sample gives by itself: ridge regression, logistic for classes, with no privacy.

use std::ops::Range;

use camel_data::Examples;
use camel_protocol::{Seed, sample};
use camel_task::{Feature, Input, Model, Task};
use rayon::prelude::*;

use crate::linear::{Linear, differentiate};
use crate::{Breakdown, Evaluation, Features};

/// The most multiplications in one pass over the sample. A larger sample is thinned, down to `FEWEST_ROWS`.
const MOST_PRODUCTS: usize = 10_000_000;
const FEWEST_ROWS: usize = 300;
const FOLDS: usize = 5;
const STEPS: usize = 150;
/// Penalties on the squared weights, of which held-out rows choose one.
const PENALTIES: [f32; 6] = [0.03, 0.3, 1.0, 3.0, 10.0, 100.0];

/// One dense layer on a task's features.
///
/// A last step that whitens is left out. It would make the penalty spare the directions of which the sample
/// shows least.
pub struct Regression {
    features: Features,
    weights: Vec<f32>,
    outputs: usize,
}

/// Rows to fit, and their labels.
struct Rows<'a> {
    inputs: Vec<&'a [f32]>,
    labels: Vec<f32>,
}

fn add(sum: &mut [f32], factor: f32, values: &[f32]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<'a> Rows<'a> {
    fn of(examples: &'a Examples, is_wanted: impl Fn(usize) -> bool) -> Self {
        let all = examples.values().chunks(examples.width()).zip(examples.labels().iter().copied()).enumerate();
        let (inputs, labels) = all.filter(|(index, _)| is_wanted(*index)).map(|(_, row)| row).unzip();
        Self { inputs, labels }
    }

    /// A little more than the greatest eigenvalue of XᵀX, by power iteration, and at least that of the bias.
    fn steepness(&self, width: usize) -> f32 {
        let mut generator = Seed::public("steepness", 0).generator();
        let mut direction: Vec<_> = (0..width).map(|_| generator.symmetric()).collect();
        for _ in 0..20 {
            let (length, mut next) = (dot(&direction, &direction).sqrt().max(1e-20), vec![0.0; width]);
            self.inputs.iter().for_each(|row| add(&mut next, dot(row, &direction) / length, row));
            direction = next;
        }
        1.2 * dot(&direction, &direction).sqrt().max(self.inputs.len() as f32)
    }

    /// The matrix by rows and then the biases, by Nesterov's method.
    fn fit(&self, (width, outputs): (usize, usize), penalty: f32) -> Vec<f32> {
        let curvature = if outputs == 1 { 1.0 } else { 0.5 };
        let rate = 1.0 / (curvature * self.steepness(width) + penalty);
        let mut weights = vec![0.0; (width + 1) * outputs];
        let mut ahead = weights.clone();
        for step in 0..STEPS {
            let mut errors = Linear::new(&ahead, outputs).apply(&self.inputs);
            let (matrix, biases) = ahead.split_at_mut(width * outputs);
            matrix.iter_mut().for_each(|weight| *weight *= 1.0 - rate * penalty);
            for ((errors, row), &label) in errors.chunks_mut(outputs).zip(&self.inputs).zip(&self.labels) {
                differentiate(errors, label);
                matrix.chunks_mut(width).zip(&*errors).for_each(|(own, error)| add(own, -rate * error, row));
                add(biases, -rate, errors);
            }
            let momentum = step as f32 / (step + 3) as f32;
            for (ahead, weight) in ahead.iter_mut().zip(&mut weights) {
                (*weight, *ahead) = (*ahead, *ahead + momentum * (*ahead - *weight));
            }
        }
        weights
    }

    fn loss(&self, weights: &[f32], outputs: usize) -> f64 {
        Evaluation::new(&Linear::new(weights, outputs).outputs(&self.inputs), &self.labels).loss
    }
}

/// The runs of the layer's inputs that each stand for one quantity. Answers and words are in none, so that the penalty
/// bears hardest on the rare ones.
fn quantities(task: &Task, model: &Model) -> Vec<Range<usize>> {
    let is_in_place = |(step, _): &&(Feature, _)| matches!(step, Feature::Encoder(_) | Feature::Focus { .. });
    let rest = &model.features[model.features.iter().take_while(is_in_place).count()..];
    let (table, ramps) = match (&task.data.input, rest) {
        (Input::Table(table), [] | [(Feature::OneHot { .. }, _)]) => (table, None),
        (Input::Table(table), [(Feature::Bins { edges }, _)]) => (table, Some(edges)),
        _ => return (0..model.layers[0].input.size()).map(|input| input..input + 1).collect(),
    };
    let place = |input: usize| ramps.map_or(input, |edges| Feature::bins(&edges[..input]));
    let own = table.placed().filter(|(column, _)| column.content.range().is_some());
    own.map(|(_, inputs)| place(inputs.start)..place(inputs.start + 1)).collect()
}

/// Each input's mean, and what it is divided by: its quantity's deviation, where that is small.
fn scales(examples: &Examples, quantities: Vec<Range<usize>>) -> Vec<(f32, f32)> {
    let (count, rows) = (examples.len() as f32, || examples.values().chunks(examples.width()));
    let mut means = vec![0.0; examples.width()];
    rows().for_each(|row| add(&mut means, 1.0 / count, row));
    let mut divisors = vec![1.0; examples.width()];
    for inputs in quantities {
        let total = |row: &[f32]| row[inputs.clone()].iter().sum::<f32>();
        let variance = rows().map(|row| (total(row) - total(&means)).powi(2)).sum::<f32>() / count;
        divisors[inputs].fill(variance.sqrt().clamp(0.05, 1.0));
    }
    means.into_iter().zip(divisors).collect()
}

/// The penalty under which rows that were held out have the least loss.
fn best_penalty(examples: &Examples, outputs: usize) -> f32 {
    if examples.len() < 2 * FOLDS {
        return 1.0;
    }
    let folds = (MOST_PRODUCTS / 10 / (examples.values().len() * outputs)).clamp(1, FOLDS);
    let loss = |penalty: f32, fold: usize| {
        let weights = Rows::of(examples, |row| row % FOLDS != fold).fit((examples.width(), outputs), penalty);
        Rows::of(examples, |row| row % FOLDS == fold).loss(&weights, outputs)
    };
    let losses = PENALTIES.par_iter().map(|&penalty| ((0..folds).map(|fold| loss(penalty, fold)).sum(), penalty));
    losses.min_by(|a: &(f64, f32), b| a.0.total_cmp(&b.0)).map_or(1.0, |(_, penalty)| penalty)
}

impl Regression {
    /// Fits `examples`, as they were read. They must not be empty, and `task` must have a model.
    pub fn fit(task: &Task, examples: &Examples) -> Self {
        let (mut model, outputs) = (task.model.clone(), task.data.target.outputs());
        model.features.pop_if(|(feature, _)| matches!(feature, Feature::Whiten { .. }));
        let (features, width) = (Features::new(&model), model.layers[0].input.size());
        let count = examples.len().min((MOST_PRODUCTS / (width * outputs)).max(FEWEST_ROWS));
        let chosen = sample(&mut Seed::public("regression", 0).generator(), examples.len(), count);
        let examples = features.apply(&examples.select(chosen));

        let scales = scales(&examples, quantities(task, &model));
        let (mut values, labels) = examples.into_parts();
        values.iter_mut().zip(scales.iter().cycle()).for_each(|(value, (mean, by))| *value = (*value - mean) / by);
        let examples = Examples::new(width, values, labels);
        let mut weights = Rows::of(&examples, |_| true).fit((width, outputs), best_penalty(&examples, outputs));
        let (matrix, biases) = weights.split_at_mut(width * outputs);
        for (row, bias) in matrix.chunks_mut(width).zip(biases) {
            for (weight, (mean, by)) in row.iter_mut().zip(&scales) {
                *weight /= by;
                *bias -= *weight * mean;
            }
        }
        Self { features, weights, outputs }
    }

    /// The matrix by rows, and then the biases.
    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// For each of `examples`, as they were read, the log-probability of each class, or the number.
    pub fn outputs(&self, examples: &Examples) -> Vec<f32> {
        let examples = self.features.apply(examples);
        Linear::new(&self.weights, self.outputs).outputs(&Rows::of(&examples, |_| true).inputs)
    }

    /// Accuracy and loss on `examples`, which must not be empty, and the figures behind them.
    pub fn break_down(&self, examples: &Examples) -> (Evaluation, Breakdown) {
        let (outputs, labels) = (self.outputs(examples), examples.labels());
        (Evaluation::new(&outputs, labels), Breakdown::new(&outputs, labels))
    }
}
