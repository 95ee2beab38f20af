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
        step.require_pinned(Self::digest(bytes)?)?;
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
        let (given, Self { network, step, picture }) = (self.step.input(self.picture), self);
        for (operator, values) in [("Sub", &step.mean), ("Div", &step.deviation)] {
            if !values.is_empty() {
                x = graph.op(operator, &[x, graph.floats(&[values.len(), 1, 1], values)]);
            }
        }
        graph.apply(network, graph.enlarge(x, picture, given))
    }

    /// An ONNX file from one of the task's pictures to its features.
    pub fn into_file(self) -> Vec<u8> {
        let (graph, picture) = (Graph::new(self.network.opset), self.picture);
        let features = self.apply(&graph, graph.pixels(picture, Some(1)));
        graph.output("features", features, &[]);
        graph.finish([])
    }
}
