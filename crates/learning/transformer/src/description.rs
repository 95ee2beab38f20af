//! The file that a task pins. It says what a transformer is, and pins the parts that its weights come in.

use std::ops::RangeInclusive;

use camel_shapes::Feed;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

const FORMAT: u32 = 1;
/// The most multiplications for one picture or text.
const MAX_WORK: u64 = 60_000_000_000;

/// How a ViT takes a picture.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Pictures {
    /// The pixels along a patch's side.
    pub patch: usize,
    /// The patches along the side of the square that it has positions for.
    pub grid: usize,
    /// What is subtracted from red, green and blue, which go from 0 to 1.
    pub mean: [f32; 3],
    /// What they are then divided by.
    pub deviation: [f32; 3],
}

/// Which tokens give the features.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Pooling {
    /// The first.
    First,
    /// The mean of all.
    Mean,
}

/// How a BERT takes a text.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Texts {
    /// The kinds of token that it has a vector for.
    pub words: usize,
    /// The most tokens in a text.
    pub positions: usize,
    /// Whether capitals become small letters.
    pub lowercase: bool,
    /// Whether accents are dropped.
    pub strip_accents: bool,
    /// Whether each Chinese character is a word.
    pub split_chinese: bool,
    /// Which tokens give the features.
    pub pooling: Pooling,
}

/// What a transformer takes.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Input {
    /// It is a ViT.
    Pictures(Pictures),
    /// It is a BERT.
    Texts(Texts),
}

/// A transformer, without its weights.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Architecture {
    /// What it takes.
    pub input: Input,
    /// The values of one token, which is also the number of features.
    pub width: usize,
    /// The values of one token within a block's perceptron.
    pub hidden: usize,
    /// The heads of a block's attention.
    pub heads: usize,
    /// Its blocks.
    pub blocks: usize,
    /// What a norm adds to the variance.
    pub epsilon: f32,
}

/// A stretch of the weights, which is a file of its own.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Part {
    /// The SHA-256 of its bytes.
    #[serde(with = "hex::serde")]
    pub sha256: [u8; 32],
    /// Their number.
    pub bytes: usize,
}

/// An architecture within the limits, and the parts of its weights.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Description {
    format: u32,
    pub(crate) architecture: Architecture,
    parts: Vec<Part>,
}

fn within(what: &str, found: usize, range: RangeInclusive<usize>) -> Result<(), String> {
    let problem = || format!("it has {found} {what}, and Camel takes {} to {}", range.start(), range.end());
    range.contains(&found).then_some(()).ok_or_else(problem)
}

impl Architecture {
    /// Refuses one that is beyond the limits.
    pub fn check(&self) -> Result<(), String> {
        within("values for each token", self.width, 8..=1024)?;
        within("hidden values for each token", self.hidden, 8..=4096)?;
        within("blocks", self.blocks, 1..=24)?;
        within("heads", self.heads, 1..=16)?;
        if !(self.width.is_multiple_of(self.heads) && self.width.is_multiple_of(8) && self.hidden.is_multiple_of(8)) {
            return Err("its widths are not multiples of 8, and of its number of heads".to_owned());
        }
        if !(1e-20..=1.0).contains(&self.epsilon) {
            return Err("the epsilon of its norms is not from 1e-20 to 1".to_owned());
        }
        match &self.input {
            Input::Pictures(Pictures { patch, grid, mean, deviation }) => {
                within("pixels along a patch", *patch, 4..=32)?;
                within("positions along a side", *grid, 1..=64)?;
                let is_moderate = mean.iter().all(|mean| mean.abs() <= 1e3)
                    && deviation.iter().all(|deviation| (1e-6..=1e3).contains(deviation));
                is_moderate.then_some(()).ok_or_else(|| "its pixels' mean or deviation is out of range".to_owned())
            }
            Input::Texts(Texts { words, positions, .. }) => {
                within("kinds of token", *words, 4..=1 << 18)?;
                within("positions", *positions, 3..=8192)
            }
        }
    }

    /// Refuses a `feed` that it cannot take, or that would be too much work.
    pub fn accept(&self, feed: &Feed) -> Result<(), String> {
        let tokens = match (&self.input, feed) {
            (&Input::Pictures(Pictures { patch, .. }), Feed::Pictures { given, .. }) => {
                if !(given.height.is_multiple_of(patch) && given.width.is_multiple_of(patch)) {
                    let side = given.height.max(given.width).next_multiple_of(patch);
                    return Err(format!(
                        "it takes pictures whose sides are multiples of {patch}; give the step `size = {side}`"
                    ));
                }
                1 + given.height / patch * (given.width / patch)
            }
            (&Input::Texts(Texts { positions, .. }), &Feed::Texts { tokens, .. }) if tokens > positions => {
                return Err(format!("it takes {positions} tokens at most; lower the step's `tokens`"));
            }
            (Input::Texts(_), Feed::Texts { tokens, .. }) => *tokens,
            (Input::Pictures(_), Feed::Texts { .. }) => return Err("it takes pictures, and not texts".to_owned()),
            (Input::Texts(_), Feed::Pictures { .. }) => return Err("it takes texts, and not pictures".to_owned()),
        };
        let [tokens, width, hidden, blocks] = [tokens, self.width, self.hidden, self.blocks].map(|size| size as u64);
        if tokens > 1400 || blocks * tokens * width * (4 * width + 2 * hidden + 2 * tokens) > MAX_WORK {
            return Err(format!(
                "{tokens} tokens are over the limit of 1400, or of {} billion multiplications for each example; lower \
                 the step's `size` or `tokens`",
                MAX_WORK / 1_000_000_000
            ));
        }
        Ok(())
    }
}

impl Part {
    /// The most bytes in one. A download that breaks off loses no more.
    pub const MAX_BYTES: usize = 4 << 20;

    /// That of these `bytes`.
    pub fn of(bytes: &[u8]) -> Self {
        Self { sha256: Sha256::digest(bytes).into(), bytes: bytes.len() }
    }

    /// What its file is called.
    pub fn file_name(&self) -> String {
        format!("{}.bin", hex::encode(self.sha256))
    }
}

impl Description {
    /// The most bytes in its file.
    pub const MAX_BYTES: usize = 1 << 16;
    /// The most bytes in all its parts.
    pub const MAX_WEIGHT_BYTES: usize = 128 << 20;

    pub(crate) fn new(architecture: Architecture, parts: Vec<Part>) -> Result<Self, String> {
        architecture.check()?;
        within("parts", parts.len(), 1..=Self::MAX_WEIGHT_BYTES / Part::MAX_BYTES)
            .map_err(|_| format!("its weights are over the limit of {} MiB at 8 bits", Self::MAX_WEIGHT_BYTES >> 20))?;
        parts.iter().try_for_each(|part| within("bytes in a part", part.bytes, 1..=Part::MAX_BYTES))?;
        Ok(Self { format: FORMAT, architecture, parts })
    }

    /// Reads its file.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let unknown = |error| format!("it is not the description of an encoder ({error})");
        within("bytes", bytes.len(), 0..=Self::MAX_BYTES)?;
        let Version { format } = serde_json::from_slice(bytes).map_err(unknown)?;
        if format != FORMAT {
            return Err(format!("its format is {format}, and this version of Camel reads {FORMAT}"));
        }
        let Self { architecture, parts, .. } = serde_json::from_slice(bytes).map_err(unknown)?;
        Self::new(architecture, parts)
    }

    /// Its file.
    pub fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("it has only numbers and names")
    }

    /// What it describes.
    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    /// The parts of its weights, in order.
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }
}
