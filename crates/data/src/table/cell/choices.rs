//! Finding a category's values in a cell.

use std::collections::HashMap;

use camel_task::{Names, Separator, fold};

use super::lists::Pieces;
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

/// A longer cell is no list of a column's values, and is looked at only as a whole.
const LONGEST_LIST: usize = 20_000;

/// What a `folded` word for yes or no says.
pub(crate) fn truth(folded: &str) -> Option<bool> {
    YES.contains(&folded).then_some(true).or(NO.contains(&folded).then_some(false))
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

/// What a cell holds.
#[derive(Clone)]
pub(crate) struct Found {
    /// The indices of its values.
    pub(crate) values: Vec<usize>,
    /// Whether it holds anything else.
    pub(crate) has_more: bool,
}

pub(crate) struct Choices {
    /// The most pieces in a value, when it is cut at the usual marks and at spaces.
    most_pieces: usize,
    most_words: usize,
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
        // A date or a number that is respelt may gain commas.
        let most_pieces = values.iter().map(|value| Pieces::at_marks(value).len()).fold(3, usize::max);
        let most_words = values.iter().map(|value| value.split_whitespace().count()).fold(1, usize::max);
        Self {
            most_pieces,
            most_words,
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

    /// The values that leave the fewest of the `pieces` over, and whether any is left. Among equals, the longer come first.
    fn cover(&self, pieces: &Pieces<'_>, longest: usize, find: impl Fn(&str) -> Option<usize>) -> Found {
        // From each piece on: those that are left over, where the next answer begins, and the value of this one.
        let mut best = vec![(0, 0, None); pieces.len() + 1];
        for start in (0..pieces.len()).rev() {
            let ends = (start + 1..=pieces.len().min(start + longest)).rev();
            let values = ends.filter_map(|end| Some((best[end].0, end, Some(find(pieces.joined(start..end)?)?))));
            best[start] =
                values.chain([(best[start + 1].0 + 1, start + 1, None)]).min_by_key(|step| step.0).unwrap_or_default();
        }
        let steps = std::iter::successors(best.first(), |step| best.get(step.1).filter(|_| step.1 > 0));
        Found { values: steps.filter_map(|step| step.2).collect(), has_more: best[0].0 > 0 }
    }

    /// The values among a cell's several answers. It is cut at the column's `separator`. If there is none, or if that
    /// leaves something over and another way does not, it is cut as a list in brackets, at spaces if it `may_be_spaced`,
    /// or at the usual marks. Nothing but the task and the cell decides.
    pub(crate) fn find_several(&self, cell: &str, separator: Option<Separator>, may_be_spaced: bool) -> Found {
        if cell.len() > LONGEST_LIST {
            return Found { values: Vec::new(), has_more: true };
        }
        let by_name = |text: &str| self.names.find(&fold(text));
        let cut = |pieces: Pieces<'_>, longest: usize| self.cover(&pieces, longest, |text| self.find(text));
        let spaced = |longest: usize| self.cover(&Pieces::new(cell, Separator::Space), longest, by_name);
        let stated = separator.map(|separator| match separator {
            Separator::Space => spaced(self.most_words),
            _ => cut(Pieces::new(cell, separator), self.most_pieces),
        });
        let whole = |found: Found| Some(found).filter(|found| !found.has_more && !found.values.is_empty());
        let marked = || cut(Pieces::in_brackets(cell).unwrap_or_else(|| Pieces::at_marks(cell)), self.most_pieces);
        let found = stated.clone().and_then(whole).or_else(|| may_be_spaced.then(|| spaced(1)).and_then(whole));
        found.unwrap_or_else(|| {
            let marked = marked();
            let longer = || (may_be_spaced && self.most_words > 1).then(|| spaced(self.most_words)).and_then(whole);
            whole(marked.clone()).or_else(longer).or(stated).unwrap_or(marked)
        })
    }
}
