//! The trained layers, with one set of weights on one device.

use burn::tensor::activation::{log_softmax, relu, sigmoid, tanh};
use burn::tensor::module::{avg_pool2d, max_pool2d};
use burn::tensor::ops::{AvgPoolOptions, MaxPoolOptions, PadMode};
use burn::tensor::{Device, Tensor, TensorData};
use camel_data::Examples;
use camel_task::{Layer, Model, Placed};

use crate::gradients::{Gradients, LayerGradients, Matrix};
use crate::linear::Linear;
use crate::{Breakdown, Evaluation, Prediction};

/// Examples evaluated at a time.
const EVALUATION_BATCH: usize = 128;

/// The device failed, as a GPU does when it is lost.
#[derive(Debug, thiserror::Error)]
#[error("the compute device failed: {0}")]
pub struct ComputeError(String);

/// A layer's weights as `[outputs, inputs]`, and its biases as `[outputs, 1]`.
struct Parameters {
    matrix: Tensor<2>,
    biases: Tensor<2>,
}

/// What a forward pass keeps of a layer with parameters.
struct Trace {
    /// The rows that the matrix multiplied: one for each example and position.
    inputs: Tensor<2>,
    /// A copy of the biases for each of those rows. Their gradient is the outputs', example by example.
    probe: Tensor<2>,
    /// Positions in one example, or `None` for a dense layer.
    positions: Option<usize>,
}

/// A model with its weights.
pub struct Network {
    device: Device,
    layers: Vec<(Placed, Option<Parameters>)>,
    /// The same weights, where there is a faster way to their gradients.
    linear: Option<Linear>,
}

async fn read<const D: usize>(tensor: Tensor<D>) -> Result<Vec<f32>, ComputeError> {
    let data = tensor.into_data_async().await.map_err(|error| ComputeError(error.to_string()))?;
    data.try_into_vec().map_err(|error| ComputeError(error.to_string()))
}

impl Network {
    /// Puts `weights` on `device`.
    ///
    /// # Panics
    /// If their number is not the model's dimension.
    pub fn new(model: &Model, mut weights: &[f32], device: &Device) -> Self {
        assert_eq!(weights.len(), model.dimension(), "the weights are for another model");
        let linear = match model.layers[..] {
            [Placed { layer: Layer::Dense { outputs }, .. }] if *device == Device::flex() => {
                Some(Linear::new(weights, outputs))
            }
            _ => None,
        };
        let mut take = |rows: usize, columns: usize| {
            let values;
            (values, weights) = weights.split_at(rows * columns);
            Tensor::<2>::from_data(TensorData::new(values.to_vec(), [rows, columns]), device)
        };
        let mut parameters = |(rows, columns)| Parameters { matrix: take(rows, columns), biases: take(rows, 1) };
        let layers = model.layers.iter().map(|placed| (*placed, placed.matrix().map(&mut parameters))).collect();
        Self { device: device.clone(), layers, linear }
    }

    /// For each example, the log-probability of each class, or the number. With `traces`, the pass is recorded.
    fn forward(&self, values: Vec<f32>, mut traces: Option<&mut Vec<Trace>>) -> Tensor<2> {
        let shape = self.layers[0].0.input;
        let count = values.len() / shape.size();
        let data = TensorData::new(values, [count, shape.channels, shape.height, shape.width]);
        let mut x = Tensor::<4>::from_data(data, &self.device);
        for (Placed { layer, input, output }, parameters) in &self.layers {
            let mut affine = |inputs: Tensor<2>, positions| {
                let Parameters { matrix, biases } = parameters.as_ref().expect("a layer with a matrix has parameters");
                // One row for each output keeps a convolution's planes whole, so they need no transpose.
                let products = matrix.clone().matmul(inputs.clone().transpose());
                let offsets = biases.clone().matmul(Tensor::ones([1, inputs.dims()[0]], &self.device));
                let Some(traces) = &mut traces else { return products + offsets };
                let probe = offsets.autodiff().require_grad();
                traces.push(Trace { inputs: inputs.without_autodiff(), probe: probe.clone(), positions });
                products.autodiff() + probe
            };
            x = match *layer {
                Layer::Dense { outputs } => {
                    affine(x.reshape([count, input.size()]), None).transpose().reshape([count, outputs, 1, 1])
                }
                // As a product with unfolded windows, since the filters' gradients need those anyway.
                Layer::Convolution { filters, size, stride } => {
                    let positions = output.height * output.width;
                    let windows =
                        x.unfold::<5, _>(2, size, stride).unfold::<6, _>(3, size, stride).permute([0, 2, 3, 1, 4, 5]);
                    let windows = windows.reshape([count * positions, input.channels * size * size]);
                    affine(windows, Some(positions))
                        .reshape([filters, count, output.height, output.width])
                        .swap_dims(0, 1)
                }
                Layer::MaxPool { size } => max_pool2d(x, MaxPoolOptions::new([size; 2])),
                Layer::AveragePool { size } => avg_pool2d(x, AvgPoolOptions::new([size; 2])),
                Layer::Pad { size } => x.pad((size, size, size, size), PadMode::Constant(0.0)),
                Layer::Relu {} => relu(x),
                Layer::Tanh {} => tanh(x),
                Layer::Sigmoid {} => sigmoid(x),
            };
        }
        let outputs = x.flatten::<2>(1, 3);
        if outputs.dims()[1] == 1 { outputs } else { log_softmax(outputs, 1) }
    }

