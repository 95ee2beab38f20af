//! A transformer as ONNX operators. Its matrices stay in 8 bits in the file, and it computes in floats.

use camel_onnx::proto::INT64;
use camel_onnx::{Attribute, Graph, Value};
use camel_shapes::Shape;
use camel_transformer::{Engine, Matrix, Network, Patches, Pictures, Texts, Weights, Words};

use super::features::unit;

/// Writes the operations down. Rows have the shape (examples, tokens, values).
struct Writer<'a> {
    graph: &'a Graph,
    /// For texts: 1 for each token, and 0 for padding, of shape (examples, tokens, 1).
    present: Option<Value>,
}

/// A BERT in a graph, for each of a table's texts.
pub(super) struct Reader<'a> {
    graph: &'a Graph,
    network: Network<Writer<'a>>,
    vectors: Value,
    positions: Value,
    padding: i64,
}

impl Writer<'_> {
    fn shaped(&self, x: Value, sizes: &[i64]) -> Value {
        self.graph.op("Reshape", &[x, self.graph.integers(sizes)])
    }

    fn turned(&self, x: Value, axes: &[usize]) -> Value {
        self.graph.op_with("Transpose", &[x], &[("perm", Attribute::Sizes(axes))])
    }

    /// The floats of `matrix`, which a runtime works out once, when it loads the file.
    fn matrix(&self, matrix: &Matrix) -> Value {
        let (graph, rows, columns) = (self.graph, matrix.rows(), matrix.columns());
        let mixed = graph.to_floats(graph.bytes(&[rows, 8, columns / 8], &matrix.values));
        let mixed = graph.op("Mul", &[mixed, graph.floats(&[rows, 1, 1], &matrix.scales)]);
        graph.reshape(graph.op("MatMul", &[graph.floats(&[8, 8], &Matrix::mixer()), mixed]), &[columns])
    }
}

impl Engine for Writer<'_> {
    type Rows = Value;
    type Linear = [Value; 2];

    fn rows(&self, values: Vec<f32>, width: usize) -> Value {
        let sizes = [values.len() / width, width];
        self.graph.floats(&sizes[usize::from(sizes[0] == 1)..], &values)
    }

    fn load(&self, matrix: &Matrix, biases: Vec<f32>) -> [Value; 2] {
        [self.turned(self.matrix(matrix), &[1, 0]), self.rows(biases, matrix.rows())]
    }

    fn linear(&self, x: &Value, [matrix, biases]: &[Value; 2]) -> Value {
        self.add(self.product(x, matrix), biases)
    }

    fn product(&self, x: &Value, y: &Value) -> Value {
        self.graph.op("MatMul", &[*x, *y])
    }

    fn add(&self, x: Value, y: &Value) -> Value {
        self.graph.op("Add", &[x, *y])
    }

    fn norm(&self, x: &Value, gains: &Value, biases: &Value, epsilon: f32) -> Value {
        self.graph.op_with("LayerNormalization", &[*x, *gains, *biases], &[("epsilon", Attribute::Float(epsilon))])
    }

    fn gelu(&self, x: Value) -> Value {
        let graph = self.graph;
        let erf = graph.op("Erf", &[graph.op("Div", &[x, graph.float(std::f32::consts::SQRT_2)])]);
        graph.op("Mul", &[graph.op("Mul", &[x, self.add(erf, &graph.float(1.0))]), graph.float(0.5)])
    }

    fn attend(&self, x: Value, heads: usize, size: usize) -> Value {
        let (graph, x) = (self.graph, self.shaped(x, &[0, 0, 3 * heads as i64, size as i64]));
        let part = |part: usize, axes: &[usize]| self.turned(graph.slice(x, 2, part * heads..(part + 1) * heads), axes);
        let scores = self.product(&part(0, &[0, 2, 1, 3]), &part(1, &[0, 2, 3, 1]));
        let mut scores = graph.op("Mul", &[scores, graph.float((size as f32).sqrt().recip())]);
        if let Some(present) = self.present {
            let absent = graph.op("Sub", &[graph.float(1.0), self.shaped(present, &[0, 1, 1, -1])]);
            scores = self.add(scores, &graph.op("Mul", &[absent, graph.float(-1e9)]));
        }
        let attended = self.product(&graph.op("Softmax", &[scores]), &part(2, &[0, 2, 1, 3]));
        self.shaped(self.turned(attended, &[0, 2, 1, 3]), &[0, 0, (heads * size) as i64])
    }

    fn first(&self, x: Value) -> Value {
        self.graph.slice(x, 1, 0..1)
    }

    fn mean(&self, x: Value) -> Value {
        let (graph, present) = (self.graph, self.present.expect("only texts are averaged"));
        let count = graph.op("Max", &[graph.sum(present, 1), graph.float(1.0)]);
        graph.op("Div", &[graph.sum(graph.op("Mul", &[x, present]), 1), count])
    }
}

