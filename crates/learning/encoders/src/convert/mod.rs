//! From a publisher's files, as the `transformers` library writes them, to Camel's 8-bit weights.

mod config;
mod tensors;
mod vocabulary;

use anyhow::{Context, Error, Result, ensure};
use camel_transformer::{Architecture, Description, Input, Matrix, Pictures, Texts, Weights, Writer};
use serde::de::DeserializeOwned;

use config::{Config, Family};
use tensors::Tensors;

/// The most bytes in a file of settings or words.
const MOST_TEXT_BYTES: usize = 32 << 20;
/// Four for each that is kept, and some for a head that is not.
const MOST_WEIGHT_BYTES: usize = 5 * Description::MAX_WEIGHT_BYTES;

/// A publisher's files.
pub(crate) trait Files {
    /// The one with this `name`, if there is one. It is an error if it has more than `most` bytes.
    fn read(&mut self, name: &str, most: usize) -> Result<Option<Vec<u8>>>;
}

fn json<T: DeserializeOwned>(files: &mut impl Files, name: &str) -> Result<Option<T>> {
    let parse = |bytes: Vec<u8>| serde_json::from_slice(&bytes).with_context(|| format!("its {name} cannot be used"));
    files.read(name, MOST_TEXT_BYTES)?.map(parse).transpose()
}

struct Converter<'a> {
    from: Tensors<'a>,
    to: Writer,
    width: usize,
}

impl Converter<'_> {
    fn norm(&mut self, own: &str, theirs: &str) -> Result<()> {
        for (part, their_part) in [("gains", "weight"), ("biases", "bias")] {
            self.to.floats(&format!("{own}.{part}"), &self.from.get(&format!("{theirs}.{their_part}"), &[self.width])?);
        }
        Ok(())
    }

    /// One layer from those that are `theirs`, side by side. DINOv2 multiplies some layers' outputs by `factors`.
    fn linear(&mut self, own: &str, theirs: &[String], sizes: [usize; 2], factors: Option<String>) -> Result<()> {
        let (mut values, mut biases) = (Vec::new(), Vec::new());
        for name in theirs {
            values.extend(self.from.get(&format!("{name}.weight"), &sizes)?);
            let bias = format!("{name}.bias");
            biases.extend(if self.from.has(&bias) { self.from.get(&bias, &sizes[..1])? } else { vec![0.0; sizes[0]] });
        }
        let mut matrix = Matrix::round(&values, sizes[1]);
        let factors = factors.map(|name| self.from.get(&name, &sizes[..1])).transpose()?.unwrap_or_default();
        for ((scale, bias), factor) in matrix.scales.iter_mut().zip(&mut biases).zip(factors) {
            (*scale, *bias) = (*scale * factor, *bias * factor);
        }
        self.to.matrix(own, &matrix);
        self.to.floats(&format!("{own}.biases"), &biases);
        Ok(())
    }

    fn block(&mut self, index: usize, family: Family, hidden: usize) -> Result<()> {
        let [attention, first_norm, up, down, second_norm] = match family {
            Family::Dinov2 => ["attention", "norm1", "mlp.fc1", "mlp.fc2", "norm2"],
            Family::Vit => ["attention", "layernorm_before", "intermediate.dense", "output.dense", "layernorm_after"],
            Family::Bert => {
                ["self", "attention.output.LayerNorm", "intermediate.dense", "output.dense", "output.LayerNorm"]
            }
        };
        let (own, theirs) = (|part| format!("{index}.{part}"), |part: &str| format!("encoder.layer.{index}.{part}"));
        let factors = |step: u8| (family == Family::Dinov2).then(|| theirs(&format!("layer_scale{step}.lambda1")));
        let inputs = ["query", "key", "value"].map(|part| theirs(&format!("attention.{attention}.{part}")));
        let width = self.width;
        self.linear(&own("attention.input"), &inputs, [width; 2], None)?;
        self.linear(&own("attention.output"), &[theirs("attention.output.dense")], [width; 2], factors(1))?;
        self.linear(&own("perceptron.input"), &[theirs(up)], [hidden, width], None)?;
        self.linear(&own("perceptron.output"), &[theirs(down)], [width, hidden], factors(2))?;
        self.norm(&own("attention.norm"), &theirs(first_norm))?;
        self.norm(&own("perceptron.norm"), &theirs(second_norm))
    }

    fn patches(&mut self, &Pictures { patch, grid, .. }: &Pictures) -> Result<()> {
        let (width, get) =
            (self.width, |name: &str, sizes: &[usize]| self.from.get(&format!("embeddings.{name}"), sizes));
        let filters = get("patch_embeddings.projection.weight", &[width, 3, patch, patch])?;
        let by_input = (0..3 * patch * patch).flat_map(|input| filters[input..].iter().step_by(3 * patch * patch));
        let positions = get("position_embeddings", &[1, 1 + grid * grid, width])?;
        let first: Vec<_> = get("cls_token", &[1, 1, width])?.iter().zip(&positions).map(|(a, b)| a + b).collect();
        self.to.floats("patches.biases", &get("patch_embeddings.projection.bias", &[width])?);
        self.to.halves("patches.projection", &by_input.copied().collect::<Vec<_>>());
        self.to.floats("first", &first);
        self.to.halves("positions", &positions[width..]);
        self.norm("norm", "layernorm")
    }

    fn words(&mut self, texts: &Texts, sentences: usize) -> Result<()> {
        let width = self.width;
        let get =
            |name: &str, rows: usize| self.from.get(&format!("embeddings.{name}_embeddings.weight"), &[rows, width]);
        let (mut positions, sentence) = (get("position", texts.positions)?, get("token_type", sentences.max(1))?);
        // Every text is a first sentence.
        positions.iter_mut().zip(sentence[..width].iter().cycle()).for_each(|(position, value)| *position += value);
        self.to.matrix("words", &Matrix::round(&get("word", texts.words)?, width));
        self.to.matrix("positions", &Matrix::round(&positions, width));
        self.norm("norm", "embeddings.LayerNorm")
    }
}

/// The same files give the same bytes on every machine.
pub(crate) fn convert(files: &mut impl Files) -> Result<Weights> {
    let config = Config::read(files)?;
    let (architecture, vocabulary) = config.architecture(files)?;
    architecture.check().map_err(Error::msg)?;
    let Architecture { width, hidden, blocks, .. } = architecture;
    let words = if let Input::Texts(texts) = &architecture.input { texts.words } else { 0 };
    let least = width * (words + blocks * (4 * width + 2 * hidden));
    let most = Description::MAX_WEIGHT_BYTES;
    ensure!(
        least <= most,
        "it has {} million weights, over the limit of {} million",
        least / 1_000_000,
        most / 1_000_000
    );

    let file = files.read("model.safetensors", MOST_WEIGHT_BYTES)?;
    let file = file.context("it has no model.safetensors, and Camel reads no other file of weights")?;
    let mut converter = Converter { from: Tensors::new(&file, config.family)?, to: Writer::default(), width };
    match &architecture.input {
        Input::Pictures(pictures) => converter.patches(pictures)?,
        Input::Texts(texts) => {
            converter.to.text("vocabulary", &vocabulary);
            converter.words(texts, config.type_vocab_size)?;
        }
    }
    (0..blocks).try_for_each(|index| converter.block(index, config.family, hidden))?;
    converter.to.finish(architecture).map_err(Error::msg)
}