    /// How many examples are best differentiated at a time, if their gradients are then used one by one.
    pub fn best_batch(&self) -> usize {
        // Few enough to stay in cache, or else enough to repay Burn's cost for each pass.
        if self.linear.is_some() { 8 } else { 64 }
    }

    /// The gradient of the loss of each of `examples` whose index is in `batch`, which must not be empty.
    pub async fn gradients<'a>(&self, examples: &'a Examples, batch: &[usize]) -> Result<Gradients<'a>, ComputeError> {
        match &self.linear {
            Some(linear) => Ok(linear.gradients(examples, batch)),
            None => self.differentiate(examples.select(batch.iter().copied())).await,
        }
    }

    /// Burn's gradients, in one batched pass.
    async fn differentiate(&self, batch: Examples) -> Result<Gradients<'static>, ComputeError> {
        let (count, (values, labels), mut traces) = (batch.len(), batch.into_parts(), Vec::new());
        let outputs = self.forward(values, Some(&mut traces));
        let [_, width] = outputs.dims();
        let constant = |values: Vec<f32>| Tensor::<2>::from_data(TensorData::new(values, [count, width]), &self.device);
        let losses = if width == 1 {
            let errors = outputs - constant(labels);
            errors.clone() * errors * 0.5
        } else {
            let pick = |&label: &f32| (0..width).map(move |class| -f32::from(class == label as usize));
            outputs * constant(labels.iter().flat_map(pick).collect())
        };
        let mut tape = losses.sum().backward();

        let mut layers = Vec::new();
        for Trace { inputs, probe, positions } in traces {
            let delta = probe.grad_remove(&mut tape).expect("every layer leads to the loss");
            layers.push(match positions {
                None => LayerGradients {
                    matrix: Matrix::Inputs(read(inputs).await?),
                    biases: read(delta.transpose()).await?,
                },
                Some(positions) => {
                    let ([filters, _], [_, window]) = (delta.dims(), inputs.dims());
                    let delta = delta.reshape([filters, count, positions]).swap_dims(0, 1);
                    let filters = delta.clone().matmul(inputs.reshape([count, positions, window]));
                    LayerGradients {
                        matrix: Matrix::Filters(read(filters).await?),
                        biases: read(delta.sum_dim(2)).await?,
                    }
                }
            });
        }
        Ok(Gradients { count, layers })
    }

    async fn outputs(&self, examples: &Examples) -> Result<Vec<f32>, ComputeError> {
        let mut outputs = Vec::new();
        for values in examples.values().chunks(EVALUATION_BATCH * examples.width()) {
            outputs.extend(read(self.forward(values.to_vec(), None)).await?);
        }
        Ok(outputs)
    }

    /// Accuracy and loss on `examples`, which must not be empty.
    pub async fn evaluate(&self, examples: &Examples) -> Result<Evaluation, ComputeError> {
        Ok(Evaluation::new(&self.outputs(examples).await?, examples.labels()))
    }

    /// The same, with the figures behind them.
    pub async fn break_down(&self, examples: &Examples) -> Result<(Evaluation, Breakdown), ComputeError> {
        let (outputs, labels) = (self.outputs(examples).await?, examples.labels());
        Ok((Evaluation::new(&outputs, labels), Breakdown::new(&outputs, labels)))
    }

    /// A prediction for each of `examples`, which must not be empty.
    pub async fn predict(&self, examples: &Examples) -> Result<Vec<Prediction>, ComputeError> {
        let outputs = self.outputs(examples).await?;
        Ok(outputs.chunks(outputs.len() / examples.len()).map(Prediction::new).collect())
    }
}
