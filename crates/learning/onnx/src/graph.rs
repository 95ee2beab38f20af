//! Writing a graph, one operator at a time.

use std::cell::RefCell;

use camel_shapes::{Shape, enlarging};

use crate::Pretrained;
use crate::proto::{self, DOUBLE, FLOAT, INT8, INT64, Node, STRING, Tensor, ValueInfo};

/// Begins every name that is made up here. No task's column has a tab in its name.
const OWN: &str = "camel\t";

/// A tensor in a [`Graph`].
#[derive(Clone, Copy)]
pub struct Value(usize);

/// A setting of an operator.
pub enum Attribute<'a> {
    /// One integer.
    Int(i64),
    /// One float.
    Float(f32),
    /// Several sizes.
    Sizes(&'a [usize]),
}

/// A graph that is being written. Its methods take `&self`, so that calls can be nested.
pub struct Graph {
    opset: i64,
    proto: RefCell<proto::Graph>,
    names: RefCell<Vec<String>>,
}

impl Graph {
    /// An empty graph for the operators of version `opset`, which must be 11 or later.
    pub fn new(opset: i64) -> Self {
        Self { opset, proto: RefCell::default(), names: RefCell::default() }
    }

    fn named(&self, name: String) -> Value {
        let mut names = self.names.borrow_mut();
        names.push(name);
        Value(names.len() - 1)
    }

    fn fresh(&self) -> Value {
        let name = format!("{OWN}{}", self.names.borrow().len());
        self.named(name)
    }

    fn name(&self, value: Value) -> String {
        self.names.borrow()[value.0].clone()
    }

    /// An input of `element`s. A size of `None` is free.
    pub fn input(&self, name: &str, element: i32, sizes: &[Option<usize>]) -> Value {
        self.proto.borrow_mut().input.push(ValueInfo::new(name, element, sizes.iter().copied()));
        self.named(name.to_owned())
    }

    /// The input of this many `pictures`, or of any number.
    pub fn pixels(&self, shape: Shape, pictures: Option<usize>) -> Value {
        self.input("pixels", FLOAT, &[pictures, Some(shape.channels), Some(shape.height), Some(shape.width)])
    }

    /// Gives out the floats of `value`, under `name`. If an input has that name, it gets underscores.
    pub fn output(&self, name: &str, value: Value, sizes: &[Option<usize>]) {
        let mut name = name.to_owned();
        while self.names.borrow().contains(&name) {
            name.push('_');
        }
        self.proto.borrow_mut().output.push(ValueInfo::new(&name, FLOAT, sizes.iter().copied()));
        self.node("Identity", &[value], &[], self.named(name));
    }

