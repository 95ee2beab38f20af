//! The operations that a transformer is made of.

use crate::Matrix;

/// What computes a transformer, or writes it down.
pub trait Engine {
    /// Floats, in one row for each token.
    type Rows;
    /// A linear layer's weights.
    type Linear;

    /// `values`, in rows of `width`.
    fn rows(&self, values: Vec<f32>, width: usize) -> Self::Rows;

    /// The layer that has one row of `matrix`, and one of `biases`, for each output.
    fn load(&self, matrix: &Matrix, biases: Vec<f32>) -> Self::Linear;

    /// What `layer` gives for each row.
    fn linear(&self, x: &Self::Rows, layer: &Self::Linear) -> Self::Rows;

    /// The product of two matrices, in floats.
    fn product(&self, x: &Self::Rows, y: &Self::Rows) -> Self::Rows;

    /// The sum of two matrices of one size.
    fn add(&self, x: Self::Rows, y: &Self::Rows) -> Self::Rows;

    /// Each row with mean 0 and variance 1, times the one row of `gains`, plus that of `biases`.
    fn norm(&self, x: &Self::Rows, gains: &Self::Rows, biases: &Self::Rows, epsilon: f32) -> Self::Rows;

    /// The Gaussian error linear unit of each value.
    fn gelu(&self, x: Self::Rows) -> Self::Rows;

    /// Scaled dot-product attention. Each row of `x` has a query, a key and a value, of `heads` times `size` each.
    fn attend(&self, x: Self::Rows, heads: usize, size: usize) -> Self::Rows;

    /// The first row.
    fn first(&self, x: Self::Rows) -> Self::Rows;

    /// The mean of the rows.
    fn mean(&self, x: Self::Rows) -> Self::Rows;
}
