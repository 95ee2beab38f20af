//! Burn in this process. A browser has it in modules of its own.

use burn::tensor::{Device, Tensor, TensorData};
use camel_burn_layers::Layers;
use camel_task::Model;

use crate::gradients::{LayerGradients, Matrix};
use crate::{Backend, Gradients, NetworkOn};

/// A model with its weights, on this computer's CPU.
pub type Network = NetworkOn<Layers>;

impl Backend for Layers {
    async fn outputs(&self, values: Vec<f32>) -> Result<Vec<f32>, String> {
        Layers::outputs(self, values).await
    }

    async fn differentiate(&self, values: Vec<f32>, labels: Vec<f32>) -> Result<Vec<Vec<f32>>, String> {
        Layers::differentiate(self, values, labels).await
    }
}

impl Network {
    /// # Panics
    /// If the number of `weights` is not the model's dimension.
    pub fn new(model: &Model, weights: &[f32]) -> Self {
        Self::with(model, weights, || Layers::new(&model.layers, weights, &Device::flex()))
    }
}

impl Gradients<'_> {
    /// Adds every example's gradient, clipped to norm `clip`, to `sum`, by matrix products. One that is not
    /// finite adds nothing.
    pub fn add_clipped(self, mut sum: &mut [f32], clip: f32) {
        let norms = self.norms();
        let shrinks = norms.iter().map(|norm| (clip / norm).min(1.0)).collect();
        let device = Device::flex();
        let by_example = |mut values: Vec<f32>| {
            let width = values.len() / self.count;
            values
                .chunks_mut(width)
                .zip(&norms)
                .filter(|(_, norm)| !norm.is_finite())
                .for_each(|(row, _)| row.fill(0.0));
            Tensor::<2>::from_data(TensorData::new(values, [self.count, width]), &device)
        };
        let shrinks = by_example(shrinks);
        for LayerGradients { matrix, biases } in self.layers {
            let biases = by_example(biases) * shrinks.clone();
            let (factors, matrix) = match matrix {
                Matrix::Inputs(inputs) => (biases.clone(), inputs),
                Matrix::Examples(examples) => (biases.clone(), examples.concat()),
                Matrix::Filters(filters) => (shrinks.clone(), filters),
            };
            for part in [factors.transpose().matmul(by_example(matrix)), biases.sum_dim(0)] {
                let part: Vec<f32> =
                    part.into_data().try_into_vec().expect("the CPU gives back the floats it was given");
                let own;
                (own, sum) = sum.split_at_mut(part.len());
                own.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
            }
        }
    }
}
