//! From a network's outputs to predictions and scores.

/// What a model says of one example.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prediction {
    /// The likeliest class's index, or the scaled number.
    pub label: f32,
    /// That class's probability.
    pub probability: Option<f32>,
}

impl Prediction {
    /// `outputs` are log-probabilities, or one number.
    pub(crate) fn new(outputs: &[f32]) -> Self {
        if let &[label] = outputs {
            return Self { label, probability: None };
        }
        // Reversed, so that a tie goes to the first class, as in PyTorch.
        let best = (0..outputs.len()).rev().max_by(|&a, &b| outputs[a].total_cmp(&outputs[b])).unwrap_or(0);
        Self { label: best as f32, probability: Some(outputs[best].exp()) }
    }
}

/// How well a model does on some examples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Evaluation {
    /// The share of right answers. For numbers, the share of variance explained (R²), or 0 if that is less.
    pub accuracy: f64,
    /// The mean cross-entropy, or half the mean squared error of the scaled number.
    pub loss: f64,
}

impl Evaluation {
    pub(crate) fn new(outputs: &[f32], labels: &[f32]) -> Self {
        let (width, count) = (outputs.len() / labels.len(), labels.len() as f64);
        let mean = |value: &dyn Fn(&[f32], f32) -> f32| {
            outputs.chunks(width).zip(labels).map(|(outputs, &label)| f64::from(value(outputs, label))).sum::<f64>()
                / count
        };
        if width > 1 {
            let accuracy = mean(&|outputs, label| f32::from(Prediction::new(outputs).label == label));
            return Self { accuracy, loss: mean(&|outputs, label| -outputs[label as usize]) };
        }
        let (centre, error) = (mean(&|_, label| label) as f32, mean(&|outputs, label| (outputs[0] - label).powi(2)));
        Self { accuracy: (1.0 - error / mean(&|_, label| (label - centre).powi(2))).max(0.0), loss: error / 2.0 }
    }
}
