//! The transformer's operations on the processor. The linear layers, which are most of the work, are in 8 bits.

mod kernels;
mod linear;

use rten_gemm::{GemmExecutor, GemmInputA, GemmInputB, GemmOptions};
use rten_simd::{SimdOp, SimdUnaryOp};
use rten_tensor::NdTensorView;
use rten_vecmath::{Gelu, Normalize, NormalizeOptions, Softmax, Sum, SumSquareSub};

use crate::{Engine, Matrix};
use kernels::Kernel;
use linear::Linear;

/// One core of the processor, with the best instructions that it has.
pub struct Cpu(Kernel);

pub struct Rows {
    pub(crate) values: Vec<f32>,
    width: usize,
}

impl Default for Cpu {
    fn default() -> Self {
        Self(Kernel::available()[0])
    }
}

impl Rows {
    fn len(&self) -> usize {
        self.values.len() / self.width
    }

    /// `count` of its columns, from the `first` on.
    fn columns(&self, first: usize, count: usize) -> NdTensorView<'_, f32, 2> {
        NdTensorView::from_slice_with_strides([self.len(), count], &self.values[first..], [self.width, 1])
            .expect("the columns are within the rows")
    }
}

/// Sets `result` to `factor` times the product of `x` and `y`.
fn multiply(x: NdTensorView<'_, f32, 2>, y: NdTensorView<'_, f32, 2>, factor: f32, result: &mut [f32]) {
    let options = GemmOptions { alpha: factor, ..GemmOptions::default() };
    (GemmExecutor::<f32>::new().gemm(result, GemmInputA::Unpacked(x), GemmInputB::Unpacked(y), options))
        .expect("the sizes fit");
}

impl Engine for Cpu {
    type Rows = Rows;
    type Linear = Linear;

    fn rows(&self, values: Vec<f32>, width: usize) -> Rows {
        Rows { values, width }
    }

    fn load(&self, matrix: &Matrix, biases: Vec<f32>) -> Linear {
        Linear::new(self.0, matrix, biases)
    }

    fn linear(&self, x: &Rows, layer: &Linear) -> Rows {
        Rows { values: layer.apply(&x.values), width: layer.outputs() }
    }

    fn product(&self, x: &Rows, y: &Rows) -> Rows {
        let mut values = vec![0.0; x.len() * y.width];
        multiply(x.columns(0, x.width), y.columns(0, y.width), 1.0, &mut values);
        Rows { values, width: y.width }
    }

    fn add(&self, mut x: Rows, y: &Rows) -> Rows {
        x.values.iter_mut().zip(&y.values).for_each(|(x, y)| *x += y);
        x
    }

    fn norm(&self, x: &Rows, gains: &Rows, biases: &Rows, epsilon: f32) -> Rows {
        let mut values = x.values.clone();
        for row in values.chunks_exact_mut(x.width) {
            let mean = Sum::new(row).dispatch() / x.width as f32;
            let variance = SumSquareSub::new(row, mean).dispatch() / x.width as f32;
            let options = NormalizeOptions {
                pre_scale_bias: mean,
                scale: (variance + epsilon).sqrt().recip(),
                element_scale: Some(&gains.values),
                bias: 0.0,
                element_bias: Some(&biases.values),
            };
            Normalize::new_mut(row, options).dispatch();
        }
        Rows { values, width: x.width }
    }

    fn gelu(&self, mut x: Rows) -> Rows {
        Gelu {}.map_mut(&mut x.values);
        x
    }

    fn attend(&self, x: Rows, heads: usize, size: usize) -> Rows {
        let (tokens, width) = (x.len(), heads * size);
        let [mut scores, mut attended, mut all] = [tokens, size, width].map(|columns| vec![0.0; tokens * columns]);
        for first in (0..width).step_by(size) {
            let [queries, keys, values] = [0, 1, 2].map(|part| x.columns(part * width + first, size));
            multiply(queries, keys.transposed(), (size as f32).sqrt().recip(), &mut scores);
            for row in scores.chunks_exact_mut(tokens) {
                Softmax::new_mut(row).dispatch();
            }
            multiply(NdTensorView::from_data([tokens, tokens], &scores[..]), values, 1.0, &mut attended);
            for (row, own) in all.chunks_exact_mut(width).zip(attended.chunks_exact(size)) {
                row[first..][..size].copy_from_slice(own);
            }
        }
        Rows { values: all, width }
    }

    fn first(&self, mut x: Rows) -> Rows {
        x.values.truncate(x.width);
        x
    }

    fn mean(&self, x: Rows) -> Rows {
        let mean = |column: usize| x.values[column..].iter().step_by(x.width).sum::<f32>() / x.len() as f32;
        Rows { values: (0..x.width).map(mean).collect(), width: x.width }
    }
}
