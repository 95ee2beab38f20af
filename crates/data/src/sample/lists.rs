//! Whether a column's cells hold several answers, what separates them, and which separators are part of an answer.

use std::collections::{HashMap, HashSet};

use camel_task::{Separator, fold};

use super::values::MOST_VALUES;
use crate::table::cell::{Pieces, Scale};

const SEPARATORS: [Separator; 5] =
    [Separator::Semicolon, Separator::Bar, Separator::Line, Separator::Comma, Separator::Space];
/// A longer cell is prose.
const MOST_PIECES: usize = 200;
const MOST_OPTIONS: usize = 200;
/// An answer goes on with these, and does not begin with them.
const CONJUNCTIONS: [&str; 14] =
    ["or", "and", "but", "by", "with", "e.g.", "i.e.", "etc.", "etc", "such", "including", "which", "if", "i"];

/// Where a piece has been seen.
#[derive(Clone, Copy, Default)]
struct Seen {
    /// At the start of a cell, and at the end of one.
    outermost: [bool; 2],
    /// Its first neighbour on each side, and whether it has had another.
    neighbours: [(Option<usize>, bool); 2],
    /// Whether it begins as no option of the column does.
    goes_on: bool,
    rows: usize,
}

impl Seen {
    /// Whether an option may end on this `side` of it: 0 before, and 1 after.
    fn is_free(self, side: usize) -> bool {
        self.outermost[side] || self.neighbours[side].1
    }
}

/// How an option is used in a column's different cells.
#[derive(Default)]
struct Uses {
    rows: usize,
    /// The cells that have it beside another.
    lists: usize,
    alone: bool,
    before: bool,
    after: bool,
    last: bool,
}

/// How the cells of one column are cut into answers.
pub(super) struct Cutter {
    pub(super) separator: Separator,
    indices: HashMap<String, usize>,
    seen: Vec<Seen>,
}

fn texts<'a>(pieces: &'a Pieces<'_>) -> impl Iterator<Item = &'a str> {
    (0..pieces.len()).filter_map(|piece| pieces.joined(piece..piece + 1))
}

/// For each gap between `pieces`, whether it lies within brackets.
fn are_bracketed(pieces: &Pieces<'_>) -> Vec<bool> {
    let opened =
        |text: &str| text.matches(['(', '[', '（']).count() as isize - text.matches([')', ']', '）']).count() as isize;
    let depths: Vec<_> =
        texts(pieces).scan(0, |depth, text| Some(*depth + opened(text)).inspect(|next| *depth = *next)).collect();
    depths.iter().map(|&depth| depth > 0 && depths.last() == Some(&0)).collect()
}

fn is_code(text: &str) -> bool {
    (1..=2).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())
}

impl Cutter {
    /// From a column's different `cells`.
    fn new(cells: &[(&str, usize)], separator: Separator) -> Self {
        let (mut indices, mut seen) = (HashMap::new(), Vec::<Seen>::new());
        let are_capitalised =
            5 * cells.iter().filter(|(cell, _)| cell.starts_with(char::is_lowercase)).count() < cells.len();
        for (pieces, rows) in cells
            .iter()
            .map(|&(cell, rows)| (Pieces::new(cell, separator), rows))
            .filter(|(pieces, _)| pieces.len() <= MOST_PIECES)
        {
            let mut before = None::<usize>;
            for text in texts(&pieces) {
                let folded = fold(text);
                let goes_on = (are_capitalised && text.starts_with(char::is_lowercase))
                    || folded.split(' ').next().is_some_and(|word| CONJUNCTIONS.contains(&word));
                let own = *indices.entry(folded).or_insert(seen.len());
                seen.resize(seen.len().max(own + 1), Seen { goes_on, ..Seen::default() });
                seen[own].rows += rows;
                seen[own].outermost[0] |= before.is_none();
                for (piece, side, neighbour) in
                    before.into_iter().flat_map(|before| [(own, 0, before), (before, 1, own)])
                {
                    let (first, has_more) = &mut seen[piece].neighbours[side];
                    *has_more |= *first.get_or_insert(neighbour) != neighbour;
                }
                before = Some(own);
            }
            before.into_iter().for_each(|last| seen[last].outermost[1] = true);
        }
        Self { separator, indices, seen }
    }

    fn seen(&self, text: &str) -> Seen {
        self.indices.get(&fold(text)).map_or_else(Seen::default, |&index| self.seen[index])
    }

