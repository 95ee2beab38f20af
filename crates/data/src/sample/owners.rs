//! The columns of a sample that show, or hint at, whose each row is.

use std::collections::HashSet;

use camel_task::fold_title;

use super::people::{Key, MOST_KEYS, People};
use super::roles::{PROBE, Role, is_named, says};
use super::rows::Rows;
use crate::table::cell::{Detail, Measure, Quantity, is_gap};
use crate::table::grid::unmarked;
use crate::table::layout::is_row_number;

/// With one of these in its header, a name or an ID is not of the person who answers.
const OTHERS: &str =
    "interviewer enumerator collector researcher teacher doctor gp nurse site school clinic form survey study product";
const PERSONS: &str = "participant patient respondent subject student person user your name email";
/// What stays the same for one person, and differs between most.
const TRAITS: &str = "age old born birth birthday dob alter âge edad idade età leeftijd";

/// A column's name, its role, and the quantity that it is.
type Known<'a> = (&'a str, Option<Role>, Option<&'a Quantity>);

impl Rows<'_> {
    /// Whose each row is, by these `columns`. If all are one person's, this also gives
    /// the column that says so.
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
            _ => says(name, PERSONS) || is_named(name),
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
        let (hints, groups) = if is_known { Default::default() } else { (self.hints(columns), self.groups(columns)) };
        (People::new(keys, hints, groups), only)
    }

    /// The columns whose values each have some rows, as a diary's people do. They may be nicknames, or anything else.
    fn groups(&self, columns: &[Known<'_>]) -> Vec<Key> {
        let may_be = |&at: &usize| {
            columns[at].1.is_none() && columns[at].2.is_none_or(|quantity| quantity.measure == Measure::Number)
        };
        let keys = (0..columns.len()).filter(may_be).take(64).map(|at| Key::of_owners(self.cells(at).map(unmarked)));
        keys.filter(|key| (4..=self.cells(0).len() / 2).contains(&key.len())).take(MOST_KEYS).collect()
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
