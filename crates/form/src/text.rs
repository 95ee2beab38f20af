//! An organiser's words: their translations, and the marks in them (`docs/forms.md`, "Texts").

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{FormError, Language};

/// The marks that a backslash takes the meaning from.
const MARKS: &str = "\\*_#[]$-!";

/// Something that people read.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(untagged, expecting = "write a text in quotes, or one for each language, as { en = \"Yes\", fr = \"Oui\" }")]
pub enum Text {
    /// The same in every language.
    One(String),
    /// By each language's tag.
    Each(#[cfg_attr(feature = "typescript", tsify(type = "Record<string, string>"))] BTreeMap<String, String>),
}

/// What a text may hold. One that holds both would let a link show an answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Allowed {
    Words,
    References,
    Links,
}

/// `text`, so that it is shown as it stands.
pub fn escape(text: &str) -> String {
    text.chars().flat_map(|c| MARKS.contains(c).then_some('\\').into_iter().chain([c])).collect()
}

/// The places in `text` at which `mark` begins with no backslash before it.
fn places<'a>(text: &'a str, mark: &'a str) -> impl Iterator<Item = usize> + 'a {
    let is_bare = |at: &usize| text[..*at].bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 0;
    text.match_indices(mark).map(|(at, _)| at).filter(is_bare)
}

/// Each `${name}` in `text`: where it stands, and the name.
pub fn references(text: &str) -> impl Iterator<Item = (std::ops::Range<usize>, &str)> {
    places(text, "${").filter_map(|at| {
        let length = text[at + 2..].find(['}', '{', '\n']).filter(|length| text.as_bytes()[at + 2 + length] == b'}')?;
        Some((at..at + length + 3, text[at + 2..at + 2 + length].trim()))
    })
}

/// A `[label](address)`, or with a `!` before it a picture.
pub struct Link<'a> {
    /// Where it stands.
    pub span: std::ops::Range<usize>,
    /// What is shown.
    pub label: &'a str,
    /// Where it leads.
    pub address: &'a str,
    /// Whether it is a picture.
    pub is_picture: bool,
}

/// The links and the pictures in `text`.
pub fn links(text: &str) -> impl Iterator<Item = Link<'_>> {
    places(text, "[").filter_map(|at| {
        let label = &text[at + 1..at + 1 + text[at + 1..].find([']', '[', '\n'])?];
        let rest = text[at + 1 + label.len()..].strip_prefix("](")?;
        let address = &rest[..rest.find(|c: char| "()[".contains(c) || c.is_whitespace())?];
        let is_picture = text[..at].ends_with('!') && !text[..at].ends_with("\\!");
        let span = at - usize::from(is_picture)..at + label.len() + address.len() + 4;
        rest[address.len()..].starts_with(')').then_some(Link { span, label, address, is_picture })
    })
}

impl Link<'_> {
    /// Whether it leads to a page or to a letter. Nothing else is followed.
    pub fn is_safe(&self) -> bool {
        let has = |start: &str| self.address.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start));
        !self.is_picture && ["https://", "http://", "mailto:"].into_iter().any(has)
    }
}

/// `text` on one line and without its marks, as a chart has it. A reference becomes its name in brackets.
pub fn plain(text: &str) -> String {
    let mut named = text.to_owned();
    for (span, name) in references(text).collect::<Vec<_>>().into_iter().rev() {
        named.replace_range(span, &escape(&format!("[{name}]")));
    }
    let is_heading = |word: &str| word.bytes().all(|byte| byte == b'#');
    let words = named.lines().flat_map(|line| line.split_whitespace().skip_while(|word| is_heading(word)));
    let chars: Vec<_> = words.collect::<Vec<_>>().join(" ").chars().collect();
    let (mut plain, mut is_escaped) = (String::new(), false);
    for (at, &c) in chars.iter().enumerate() {
        let sides = [at.checked_sub(1), Some(at + 1)].map(|at| at.and_then(|at| chars.get(at)).copied().unwrap_or(' '));
        let is_mark = match c {
            '\\' => MARKS.contains(sides[1]),
            '*' => sides != [' '; 2],
            '_' => sides != [' '; 2] && !sides.iter().all(|side| side.is_alphanumeric()),
            _ => false,
        };
        plain.extend((is_escaped || !is_mark).then_some(c));
        is_escaped = !is_escaped && is_mark && c == '\\';
    }
    plain
}

impl Text {
    /// The most characters in each of its translations.
    pub const LONGEST: usize = 20_000;

    /// All of its translations.
    pub fn all(&self) -> Vec<&str> {
        match self {
            Self::One(text) => vec![text],
            Self::Each(texts) => texts.values().map(String::as_str).collect(),
        }
    }

    /// It in the first of the languages with these `tags` that it has.
    pub fn get<'a>(&self, tags: impl IntoIterator<Item = &'a str>) -> &str {
        match self {
            Self::One(text) => text,
            Self::Each(texts) => {
                tags.into_iter().find_map(|tag| texts.get(tag)).or(texts.values().next()).map_or("", String::as_str)
            }
        }
    }

    /// The names in its `${…}`.
    pub fn references(&self) -> impl Iterator<Item = &str> {
        self.all().into_iter().flat_map(references).map(|(_, name)| name)
    }

    pub(crate) fn check(&self, key: &str, languages: &[Language], allowed: Allowed) -> Result<(), FormError> {
        let refuse = |advice: String| Err(FormError::new(key, advice));
        if let Self::Each(texts) = self
            && let Some(tag) = texts.keys().find(|&tag| languages.iter().all(|language| language.tag != *tag))
        {
            return refuse(format!("add {{ tag = {tag:?} }} to `form.languages`, or leave that translation out"));
        }
        for text in self.all() {
            if text.chars().count() > Self::LONGEST || text.contains(|c: char| c.is_control() && !c.is_whitespace()) {
                return refuse(format!("write at most {} characters, and no control characters", Self::LONGEST));
            }
            let advice = match (links(text).find(|link| !link.is_safe() || allowed != Allowed::Links), allowed) {
                (Some(Link { is_picture: true, .. }), _) => "the page loads no pictures; take this one out",
                (Some(_), Allowed::Links) => "a link must begin with https://, http:// or mailto:",
                (Some(_), _) => "a click could show an answer, so put links in `form.information` or `form.closing`",
                (None, Allowed::Words | Allowed::Links) if references(text).next().is_some() => {
                    "this text is the same for everyone, so it takes no ${…}"
                }
                (None, _) => continue,
            };
            return refuse(advice.to_owned());
        }
        Ok(())
    }
}
