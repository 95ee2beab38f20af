//! The parts of ONNX's messages that Camel reads or writes. Subgraphs are left out, so nothing nests without end.
#![allow(missing_docs, reason = "the names and numbers are those of onnx.proto")]

use prost::Message;
use prost::bytes::Bytes;

/// Types of a tensor's elements.
pub const FLOAT: i32 = 1;
pub const INT8: i32 = 3;
pub const INT64: i32 = 7;
pub const STRING: i32 = 8;
pub const DOUBLE: i32 = 11;

#[derive(Clone, Message)]
pub struct Model {
    #[prost(int64, tag = 1)]
    pub ir_version: i64,
    #[prost(string, tag = 2)]
    pub producer_name: String,
    #[prost(message, required, tag = 7)]
    pub graph: Graph,
    #[prost(message, repeated, tag = 8)]
    pub opset_import: Vec<OperatorSet>,
    #[prost(message, repeated, tag = 14)]
    pub metadata_props: Vec<Entry>,
}

#[derive(Clone, Message)]
pub struct OperatorSet {
    #[prost(string, required, tag = 1)]
    pub domain: String,
    #[prost(int64, tag = 2)]
    pub version: i64,
}

#[derive(Clone, Message)]
pub struct Entry {
    #[prost(string, tag = 1)]
    pub key: String,
    #[prost(string, tag = 2)]
    pub value: String,
}

#[derive(Clone, Message)]
pub struct Graph {
    #[prost(message, repeated, tag = 1)]
    pub node: Vec<Node>,
    #[prost(string, tag = 2)]
    pub name: String,
    #[prost(message, repeated, tag = 5)]
    pub initializer: Vec<Tensor>,
    #[prost(message, repeated, tag = 11)]
    pub input: Vec<ValueInfo>,
    #[prost(message, repeated, tag = 12)]
    pub output: Vec<ValueInfo>,
}

#[derive(Clone, Message)]
pub struct Node {
    #[prost(string, repeated, tag = 1)]
    pub input: Vec<String>,
    #[prost(string, repeated, tag = 2)]
    pub output: Vec<String>,
    #[prost(string, tag = 4)]
    pub op_type: String,
    #[prost(message, repeated, tag = 5)]
    pub attribute: Vec<Attribute>,
    #[prost(string, tag = 7)]
    pub domain: String,
}

#[derive(Clone, Message)]
pub struct Attribute {
    #[prost(string, tag = 1)]
    pub name: String,
    #[prost(float, optional, tag = 2)]
    pub f: Option<f32>,
    #[prost(int64, optional, tag = 3)]
    pub i: Option<i64>,
    #[prost(string, optional, tag = 4)]
    pub s: Option<String>,
    #[prost(message, optional, tag = 5)]
    pub t: Option<Tensor>,
    #[prost(float, repeated, packed = "false", tag = 7)]
    pub floats: Vec<f32>,
    #[prost(int64, repeated, packed = "false", tag = 8)]
    pub ints: Vec<i64>,
    #[prost(int32, tag = 20)]
    pub r#type: i32,
}

#[derive(Clone, Message)]
pub struct Tensor {
    #[prost(int64, repeated, packed = "false", tag = 1)]
    pub dims: Vec<i64>,
    #[prost(int32, tag = 2)]
    pub data_type: i32,
    #[prost(float, repeated, tag = 4)]
    pub float_data: Vec<f32>,
    #[prost(string, repeated, tag = 6)]
    pub string_data: Vec<String>,
    #[prost(int64, repeated, tag = 7)]
    pub int64_data: Vec<i64>,
    #[prost(string, tag = 8)]
    pub name: String,
    #[prost(bytes = "bytes", optional, tag = 9)]
    pub raw_data: Option<Bytes>,
    #[prost(int32, tag = 14)]
    pub data_location: i32,
}

#[derive(Clone, Message)]
pub struct ValueInfo {
    #[prost(string, tag = 1)]
    pub name: String,
    #[prost(message, optional, tag = 2)]
    pub r#type: Option<Type>,
}

#[derive(Clone, Message)]
pub struct Type {
    #[prost(message, required, tag = 1)]
    pub tensor_type: TensorType,
}

#[derive(Clone, Message)]
pub struct TensorType {
    #[prost(int32, tag = 1)]
    pub elem_type: i32,
    #[prost(message, required, tag = 2)]
    pub shape: Shape,
}

#[derive(Clone, Message)]
pub struct Shape {
    #[prost(message, repeated, tag = 1)]
    pub dim: Vec<Dimension>,
}

#[derive(Clone, Message)]
pub struct Dimension {
    #[prost(int64, optional, tag = 1)]
    pub dim_value: Option<i64>,
    #[prost(string, optional, tag = 2)]
    pub dim_param: Option<String>,
}

impl Graph {
    /// The graph as a file, with the operators of version `opset`.
    pub fn into_file(self, opset: i64, metadata: impl IntoIterator<Item = (String, String)>) -> Vec<u8> {
        let model = Model {
            // The oldest that has those operators, so that the most runtimes take it.
            ir_version: match opset {
                ..=18 => 8,
                19 | 20 => 9,
                _ => 10,
            },
            producer_name: "camel".to_owned(),
            graph: Self { name: "camel".to_owned(), ..self },
            opset_import: vec![OperatorSet { domain: String::new(), version: opset }],
            metadata_props: metadata.into_iter().map(|(key, value)| Entry { key, value }).collect(),
        };
        model.encode_to_vec()
    }
}

impl Node {
    /// The attribute called `name`.
    pub fn find(&self, name: &str) -> Option<&Attribute> {
        self.attribute.iter().find(|attribute| attribute.name == name)
    }
}

impl Attribute {
    /// One integer.
    pub fn integer(name: &str, value: i64) -> Self {
        Self { name: name.to_owned(), i: Some(value), r#type: 2, ..Self::default() }
    }

    /// One float.
    pub fn float(name: &str, value: f32) -> Self {
        Self { name: name.to_owned(), f: Some(value), r#type: 1, ..Self::default() }
    }

    /// Several integers.
    pub fn list(name: &str, ints: Vec<i64>) -> Self {
        Self { name: name.to_owned(), ints, r#type: 7, ..Self::default() }
    }
}

impl Tensor {
    fn raw<const N: usize>(&self) -> impl Iterator<Item = [u8; N]> {
        self.raw_data.iter().flat_map(|bytes| bytes.as_chunks().0).copied()
    }

    /// Its values, if they are floats.
    pub fn floats(&self) -> Option<Vec<f32>> {
        let values = self.raw().map(f32::from_le_bytes).chain(self.float_data.iter().copied());
        (self.data_type == FLOAT).then(|| values.collect())
    }

    /// Its values, if they are integers.
    pub fn integers(&self) -> Option<Vec<i64>> {
        let values = self.raw().map(i64::from_le_bytes).chain(self.int64_data.iter().copied());
        (self.data_type == INT64).then(|| values.collect())
    }
}

impl ValueInfo {
    /// A tensor of `element`s. A size of `None` is free, and is given a name.
    pub fn new(name: &str, element: i32, sizes: impl IntoIterator<Item = Option<usize>>) -> Self {
        let dimension = |(axis, size): (usize, Option<usize>)| Dimension {
            dim_value: size.map(|size| size as i64),
            dim_param: size.is_none().then(|| if axis == 0 { "examples".to_owned() } else { format!("{name} {axis}") }),
        };
        let shape = Shape { dim: sizes.into_iter().enumerate().map(dimension).collect() };
        Self { name: name.to_owned(), r#type: Some(Type { tensor_type: TensorType { elem_type: element, shape } }) }
    }
}
