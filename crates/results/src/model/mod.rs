//! A model from tallies (`docs/models.md`, "From tallies"). It is arithmetic on public numbers, and costs no privacy.
//!
//! [`moments`] reads from the lanes how each cell goes with the label. [`joint`] and [`separate`] turn that into a
//! linear regression, with and without a sample's covariance, and [`layer`] turns the regression into weights.

mod joint;
mod layer;
mod moments;
mod separate;

use camel_protocol::Weights;
use camel_task::tally::Split;
use camel_task::{Mechanism, Target, Task};
use nalgebra::DMatrix;

use self::layer::Layer;
use self::moments::Moments;
use crate::Estimates;
use crate::interval::Z;

/// The share of the label's variance that all columns together are expected to explain, before any count is seen.
const EXPLAINED: f64 = 0.27;

/// What is known of one lane.
pub struct Table {
    /// The people in each cell, without bias.
    pub cells: Vec<f64>,
    /// The variance of a cell's noise.
    pub variance: f64,
}

/// How far one answer moves the prediction from that of its column's average answer, with the other answers the same.
/// It is in the label's unit, or in log-odds of `class`. Noise pulls it towards 0.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Coefficient {
    /// The column's name.
    pub column: String,
    /// The answer in words. `None` is no answer.
    pub value: Option<String>,
    /// The class whose odds it moves. Of two, only the second is given.
    pub class: Option<String>,
    /// Its size.
    pub estimate: f64,
    /// The lower end of its 95% credible interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// One term's part in a regression. Both matrices have a row for each cell, and a column for each output.
struct Effects {
    /// The term's place in the basis.
    term: usize,
    /// The share of the people in each cell.
    shares: Vec<f64>,
    /// What each cell adds. Its mean over the people is 0.
    values: DMatrix<f64>,
    variances: DMatrix<f64>,
}

/// A regression on some of the terms.
struct Group {
    effects: Vec<Effects>,
    /// The variance of its prediction of each output.
    spread: Vec<f64>,
}

impl Table {
    fn of(estimates: &Estimates, lane: usize) -> Self {
        let variances = estimates.variances(lane);
        Self {
            cells: estimates.unbiased(lane).to_vec(),
            variance: variances.iter().sum::<f64>() / variances.len() as f64,
        }
    }
}

/// `None` if the task has no model from tallies, or nobody has taken part.
fn layer<'a>(task: &'a Task, people: f64, table: &dyn Fn(usize) -> Table) -> Option<Layer<'a>> {
    let tallies = task.tallies().filter(|_| people > 0.0)?;
    let moments = Moments::new(tallies, &task.data.label()?, people, table);
    let sample = tallies.basis.covariance.as_ref();
    let joint = sample.and_then(|sample| joint::regress(tallies, sample, &moments));
    if let Some((sample, expected)) = sample.and_then(|sample| Some((sample, sample.expected.as_ref()?))) {
        return Some(Layer::correcting(task, &moments, (sample.people.into(), expected), joint));
    }
    let is_joint = |term: usize| joint.is_some() && sample.is_some_and(|sample| sample.cells[term].is_some());
    let others = (0..tallies.basis.terms.len()).filter(|&term| !is_joint(term));
    let others: Vec<_> = others.map(|term| separate::regress(tallies, term, &moments)).collect();
    Some(Layer::combining(task, &moments, joint.into_iter().chain(others).collect()))
}

/// The weights of a tally task's model, from the `table` of each lane after so many `people`.
pub fn weights(task: &Task, people: f64, table: &dyn Fn(usize) -> Table) -> Weights {
    Weights::new(&layer(task, people, table).map_or_else(|| task.model.initial_weights(), |layer| layer.weights()))
}

/// The model's weights behind what servers have `published` after `round` rounds. `None` if the task has no label,
/// or those bytes do not fit it.
pub fn trained(task: &Task, round: u32, published: &Weights) -> Option<Weights> {
    if !task.has_model() || published.bytes().len() != task.published_bytes() {
        return None;
    }
    match &task.mechanism {
        Mechanism::Gradient(_) => Some(published.clone()),
        Mechanism::Tally(tallies) => {
            Some(from_estimates(task, &Estimates::new(tallies, &tallies.read(round, published)?)))
        }
    }
}

/// The weights of a tally task's model.
pub fn from_estimates(task: &Task, estimates: &Estimates) -> Weights {
    weights(task, estimates.people(), &|lane| Table::of(estimates, lane))
}

/// Each answer's coefficient, in the order of the task's columns. There are none if the task has no label.
pub fn coefficients(task: &Task, estimates: &Estimates) -> Vec<Coefficient> {
    let layer = layer(task, estimates.people(), &|lane| Table::of(estimates, lane));
    let (Some(layer), Some(tallies)) = (layer, task.tallies()) else { return Vec::new() };
    let (outputs, unit) = match &task.data.target {
        Target::Classes(classes) => {
            (classes.iter().map(Some).enumerate().skip(usize::from(classes.len() == 2)).collect(), 1.0)
        }
        Target::Range(range) => (vec![(0, None)], (range.1 - range.0) / 2.0),
        Target::Nothing => (Vec::new(), 1.0),
    };
    let mut all = Vec::new();
    for Effects { term, values, variances, .. } in layer.explain() {
        let axis = &tallies.axes[tallies.basis.terms[term].axis];
        let cells: Vec<_> = match &axis.split {
            Split::Ticked(value) => vec![(1, Some(value.clone()))],
            _ => axis.cells[..axis.answered]
                .iter()
                .chain(axis.cells[axis.answered..].last())
                .cloned()
                .enumerate()
                .collect(),
        };
        for (cell, value) in cells {
            all.extend(outputs.iter().map(|&(output, class)| {
                let (estimate, margin) = (unit * values[(cell, output)], unit * Z * variances[(cell, output)].sqrt());
                let (column, value, class) = (axis.column.clone(), value.clone(), class.cloned());
                Coefficient { column, value, class, estimate, low: estimate - margin, high: estimate + margin }
            }));
        }
    }
    all
}
