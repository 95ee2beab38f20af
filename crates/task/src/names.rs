//! Matching names as people write them.

use std::collections::{HashMap, HashSet};

use crate::error::{TaskError, one_line};

#[cfg(feature = "small")]
fn nfkc(text: &str) -> String {
    js_sys::JsString::from(text).normalize("NFKC").into()
}

#[cfg(not(feature = "small"))]
fn nfkc(text: &str) -> String {
    unicode_normalization::UnicodeNormalization::nfkc(text).collect()
}

/// `text` without differences of letter case, spacing, Unicode form and invisible marks.
pub fn fold(text: &str) -> String {
    // Most cells are one plain word, and a table has millions.
    if text.bytes().all(|byte| byte.is_ascii_graphic()) {
        return text.to_ascii_lowercase();
    }
    if text.is_ascii() {
        return text.to_ascii_lowercase().split_whitespace().collect::<Vec<_>>().join(" ");
    }
    let visible = |c: &char| !matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    let plain = |c: char| match c {
        '‘' | '’' => '\'',
        '“' | '”' => '"',
        '‐'..='—' | '−' => '-',
        'ς' => 'σ',
        other => other,
    };
    let lower: String = nfkc(text).chars().filter(visible).flat_map(char::to_lowercase).map(plain).collect();
    lower.replace('ß', "ss").split_whitespace().collect::<Vec<_>>().join(" ")
}

/// [`fold`] for headers and folders, where people and programs also swap the marks between words.
pub fn fold_title(text: &str) -> String {
    fold(text).replace(['_', '-', '.', '/', ':'], " ")
}

/// A list of classes or categories, ready for look-up.
pub struct Names {
    texts: HashMap<String, usize>,
    /// The names that are numbers, which spreadsheets respell: 01 as 1, and 2 as 2.0.
    numbers: Vec<(f64, usize)>,
}

pub(crate) fn as_number(text: &str) -> Option<f64> {
    // "1,000" could be either number, so only a comma that cannot group digits counts as a point.
    let grouping = text.rsplit_once(',').is_some_and(|(_, rest)| rest.len() == 3);
    text.replace(',', ".").parse().ok().filter(|number: &f64| !grouping && number.abs() < 1e15)
}

impl Names {
    /// Indexes `names`.
    pub fn new(names: &[String]) -> Self {
        let texts: HashMap<_, _> = names.iter().map(|name| fold(name)).zip(0..).collect();
        let numbers = texts.iter().filter_map(|(text, &index)| Some((as_number(text)?, index))).collect();
        Self { texts, numbers }
    }

    /// The index of the one name that `folded` stands for. It may end in a full stop.
    pub fn find(&self, folded: &str) -> Option<usize> {
        let by_value = || {
            let value = as_number(folded)?;
            let mut equal = self.numbers.iter().filter(|(number, _)| *number == value);
            equal.next().filter(|_| equal.next().is_none()).map(|&(_, index)| index)
        };
        self.texts.get(folded).or_else(|| self.texts.get(folded.strip_suffix('.')?)).copied().or_else(by_value)
    }
}

/// Requires printable names that still differ after `fold`.
pub(crate) fn distinct<'a>(
    key: &str,
    names: impl IntoIterator<Item = &'a String>,
    fold: fn(&str) -> String,
    longest: usize,
) -> Result<(), TaskError> {
    let mut seen = HashSet::new();
    for name in names {
        one_line(key, name, 1..=longest)?;
        if !seen.insert(fold(name)) {
            let advice = format!("{name:?} is listed twice, letter case and spacing aside; give each its own name");
            return Err(TaskError::value(key, advice));
        }
    }
    Ok(())
}
