//! A model's trained [`Layers`] on Burn, with one set of weights on one [`Device`]. Values go in and come out as
//! plain floats, so that a browser can run this as a module of its own.

pub use burn::tensor::Device;
use burn::tensor::activation::{log_softmax, relu, sigmoid, tanh};
use burn::tensor::module::{avg_pool2d, max_pool2d};
use burn::tensor::ops::{AvgPoolOptions, MaxPoolOptions, PadMode};
use burn::tensor::{Tensor, TensorData};
use camel_shapes::{Layer, Placed};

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

/// Layers with their weights. An error from them says why the device has failed.
pub struct Layers {
    device: Device,
    layers: Vec<(Placed, Option<Parameters>)>,
}

async fn read<const D: usize>(tensor: Tensor<D>) -> Result<Vec<f32>, String> {
    let data = tensor.into_data_async().await.map_err(|error| error.to_string())?;
    data.try_into_vec().map_err(|error| error.to_string())
}

impl Layers {
    /// Puts `weights` on `device`.
    ///
    /// # Panics
    /// If the layers have another number of parameters.
    pub fn new(layers: &[Placed], mut weights: &[f32], device: &Device) -> Self {
        assert_eq!(weights.len(), layers.iter().map(Placed::parameters).sum::<usize>(), "the weights do not fit");
        let mut take = |rows: usize, columns: usize| {
            let values;
            (values, weights) = weights.split_at(rows * columns);
            Tensor::<2>::from_data(TensorData::new(values.to_vec(), [rows, columns]), device)
        };
        let mut parameters = |(rows, columns)| Parameters { matrix: take(rows, columns), biases: take(rows, 1) };
        let layers = layers.iter().map(|placed| (*placed, placed.matrix().map(&mut parameters))).collect();
        Self { device: device.clone(), layers }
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

    /// For each example in `values`, the log-probability of each class, or the number.
    pub async fn outputs(&self, values: Vec<f32>) -> Result<Vec<f32>, String> {
        read(self.forward(values, None)).await
    }

    /// The gradients of each example's loss, in one batched pass. Each layer with parameters gives two vectors,
    /// with a stretch for each example. The second is the gradients of its biases. The first is those of a
    /// convolution's filters, or a dense layer's inputs, which times the second give the gradients of its weights.
    pub async fn differentiate(&self, values: Vec<f32>, labels: Vec<f32>) -> Result<Vec<Vec<f32>>, String> {
        let (count, mut traces) = (labels.len(), Vec::new());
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

        let mut parts = Vec::new();
        for Trace { inputs, probe, positions } in traces {
            let delta = probe.grad_remove(&mut tape).expect("every layer leads to the loss");
            parts.extend(match positions {
                None => [read(inputs).await?, read(delta.transpose()).await?],
                Some(positions) => {
                    let ([filters, _], [_, window]) = (delta.dims(), inputs.dims());
                    let delta = delta.reshape([filters, count, positions]).swap_dims(0, 1);
                    let filters = delta.clone().matmul(inputs.reshape([count, positions, window]));
                    [read(filters).await?, read(delta.sum_dim(2)).await?]
                }
            });
        }
        Ok(parts)
    }
}
