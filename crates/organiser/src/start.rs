//! `[model.start]`: weights that are fitted on a public sample whose labels are real.

use anyhow::{Context, Result};
use camel_data::Examples;
use camel_model::Regression;
use camel_task::tally::Covariance;
use camel_task::{Feature, Mechanism, Task};

use crate::covariance::Cells;

/// Four digits of each, in brackets.
fn numbers(values: impl IntoIterator<Item = f64>) -> String {
    let short = |value: f64| if value.abs() < 1e-9 { 0.0 } else { format!("{value:.3e}").parse().unwrap_or(value) };
    format!("{:?}", values.into_iter().map(short).collect::<Vec<f64>>())
}

/// Turns the weights of one layer into those that give the same outputs after whitening, along `directions` that are
/// at right angles.
fn whiten(weights: &mut [f32], outputs: usize, (mean, directions, scale): (&[f32], &[Vec<f32>], f32)) {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let (matrix, biases) = weights.split_at_mut(weights.len() - outputs);
    for (row, bias) in matrix.chunks_mut(matrix.len() / outputs).zip(biases) {
        *bias += dot(row, mean);
        for direction in directions {
            let along = dot(row, direction) / (1.0 - dot(direction, direction));
            row.iter_mut().zip(direction).for_each(|(weight, part)| *weight += along * part);
        }
        row[..mean.len()].iter_mut().for_each(|weight| *weight /= scale);
    }
}

/// `[model.start.label]`: what the weights predict for the sample's people.
fn expected(regression: &Regression, sample: &Examples, cells: &Cells<'_>, outputs: usize) -> String {
    let predict = |output: f32| f64::from(if outputs == 1 { output.clamp(-1.0, 1.0) } else { output.exp() });
    let predicted: Vec<_> = regression.outputs(sample).into_iter().map(predict).collect();
    let (people, rows) = (sample.len() as f64, || predicted.chunks(outputs));
    let mean: Vec<_> = (0..outputs).map(|output| rows().map(|row| row[output]).sum::<f64>() / people).collect();
    let (mut error, mut spread) = (0.0, 0.0);
    let mut sums = vec![(0, vec![0.0; outputs]); cells.count];
    for ((row, &label), own) in rows().zip(sample.labels()).zip(&cells.people) {
        own.iter().for_each(|&cell| sums[cell].0 += 1);
        for (output, (value, mean)) in row.iter().zip(&mean).enumerate() {
            let truth = if outputs == 1 { f64::from(label) } else { f64::from(output == label as usize) };
            (error, spread) = (error + (truth - value).powi(2), spread + (truth - mean).powi(2));
            own.iter().for_each(|&cell| sums[cell].1[output] += (value - mean) / people);
        }
    }
    let line = |(count, sums): (u32, Vec<f64>)| {
        format!("  {},\n", numbers(sums.into_iter().map(|sum| if count < Covariance::FEWEST { 0.0 } else { sum })))
    };
    format!(
        "\n# What those weights predict in the sample, which the tallies are compared with. It is 0 for an answer of\n\
         # fewer than five people.\n[model.start.label]\nexplained = {:.3}\nmean = {}\ncovariance = [\n{}]\n",
        (1.0 - error / spread.max(1e-12)).clamp(0.0, 0.99),
        numbers(mean),
        sums.into_iter().map(line).collect::<String>(),
    )
}

/// `task`, which has one layer and nothing of a sample's labels, starting from the regression on `sample`. A tally task
/// must have no `[model]`.
pub(crate) fn added(task: &Task, sample: &Examples) -> Result<Task> {
    let (regression, outputs) = (Regression::fit(task, sample), task.data.target.outputs());
    let mut weights = regression.weights().to_vec();
    if let Some((Feature::Whiten { mean, directions, scale }, _)) = task.model.features.last() {
        whiten(&mut weights, outputs, (mean, directions, *scale));
    }
    let start = format!(
        "\n# The model starts from these weights, which are fitted on the sample and its labels. They are public, and\n\
         # outside ε: the guarantee does not cover the people of the sample.\n[model.start]\nfitted_for = \"{}\"\n\
         weights = {}\n",
        task.model.mark(&task.data),
        numbers(weights.into_iter().map(f64::from))
    );
    let tables = match &task.mechanism {
        Mechanism::Gradient(_) => start,
        Mechanism::Tally(tallies) => {
            let cells = Cells::new(tallies, sample);
            cells.text() + &start + &expected(&regression, sample, &cells, outputs)
        }
    };
    format!("{}{tables}", task.text()).parse().context("the task cannot hold weights that start from the sample")
}
