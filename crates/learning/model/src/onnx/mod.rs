//! A whole model as one ONNX graph, from raw columns or pixels on (`docs/models.md`, "As ONNX").

mod features;
mod table;
mod transformer;

use camel_onnx::{Attribute, Graph, PinnedEncoder, Value};
use camel_protocol::Weights;
use camel_task::{Gaps, Input, Layer, Placed, Target, Task};
use camel_transformer::Input as Takes;
use serde_json::json;

/// The first that compares texts.
const OPSET: i64 = 19;

/// A task's encoder, as its files have it.
pub enum Encoder<'a> {
    /// An ONNX file.
    Onnx(Box<PinnedEncoder>),
    /// A transformer that can take what the task feeds it.
    Transformer(&'a camel_transformer::Weights),
}

/// The examples as the step after any `encoder` takes them, and whether Camel would skip each, if it could skip any.
fn inputs(
    graph: &Graph,
    task: &Task,
    encoder: Option<Encoder<'_>>,
    examples: Option<usize>,
) -> Result<(Value, Option<Value>), String> {
    let takes = |weights: &'_ camel_transformer::Weights| weights.description().architecture().input.clone();
    Ok(match (&task.data.input, encoder.zip(task.model.encoder())) {
        (Input::Table(table), None) => table::inputs(graph, table, None),
        (Input::Table(table), Some((Encoder::Transformer(weights), _))) if let Takes::Texts(texts) = takes(weights) => {
            table::inputs(graph, table, Some(&transformer::Reader::new(graph, weights, &texts)?))
        }
        (Input::Image(picture), None) => (graph.pixels(picture.shape, examples), None),
        (Input::Image(picture), Some((Encoder::Onnx(pinned), _))) => {
            (pinned.apply(graph, graph.pixels(picture.shape, examples)), None)
        }
        (Input::Image(_), Some((Encoder::Transformer(weights), (step, shape))))
            if let Takes::Pictures(own) = takes(weights) =>
        {
            let pixels = graph.pixels(shape, examples);
            (transformer::of_pictures(graph, (weights, &own), [shape, step.input(shape)], pixels)?, None)
        }
        _ => return Err("the encoder does not take the task's examples".to_owned()),
    })
}

fn layer(graph: &Graph, placed: &Placed, x: Value, weights: &mut &[f32]) -> Value {
    let mut take = |sizes: &[usize]| {
        graph.floats(sizes, weights.split_off(..sizes.iter().product()).expect("the weights are for this model"))
    };
    let planes = || graph.reshape(x, &placed.input.sizes());
    let pool = |name: &str, size: usize| {
        let window = [size; 2];
        graph.op_with(name, &[planes()], &["kernel_shape", "strides"].map(|key| (key, Attribute::Sizes(&window))))
    };
    match placed.layer {
        Layer::Dense { outputs } => {
            let inputs =
                [graph.reshape(x, &[placed.input.size()]), take(&[outputs, placed.input.size()]), take(&[outputs])];
            graph.op_with("Gemm", &inputs, &[("transB", Attribute::Int(1))])
        }
        Layer::Convolution { filters, size, stride } => {
            let inputs = [planes(), take(&[filters, placed.input.channels, size, size]), take(&[filters])];
            graph.op_with("Conv", &inputs, &[("strides", Attribute::Sizes(&[stride; 2]))])
        }
        Layer::MaxPool { size } => pool("MaxPool", size),
        Layer::AveragePool { size } => pool("AveragePool", size),
        Layer::Pad { size } => {
            graph.op("Pad", &[planes(), graph.integers(&[0, 0, size as i64, size as i64].repeat(2))])
        }
        Layer::Relu {} => graph.op("Relu", &[x]),
        Layer::Tanh {} => graph.op("Tanh", &[x]),
        Layer::Sigmoid {} => graph.op("Sigmoid", &[x]),
    }
}

/// The file for `weights`, with the model file's `metadata`.
///
/// # Panics
/// If the weights or the `encoder` are not the task's.
pub fn export(
    task: &Task,
    weights: &Weights,
    encoder: Option<Encoder<'_>>,
    metadata: Vec<(String, String)>,
) -> Result<Vec<u8>, String> {
    assert_eq!(encoder.is_some(), task.model.encoder().is_some(), "the encoder is not the task's");
    let (opset, examples) = if let Some(Encoder::Onnx(pinned)) = &encoder { pinned.needs() } else { (OPSET, None) };
    let graph = Graph::new(opset);
    let (mut x, faults) = inputs(&graph, task, encoder, examples)?;
    x = task.model.features.iter().fold(x, |x, (feature, input)| features::apply(&graph, feature, *input, x));
    let weights = weights.values();
    let mut weights = &weights[..];
    x = task.model.layers.iter().fold(x, |x, placed| layer(&graph, placed, x, &mut weights));
    let (name, x) = match task.data.target {
        Target::Classes(_) | Target::Nothing => ("probabilities", graph.op("Softmax", &[x])),
        Target::Range(range) => {
            let [half, middle] = [range.1 - range.0, range.1 + range.0].map(|twice| graph.float((twice / 2.0) as f32));
            ("prediction", graph.op("Add", &[graph.op("Mul", &[graph.clip(x, -1.0, 1.0), half]), middle]))
        }
    };
    let x = faults.map_or(x, |faults| graph.op("Where", &[faults, graph.float(f32::NAN), x]));
    graph.output(name, x, &[examples, Some(task.data.target.outputs())]);
    let classes = if let Target::Classes(classes) = &task.data.target { Some(json!(classes)) } else { None };
    let gaps = match &task.data.input {
        Input::Table(table) => Some(json!(Vec::from_iter(table.missing.iter().cloned().chain(Gaps::spellings())))),
        Input::Image(_) => None,
    };
    let lists = [("classes", classes), ("no_value", gaps)].into_iter();
    Ok(graph
        .finish(metadata.into_iter().chain(lists.filter_map(|(key, list)| Some((key.to_owned(), list?.to_string()))))))
}
