//! The `[model]` table: fixed features, then trained layers, and the shapes between them.

use camel_protocol::Seed;
use camel_shapes::{Layer, Placed};
use serde::Deserialize;

use crate::error::{TaskError, within};
use crate::tally::Expected;
use crate::{Column, Data, Encoder, Feature, Input, Shape, Table, fold_title, mark};

const MAX_PARAMETERS: usize = 1 << 24;
/// The most values that one example takes up at any stage.
const MAX_VALUES: usize = 1 << 22;
const MAX_STAGES: usize = 64;

/// How the weights start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Initial {
    /// Uniform within ±1/√inputs, as in PyTorch.
    #[default]
    Uniform,
    /// All zero, which suits a single layer only.
    Zeros,
}

/// The `[model.start]` table: weights that were fitted on a public sample.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Start {
    weights: Vec<f32>,
    fitted_for: Option<String>,
    /// For tallies only.
    pub(crate) label: Option<Expected>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ModelTable {
    #[serde(default)]
    features: Vec<Feature>,
    layers: Vec<Layer>,
    #[serde(default)]
    initial: Initial,
    #[serde(default)]
    seed: u64,
    start: Option<Start>,
}

impl ModelTable {
    pub(crate) fn has_encoder(&self) -> bool {
        matches!(self.features.first(), Some(Feature::Encoder(_)))
    }
}

/// A model whose shapes fit together.
#[derive(Clone, Debug)]
pub struct Model {
    /// The fixed features, each with the shape that goes into it.
    pub features: Vec<(Feature, Shape)>,
    /// The trained layers. There is at least one, if the task has a label.
    pub layers: Vec<Placed>,
    initial: Initial,
    seed: u64,
    start: Option<Vec<f32>>,
}

fn output(layer: Layer, key: &str, input: Shape) -> Result<Shape, TaskError> {
    let windows = |channels, size: usize, stride: usize| {
        within(&format!("{key}.size"), size, 1..=input.height.min(input.width))?;
        within(&format!("{key}.stride"), stride, 1..=1024)?;
        Ok(Shape { channels, height: (input.height - size) / stride + 1, width: (input.width - size) / stride + 1 })
    };
    match layer {
        Layer::Dense { outputs } => {
            within(&format!("{key}.outputs"), outputs, 1..=1 << 16)?;
            Ok(Shape::flat(outputs))
        }
        Layer::Convolution { filters, size, stride } => {
            within(&format!("{key}.filters"), filters, 1..=4096)?;
            let output = windows(filters, size, stride)?;
            // Per-example gradients unfold every window.
            bounded(key, Shape { channels: input.channels.saturating_mul(size * size), ..output })?;
            Ok(output)
        }
        Layer::MaxPool { size } | Layer::AveragePool { size } => windows(input.channels, size, size),
        Layer::Pad { size } => {
            within(&format!("{key}.size"), size, 1..=64)?;
            Ok(Shape { height: input.height + 2 * size, width: input.width + 2 * size, ..input })
        }
        Layer::Relu {} | Layer::Tanh {} | Layer::Sigmoid {} => Ok(input),
    }
}

fn bounded(key: &str, shape: Shape) -> Result<Shape, TaskError> {
    if shape.size() > MAX_VALUES {
        return Err(TaskError::value(
            key,
            format!("it needs {shape} values for one example; keep that to {MAX_VALUES}"),
        ));
    }
    Ok(shape)
}

impl Model {
    pub(crate) fn new(table: ModelTable, data: &Data) -> Result<Self, TaskError> {
        if table.features.len() + table.layers.len() > MAX_STAGES {
            return Err(TaskError::value("model.layers", format!("use at most {MAX_STAGES} features and layers")));
        }
        let mut model = Self { initial: table.initial, seed: table.seed, ..Self::none() };
        let mut input = data.shape();
        let columns = if let Input::Table(table) = &data.input { Some(table) } else { None };
        for (index, mut feature) in table.features.into_iter().enumerate() {
            let key = format!("model.features[{index}]");
            if matches!(feature, Feature::Encoder(_)) && index > 0 {
                return Err(TaskError::value(&key, "an encoder must be the first step"));
            }
            if cfg!(not(feature = "small")) {
                model.place_focus(&key, &mut feature, columns)?;
            }
            let output = bounded(&key, feature.output(&key, input, columns)?)?;
            model.features.push((feature, std::mem::replace(&mut input, output)));
        }
        for (index, layer) in table.layers.into_iter().enumerate() {
            let key = format!("model.layers[{index}]");
            let output = bounded(&key, output(layer, &key, input)?)?;
            model.layers.push(Placed { layer, input, output });
            input = output;
        }
        let outputs = data.target.outputs();
        if model.layers.last().map(|last| last.layer) != Some(Layer::Dense { outputs }) {
            let advice = format!(
                "end with {{ type = \"dense\", outputs = {outputs} }}: one for each class, or one for a number"
            );
            return Err(TaskError::value("model.layers", advice));
        }
        if model.dimension() > MAX_PARAMETERS {
            return Err(TaskError::value(
                "model.layers",
                format!("use smaller layers, with at most {MAX_PARAMETERS} parameters"),
            ));
        }
        if model.initial == Initial::Zeros && model.layers.iter().filter_map(Placed::matrix).count() > 1 {
            return Err(TaskError::value(
                "model.initial",
                "hidden layers that start at zero never learn; use \"uniform\"",
            ));
        }
        if let Some(Start { weights, fitted_for, label }) = table.start {
            if label.is_some() {
                return Err(TaskError::value("model.start.label", "this is for a task with `[tallies]`; leave it out"));
            }
            if weights.len() != model.dimension() {
                let advice = format!(
                    "it has {} entries for {} parameters; after changing the columns, `camel task tune` fits it anew",
                    weights.len(),
                    model.dimension()
                );
                return Err(TaskError::value("model.start.weights", advice));
            }
            weights.iter().try_for_each(|&weight| within("model.start.weights", weight, -1e6..=1e6))?;
            mark::check("model.start", fitted_for.as_deref(), &model.mark(data))?;
            model.start = Some(weights);
        }
        Ok(model)
    }

