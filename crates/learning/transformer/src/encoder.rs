//! A transformer as a task uses it: from a picture or a text to its features.

use camel_shapes::{Feed, tame};

use crate::{Engine, Input, Network, Patches, Weights, Words};

enum Stem<E: Engine> {
    Patches(Patches<E>),
    Words { words: Words, tokens: usize, prefix: String },
}

/// A transformer on an engine. Each example runs alone, so none can affect another.
pub struct Encoder<E: Engine> {
    engine: E,
    stem: Stem<E>,
    network: Network<E>,
}

impl<E: Engine> Encoder<E> {
    /// Puts `weights` on `engine`, if they can take what a task will `feed` them.
    pub fn new(engine: E, weights: &Weights, feed: &Feed) -> Result<Self, String> {
        let architecture = &weights.description().architecture;
        architecture.accept(feed)?;
        let stem = match (&architecture.input, feed.clone()) {
            (Input::Pictures(pictures), Feed::Pictures { picture, given }) => {
                Stem::Patches(Patches::new(&engine, weights, pictures, [picture, given])?)
            }
            (Input::Texts(texts), Feed::Texts { tokens, prefix }) => {
                Stem::Words { words: Words::new(weights, texts)?, tokens, prefix }
            }
            _ => unreachable!("the feed was accepted"),
        };
        Ok(Self { network: Network::new(&engine, weights)?, stem, engine })
    }

    /// An example that is nobody's, and as much work as any: waves of colour, or a sentence over and over.
    pub fn made_up(&self) -> Vec<u8> {
        match &self.stem {
            Stem::Patches(Patches { picture, .. }) => {
                let (plane, side) = (picture.height * picture.width, picture.width as f32);
                let wave = |at: usize| {
                    let [colour, y, x] =
                        [at / plane, at % plane / picture.width, at % picture.width].map(|at| at as f32);
                    ((5.0 + 2.0 * colour) * x / side).sin() * (7.0 * y / side + colour).cos()
                };
                (0..picture.size()).map(|at| (128.0 + 120.0 * wave(at)) as u8).collect()
            }
            Stem::Words { tokens, .. } => "Nobody wrote this down. ".repeat(tokens.div_ceil(5)).into_bytes(),
        }
    }

    fn forward(&self, example: &[u8]) -> Result<E::Rows, String> {
        let tokens = match &self.stem {
            Stem::Patches(patches) => patches.forward(&self.engine, &patches.cut(&self.engine, example)?),
            Stem::Words { words, tokens, prefix } => {
                let text = format!("{prefix}{}", String::from_utf8_lossy(example));
                self.engine.rows(words.forward(&text, *tokens), words.vectors.columns())
            }
        };
        Ok(self.network.forward(&self.engine, tokens))
    }
}

#[cfg(feature = "cpu")]
impl Encoder<crate::Cpu> {
    /// The features of `example`, which is a picture's planes or a text in UTF-8.
    pub fn encode(&self, example: &[u8]) -> Result<Vec<f32>, String> {
        Ok(tame(self.forward(example)?.values))
    }
}

#[cfg(feature = "burn")]
impl Encoder<crate::Burn> {
    /// The features of `example`, which is a picture's planes or a text in UTF-8. It fails if the device does.
    pub async fn encode(&self, example: &[u8]) -> Result<Vec<f32>, String> {
        let data = self.forward(example)?.into_data_async().await.map_err(|error| error.to_string())?;
        data.try_into_vec().map(tame).map_err(|error| error.to_string())
    }
}
