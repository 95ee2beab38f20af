//! From a text to its tokens' vectors.

use crate::{Matrix, Texts, Tokenizer, Weights};

/// The first layer of a BERT. All of it is on the device, so nobody else learns which words were looked up.
pub struct Words {
    /// What cuts a text into tokens.
    pub tokenizer: Tokenizer,
    /// A vector for each kind of token.
    pub vectors: Matrix,
    /// A vector for each place in a text.
    pub positions: Matrix,
}

impl Words {
    /// Takes it from `weights`.
    pub fn new(weights: &Weights, texts: &Texts) -> Result<Self, String> {
        let (tensors, width) = (weights.tensors()?, weights.description().architecture.width);
        Ok(Self {
            tokenizer: Tokenizer::new(tensors.text("vocabulary")?, texts)?,
            vectors: tensors.matrix("words", texts.words, width)?,
            positions: tensors.matrix("positions", texts.positions, width)?,
        })
    }

    /// A vector for each of the first `most` tokens of `text`.
    pub(crate) fn forward(&self, text: &str, most: usize) -> Vec<f32> {
        let mut rows = Vec::new();
        for (place, token) in self.tokenizer.tokens(text, most).into_iter().enumerate() {
            let (vector, position) = (self.vectors.row(token as usize), self.positions.row(place));
            rows.extend(vector.iter().zip(position).map(|(value, position)| value + position));
        }
        rows
    }
}
