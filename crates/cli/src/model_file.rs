//! Writing a trained model as safetensors (`docs/tasks.md`, "The model file").

use std::path::Path;

use anyhow::{Context, Result};
use camel_protocol::Weights;
use camel_task::{Layer, Task};
use safetensors::Dtype;
use safetensors::tensor::TensorView;

pub fn write(path: &Path, task: &Task, weights: &Weights) -> Result<()> {
    let (mut tensors, mut bytes) = (Vec::new(), weights.bytes());
    for (index, placed) in task.model.layers.iter().enumerate() {
        let Some((rows, columns)) = placed.matrix() else { continue };
        let shape = match placed.layer {
            Layer::Convolution { size, .. } => vec![rows, placed.input.channels, size, size],
            _ => vec![rows, columns],
        };
        for (name, shape) in [("weight", shape), ("bias", vec![rows])] {
            let values =
                bytes.split_off(..4 * shape.iter().product::<usize>()).context("the weights are for another model")?;
            tensors.push((format!("{index}.{name}"), TensorView::new(Dtype::F32, shape, values)?));
        }
    }
    let metadata = [
        ("camel_format", "1".to_owned()),
        ("task", task.text().to_owned()),
        ("epsilon", task.guarantee.epsilon.to_string()),
        ("delta", task.guarantee.delta.to_string()),
    ];
    let metadata = metadata.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
    std::fs::write(path, safetensors::serialize(tensors, Some(metadata))?)
        .with_context(|| format!("cannot write {}", path.display()))
}
