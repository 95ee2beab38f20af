//! BERT's WordPiece. It gives the tokens that the `tokenizers` library does, which is too large for the page.

use std::collections::HashMap;

use unicode_categories::UnicodeCategories;
use unicode_normalization::UnicodeNormalization;

use crate::Texts;

/// A word with more characters is unknown.
const LONGEST_WORD: usize = 100;

/// Cuts texts into tokens.
pub struct Tokenizer {
    /// Each piece's token. One that goes on a word begins with `##`.
    pieces: HashMap<String, u32>,
    /// Those of [`Tokenizer::MARKS`].
    marks: [u32; 5],
    texts: Texts,
}

fn is_chinese(c: char) -> bool {
    matches!(c as u32,
        0x3400..=0x4dbf | 0x4e00..=0x9fff | 0xf900..=0xfaff | 0x20000..=0x2a6df | 0x2a700..=0x2b81f | 0x2b920..=0x2ceaf
        | 0x2f800..=0x2fa1f)
}

fn is_dropped(c: char) -> bool {
    // The tables are slow to search, and most characters are ASCII.
    !matches!(c, '\t' | '\n' | '\r' | ' '..='~') && (c == '\u{fffd}' || c.is_other())
}

fn is_punctuation(c: char) -> bool {
    if c.is_ascii() { c.is_ascii_punctuation() } else { c.is_punctuation() }
}

impl Tokenizer {
    /// The tokens for padding, an unknown word, the start, the end, and a gap. A text may spell them out.
    pub const MARKS: [&str; 5] = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]"];

    /// `vocabulary` has each token's piece on a line.
    pub fn new(vocabulary: &str, texts: &Texts) -> Result<Self, String> {
        if vocabulary.split('\n').count() > texts.words {
            return Err(format!("its vocabulary is longer than its {} vectors", texts.words));
        }
        let pieces: HashMap<_, _> = vocabulary.split('\n').map(str::to_owned).zip(0..).collect();
        let mut marks = [0; 5];
        for (token, mark) in marks.iter_mut().zip(Self::MARKS) {
            *token = *pieces.get(mark).ok_or_else(|| format!("its vocabulary has no {mark}"))?;
        }
        Ok(Self { pieces, marks, texts: texts.clone() })
    }

    /// The token that fills up a short text.
    pub fn padding(&self) -> u32 {
        self.marks[0]
    }

    /// The start, the tokens of `text`, and the end: `most` in all, which is at least 2.
    pub fn tokens(&self, mut text: &str, most: usize) -> Vec<u32> {
        let [_, _, start, end, _] = self.marks;
        let mut tokens = vec![start];
        while !text.is_empty() && tokens.len() < most {
            let mark_at = |at: usize| Some((at, Self::MARKS.iter().position(|mark| text[at..].starts_with(mark))?));
            let mark = text.match_indices('[').find_map(|(at, _)| mark_at(at));
            self.add_plain(&text[..mark.map_or(text.len(), |(at, _)| at)], most, &mut tokens);
            tokens.extend(mark.map(|(_, index)| self.marks[index]));
            text = mark.map_or("", |(at, index)| &text[at + Self::MARKS[index].len()..]);
        }
        tokens.truncate(most - 1);
        tokens.push(end);
        tokens
    }

    fn normalise(&self, text: &str) -> String {
        let mut clean = String::with_capacity(text.len());
        for c in text.chars().filter(|&c| !is_dropped(c)) {
            if self.texts.split_chinese && is_chinese(c) { clean.extend([' ', c, ' ']) } else { clean.push(c) }
        }
        if self.texts.strip_accents {
            clean = clean.nfd().filter(|c| c.is_ascii() || !c.is_mark_nonspacing()).collect();
        }
        // A whole text's `to_lowercase` would give a final sigma its own form.
        if self.texts.lowercase { clean.chars().flat_map(char::to_lowercase).collect() } else { clean }
    }

    fn add_plain(&self, text: &str, most: usize, tokens: &mut Vec<u32>) {
        for run in self.normalise(text).split_whitespace().flat_map(|run| run.split_inclusive(is_punctuation)) {
            if tokens.len() >= most {
                return;
            }
            let (word, sign) = run.split_at(run.trim_end_matches(is_punctuation).len());
            for word in [word, sign] {
                tokens.extend(self.pieces_of(word).unwrap_or_else(|| vec![self.marks[1]]));
            }
        }
    }

    /// The longest piece that begins `word`, the longest that follows it, and so on.
    fn pieces_of(&self, mut word: &str) -> Option<Vec<u32>> {
        if word.chars().count() > LONGEST_WORD {
            return None;
        }
        let mut tokens = Vec::new();
        while !word.is_empty() {
            let lead = if tokens.is_empty() { "" } else { "##" };
            let mut piece = [lead, word].concat();
            while !self.pieces.contains_key(&piece) {
                piece.pop().filter(|_| piece.len() > lead.len())?;
            }
            tokens.push(self.pieces[&piece]);
            word = &word[piece.len() - lead.len()..];
        }
        Some(tokens)
    }
}
