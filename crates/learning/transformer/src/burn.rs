//! The transformer's operations on Burn, in floats. This is what runs on WebGPU.

use burn::tensor::activation::{gelu, softmax};
use burn::tensor::{Device, Tensor, TensorData};

use crate::{Engine, Matrix};

/// One of Burn's devices.
pub struct Burn(pub Device);

impl Engine for Burn {
    type Rows = Tensor<2>;
    /// A column for each output, and a row of biases.
    type Linear = [Tensor<2>; 2];

    fn rows(&self, values: Vec<f32>, width: usize) -> Tensor<2> {
        let sizes = [values.len() / width, width];
        Tensor::from_data(TensorData::new(values, sizes), &self.0)
    }

    fn load(&self, matrix: &Matrix, biases: Vec<f32>) -> Self::Linear {
        let linear = [self.rows(matrix.floats(), matrix.columns()).transpose(), self.rows(biases, matrix.rows())];
        // Queued floats stay in a module's memory, which never shrinks. A device that fails here fails again when read.
        self.0.flush().ok();
        linear
    }

    fn linear(&self, x: &Tensor<2>, [matrix, biases]: &Self::Linear) -> Tensor<2> {
        self.product(x, matrix) + biases.clone()
    }

    fn product(&self, x: &Tensor<2>, y: &Tensor<2>) -> Tensor<2> {
        x.clone().matmul(y.clone())
    }

    fn add(&self, x: Tensor<2>, y: &Tensor<2>) -> Tensor<2> {
        x + y.clone()
    }

    fn norm(&self, x: &Tensor<2>, gains: &Tensor<2>, biases: &Tensor<2>, epsilon: f32) -> Tensor<2> {
        let centred = x.clone() - x.clone().mean_dim(1);
        let variance = (centred.clone() * centred.clone()).mean_dim(1);
        centred / (variance + epsilon).sqrt() * gains.clone() + biases.clone()
    }

    fn gelu(&self, x: Tensor<2>) -> Tensor<2> {
        gelu(x)
    }

    fn attend(&self, x: Tensor<2>, heads: usize, size: usize) -> Tensor<2> {
        let [tokens, _] = x.dims();
        let by_head = x.reshape([tokens, 3 * heads, size]).swap_dims(0, 1);
        let [queries, keys, values] = [0, 1, 2].map(|part| by_head.clone().narrow(0, part * heads, heads));
        let scores = queries.matmul(keys.transpose()) / (size as f32).sqrt();
        softmax(scores, 2).matmul(values).swap_dims(0, 1).reshape([tokens, heads * size])
    }

    fn first(&self, x: Tensor<2>) -> Tensor<2> {
        x.narrow(0, 0, 1)
    }

    fn mean(&self, x: Tensor<2>) -> Tensor<2> {
        x.mean_dim(0)
    }
}
