//! The optimiser step and the digests of its result (`docs/protocol.md`, "Aggregation").
//!
//! Only correctly rounded operations appear here, in a fixed order, so every machine gets the same bits.

use borsh::{BorshDeserialize, BorshSerialize};
use serde::Deserialize;

use crate::{Digest, Hasher, Weights};

/// How the learning rate changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Schedule {
    /// It stays as it is.
    #[default]
    Constant,
    /// It is divided by √t in round t.
    InverseSqrt,
}

/// Stochastic gradient descent with momentum.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Optimiser {
    /// The step size.
    pub learning_rate: f32,
    /// The share of the velocity kept from round to round.
    #[serde(default)]
    pub momentum: f32,
    /// How the step size changes.
    #[serde(default)]
    pub schedule: Schedule,
    /// The weights are projected onto the ball of this radius after each step.
    pub radius: Option<f32>,
    /// The result is the mean of the weights from this round on.
    pub average_from: Option<u32>,
}

/// The model and the optimiser's state after some rounds.
#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Checkpoint {
    round: u32,
    weights: Vec<f32>,
    velocity: Vec<f32>,
    /// Empty until averaging starts.
    average: Vec<f32>,
}

impl Checkpoint {
    /// The state before the first round.
    pub fn new(weights: Vec<f32>) -> Self {
        Self { round: 0, velocity: vec![0.0; weights.len()], weights, average: Vec::new() }
    }

    /// The number of steps taken.
    pub fn round(&self) -> u32 {
        self.round
    }

    /// The weights at which the next gradients are taken.
    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// The weights to predict with: the average, once there is one.
    pub fn result(&self) -> &[f32] {
        if self.average.is_empty() { &self.weights } else { &self.average }
    }

    /// The digest that S1 and S2 compare.
    pub fn digest(&self) -> Digest {
        let parts = [&self.weights, &self.velocity, &self.average];
        let hasher = Hasher::new("checkpoint").with(&self.round);
        parts.iter().fold(hasher, |hasher, part| hasher.with(&Weights::new(part))).finish()
    }

    /// Takes one step against `gradient`.
    pub fn step(&mut self, optimiser: &Optimiser, gradient: &[f32]) {
        assert_eq!(gradient.len(), self.weights.len(), "the gradient is for another model");
        self.round += 1;
        let rate = match optimiser.schedule {
            Schedule::Constant => optimiser.learning_rate,
            Schedule::InverseSqrt => optimiser.learning_rate / (self.round as f32).sqrt(),
        };
        for ((weight, velocity), gradient) in self.weights.iter_mut().zip(&mut self.velocity).zip(gradient) {
            *velocity = optimiser.momentum * *velocity + gradient;
            *weight -= rate * *velocity;
        }
        if let Some(radius) = optimiser.radius {
            let norm = self.weights.iter().map(|&weight| f64::from(weight) * f64::from(weight)).sum::<f64>().sqrt();
            let shrink = (f64::from(radius) / norm).min(1.0) as f32;
            self.weights.iter_mut().for_each(|weight| *weight *= shrink);
        }
        if let Some(earlier) = optimiser.average_from.and_then(|first| self.round.checked_sub(first)) {
            self.average.resize(self.weights.len(), 0.0);
            let count = (earlier + 1) as f32;
            for (average, weight) in self.average.iter_mut().zip(&self.weights) {
                *average += (weight - *average) / count;
            }
        }
    }
}
