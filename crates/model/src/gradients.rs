//! The gradients of a batch, one for each example, in the order of the model's parameters.

use burn::tensor::{Device, Tensor, TensorData};
use camel_protocol::Block;

/// What gives the gradients of a layer's weights. A vector of values holds equal stretches, one for
/// each example.
pub(crate) enum Matrix<'a> {
    /// A dense layer's inputs. Its weights' gradients are its biases' times these.
    Inputs(Vec<f32>),
    /// The same, where they are the examples themselves.
    Examples(Vec<&'a [f32]>),
    /// The gradients of a convolution's filters.
    Filters(Vec<f32>),
}

/// One layer's part, for the whole batch.
pub(crate) struct LayerGradients<'a> {
    pub(crate) matrix: Matrix<'a>,
    /// The gradients of the biases.
    pub(crate) biases: Vec<f32>,
}

/// Per-example gradients. They are private, so there is no `Debug`.
pub struct Gradients<'a> {
    pub(crate) count: usize,
    pub(crate) layers: Vec<LayerGradients<'a>>,
}

impl Gradients<'_> {
    fn stretch<'a>(&self, all: &'a [f32], index: usize) -> &'a [f32] {
        let length = all.len() / self.count;
        &all[index * length..][..length]
    }

    /// Each example's gradient, in the order of the batch.
    pub fn iter(&self) -> impl Iterator<Item = Vec<Block<'_>>> {
        (0..self.count).map(|index| {
            let mut blocks = Vec::with_capacity(2 * self.layers.len());
            for layer in &self.layers {
                let biases = self.stretch(&layer.biases, index);
                blocks.push(match &layer.matrix {
                    Matrix::Inputs(inputs) => Block { rows: biases, columns: self.stretch(inputs, index) },
                    Matrix::Examples(examples) => Block { rows: biases, columns: examples[index] },
                    Matrix::Filters(filters) => Block::flat(self.stretch(filters, index)),
                });
                blocks.push(Block::flat(biases));
            }
            blocks
        })
    }

    /// Adds every example's gradient, clipped to norm `clip`, to `sum`, by matrix products on the
    /// CPU. One that is not finite adds nothing.
    pub fn add_clipped(self, sum: &mut [f32], clip: f32) {
        self.add_scaled(sum, |_, norm| (clip / norm).min(1.0));
    }

    /// The same, with each gradient multiplied by the `factor` for its place in the batch and its norm.
    pub fn add_scaled(self, mut sum: &mut [f32], factor: impl Fn(usize, f32) -> f32) {
        let of_example =
            |blocks: Vec<Block<'_>>| blocks.iter().map(|b| squared(b.rows) * squared(b.columns)).sum::<f32>();
        let norms: Vec<f32> = self.iter().map(|blocks| of_example(blocks).sqrt()).collect();
        let shrinks = norms.iter().enumerate().map(|(index, &norm)| factor(index, norm)).collect();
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

/// Separate sums let the compiler use vectors.
fn squared(values: &[f32]) -> f32 {
    let ((chunks, rest), mut lanes) = (values.as_chunks::<16>(), [0.0; 16]);
    for chunk in chunks {
        lanes.iter_mut().zip(chunk).for_each(|(lane, value)| *lane += value * value);
    }
    lanes.into_iter().chain(rest.iter().map(|value| value * value)).sum()
}
