//! A trained model as safetensors (`docs/models.md`, "The model file").

use camel_protocol::Weights;
use camel_task::{Guarantee, Input, Layer, Placed, Task, TaskError};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde_json::json;

const FORMAT: &str = "1";

/// Why a model file cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum ModelFileError {
    /// It is something else, or is cut short.
    #[error("it is not a safetensors file, or is damaged ({0})")]
    Damaged(String),
    /// Its metadata is not Camel's.
    #[error("it was not written by Camel")]
    Foreign,
    /// It is from a later version.
    #[error("it is from a newer Camel; update Camel")]
    Newer,
    /// The task in it is not valid.
    #[error("the task in it is not valid: {0}")]
    Task(#[from] TaskError),
    /// A tensor does not fit that task.
    #[error("its tensor {0} is missing, or does not fit its task")]
    Tensor(String),
}

/// The model as a PyTorch `Sequential`: its modules, and the name and shape of each tensor.
fn sequential(task: &Task) -> (Vec<String>, Vec<(String, Vec<usize>)>) {
    let (mut modules, mut tensors) = (Vec::new(), Vec::new());
    let mut flat = matches!(task.data.input, Input::Table(_));
    for placed @ Placed { layer, input, .. } in &task.model.layers {
        let needs_flat = match layer {
            Layer::Dense { .. } => true,
            Layer::Relu {} | Layer::Tanh {} | Layer::Sigmoid {} => flat,
            _ => false,
        };
        match (std::mem::replace(&mut flat, needs_flat), needs_flat) {
            (false, true) => modules.push("nn.Flatten()".to_owned()),
            (true, false) => modules.push(format!("nn.Unflatten(1, ({}, 1, 1))", input.channels)),
            _ => {}
        }
        if let Some((rows, columns)) = placed.matrix() {
            let shape = match *layer {
                Layer::Convolution { size, .. } => vec![rows, input.channels, size, size],
                _ => vec![rows, columns],
            };
            tensors.extend(
                [("weight", shape), ("bias", vec![rows])]
                    .map(|(name, shape)| (format!("{}.{name}", modules.len()), shape)),
            );
        }
        modules.push(match *layer {
            Layer::Dense { outputs } => format!("nn.Linear({}, {outputs})", input.size()),
            Layer::Convolution { filters, size, stride } => {
                format!("nn.Conv2d({}, {filters}, {size}, {stride})", input.channels)
            }
            Layer::MaxPool { size } => format!("nn.MaxPool2d({size})"),
            Layer::AveragePool { size } => format!("nn.AvgPool2d({size})"),
            Layer::Pad { size } => format!("nn.ZeroPad2d({size})"),
            Layer::Relu {} => "nn.ReLU()".to_owned(),
            Layer::Tanh {} => "nn.Tanh()".to_owned(),
            Layer::Sigmoid {} => "nn.Sigmoid()".to_owned(),
        });
    }
    (modules, tensors)
}

/// The file for `weights` after `round` rounds. A simulated model has no `guarantee`.
///
/// # Panics
/// If the weights are for another model.
pub fn encode(task: &Task, weights: &Weights, round: u32, guarantee: Option<&Guarantee>) -> Vec<u8> {
    assert_eq!(weights.bytes().len(), 4 * task.model.dimension(), "the weights are for another model");
    let ((modules, tensors), mut bytes) = (sequential(task), weights.bytes());
    let view = |(name, shape): (String, Vec<usize>)| {
        let values;
        (values, bytes) = bytes.split_at(4 * shape.iter().product::<usize>());
        (name, TensorView::new(Dtype::F32, shape, values).expect("the size follows from the shape"))
    };
    let features: Vec<_> = task.model.features.iter().map(|(feature, _)| feature).collect();
    let metadata = [
        ("format", "pt".to_owned()),
        ("camel_format", FORMAT.to_owned()),
        ("task", task.text().to_owned()),
        ("round", round.to_string()),
        ("guarantee", json!(guarantee).to_string()),
        (
            "preprocessing",
            json!({ "input": task.data.input, "features": features, "target": task.data.target }).to_string(),
        ),
        ("pytorch", format!("nn.Sequential({})", modules.join(", "))),
    ];
    let metadata = metadata.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
    safetensors::serialize(tensors.into_iter().map(view), Some(metadata))
        .expect("a task is far below the header's limit")
}

/// The task and the weights in a file that [`encode`] made.
pub fn decode(bytes: &[u8]) -> Result<(Task, Weights), ModelFileError> {
    let damaged = |error: safetensors::SafeTensorError| ModelFileError::Damaged(error.to_string());
    let (_, header) = SafeTensors::read_metadata(bytes).map_err(damaged)?;
    let entry = |key: &str| header.metadata().as_ref().and_then(|all| all.get(key)).ok_or(ModelFileError::Foreign);
    if entry("camel_format")? != FORMAT {
        return Err(ModelFileError::Newer);
    }
    let (task, file, mut weights): (Task, _, _) =
        (entry("task")?.parse()?, SafeTensors::deserialize(bytes).map_err(damaged)?, Vec::new());
    if !task.has_model() {
        return Err(ModelFileError::Foreign);
    }
    for (name, shape) in sequential(&task).1 {
        let tensor = file.tensor(&name).ok().filter(|tensor| tensor.dtype() == Dtype::F32 && tensor.shape() == shape);
        weights.extend(tensor.ok_or(ModelFileError::Tensor(name))?.data());
    }
    Ok((task, Weights::from_bytes(weights)))
}

/// What a file that [`encode`] made says of its model, and would say in any format.
pub fn metadata(bytes: &[u8]) -> Vec<(String, String)> {
    let all = SafeTensors::read_metadata(bytes).ok().and_then(|(_, header)| header.metadata().clone());
    let entry = |key| all.as_ref()?.get_key_value(key).map(|(key, value)| (key.clone(), value.clone()));
    ["camel_format", "task", "round", "guarantee", "preprocessing"].into_iter().filter_map(entry).collect()
}
