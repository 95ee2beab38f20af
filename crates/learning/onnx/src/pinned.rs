//! A task's encoder, with the steps that prepare a picture for it. Training and the exported file share them.

use camel_protocol::Digest;
use camel_task::{Encoder, Shape};
use sha2::{Digest as _, Sha256};

use crate::{Graph, Pretrained, Value};

/// The network that a task names.
pub struct PinnedEncoder {
    network: Pretrained,
    step: Encoder,
    picture: Shape,
}

/// For each of `to` pixels, its weights on a line of `from`, by Catmull and Rom's cubic.
fn enlarging(from: usize, to: usize) -> Vec<Vec<f32>> {
    let cubic = |distance: f64| match distance.abs() {
        d @ ..1.0 => (1.5 * d - 2.5) * d * d + 1.0,
        d @ ..2.0 => ((2.5 - 0.5 * d) * d - 4.0) * d + 2.0,
        _ => 0.0,
    };
    let row = |pixel: usize| {
        let centre = (pixel as f64 + 0.5) * from as f64 / to as f64 - 0.5;
        let weights = || (0..from).map(|source| cubic(centre - source as f64));
        let total: f64 = weights().sum();
        weights().map(|weight| (weight / total) as f32).collect()
    };
    (0..to).map(row).collect()
}

impl PinnedEncoder {
    /// The SHA-256 of a file, unless it is too large for an encoder.
    pub fn digest(bytes: &[u8]) -> Result<Digest, String> {
        if bytes.len() > Encoder::MAX_BYTES {
            return Err(format!("it is larger than the limit of {} MiB", Encoder::MAX_BYTES >> 20));
        }
        Ok(Digest(Sha256::digest(bytes).into()))
    }

    /// Takes the file `bytes`, if it is the one that `step` pins, and fits the task's `picture`.
    pub fn new(step: &Encoder, picture: Shape, bytes: &[u8]) -> Result<Self, String> {
        let found = Self::digest(bytes)?;
        if found != step.sha256 {
            return Err(format!("its SHA-256 is {found}, and the task's encoder has {}", step.sha256));
        }
        let (network, given) = (Pretrained::parse(bytes)?, step.input(picture));
        let wanted = network.sizes[1..].iter().zip(given.sizes()).map(|(fixed, own)| fixed.unwrap_or(own));
        match wanted.collect::<Vec<_>>()[..] {
            [channels, height, width] if (Shape { channels, height, width }) != given => Err(format!(
                "it takes pictures of {channels}×{height}×{width}, and the task gives it {given}; change the task's \
                 `channels`, `height` and `width`, or the step's `size`"
            )),
            _ => Ok(Self { network, step: step.clone(), picture }),
        }
    }

    /// The version of its operators, and the pictures that it takes at a time, if it fixes that.
    pub fn needs(&self) -> (i64, Option<usize>) {
        (self.network.opset, self.network.sizes[0])
    }

    /// The features of the task's pictures `x`, in a graph that meets its [`PinnedEncoder::needs`].
    pub fn apply(self, graph: &Graph, mut x: Value) -> Value {
        let given = self.step.input(self.picture);
        let Self { network, step, picture: Shape { height, width, .. } } = self;
        for (operator, values) in [("Sub", &step.mean), ("Div", &step.deviation)] {
            if !values.is_empty() {
                x = graph.op(operator, &[x, graph.floats(&[values.len(), 1, 1], values)]);
            }
        }
        if (given.height, given.width) != (height, width) {
            let along = enlarging(width, given.width);
            let along: Vec<_> = (0..width).flat_map(|source| along.iter().map(move |row| row[source])).collect();
            x = graph.op("MatMul", &[x, graph.floats(&[width, given.width], &along)]);
            let down = graph.floats(&[given.height, height], &enlarging(height, given.height).concat());
            x = graph.op("MatMul", &[down, x]);
        }
        graph.apply(network, x)
    }

    /// An ONNX file from one of the task's pictures to its features.
    pub fn into_file(self) -> Vec<u8> {
        let (graph, picture) = (Graph::new(self.network.opset), self.picture);
        let features = self.apply(&graph, graph.pixels(picture, Some(1)));
        graph.output("features", features, &[]);
        graph.finish([])
    }
}
