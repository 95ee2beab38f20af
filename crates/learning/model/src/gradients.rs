//! The gradients of a batch, one for each example, in the order of the model's parameters.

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

    /// Each example's norm.
    pub(crate) fn norms(&self) -> Vec<f32> {
        let square = |block: &Block<'_>| squared(block.rows) * squared(block.columns);
        self.iter().map(|blocks| blocks.iter().map(square).sum::<f32>().sqrt()).collect()
    }

    /// Adds each example's gradient to `sum`, times the `weight` of its place in the batch. One that is not
    /// finite adds nothing, in the same time.
    pub fn add_weighted(&self, sum: &mut [f32], weight: impl Fn(usize) -> f32) {
        for (index, (blocks, norm)) in self.iter().zip(self.norms()).enumerate() {
            let (mask, mut sums) = (std::hint::black_box(u32::from(norm.is_finite()).wrapping_neg()), sum.iter_mut());
            for Block { rows, columns } in blocks {
                for factor in rows.iter().map(|row| row * weight(index)) {
                    let add =
                        |(column, sum): (&f32, &mut f32)| *sum += f32::from_bits((factor * column).to_bits() & mask);
                    columns.iter().zip(&mut sums).for_each(add);
                }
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