    /// If `step` is a focus that may come next, tells it where its features are.
    fn place_focus(&self, key: &str, step: &mut Feature, table: Option<&Table>) -> Result<(), TaskError> {
        let Feature::Focus { column, mean, directions, fitted_for, first } = step else { return Ok(()) };
        let is_next = self.features.iter().skip(1).all(|(step, _)| matches!(step, Feature::Focus { .. }));
        let Some((encoder @ Encoder { outputs, .. }, _)) = self.encoder().filter(|_| is_next) else {
            return Err(TaskError::value(key, "a `focus` follows the encoder, or another `focus`"));
        };
        if fitted_for.as_ref().is_some_and(|mark| *mark != encoder.mark()) {
            return Err(TaskError::value(key, "it was fitted for another encoder; `camel task tune` fits it anew"));
        }
        if directions.iter().chain([&*mean]).any(|values| values.len() != *outputs) {
            let advice =
                format!("it and each of `directions` need {outputs} entries, one for each of the encoder's features");
            return Err(TaskError::value(&format!("{key}.mean"), advice));
        }
        let is_own =
            |own: &Column| own.content.is_text() && column.as_deref().map(fold_title) == Some(fold_title(&own.name));
        *first = match table.map(|table| table.placed().find(|(own, _)| is_own(own))) {
            Some(Some((_, places))) => places.start,
            None if column.is_none() => 0,
            _ => {
                let advice = "name a column of text, or for pictures none; after changing the columns, `camel task tune` \
                              fits the step anew";
                return Err(TaskError::value(&format!("{key}.column"), advice));
            }
        };
        Ok(())
    }

    /// Whether its initial weights were fitted on a sample.
    pub fn has_start(&self) -> bool {
        self.start.is_some()
    }

    /// These `features` and one dense layer, which begins at `start` or at zero.
    pub(crate) fn linear(features: Vec<Feature>, start: Option<Start>, data: &Data) -> Result<Self, TaskError> {
        let layers = vec![Layer::Dense { outputs: data.target.outputs() }];
        Self::new(ModelTable { features, layers, initial: Initial::Zeros, seed: 0, start }, data)
    }

    /// That of a task with no label.
    pub(crate) fn none() -> Self {
        Self { features: Vec::new(), layers: Vec::new(), initial: Initial::Zeros, seed: 0, start: None }
    }

    /// The encoder, if there is one, and the shape of the task's examples.
    pub fn encoder(&self) -> Option<(&Encoder, Shape)> {
        if let (Feature::Encoder(encoder), shape) = self.features.first()? { Some((encoder, *shape)) } else { None }
    }

    /// The number of parameters.
    pub fn dimension(&self) -> usize {
        self.layers.iter().map(Placed::parameters).fold(0, usize::saturating_add)
    }

    /// The weights before the first round: layer by layer, the matrix by rows and then the biases.
    pub fn initial_weights(&self) -> Vec<f32> {
        if let Some(weights) = &self.start {
            return weights.clone();
        }
        if self.initial == Initial::Zeros {
            return vec![0.0; self.dimension()];
        }
        let mut generator = Seed::public("initial weights", self.seed).generator();
        let mut weights = Vec::with_capacity(self.dimension());
        for (rows, columns) in self.layers.iter().filter_map(Placed::matrix) {
            let bound = 1.0 / (columns as f32).sqrt();
            weights.extend((0..rows * (columns + 1)).map(|_| bound * generator.symmetric()));
        }
        weights
    }
}
