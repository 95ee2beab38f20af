//! The columns of a sample that say who or when, and not what.

use std::collections::{HashMap, HashSet};

use camel_task::{fold, fold_title};

use super::records::{self, Stamps};
use super::rows::Rows;
use crate::table::cell::{Detail, Scale, are_everyday, dates, is_gap, is_word, truth};
use crate::table::grid::{UNCOMPUTED, unmarked};
use crate::table::layout::{is_identifier, is_row_number};

/// The different cells that a column is told by.
pub(super) const PROBE: usize = 200;
/// Headers that are enough, as a whole or by a word in them, to say that a column names people.
const WHO: [&str; 17] = [
    "who",
    "respondent",
    "user",
    "person",
    "athlete",
    "player",
    "member",
    "pid",
    "login",
    "alias",
    "teilnehmer",
    "proband",
    "participante",
    "nom",
    "nombre",
    "nome",
    "naam",
];
const NAMES: &str = "nickname nick pseudonym initials forename vorname nachname spitzname kürzel prénom pseudo apellido apellidos apodo cognome";
/// A header that numbers a diary's days.
const DAYS: [&str; 10] = ["day", "week", "wave", "visit", "session", "night", "tag", "jour", "día", "dia"];
/// The rows in which a diary's pattern is looked for.
const DIARY: usize = 5000;

/// Why a column is none of the person's answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Its cells are people's own details.
    Personal(Detail),
    /// It numbers the rows, or its header or its pattern says that it names people.
    Identifier,
    /// It is a survey tool's own record.
    Record,
}

pub(super) fn says(name: &str, words: &str) -> bool {
    fold_title(name).split(|c: char| !c.is_alphabetic()).any(|word| words.split(' ').any(|known| known == word))
}

/// Whether a header says that its column names people.
pub(super) fn is_named(name: &str) -> bool {
    let title = fold_title(name);
    let title = title.trim_end_matches(['?', ' ']);
    WHO.contains(&title) || says(name, NAMES) || (title.ends_with("ed by") && title.split(' ').count() == 2)
}

/// Whether each different cell of a column comes at most once on each of the `days`, where chance would often have it
/// twice. So it is with the people of a diary.
fn comes_once_a_day(cells: &[String], days: &[Option<i64>]) -> bool {
    fn pairs<T: std::hash::Hash + Eq>(all: impl Iterator<Item = T>) -> f64 {
        let mut counts = HashMap::new();
        all.map(|own| *counts.entry(own).and_modify(|count| *count += 1.0).or_insert(0.0)).sum()
    }
    let rows = cells.iter().zip(days).filter(|(cell, day)| !cell.is_empty() && day.is_some());
    let all = pairs(rows.clone().map(|_| ())).max(1.0);
    let by_chance = pairs(rows.clone().map(|(cell, _)| cell)) * pairs(rows.clone().map(|(_, day)| day)) / all;
    by_chance >= 4.0 && 10.0 * pairs(rows) <= by_chance
}

/// Whether a column has latitudes or longitudes that are fine enough to find a house.
fn is_located(name: &str, cells: &[&str]) -> bool {
    let is_fine = |cell: &&&str| cell.split_once(['.', ',']).is_some_and(|(_, decimals)| decimals.len() >= 4);
    says(name, "lat latitude lon lng longitude gps") && 2 * cells.iter().filter(is_fine).count() > cells.len()
}

