//! A BERT's pieces of words, and how a text is prepared for them.

use anyhow::{Context, Result, ensure};
use camel_transformer::Tokenizer;
use serde_json::Value;

use super::{Files, MOST_TEXT_BYTES, json};

const OTHER: &str = "its tokenizer is not BERT's WordPiece, which is the one that Camel has";

pub(super) struct Vocabulary {
    /// Each token's, on a line.
    pub(super) pieces: String,
    pub(super) lowercase: bool,
    pub(super) strip_accents: bool,
    pub(super) split_chinese: bool,
}

/// The pieces of a `tokenizer.json`.
fn pieces(whole: &Value) -> Result<String> {
    let (model, added) = (&whole["model"], whole["added_tokens"].as_array().map_or(&[][..], Vec::as_slice));
    let is_usual = whole["normalizer"]["type"] == "BertNormalizer"
        && whole["normalizer"]["clean_text"] == true
        && whole["pre_tokenizer"]["type"] == "BertPreTokenizer"
        && model["continuing_subword_prefix"] == "##"
        && model["unk_token"] == "[UNK]"
        && model["max_input_chars_per_word"] == 100;
    let vocabulary = model["vocab"].as_object().filter(|_| is_usual).context(OTHER)?;
    let is_mark = |token: &Value| Tokenizer::MARKS.iter().any(|mark| token["content"] == *mark);
    ensure!(added.iter().all(is_mark), "its tokenizer has added tokens of its own, which Camel's does not take");
    let mut pieces: Vec<_> = vocabulary.iter().map(|(piece, token)| (token.as_u64(), &piece[..])).collect();
    pieces.sort_unstable();
    let is_in_order = (0..).zip(&pieces).all(|(at, (token, piece))| *token == Some(at) && !piece.contains('\n'));
    ensure!(is_in_order, "the tokens in its tokenizer.json are not numbered from 0 on");
    Ok(pieces.into_iter().map(|(_, piece)| piece).collect::<Vec<_>>().join("\n"))
}

impl Vocabulary {
    /// With the `keys` of its three `settings`.
    fn new(pieces: String, settings: &Value, keys: [&str; 3]) -> Self {
        let [lowercase, strip_accents, split_chinese] = keys.map(|key| settings[key].as_bool());
        let (lowercase, split_chinese) = (lowercase.unwrap_or(true), split_chinese.unwrap_or(true));
        Self { pieces, lowercase, strip_accents: strip_accents.unwrap_or(lowercase), split_chinese }
    }

    pub(super) fn read(files: &mut impl Files) -> Result<Self> {
        if let Some(whole) = json::<Value>(files, "tokenizer.json")? {
            let keys = ["lowercase", "strip_accents", "handle_chinese_chars"];
            return Ok(Self::new(pieces(&whole)?, &whole["normalizer"], keys));
        }
        let lines = files.read("vocab.txt", MOST_TEXT_BYTES)?.context("it has no tokenizer.json and no vocab.txt")?;
        let lines = String::from_utf8(lines).ok().context("its vocab.txt is not UTF-8")?;
        let settings: Value = json(files, "tokenizer_config.json")?.unwrap_or_default();
        ensure!(settings["tokenizer_class"].as_str().is_none_or(|class| class.starts_with("BertTokenizer")), OTHER);
        let keys = ["do_lower_case", "strip_accents", "tokenize_chinese_chars"];
        Ok(Self::new(lines.lines().collect::<Vec<_>>().join("\n"), &settings, keys))
    }
}
