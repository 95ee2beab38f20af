//! Which rows of a sample are one person's, so that nothing is listed which one person alone has said.

use std::collections::HashMap;
use std::hash::Hash;

use camel_task::fold;

use crate::table::cell::is_gap;

/// What tools write where they know nobody.
const NOBODY: [&str; 8] = ["anonymous", "anonym", "anonyme", "anónimo", "unknown", "guest", "0", "*******"];
/// The most keys of each kind.
pub(super) const MOST_KEYS: usize = 16;

/// For each row, a number that it shares with the rows that may be the same person's.
pub(super) struct Key(Vec<u32>);

impl Key {
    /// A row with `None` is like no other.
    pub(super) fn new<T: Hash + Eq>(rows: impl Iterator<Item = Option<T>>) -> Self {
        let mut firsts = HashMap::new();
        Self((0..).zip(rows).map(|(row, own)| own.map_or(row, |own| *firsts.entry(own).or_insert(row))).collect())
    }

    pub(super) fn is_nobody(cell: &str) -> bool {
        is_gap(cell) || NOBODY.contains(&&*fold(cell))
    }

    /// For a column that says whose each row is. A diary may say so only in each person's first row.
    pub(super) fn of_owners<'a>(cells: impl ExactSizeIterator<Item = &'a str> + Clone) -> Self {
        // A phone number or an ID may be written with more marks and zeros, or with fewer.
        let owner = |cell: &str| {
            let own = (!Self::is_nobody(cell)).then(|| fold(cell))?;
            let own: String = own.trim_end_matches(".0").chars().filter(|c| c.is_alphanumeric()).collect();
            Some(own.trim_start_matches('0').to_owned())
        };
        let owners: Vec<_> = cells.clone().map(owner).collect();
        let longest_gap = owners.split(Option::is_some).map(<[_]>::len).max().unwrap_or(0);
        let is_ditto = owners.first().is_some_and(Option::is_some) && 2 * longest_gap < cells.len();
        let mut last = None;
        Self::new(owners.iter().zip(cells).map(|(owner, cell)| {
            last = owner.as_ref().or(last.filter(|_| is_ditto && cell.is_empty()));
            last
        }))
    }

    /// The number of people that it tells apart.
    pub(super) fn len(&self) -> usize {
        (0..).zip(&self.0).filter(|(row, first)| row == *first).count()
    }
}

#[derive(Default)]
pub(super) struct People {
    /// Rows that agree in one of these are one person's.
    keys: Vec<Key>,
    /// Rows that agree in one of these may be: they have the same age, or are the same throughout.
    hints: Vec<Key>,
    /// Any of these may be the people, under names that have no shape.
    groups: Vec<Key>,
    /// For each of those, the rows in each group.
    sizes: Vec<HashMap<u32, usize>>,
}

/// The rows that hold a value.
#[derive(Clone, Copy)]
pub(super) struct Holders {
    first: usize,
    pub(super) rows: usize,
    /// A bit for each key, hint and grouping in which they differ.
    differ: [u16; 3],
}

impl Holders {
    pub(super) fn one(row: usize) -> Self {
        Self { first: row, rows: 1, differ: [0; 3] }
    }
}

impl People {
    pub(super) fn new(keys: impl Iterator<Item = Key>, hints: Vec<Key>, groups: Vec<Key>) -> Self {
        let sizes = |Key(rows): &Key| {
            let mut sizes = HashMap::new();
            rows.iter().for_each(|&first| *sizes.entry(first).or_insert(0) += 1);
            sizes
        };
        let tells = |key: &Key| key.len() < key.0.len();
        Self {
            keys: keys.filter(tells).take(MOST_KEYS).collect(),
            hints: hints.into_iter().filter(tells).take(MOST_KEYS).collect(),
            sizes: groups.iter().map(sizes).collect(),
            groups,
        }
    }

    pub(super) fn join(&self, holders: &mut Holders, more: Holders) {
        for ((keys, differ), theirs) in
            [&self.keys, &self.hints, &self.groups].into_iter().zip(&mut holders.differ).zip(more.differ)
        {
            let bit = |(place, Key(rows)): (usize, &Key)| u16::from(rows[holders.first] != rows[more.first]) << place;
            *differ |= theirs | keys.iter().enumerate().map(bit).sum::<u16>();
        }
        holders.rows += more.rows;
    }

    /// Whether nothing shows the `holders` to be one person.
    pub(super) fn may_be_several(&self, holders: Holders) -> bool {
        holders.rows > 1 && holders.differ[0].count_ones() as usize == self.keys.len()
    }

    /// For each of a column's `values`, whether nothing hints at one person either. It is a hint that its
    /// rows all lie in one group, if that is no chance, and if most of the column's rows are free of such ties.
    pub(super) fn are_several(&self, values: &[(String, Holders)]) -> Vec<bool> {
        let all: Vec<_> = values.iter().map(|(_, holders)| *holders).collect();
        let is_tied = |holders: &Holders, place: usize| holders.differ[2] >> place & 1 == 0;
        let rows = |test: &dyn Fn(&Holders) -> bool| {
            all.iter().filter(|holders| test(holders)).map(|holders| holders.rows).sum::<usize>()
        };
        let free: Vec<_> = (0..self.groups.len())
            .filter(|&place| 3 * rows(&|holders| is_tied(holders, place)) < rows(&|_| true))
            .collect();
        let are_several = |(text, holders): &(String, Holders)| {
            let is_telling = |&place: &usize| {
                let Key(rows) = &self.groups[place];
                let share = self.sizes[place][&rows[holders.first]] as f64 / rows.len() as f64;
                // A few groups are more often a rating than people, and one word is seldom anyone's own.
                (text.contains(' ') || self.sizes[place].len() > 7)
                    && is_tied(holders, place)
                    && share <= 0.3
                    && share.powf(holders.rows as f64 - 1.0) * (free.len() as f64) < 0.05
            };
            holders.differ[1].count_ones() as usize == self.hints.len() && !free.iter().any(is_telling)
        };
        values.iter().map(are_several).collect()
    }
}
