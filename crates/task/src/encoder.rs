//! The feature step that runs a pretrained network (`docs/encoders.md`).

use camel_protocol::Digest;
use camel_shapes::Feed;
use serde::{Deserialize, Serialize};

use crate::error::{TaskError, one_line, within};
use crate::{Shape, Table};

/// A frozen network, and how a picture or a text is prepared for it.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Encoder {
    /// What its publisher calls it, if it is a transformer. Without a name, it is an ONNX file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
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
    /// The most tokens that are read of a text, if it takes texts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tokens: Option<usize>,
    /// What is put before each text.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub prefix: String,
}

impl Encoder {
    /// The most bytes in its file.
    pub const MAX_BYTES: usize = 128 << 20;
    /// The most features.
    pub const MAX_OUTPUTS: usize = 1 << 16;
    /// The fewest features of a text. Its inputs hold its fingerprint until they are known.
    pub const FEWEST_TEXT_OUTPUTS: usize = 64;

    /// The step for an ONNX file, which is given pictures as they are.
    pub fn new(sha256: Digest, outputs: usize) -> Self {
        let (name, size, mean, deviation, tokens, prefix) = Default::default();
        Self { name, sha256, outputs, size, mean, deviation, tokens, prefix }
    }

    /// Whether `text` is a name as the hub has them, which is safe in an address, a path and a command.
    pub fn is_name(text: &str) -> bool {
        let is_part = |part: &str| {
            part.starts_with(|c: char| c.is_ascii_alphanumeric())
                && part.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
        };
        text.len() <= 200 && text.splitn(2, '/').all(is_part)
    }

    /// What its file is called, beside a task and on the page's host. A transformer's names the files of its weights.
    pub fn file_name(&self) -> String {
        format!("{}.{}", self.sha256, if self.name.is_some() { "json" } else { "onnx" })
    }

    /// Refuses a file whose SHA-256 is `found`, unless it is the step's.
    pub fn require_pinned(&self, found: Digest) -> Result<(), String> {
        let problem = || format!("its SHA-256 is {found}, and the task's encoder has {}", self.sha256);
        (found == self.sha256).then_some(()).ok_or_else(problem)
    }

    /// Refuses a network that gives `found` features, unless the step says so.
    pub fn require_outputs(&self, found: usize) -> Result<(), String> {
        let problem = || format!("it gives {found} features, and the task says `outputs = {}`", self.outputs);
        (found == self.outputs).then_some(()).ok_or_else(problem)
    }

    /// What a `focus` that was fitted on its features has as `fitted_for`.
    pub fn mark(&self) -> String {
        format!("{:.8}", self.sha256)
    }

    /// The step as a task writes it.
    pub fn to_toml(&self) -> String {
        let Self { name, sha256, outputs, size, mean, deviation, tokens, prefix } = self;
        let lines = [
            name.as_ref().map(|name| format!("name = {name:?}")),
            Some(format!("sha256 = \"{sha256}\"\noutputs = {outputs}")),
            size.map(|side| format!("size = {side}")),
            name.is_none().then(|| format!("mean = {mean:?}\ndeviation = {deviation:?}")),
            tokens.map(|tokens| format!("tokens = {tokens}")),
            (!prefix.is_empty()).then(|| format!("prefix = {prefix:?}")),
        ];
        let start = "[[model.features]]\ntype = \"encoder\"\n".to_owned();
        lines.into_iter().flatten().fold(start, |text, line| text + &line + "\n")
    }

    /// The shape that the network is given, for a `picture` of the task.
    pub fn input(&self, picture: Shape) -> Shape {
        self.size.map_or(picture, |side| Shape { height: side, width: side, ..picture })
    }

    /// What it is given, where the task's examples have this `shape`.
    pub fn feed(&self, shape: Shape) -> Feed {
        match self.tokens {
            Some(tokens) => Feed::Texts { tokens, prefix: self.prefix.clone() },
            None => Feed::Pictures { picture: shape, given: self.input(shape) },
        }
    }

    /// What it makes of an example of this shape, which is a row of `table` or else a picture.
    pub(crate) fn output(&self, key: &str, input: Shape, table: Option<&Table>) -> Result<Shape, TaskError> {
        let key = |name: &str| format!("{key}.{name}");
        within(&key("outputs"), self.outputs, 1..=Self::MAX_OUTPUTS)?;
        if self.name.as_deref().is_some_and(|name| !Self::is_name(name)) {
            return Err(TaskError::value(&key("name"), "write it as the hub does, such as \"facebook/dinov2-small\""));
        }
        if self.name.is_some() && self.mean.len() + self.deviation.len() > 0 {
            let advice = "an encoder with a `name` scales its pixels itself; leave out `mean` and `deviation`";
            return Err(TaskError::value(&key("mean"), advice));
        }
        match table {
            Some(table) => self.check_texts(key, table).map(|()| input),
            None => self.check_pictures(key, input).map(|()| Shape::flat(self.outputs)),
        }
    }

    fn check_pictures(&self, key: impl Fn(&str) -> String, picture: Shape) -> Result<(), TaskError> {
        if self.tokens.is_some() || !self.prefix.is_empty() {
            let advice = "`tokens` and `prefix` are for an encoder of texts, and this task has pictures";
            return Err(TaskError::value(&key("tokens"), advice));
        }
        if self.size.is_some_and(|side| side < picture.height.max(picture.width)) {
            let advice =
                "it only enlarges; for smaller pictures, leave it out, and lower `data.height` and `data.width`";
            return Err(TaskError::value(&key("size"), advice));
        }
        self.size.map_or(Ok(()), |side| within(&key("size"), side, 1..=512))?;
        for (name, values, least) in [("mean", &self.mean, -1e3), ("deviation", &self.deviation, 1e-6)] {
            if values.len() > 1 && values.len() != picture.channels {
                return Err(TaskError::value(&key(name), "list one number for each channel, or one for all"));
            }
            values.iter().try_for_each(|&value| within(&key(name), value, least..=1e3))?;
        }
        Ok(())
    }

    fn check_texts(&self, key: impl Fn(&str) -> String, table: &Table) -> Result<(), TaskError> {
        let (Some(tokens), Some(_), None, 1..) = (self.tokens, &self.name, self.size, table.text_inputs()) else {
            let advice = "an encoder takes pictures, or with `name` and `tokens` and no `size`, a table's columns of \
                          `type = \"text\"`";
            return Err(TaskError::value(&key("tokens"), advice));
        };
        within(&key("tokens"), tokens, 8..=512)?;
        within(&key("outputs"), self.outputs, Self::FEWEST_TEXT_OUTPUTS..=Self::MAX_OUTPUTS)?;
        one_line(&key("prefix"), &self.prefix, 0..=200)?;
        let misfit =
            table.columns.iter().position(|column| column.content.is_text() && column.inputs() != self.outputs);
        misfit.map_or(Ok(()), |index| {
            let advice = format!("write `inputs = {}`, which is the number of the encoder's features", self.outputs);
            Err(TaskError::value(&format!("data.columns[{index}].inputs"), advice))
        })
    }
}
