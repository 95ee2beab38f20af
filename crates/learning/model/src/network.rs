//! The trained layers, with one set of weights.

use camel_data::Examples;
use camel_task::{Layer, Model, Placed};

use crate::gradients::{Gradients, LayerGradients, Matrix};
use crate::linear::Linear;
use crate::{Breakdown, Evaluation, Prediction};

/// Examples evaluated at a time.
const EVALUATION_BATCH: usize = 128;

fn linear_outputs(model: &Model) -> Option<usize> {
    let [Placed { layer: Layer::Dense { outputs }, .. }] = model.layers[..] else { return None };
    Some(outputs)
}

/// Whether `model` needs a [`Backend`]. A single dense layer has a closed form.
pub fn needs_backend(model: &Model) -> bool {
    linear_outputs(model).is_none()
}

/// Examples that a [`Backend`] differentiates at a time: enough to repay Burn's cost for each pass.
pub const BATCH: usize = 64;

/// The backend failed.
#[derive(Debug, thiserror::Error)]
#[error("the compute device failed: {0}")]
pub struct ComputeError(String);

/// Burn, with the weights loaded. The methods are those of `camel_burn_layers::Layers`, which a browser reaches
/// in another module.
pub trait Backend {
    /// For each example in `values`, the log-probability of each class, or the number.
    fn outputs(&self, values: Vec<f32>) -> impl Future<Output = Result<Vec<f32>, String>>;

    /// Two vectors for each layer with parameters.
    fn differentiate(&self, values: Vec<f32>, labels: Vec<f32>) -> impl Future<Output = Result<Vec<Vec<f32>>, String>>;
}

enum Way<B> {
    Linear(Linear),
    Burn(B, Vec<Placed>),
}

/// A model with its weights, on a backend if it needs one.
pub struct NetworkOn<B>(Way<B>);

impl<B: Backend> NetworkOn<B> {
    /// `model` in closed form if it is one layer, and otherwise on the backend that `load` gives.
    ///
    /// # Panics
    /// If the number of `weights` is not the model's dimension.
    pub fn with(model: &Model, weights: &[f32], load: impl FnOnce() -> B) -> Self {
        assert_eq!(weights.len(), model.dimension(), "the weights are for another model");
        match linear_outputs(model) {
            Some(outputs) => Self(Way::Linear(Linear::new(weights, outputs))),
            None => Self::always_on(model, load()),
        }
    }

    /// `model` on `backend`, whatever its layers.
    pub fn always_on(model: &Model, backend: B) -> Self {
        Self(Way::Burn(backend, model.layers.clone()))
    }

    /// How many examples are best differentiated at a time, if their gradients are then used one by one.
    pub fn best_batch(&self) -> usize {
        // The closed form gains from staying in cache.
        if matches!(self.0, Way::Linear(_)) { 8 } else { BATCH }
    }

    /// The gradient of the loss of each of `examples` whose index is in `batch`, which must not be empty.
    pub async fn gradients<'a>(&self, examples: &'a Examples, batch: &[usize]) -> Result<Gradients<'a>, ComputeError> {
        let (backend, layers) = match &self.0 {
            Way::Linear(linear) => return Ok(linear.gradients(examples, batch)),
            Way::Burn(backend, layers) => (backend, layers),
        };
        let (values, labels) = examples.select(batch.iter().copied()).into_parts();
        let mut parts = backend.differentiate(values, labels).await.map_err(ComputeError)?.into_iter();
        let mut next = || parts.next().expect("each layer with parameters gives two parts");
        let layers = layers.iter().filter_map(|placed| match placed.layer {
            Layer::Dense { .. } => Some(LayerGradients { matrix: Matrix::Inputs(next()), biases: next() }),
            Layer::Convolution { .. } => Some(LayerGradients { matrix: Matrix::Filters(next()), biases: next() }),
            _ => None,
        });
        Ok(Gradients { count: batch.len(), layers: layers.collect() })
    }

    async fn outputs(&self, examples: &Examples) -> Result<Vec<f32>, ComputeError> {
        let mut outputs = Vec::new();
        for values in examples.values().chunks(EVALUATION_BATCH * examples.width()) {
            outputs.extend(match &self.0 {
                Way::Linear(linear) => linear.outputs(&values.chunks(examples.width()).collect::<Vec<_>>()),
                Way::Burn(backend, _) => backend.outputs(values.to_vec()).await.map_err(ComputeError)?,
            });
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
