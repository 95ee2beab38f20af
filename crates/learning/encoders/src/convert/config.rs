//! What a publisher's settings say of a transformer.

use anyhow::{Context, Result, ensure};
use camel_onnx::quote;
use camel_transformer::{Architecture, Input, Pictures, Pooling, Texts};
use serde::Deserialize;

use super::vocabulary::Vocabulary;
use super::{Files, json};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Family {
    #[default]
    Dinov2,
    Vit,
    Bert,
}

/// `config.json`. What it leaves out is as in the `transformers` library.
#[derive(Deserialize)]
#[serde(default)]
pub(super) struct Config {
    #[serde(skip)]
    pub(super) family: Family,
    hidden_size: usize,
    intermediate_size: usize,
    mlp_ratio: f64,
    num_attention_heads: usize,
    num_hidden_layers: usize,
    layer_norm_eps: Option<f32>,
    hidden_act: String,
    use_swiglu_ffn: bool,
    image_size: usize,
    patch_size: Option<usize>,
    num_channels: usize,
    vocab_size: usize,
    max_position_embeddings: usize,
    pub(super) type_vocab_size: usize,
    position_embedding_type: String,
    is_decoder: bool,
}

#[derive(Deserialize)]
struct Preprocessor {
    image_mean: Option<[f32; 3]>,
    image_std: Option<[f32; 3]>,
    do_normalize: Option<bool>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct SentencePooling {
    pooling_mode_cls_token: bool,
    pooling_mode: String,
}

impl Family {
    pub(super) fn name(self) -> &'static str {
        ["dinov2", "vit", "bert"][self as usize]
    }
}

impl Default for Config {
    fn default() -> Self {
        Self {
            family: Family::default(),
            hidden_size: 768,
            intermediate_size: 3072,
            mlp_ratio: 4.0,
            num_attention_heads: 12,
            num_hidden_layers: 12,
            layer_norm_eps: None,
            hidden_act: "gelu".to_owned(),
            use_swiglu_ffn: false,
            image_size: 224,
            patch_size: None,
            num_channels: 3,
            vocab_size: 30_522,
            max_position_embeddings: 512,
            type_vocab_size: 2,
            position_embedding_type: "absolute".to_owned(),
            is_decoder: false,
        }
    }
}

impl Config {
    pub(super) fn read(files: &mut impl Files) -> Result<Self> {
        let all: serde_json::Value = json(files, "config.json")?.context("it has no config.json")?;
        let kind = all["model_type"].as_str().unwrap_or_default();
        let family = [Family::Dinov2, Family::Vit, Family::Bert].into_iter().find(|family| family.name() == kind);
        let family = family
            .with_context(|| format!("its model_type is {}, and Camel runs dinov2, vit and bert", quote(kind)))?;
        let config = Self { family, ..serde_json::from_value(all).context("its config.json cannot be used")? };
        for (key, is_usual, usual) in [
            ("hidden_act", config.hidden_act == "gelu", "\"gelu\""),
            ("use_swiglu_ffn", !config.use_swiglu_ffn, "false"),
            ("num_channels", config.num_channels == 3, "3"),
            ("position_embedding_type", config.position_embedding_type == "absolute", "\"absolute\""),
            ("is_decoder", !config.is_decoder, "false"),
        ] {
            ensure!(is_usual, "Camel runs only models whose config.json has {usual} for {key}");
        }
        Ok(config)
    }

    fn pictures(&self, files: &mut impl Files) -> Result<Pictures> {
        let own: Preprocessor =
            json(files, "preprocessor_config.json")?.context("it has no preprocessor_config.json")?;
        let (mean, deviation) = match own.do_normalize {
            Some(false) => ([0.0; 3], [1.0; 3]),
            _ => (own.image_mean.unwrap_or([0.5; 3]), own.image_std.unwrap_or([0.5; 3])),
        };
        let patch = self.patch_size.unwrap_or(if self.family == Family::Vit { 16 } else { 14 });
        Ok(Pictures { patch, grid: self.image_size.checked_div(patch).unwrap_or(0), mean, deviation })
    }

    /// What it is, and a BERT's pieces of words, one on each line.
    pub(super) fn architecture(&self, files: &mut impl Files) -> Result<(Architecture, String)> {
        let (input, pieces) = if self.family == Family::Bert {
            let Vocabulary { pieces, lowercase, strip_accents, split_chinese } = Vocabulary::read(files)?;
            let own: SentencePooling = json(files, "1_Pooling/config.json")?.unwrap_or_default();
            let is_first = own.pooling_mode_cls_token || own.pooling_mode == "cls";
            let pooling = if is_first { Pooling::First } else { Pooling::Mean };
            let (words, positions) = (self.vocab_size, self.max_position_embeddings);
            (Input::Texts(Texts { words, positions, lowercase, strip_accents, split_chinese, pooling }), pieces)
        } else {
            (Input::Pictures(self.pictures(files)?), String::new())
        };
        let is_dinov2 = self.family == Family::Dinov2;
        let architecture = Architecture {
            input,
            width: self.hidden_size,
            hidden: if is_dinov2 {
                (self.hidden_size as f64 * self.mlp_ratio) as usize
            } else {
                self.intermediate_size
            },
            heads: self.num_attention_heads,
            blocks: self.num_hidden_layers,
            epsilon: self.layer_norm_eps.unwrap_or(if is_dinov2 { 1e-6 } else { 1e-12 }),
        };
        Ok((architecture, pieces))
    }
}