    /// The answers in `cell`. Two pieces are one if they lie within brackets, if the second only ever continues
    /// something, or if neither is ever seen without the other.
    pub(super) fn answers(&self, cell: &str) -> Vec<String> {
        let pieces = Pieces::new(cell, self.separator);
        let (own, are_bracketed, mut start, mut answers) =
            (Vec::from_iter(texts(&pieces)), are_bracketed(&pieces), 0, Vec::new());
        for end in 1..=own.len().min(MOST_PIECES) {
            let is_joined = own.get(end).is_some_and(|&next| {
                let (before, after) = (self.seen(own[end - 1]), self.seen(next));
                let is_weak = matches!(self.separator, Separator::Comma | Separator::Space | Separator::Brackets);
                let is_unfinished = !before.outermost[1] && CONJUNCTIONS.contains(&&*fold(own[end - 1]));
                let goes_on = is_weak && ((after.goes_on && after.rows > 1 && !after.outermost[0]) || is_unfinished);
                !is_code(next)
                    && end < MOST_PIECES
                    && (are_bracketed[end - 1] || goes_on || !(before.is_free(1) || after.is_free(0)))
            });
            if !is_joined || pieces.joined(start..end + 1).is_none() {
                answers.extend(pieces.joined(std::mem::replace(&mut start, end)..end).map(str::to_owned));
            }
        }
        answers
    }

    /// The number of options, if the `cells` are lists of them.
    fn options(&self, cells: &[(&str, usize)]) -> Option<usize> {
        let lists: Vec<_> = cells
            .iter()
            .map(|&(cell, rows)| (Vec::from_iter(self.answers(cell).iter().map(|answer| fold(answer))), rows))
            .collect();
        let mut options = HashMap::<&str, Uses>::new();
        for (list, rows) in &lists {
            for (place, answer) in list.iter().enumerate() {
                let (uses, is_last) = (options.entry(answer).or_default(), place + 1 == list.len());
                uses.rows += rows;
                uses.lists += usize::from(list.len() > 1);
                uses.alone |= list.len() == 1;
                uses.before |= !is_last;
                uses.after |= place > 0;
                uses.last |= is_last;
            }
        }
        options.retain(|_, uses| uses.rows > 1);
        let rows = |test: &dyn Fn(&[String]) -> bool| {
            lists.iter().filter(|(list, _)| test(list)).map(|(_, rows)| rows).sum::<usize>()
        };
        let is_known = |list: &[String]| list.iter().all(|answer| options.contains_key(&**answer));
        let (all, known) =
            (rows(&|_| true), rows(&|list| is_known(list) && HashSet::<_>::from_iter(list).len() == list.len()));
        let having = |test: fn(&Uses) -> bool| options.values().filter(|uses| test(uses)).count();
        // The parts of "Paris, France" and of "North East" each keep to their side, and mostly to one phrase.
        let moves = having(|uses| uses.before && uses.after) > 0
            && 4 * having(|uses| uses.lists > 1 || (uses.lists == 1 && uses.alone))
                >= 3 * having(|uses| uses.lists > 0);
        let stand_alone = having(|uses| uses.alone && uses.lists > 0);
        let is_list = match self.separator {
            Separator::Space => {
                let lengths_differ = lists.iter().any(|(list, _)| list.len() != lists[0].0.len());
                let can_end = 3 * having(|uses| uses.last) >= 2 * options.len() || lists.len() >= 2 * options.len();
                let are_names = stand_alone == options.len() && options.keys().any(|option| option.contains('_'));
                (are_names || (moves && can_end)) && lengths_differ && 5 * known >= 4 * all
            }
            Separator::Comma => moves || stand_alone > 1,
            _ => moves || stand_alone > 0,
        };
        let has_lists =
            rows(&|list| list.len() > 1 && list.iter().filter(|answer| options.contains_key(&***answer)).count() > 1)
                > 0;
        (is_list && has_lists && 2 * known > all && options.len() <= MOST_OPTIONS).then_some(options.len())
    }

