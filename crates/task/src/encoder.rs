//! The feature step that runs a pretrained network (`docs/encoders.md`).

use camel_protocol::Digest;
use serde::{Deserialize, Serialize};

use crate::Shape;
use crate::error::{TaskError, within};

/// A frozen ONNX network, and how a picture is prepared for it.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Encoder {
    /// The SHA-256 of its file.
    pub sha256: Digest,
    /// The number of features that it gives.
    pub outputs: usize,
    /// The side of the square that pictures are enlarged to, if they are.
    pub size: Option<usize>,
    /// What is subtracted from each channel, or from all.
    #[serde(default)]
    pub mean: Vec<f32>,
    /// What each is then divided by, or all.
    #[serde(default)]
    pub deviation: Vec<f32>,
}

impl Encoder {
    /// The most bytes in its file.
    pub const MAX_BYTES: usize = 128 << 20;
    /// The most features.
    pub const MAX_OUTPUTS: usize = 1 << 16;

    /// What its file is called, beside a task and on the page's host.
    pub fn file_name(&self) -> String {
        format!("{}.onnx", self.sha256)
    }

    /// The step as a task writes it.
    pub fn to_toml(&self) -> String {
        let Self { sha256, outputs, size, mean, deviation } = self;
        let size = size.map_or_else(String::new, |side| format!("size = {side}\n"));
        let step = "[[model.features]]\ntype = \"encoder\"";
        format!(
            "{step}\nsha256 = \"{sha256}\"\noutputs = {outputs}\n{size}mean = {mean:?}\ndeviation = {deviation:?}\n"
        )
    }

    /// The shape that the network is given, for a `picture` of the task.
    pub fn input(&self, picture: Shape) -> Shape {
        self.size.map_or(picture, |side| Shape { height: side, width: side, ..picture })
    }

    pub(crate) fn output(&self, key: &str, input: Shape) -> Result<Shape, TaskError> {
        let key = |name: &str| format!("{key}.{name}");
        within(&key("outputs"), self.outputs, 1..=Self::MAX_OUTPUTS)?;
        self.size.map_or(Ok(()), |side| within(&key("size"), side, input.height.max(input.width)..=512))?;
        for (name, values, least) in [("mean", &self.mean, -1e3), ("deviation", &self.deviation, 1e-6)] {
            if values.len() > 1 && values.len() != input.channels {
                return Err(TaskError::value(&key(name), "list one number for each channel, or one for all"));
            }
            values.iter().try_for_each(|&value| within(&key(name), value, least..=1e3))?;
        }
        Ok(Shape::flat(self.outputs))
    }
}
