//! One operator, as an rten model of its own.

use camel_onnx::proto::{FLOAT, Graph, Node, Tensor, ValueInfo};
use rten::{Dimension, Model, ModelOptions, Value, ValueOrView};

macro_rules! operators {
    ($($name:ident),*) => {
        /// The operators that are linked. With these, no size can depend on a picture's pixels.
        pub(crate) const SUPPORTED: &[&str] = &[$(stringify!($name)),*];

        fn options() -> ModelOptions {
            ModelOptions::with_ops(rten::op_registry!($($name),*))
        }
    };
}

operators! {
    Add, AveragePool, BatchNormalization, Clip, Concat, Conv, Div, Erf, Flatten, Gather, Gelu, Gemm, GlobalAveragePool,
    HardSigmoid, HardSwish, Identity, LayerNormalization, LeakyRelu, MatMul, MaxPool, Mul, Pad, Pow, ReduceMean, Relu,
    Reshape, Sigmoid, Slice, Softmax, Sqrt, Squeeze, Sub, Tanh, Transpose, Unsqueeze
}

pub(crate) struct Operator {
    model: Model,
    name: String,
}

impl Operator {
    /// Loads `node`, and gives the sizes of its output if rten can tell. Nothing runs, since it has `inputs` that are no constants.
    pub(crate) fn new(
        node: &Node,
        opset: i64,
        inputs: &[(&str, &[usize])],
        constants: Vec<Tensor>,
    ) -> Result<(Self, Option<Vec<usize>>), String> {
        let input = |(name, sizes): &(&str, &[usize])| ValueInfo::new(name, FLOAT, sizes.iter().copied().map(Some));
        let graph = Graph {
            node: vec![node.clone()],
            initializer: constants,
            input: inputs.iter().map(input).collect(),
            output: vec![ValueInfo { name: node.output[0].clone(), r#type: None }],
            name: String::new(),
        };
        let name = node.op_type.clone();
        let model = options().load(graph.into_file(opset, [])).map_err(|error| failure(&name, &error))?;
        let shape = model.node_info(model.output_ids()[0]).and_then(|output| output.shape());
        let fixed = |size| if let Dimension::Fixed(size @ 1..) = size { Some(size) } else { None };
        let sizes = shape.and_then(|shape| shape.into_iter().map(fixed).collect());
        Ok((Self { model, name }, sizes))
    }

    pub(crate) fn run<'a>(&self, inputs: impl Iterator<Item = ValueOrView<'a>>) -> Result<Value, String> {
        let inputs = self.model.input_ids().iter().copied().zip(inputs).collect();
        let result = self.model.run_n(inputs, [self.model.output_ids()[0]], None);
        result.map(|[output]| output).map_err(|error| failure(&self.name, &error))
    }
}

/// rten's messages hold names from the file.
fn failure(name: &str, error: &dyn std::error::Error) -> String {
    let message: String = error.to_string().chars().filter(|c| !c.is_control()).take(300).collect();
    format!("its {name} cannot run ({message})")
}
