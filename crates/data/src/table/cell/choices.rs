//! Finding a category's values in a cell.

use std::collections::HashMap;

use camel_task::{Names, fold};

use super::{dates, times};

const YES: [&str; 25] = [
    "yes",
    "y",
    "true",
    "t",
    "checked",
    "✓",
    "✔",
    "ja",
    "j",
    "wahr",
    "oui",
    "vrai",
    "sí",
    "sì",
    "si",
    "sim",
    "verdadero",
    "vero",
    "waar",
    "tak",
    "ano",
    "да",
    "はい",
    "是",
    "예",
];
const NO: [&str; 24] = [
    "no",
    "n",
    "false",
    "f",
    "unchecked",
    "✗",
    "✘",
    "nein",
    "falsch",
    "non",
    "faux",
    "não",
    "falso",
    "nee",
    "onwaar",
    "nej",
    "nei",
    "nie",
    "ne",
    "нет",
    "いいえ",
    "否",
    "아니요",
    "아니오",
];

/// A value with commas of its own has at most this many parts.
const LONGEST_VALUE: usize = 8;

/// What a `folded` word for yes or no says.
pub(crate) fn truth(folded: &str) -> Option<bool> {
    YES.contains(&folded).then_some(true).or(NO.contains(&folded).then_some(false))
}

/// The answers in a cell that may hold several, each with the mark that ends it.
pub(crate) fn parts(cell: &str) -> impl Iterator<Item = &str> {
    cell.split_inclusive([',', ';', '|', '\n'])
}

/// An answer without the mark that ends it.
pub(crate) fn unended(part: &str) -> &str {
    part.trim_end_matches([',', ';', '|']).trim()
}

/// What a spreadsheet keeps of a time or a date, however it then writes it.
fn moment(text: &str) -> Option<(bool, i64)> {
    let date = dates::parse(text, 2000).and_then(|[first, second]| first.filter(|_| first == second));
    date.map(|day| (true, day as i64)).or_else(|| Some((false, (60.0 * times::clock_time(text)?).round() as i64)))
}

/// The two numbers of a text such as 1-5 or 1/2, with the smaller first.
pub(crate) fn pair(text: &str) -> Option<[i16; 2]> {
    let [a, b] = <[&str; 2]>::from(text.split_once(['-', '–', '/'])?).map(|part| part.trim().parse::<i16>().ok());
    a.zip(b).map(|(a, b)| [a.min(b), a.max(b)])
}

pub(crate) struct Choices {
    names: Names,
    /// The values for no and for yes, if there is one of each.
    truths: Option<[usize; 2]>,
    /// With only those two, 0 and 1 stand for them.
    is_binary: bool,
    /// `None` where two values are the same moment.
    moments: HashMap<(bool, i64), Option<usize>>,
    /// The values such as 1-5, which spreadsheets turn into dates. `None` where two have the same numbers.
    pairs: HashMap<[i16; 2], Option<usize>>,
}

impl Choices {
    pub(crate) fn new(values: &[String]) -> Self {
        let (is_binary, mut moments) = (values.len() == 2, HashMap::new());
        let says = |flag: bool| {
            let all = values.iter().enumerate();
            let mut found = all.filter(|(_, value)| Self::truth(&fold(value), is_binary) == Some(flag));
            found.next().filter(|_| found.next().is_none()).map(|(index, _)| index)
        };
        for (index, moment) in values.iter().enumerate().filter_map(|(index, value)| Some((index, moment(value)?))) {
            moments.entry(moment).and_modify(|known| *known = None).or_insert(Some(index));
        }
        let mut pairs = HashMap::new();
        for (index, pair) in values.iter().enumerate().filter_map(|(index, value)| Some((index, pair(value)?))) {
            pairs.entry(pair).and_modify(|known| *known = None).or_insert(Some(index));
        }
        Self {
            names: Names::new(values),
            truths: says(false).zip(says(true)).map(Into::into),
            is_binary,
            moments,
            pairs,
        }
    }

    fn truth(folded: &str, is_binary: bool) -> Option<bool> {
        match folded {
            "1" | "1.0" | "0" | "0.0" if is_binary => Some(folded.starts_with('1')),
            _ => truth(folded),
        }
    }

    /// The index of the one value that `cell` stands for.
    pub(crate) fn find(&self, cell: &str) -> Option<usize> {
        let folded = fold(cell);
        let by_truth = || Some(self.truths?[usize::from(Self::truth(&folded, self.is_binary)?)]);
        let by_moment = || *self.moments.get(&moment(Some(cell).filter(|_| !self.moments.is_empty())?)?)?;
        let by_pair = || {
            let typed = dates::typed_pairs(Some(cell).filter(|_| !self.pairs.is_empty())?);
            let mut found = typed.iter().filter_map(|pair| self.pairs.get(pair));
            *found.next().filter(|first| found.all(|other| other == *first))?
        };
        self.names.find(&folded).or_else(by_truth).or_else(by_moment).or_else(by_pair)
    }

    /// The values of a cell that has nothing else, with spaces between them, as ODK exports ticks.
    pub(crate) fn find_spaced(&self, cell: &str) -> Option<Vec<usize>> {
        cell.split_whitespace().map(|word| self.names.find(&fold(word))).collect()
    }

    /// The values among a cell's several answers, and whether it holds anything else.
    pub(crate) fn find_all(&self, cell: &str) -> (Vec<usize>, bool) {
        let (parts, mut found, mut has_more, mut start) = (parts(cell).collect::<Vec<_>>(), Vec::new(), false, 0);
        while start < parts.len() {
            let text = |end: usize| unended(&parts[start..end].concat()).to_owned();
            let ends = start + 1..=parts.len().min(start + LONGEST_VALUE);
            let longest = ends.rev().find_map(|end| Some((end, self.find(&text(end))?)));
            has_more |= longest.is_none() && !text(start + 1).is_empty();
            found.extend(longest.map(|(_, index)| index));
            start = longest.map_or(start + 1, |(end, _)| end);
        }
        (found, has_more)
    }
}