/// The features of the task's pictures `x`, which the transformer is `given` at another size.
pub(super) fn of_pictures(
    graph: &Graph,
    (weights, pictures): (&Weights, &Pictures),
    [picture, given]: [Shape; 2],
    x: Value,
) -> Result<Value, String> {
    let (writer, patch) = (Writer { graph, present: None }, pictures.patch);
    // This also makes three planes of a grey picture's one.
    let x = graph.op("Sub", &[graph.enlarge(x, picture, given), graph.floats(&[3, 1, 1], &pictures.mean)]);
    let x = graph.op("Div", &[x, graph.floats(&[3, 1, 1], &pictures.deviation)]);
    let (down, across) = (given.height / patch, given.width / patch);
    let x = writer.turned(graph.reshape(x, &[3, down, patch, across, patch]), &[0, 2, 4, 1, 3, 5]);
    let x =
        graph.op("Pad", &[graph.reshape(x, &[down * across, 3 * patch * patch]), graph.integers(&[0, 1, 0, 0, 0, 0])]);
    let tokens = Patches::new(&writer, weights, pictures, [picture, given])?.forward(&writer, &x);
    let features = Network::new(&writer, weights)?.forward(&writer, tokens);
    Ok(graph.reshape(features, &[weights.description().architecture().width]))
}

impl<'a> Reader<'a> {
    pub(super) fn new(graph: &'a Graph, weights: &Weights, texts: &Texts) -> Result<Self, String> {
        let (writer, words) = (Writer { graph, present: None }, Words::new(weights, texts)?);
        let [vectors, positions] = [&words.vectors, &words.positions].map(|matrix| writer.matrix(matrix));
        let padding = words.tokenizer.padding().into();
        Ok(Self { graph, network: Network::new(&writer, weights)?, vectors, positions, padding })
    }

    /// The inputs of the column `name`, which comes as its tokens. A row of padding alone has no text.
    pub(super) fn column(&self, name: &str, inputs: usize, length: f32) -> Value {
        let (graph, tokens) = (self.graph, self.graph.input(name, INT64, &[None, None]));
        let present =
            graph.to_floats(graph.op("Not", &[graph.op("Equal", &[tokens, graph.integers(&[self.padding])])]));
        let writer = Writer { graph, present: Some(graph.op("Unsqueeze", &[present, graph.integers(&[2])])) };
        let count = graph.op_with("Shape", &[tokens], &[("start", Attribute::Int(1))]);
        let positions = graph.op("Slice", &[self.positions, graph.integers(&[0]), count]);
        let x = writer.add(graph.op("Gather", &[self.vectors, tokens]), &positions);
        let x = graph.reshape(self.network.forward(&writer, x), &[inputs]);
        let length = graph.op("Mul", &[graph.slice(present, 1, 0..1), graph.float(length)]);
        graph.op("Mul", &[unit(graph, x).1, length])
    }
}