    fn node(&self, operator: &str, inputs: &[Value], attributes: &[(&str, Attribute<'_>)], output: Value) -> Value {
        let attribute = |(name, value): &(&str, Attribute<'_>)| match *value {
            Attribute::Int(value) => proto::Attribute::integer(name, value),
            Attribute::Float(value) => proto::Attribute::float(name, value),
            Attribute::Sizes(sizes) => proto::Attribute::list(name, signed(sizes)),
        };
        self.proto.borrow_mut().node.push(Node {
            input: inputs.iter().map(|&input| self.name(input)).collect(),
            output: vec![self.name(output)],
            op_type: operator.to_owned(),
            attribute: attributes.iter().map(attribute).collect(),
            domain: String::new(),
        });
        output
    }

    /// The result of `operator`.
    pub fn op(&self, operator: &str, inputs: &[Value]) -> Value {
        self.op_with(operator, inputs, &[])
    }

    /// The result of `operator`, with settings.
    pub fn op_with(&self, operator: &str, inputs: &[Value], attributes: &[(&str, Attribute<'_>)]) -> Value {
        self.node(operator, inputs, attributes, self.fresh())
    }

    fn constant(&self, data_type: i32, sizes: &[usize], data: Tensor) -> Value {
        let value = self.fresh();
        let tensor = Tensor { name: self.name(value), dims: signed(sizes), data_type, ..data };
        self.proto.borrow_mut().initializer.push(tensor);
        value
    }

    /// A constant of floats.
    pub fn floats(&self, sizes: &[usize], values: &[f32]) -> Value {
        self.constant(FLOAT, sizes, raw(values.iter().flat_map(|value| value.to_le_bytes())))
    }

    /// A constant of signed bytes.
    pub fn bytes(&self, sizes: &[usize], values: &[i8]) -> Value {
        self.constant(INT8, sizes, raw(values.iter().map(|value| value.cast_unsigned())))
    }

    /// One float.
    pub fn float(&self, value: f32) -> Value {
        self.floats(&[], &[value])
    }

    /// One float of double precision.
    pub fn double(&self, value: f64) -> Value {
        self.constant(DOUBLE, &[], raw(value.to_le_bytes()))
    }

    /// A list of integers.
    pub fn integers(&self, values: &[i64]) -> Value {
        self.constant(INT64, &[values.len()], raw(values.iter().flat_map(|value| value.to_le_bytes())))
    }

    /// A list of texts.
    pub fn texts(&self, values: &[String]) -> Value {
        self.constant(STRING, &[values.len()], Tensor { string_data: values.to_vec(), ..Tensor::default() })
    }

    /// `value` with these `sizes` after a first axis, which takes what is left.
    pub fn reshape(&self, value: Value, sizes: &[usize]) -> Value {
        self.op("Reshape", &[value, self.integers(&[&[-1], &signed(sizes)[..]].concat())])
    }

    /// `values` side by side along `axis`.
    pub fn concat(&self, values: &[Value], axis: i64) -> Value {
        self.op_with("Concat", values, &[("axis", Attribute::Int(axis))])
    }

    /// These `places` along `axis`.
    pub fn slice(&self, value: Value, axis: usize, places: std::ops::Range<usize>) -> Value {
        let [from, to, axis] = [places.start, places.end, axis].map(|number| self.integers(&[number as i64]));
        self.op("Slice", &[value, from, to, axis])
    }

    /// `value` as floats. Truth is 1.
    pub fn to_floats(&self, value: Value) -> Value {
        self.op_with("Cast", &[value], &[("to", Attribute::Int(FLOAT.into()))])
    }

    /// `value` kept between two bounds.
    pub fn clip(&self, value: Value, low: f32, high: f32) -> Value {
        self.op("Clip", &[value, self.float(low), self.float(high)])
    }

    /// The sums along `axis`, which keeps a size of 1.
    pub fn sum(&self, value: Value, axis: usize) -> Value {
        if self.opset < 13 {
            return self.op_with("ReduceSum", &[value], &[("axes", Attribute::Sizes(&[axis]))]);
        }
        self.op("ReduceSum", &[value, self.integers(&[axis as i64])])
    }

    /// The `pictures` of one shape at the height and the width that are `given`.
    pub fn enlarge(&self, pictures: Value, Shape { height, width, .. }: Shape, given: Shape) -> Value {
        if (given.height, given.width) == (height, width) {
            return pictures;
        }
        let along = enlarging(width, given.width);
        let along: Vec<_> = (0..width).flat_map(|source| along.iter().map(move |row| row[source])).collect();
        let wide = self.op("MatMul", &[pictures, self.floats(&[width, given.width], &along)]);
        self.op("MatMul", &[self.floats(&[given.height, height], &enlarging(height, given.height).concat()), wide])
    }

    /// What `network` gives for `input`. It must have this graph's opset.
    pub fn apply(&self, network: Pretrained, input: Value) -> Value {
        let proto::Graph { mut node, mut initializer, input: inputs, mut output, .. } = network.graph;
        let (prefix, input) = (self.name(self.fresh()), self.name(input));
        let rename = |name: &mut String| match name.as_str() {
            // That stands for an input which is left out.
            "" => {}
            own if own == inputs[0].name => name.clone_from(&input),
            own => *name = format!("{prefix}\t{own}"),
        };
        node.iter_mut().flat_map(|node| node.input.iter_mut().chain(&mut node.output)).for_each(rename);
        initializer.iter_mut().for_each(|tensor| rename(&mut tensor.name));
        rename(&mut output[0].name);
        let mut proto = self.proto.borrow_mut();
        proto.node.extend(node);
        proto.initializer.extend(initializer);
        self.named(output.swap_remove(0).name)
    }

    /// The file.
    pub fn finish(self, metadata: impl IntoIterator<Item = (String, String)>) -> Vec<u8> {
        self.proto.into_inner().into_file(self.opset, metadata)
    }
}

fn signed(sizes: &[usize]) -> Vec<i64> {
    sizes.iter().map(|&size| size as i64).collect()
}

fn raw(bytes: impl IntoIterator<Item = u8>) -> Tensor {
    Tensor { raw_data: Some(bytes.into_iter().collect()), ..Tensor::default() }
}
