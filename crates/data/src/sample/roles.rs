//! The columns of a sample that say who or when, and not what.

use std::collections::HashSet;

use camel_task::fold_title;

use super::people::{Key, People};
use super::records::{self, Stamps};
use super::rows::Rows;
use crate::table::cell::{Detail, Measure, Quantity, is_gap};
use crate::table::grid::{UNCOMPUTED, unmarked};
use crate::table::layout::{is_identifier, is_row_number};

/// The different cells that a column is told by.
const PROBE: usize = 200;
/// With one of these in its header, a name or an ID is not of the person who answers.
const OTHERS: &str =
    "interviewer enumerator collector researcher teacher doctor gp nurse site school clinic form survey study product";
const PERSONS: &str = "participant patient respondent subject student person user your name email";
/// What stays the same for one person, and differs between most.
const TRAITS: &str = "age old born birth birthday dob alter âge edad idade età leeftijd";

/// Why a column is none of the person's answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Its cells are people's own details.
    Personal(Detail),
    /// It numbers the rows, or its header says that it names people.
    Identifier,
    /// It is a survey tool's own record.
    Record,
}

/// A column's name, its role, and the quantity that it is.
type Known<'a> = (&'a str, Option<Role>, Option<&'a Quantity>);

fn says(name: &str, words: &str) -> bool {
    fold_title(name).split(|c: char| !c.is_alphabetic()).any(|word| words.split(' ').any(|known| known == word))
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

    /// The role of each column with these `names`, and what its dates with times are.
    pub(super) fn roles(&self, names: &[&str]) -> Vec<(Option<Role>, Option<Stamps>)> {
        let probes: Vec<Vec<_>> =
            (0..names.len()).map(|column| self.spread(column, PROBE).into_iter().map(unmarked).collect()).collect();
        let filled = |cells: &[&'a str]| Vec::from_iter(cells.iter().copied().filter(|cell| !is_gap(cell)));
        let stamps: Vec<_> =
            names.iter().zip(&probes).map(|(name, cells)| records::stamps(name, &filled(cells))).collect();
        let role = |(column, name): (usize, &&str)| {
            let identifies = is_identifier(name) || is_row_number(&fold_title(name));
            self.detail(column, name).map(Role::Personal).or(identifies.then_some(Role::Identifier))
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

    /// Whose each row is, by these `columns`. If all are one person's, this also
    /// gives the column that says so.
    pub(super) fn people(&self, columns: &[Known<'_>]) -> (People, Option<usize>) {
        let cells = |column: usize| self.cells(column).map(unmarked);
        let is_owner = |&(name, role, _): &Known<'_>| match role {
            Some(Role::Personal(_)) => true,
            Some(Role::Identifier) => !says(name, OTHERS) && !is_row_number(&fold_title(name)),
            Some(Role::Record) | None => false,
        };
        let owners = columns.iter().enumerate().filter(|(_, column)| is_owner(column));
        let is_personal = |&(name, role, _): &Known<'_>| match role {
            _ if says(name, OTHERS) => false,
            Some(Role::Personal(Detail::Contact | Detail::Name)) => !says(name, "phonenumber username url link"),
            Some(Role::Personal(Detail::Device)) => !says(name, "ip agent browser"),
            _ => says(name, PERSONS),
        };
        let mut keys: Vec<_> =
            owners.map(|(at, column)| (at, is_personal(column), Key::of_owners(cells(at)))).take(64).collect();
        // What all rows share may be the study's, unless it is a person's and no other column shows several.
        let has_several = keys
            .iter()
            .any(|&(at, is_personal, ref key)| is_personal && key.len() > 1 && !cells(at).all(Key::is_nobody));
        let is_known = keys
            .iter()
            .any(|&(at, is_personal, ref key)| is_personal && key.len() > 1 && !cells(at).any(Key::is_nobody));
        keys.retain(|(_, is_personal, key)| key.len() > 1 || (*is_personal && !has_several));
        let only = keys.iter().find(|(.., key)| key.len() == 1).map(|(at, ..)| *at);

        let keys = keys.into_iter().map(|(.., key)| key);
        (People::new(keys, if is_known { Vec::new() } else { self.hints(columns) }), only)
    }

    /// What hints at one person where no column says whose each row is: rows that are the same throughout, or in age.
    fn hints(&self, columns: &[Known<'_>]) -> Vec<Key> {
        let cells = |column: usize| self.cells(column).map(unmarked);
        let measure = |at: usize| columns[at].2.filter(|_| columns[at].1.is_none()).map(|quantity| quantity.measure);
        let by_cell = |at: usize| Key::new(cells(at).map(|cell| Some(cell).filter(|cell| !is_gap(cell))));
        // Ages that are coded in a few groups are no trait.
        let is_trait = |&at: &usize| {
            measure(at).is_some()
                && says(columns[at].0, TRAITS)
                && cells(at).any(|cell| !is_gap(cell) && cell.parse::<u8>().map_or(true, |age| age > 12))
        };
        let traits = (0..columns.len()).filter(is_trait).map(by_cell).filter(|key| key.len() >= 4);
        let answers: Vec<_> =
            (0..columns.len()).filter(|&at| columns[at].1.is_none() && measure(at) != Some(Measure::Date)).collect();
        let is_fine = answers
            .iter()
            .any(|&at| measure(at).is_some() && HashSet::<_>::from_iter(self.spread(at, PROBE)).len() >= 8);
        let whole = is_fine.then(|| Key::new(self.each(&answers).map(|(_, cells)| Some(Self::hash(cells)))));
        whole.into_iter().chain(traits.take(8)).collect()
    }
}
