//! What a score leaves out: which mistakes a model makes, and what a guess would give.

use crate::Prediction;

/// How one class fares. A share is `None` where there is nothing to take it of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ClassFigures {
    /// Its examples.
    pub examples: usize,
    /// The share of the examples given this class that have it.
    pub precision: Option<f64>,
    /// The share of its examples that are given it.
    pub recall: Option<f64>,
    /// The harmonic mean of the two.
    pub f1: Option<f64>,
}

/// A model's results on some examples.
#[derive(Clone, Debug, PartialEq)]
pub enum Breakdown {
    /// Of classes.
    Classes {
        /// A row for each true class, and in it a count for each predicted one.
        confusion: Vec<Vec<usize>>,
        /// Each class's figures.
        figures: Vec<ClassFigures>,
        /// With examples of just two classes: how often one of the second scores above one of the first.
        auc: Option<f64>,
        /// The class with the most examples.
        commonest: usize,
    },
    /// Of a number, on its scale from −1 to 1.
    Number {
        /// The mean absolute error.
        absolute_error: f64,
        /// The mean of the labels.
        mean: f64,
        /// The root mean square error of always saying that.
        deviation: f64,
    },
}

fn share(part: usize, whole: usize) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

/// The area under the ROC curve. A tie counts half.
fn auc(outputs: &[f32], labels: &[f32]) -> Option<f64> {
    let mut scored: Vec<_> = outputs.chunks(2).map(|pair| pair[1] - pair[0]).zip(labels).collect();
    scored.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut below, mut half_wins) = (0, 0);
    for tied in scored.chunk_by(|a, b| a.0 == b.0) {
        let first = tied.iter().filter(|(_, label)| **label == 0.0).count();
        half_wins += (tied.len() - first) * (2 * below + first);
        below += first;
    }
    share(half_wins, 2 * below * (labels.len() - below))
}

impl Breakdown {
    pub(crate) fn new(outputs: &[f32], labels: &[f32]) -> Self {
        let width = outputs.len() / labels.len();
        if width == 1 {
            let pairs = || outputs.iter().zip(labels).map(|(&output, &label)| (f64::from(output), f64::from(label)));
            let average = |value: &dyn Fn((f64, f64)) -> f64| pairs().map(value).sum::<f64>() / labels.len() as f64;
            let mean = average(&|(_, label)| label);
            let deviation = average(&|(_, label)| (label - mean).powi(2)).sqrt();
            return Self::Number {
                absolute_error: average(&|(output, label)| (output - label).abs()),
                mean,
                deviation,
            };
        }
        let mut confusion = vec![vec![0; width]; width];
        for (outputs, &label) in outputs.chunks(width).zip(labels) {
            confusion[label as usize][Prediction::new(outputs).label as usize] += 1;
        }
        let of_class = |class: usize| {
            let (right, examples) = (confusion[class][class], confusion[class].iter().sum());
            let given = confusion.iter().map(|row| row[class]).sum();
            let (precision, recall) = (share(right, given), share(right, examples));
            ClassFigures { examples, precision, recall, f1: share(2 * right, examples + given) }
        };
        let figures: Vec<_> = (0..width).map(of_class).collect();
        let commonest = (0..width).rev().max_by_key(|&class| figures[class].examples).unwrap_or(0);
        Self::Classes { auc: (width == 2).then(|| auc(outputs, labels)).flatten(), confusion, figures, commonest }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_figures_of_two_classes_are_those_worked_out_by_hand() {
        let outputs = [-2.0, 1.0, -1.0, 1.0, 3.0].map(|score| [0.0, score]).concat();
        let figures = vec![
            ClassFigures { examples: 2, precision: Some(0.5), recall: Some(0.5), f1: Some(0.5) },
            ClassFigures { examples: 3, precision: Some(2.0 / 3.0), recall: Some(2.0 / 3.0), f1: Some(2.0 / 3.0) },
        ];
        // Of the six pairs, four are won and one is tied.
        let expected =
            Breakdown::Classes { confusion: vec![vec![1, 1], vec![1, 2]], figures, auc: Some(0.75), commonest: 1 };
        assert_eq!(Breakdown::new(&outputs, &[0.0, 0.0, 1.0, 1.0, 1.0]), expected);
    }

    #[test]
    fn a_class_that_is_never_given_or_never_there_has_no_share() {
        let Breakdown::Classes { figures, auc, .. } = Breakdown::new(&[0.0, 1.0], &[0.0]) else { panic!() };
        let shares: Vec<_> = figures.iter().map(|class| (class.precision, class.recall)).collect();
        assert_eq!((shares, auc), (vec![(None, Some(0.0)), (Some(0.0), None)], None));
    }

    #[test]
    fn a_number_is_compared_with_its_mean() {
        let expected = Breakdown::Number { absolute_error: 0.375, mean: 0.5, deviation: 0.5 };
        assert_eq!(Breakdown::new(&[0.25, 0.5], &[0.0, 1.0]), expected);
    }
}