    /// For a column of words. Of the separators that make lists of its `cells`, that with the fewest options wins.
    pub(super) fn of_words<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        let cells = different(cells);
        if 2 * cells.iter().filter(|(cell, _)| Pieces::in_brackets(cell).is_some()).count() > cells.len() {
            let cutter = Self::new(&cells, Separator::Brackets);
            // "[18, 25]" is a band.
            let is_band = |(cell, _): &(&str, usize)| {
                Pieces::new(cell, Separator::Brackets).len() == 2 && !cell.contains(char::is_alphabetic)
            };
            return (!cells.iter().all(is_band)).then_some(cutter);
        }
        let is_scale = || {
            Scale::of(&Vec::from_iter(cells.iter().map(|(cell, _)| *cell)))
                .is_some_and(|scale| !scale.is_step.contains(&false))
        };
        let may_be = |separator: &Separator| {
            let is_prose = cells.iter().map(|(cell, _)| cell.len()).sum::<usize>() > 1000 * cells.len();
            !is_prose
                && cells.iter().any(|(cell, _)| Pieces::new(cell, *separator).len() > 1)
                && (*separator != Separator::Space || !is_scale())
        };
        let cutters = SEPARATORS.into_iter().filter(may_be).map(|separator| Self::new(&cells, separator));
        cutters
            .filter_map(|cutter| Some((cutter.options(&cells)?, cutter)))
            .min_by_key(|(options, _)| *options)
            .map(|(_, cutter)| cutter)
    }

    /// For a column of ticked codes, which may look like numbers. `is_comma_decimal` is the organiser's word, if given.
    pub(super) fn of_codes<'a>(
        cells: impl Iterator<Item = &'a str> + Clone,
        is_comma_decimal: Option<bool>,
    ) -> Option<Self> {
        let is_short =
            |cell: &str| cell.split([',', ';', '|', ' ', '\n']).all(|piece| piece.is_empty() || is_code(piece));
        if cells.clone().take(20).filter(|cell| !is_short(cell)).count() > 2 {
            return None;
        }
        let cells = different(cells);
        let fits = |separator: &Separator| {
            let codes = |cell: &str| {
                texts(&Pieces::new(cell, *separator))
                    .map(|text| text.parse().ok().filter(|_| is_code(text)))
                    .collect::<Option<Vec<u8>>>()
            };
            let lists: Vec<_> = cells.iter().filter_map(|(cell, rows)| Some((codes(cell)?, *rows))).collect();
            let rows = |least: usize| {
                lists.iter().filter(|(list, _)| list.len() >= least).map(|(_, rows)| rows).sum::<usize>()
            };
            let has_zero = cells.iter().any(|(cell, _)| cell.contains(",0") || cell.starts_with("0,"));
            let are_ticks = || match (separator, is_comma_decimal) {
                (Separator::Comma, Some(true)) => false,
                (Separator::Comma, None) => {
                    (rows(3) > 1 || !has_zero) && are_ticks(&Vec::from_iter(lists.iter().map(|(list, _)| &list[..])))
                }
                _ => true,
            };
            10 * rows(1) >= 9 * cells.iter().map(|(_, rows)| rows).sum::<usize>() && rows(2) > 1 && are_ticks()
        };
        SEPARATORS.into_iter().find(fits).map(|separator| Self::new(&cells, separator))
    }
}

/// Whether different `lists` of codes between commas are ticks, and not decimals. Nobody ticks a box twice, ticks come in
/// the order of the boxes, and what follows a comma is a box like those before one.
fn are_ticks(lists: &[&[u8]]) -> bool {
    let (pairs, longer): (Vec<&[u8]>, Vec<_>) =
        lists.iter().filter(|list| list.len() > 1).partition(|list| list.len() == 2);
    let (firsts, seconds): (HashSet<_>, HashSet<_>) =
        (lists.iter().flat_map(|list| list.first()).collect(), pairs.iter().map(|pair| &pair[1]).collect());
    let (is_rising, strangers) = (pairs.iter().all(|pair| pair[0] < pair[1]), seconds.difference(&firsts).count());
    let is_sure = (is_rising && (strangers == 0 || pairs.len() > 3 * strangers + 1))
        || (pairs.len() > 5 && strangers == 0 && firsts.len() < 8);
    // Halves and quarters.
    let are_fractions = seconds.iter().all(|second| [5, 25, 50, 75].contains(*second));
    pairs.iter().all(|pair| pair[0] != pair[1]) && (!longer.is_empty() || (is_sure && !are_fractions))
}

/// The first different `cells`, each with its rows.
fn different<'a>(cells: impl Iterator<Item = &'a str>) -> Vec<(&'a str, usize)> {
    let (mut places, mut different) = (HashMap::new(), Vec::<(&str, usize)>::new());
    for cell in cells.take(10 * MOST_VALUES) {
        let place = *places.entry(cell).or_insert(different.len());
        different.resize(different.len().max(place + 1), (cell, 0));
        different[place].1 += 1;
        if different.len() >= MOST_VALUES {
            break;
        }
    }
    different
}
