//! The gradients of a batch, one for each example, in the order of the model's parameters.

use camel_protocol::Block;

/// One layer's part, for the whole batch. Each vector holds equal stretches, one for each example.
pub(crate) struct LayerGradients {
    /// For a dense layer its inputs, and for a convolution the gradients of its filters.
    pub(crate) matrix: Vec<f32>,
    /// The gradients of the biases. For a dense layer, these times its inputs are its weights' gradients.
    pub(crate) biases: Vec<f32>,
    pub(crate) dense: bool,
}

/// Per-example gradients. They are private, so there is no `Debug`.
pub struct Gradients {
    pub(crate) count: usize,
    pub(crate) layers: Vec<LayerGradients>,
}

impl Gradients {
    /// Each example's gradient, in the order of the batch.
    pub fn iter(&self) -> impl Iterator<Item = Vec<Block<'_>>> {
        (0..self.count).map(|index| {
            let mut blocks = Vec::with_capacity(2 * self.layers.len());
            for layer in &self.layers {
                let [matrix, biases] = [&layer.matrix, &layer.biases].map(|all| {
                    let length = all.len() / self.count;
                    &all[index * length..][..length]
                });
                blocks.push(if layer.dense { Block { rows: biases, columns: matrix } } else { Block::flat(matrix) });
                blocks.push(Block::flat(biases));
            }
            blocks
        })
    }
}
