//! What means "no value": in a file's cell, in a form's box and in an exported model alike (`docs/data.md`, "No value").

use std::collections::HashSet;

use crate::names::{as_number, fold};

/// What spreadsheets show for a formula that fails, in the languages that rename them, and what pandas, R and
/// databases write for nothing.
const MARKS: &str = "#N/A #DIV/0! #VALUE! #REF! #NUM! #NULL! #NAME? #SPILL! #CALC! #FIELD! #BLOCKED! #BUSY! #CONNECT! \
                     #UNKNOWN! #GETTING_DATA #ERROR! #NV #WERT! #BEZUG! #ZAHL! #VALEUR! #NOM? #NOMBRE! #N/D #¡VALOR! \
                     #¡DIV/0! #¡REF! #¡NUM! #¿NOMBRE? #VALOR! #NOME? #NÚM! #VALORE! #RIF! #N/B #WAARDE! #DEEL/0! #VERW! \
                     #NAAM? #GETAL! #Н/Д #ЗНАЧ! #ДЕЛ/0! #ССЫЛКА! #ИМЯ? #ЧИСЛО! <NA> NaT \\N";

/// The cells that hold no value under one task.
#[derive(Clone, Debug)]
pub struct Gaps {
    texts: HashSet<String>,
    codes: Vec<f64>,
}

impl Gaps {
    /// For a task with this list of `missing`.
    pub fn new(missing: &[String]) -> Self {
        let codes = missing.iter().filter_map(|text| text.parse().ok()).filter(|code: &f64| code.is_finite()).collect();
        Self { texts: missing.iter().map(|text| fold(text)).collect(), codes }
    }

    /// Whether `cell` holds no value whatever the task: it is empty, dashes or dots, a spreadsheet's error, or one of
    /// Stata's and SAS's `.a` to `.z`.
    pub fn is_void(cell: &str) -> bool {
        match cell.as_bytes() {
            [b'.', letter] if letter.is_ascii_alphabetic() || *letter == b'_' => true,
            [b'E', b'r', b'r', b':', b'5', _, _] => true,
            // A column too narrow for its number.
            [b'#', b'#', b'#', rest @ ..] => rest.iter().all(|&byte| byte == b'#'),
            [b'#' | b'<' | b'\\', ..] => cell.len() < 20 && MARKS.split(' ').any(|mark| mark == cell.to_uppercase()),
            b"NaT" => true,
            _ => cell.chars().all(|c| "-–—−.… ".contains(c)),
        }
    }

    /// The usual spellings of what [`Gaps::is_void`] takes, for a program that can only compare texts.
    pub fn spellings() -> impl Iterator<Item = String> {
        let tags = ('a'..='z').map(|letter| format!(".{letter}"));
        ["", "-", "--", "---", "–", "—", ".", "..", "..."]
            .into_iter()
            .chain(MARKS.split(' '))
            .map(str::to_owned)
            .chain(tags)
    }

    /// Whether `cell` holds no value. A code may be respelt, as `-99.0` is.
    pub fn holds(&self, cell: &str) -> bool {
        let is_listed = |folded: String| {
            self.texts.contains(&folded) || self.codes.iter().any(|&code| as_number(&folded) == Some(code))
        };
        Self::is_void(cell) || is_listed(fold(cell))
    }
}