impl<'a> Rows<'a> {
    /// Marked cells of one column, from rows that are spread over the sample.
    pub(super) fn spread(&self, column: usize, most: usize) -> Vec<&'a str> {
        self.cells(column).step_by(self.cells(column).len() / most + 1).collect()
    }

    fn detail(&self, column: usize, name: &str) -> Option<Detail> {
        let mut seen = HashSet::new();
        let cells = self
            .cells(column)
            .filter(|cell| *cell != UNCOMPUTED)
            .map(unmarked)
            .filter(|cell| seen.insert(*cell) && !is_gap(cell));
        let cells: Vec<_> = cells.take(PROBE).collect();
        let detail = Some(&cells[..]).filter(|cells| !cells.is_empty()).and_then(Detail::of_column);
        // A few people's details among many equal answers do not make a column theirs.
        let filled: Vec<_> =
            self.spread(column, PROBE).into_iter().map(unmarked).filter(|cell| !is_gap(cell)).collect();
        let is_rare = |_: &Detail| {
            let is_plain = |cell: &&&str| Detail::within(cell).is_none();
            let plain = HashSet::<_>::from_iter(filled.iter().filter(is_plain));
            let repeated = filled.iter().filter(|cell| plain.contains(cell)).count();
            (2..cells.len().div_ceil(2)).contains(&plain.len())
                && 4 * repeated > 3 * filled.len()
                && repeated > 4 * plain.len()
        };
        detail.filter(|detail| !is_rare(detail)).or(is_located(name, &cells).then_some(Detail::Address))
    }

    /// The day of each of the first rows, if a column has it. `probes` has some cells of each.
    fn days(&self, names: &[&str], probes: &[Vec<&str>]) -> Option<Vec<Option<i64>>> {
        let date = |cell: &str| dates::parse(cell, 2000)?.into_iter().flatten().next().map(|day| day as i64);
        let day = |column: usize, cell: &str| {
            date(cell).or_else(|| cell.parse().ok().filter(|_| DAYS.contains(&&*fold_title(names[column]))))
        };
        let has_days = |&column: &usize| probes[column].iter().take(5).all(|cell| day(column, cell).is_some());
        let column = (0..names.len()).filter(has_days).find(|&column| !says(names[column], "born birth dob"))?;
        Some(self.cells(column).take(DIARY).map(|cell| day(column, unmarked(cell))).collect())
    }

    /// Whether a column names people, by its header or by how its cells fall on the `days`. Everyday words do not.
    fn identifies(&self, column: usize, name: &str, days: Option<&[Option<i64>]>) -> bool {
        let is_headed = is_identifier(name) || is_named(name);
        let cells = self.cells(column).take(DIARY).map(unmarked);
        if !is_headed && (days.is_none() || !cells.clone().take(20).all(|cell| cell.is_empty() || is_word(cell))) {
            return false;
        }
        let cells: Vec<_> = cells.map(fold).collect();
        let different =
            Vec::from_iter(HashSet::<_>::from_iter(cells.iter().map(String::as_str).filter(|cell| !is_gap(cell))));
        let are_answers =
            !different.is_empty() && (are_everyday(&different) || different.iter().all(|cell| truth(cell).is_some()));
        let is_diary = || {
            different.len() >= 3
                && Scale::of(&different).is_none()
                && days.is_some_and(|days| comes_once_a_day(&cells, days))
        };
        !are_answers && (is_headed || is_diary())
    }

    /// The role of each column with these `names`, and what its dates with times are.
    pub(super) fn roles(&self, names: &[&str]) -> Vec<(Option<Role>, Option<Stamps>)> {
        let probes: Vec<Vec<_>> =
            (0..names.len()).map(|column| self.spread(column, PROBE).into_iter().map(unmarked).collect()).collect();
        let filled = |cells: &[&'a str]| Vec::from_iter(cells.iter().copied().filter(|cell| !is_gap(cell)));
        let stamps: Vec<_> =
            names.iter().zip(&probes).map(|(name, cells)| records::stamps(name, &filled(cells))).collect();
        let days = self.days(names, &probes);
        let role = |(column, name): (usize, &&str)| {
            let identifies = || is_row_number(&fold_title(name)) || self.identifies(column, name, days.as_deref());
            self.detail(column, name).map(Role::Personal).or_else(|| identifies().then_some(Role::Identifier))
        };
        let roles: Vec<_> = names.iter().enumerate().map(role).collect();
        let column = |at: usize| records::Column {
            name: names[at],
            cells: &probes[at],
            is_stamped: stamps[at] == Some(Stamps::Records),
            identifies: roles[at].is_some(),
        };
        let records = records::find(&Vec::from_iter((0..names.len()).map(column)));
        roles
            .iter()
            .zip(records)
            .map(|(role, is_record)| role.or(is_record.then_some(Role::Record)))
            .zip(stamps)
            .collect()
    }
}
