//! Bands such as 1-5 that a spreadsheet has turned into dates.

use std::collections::{BTreeSet, HashMap};

use crate::table::cell::{dates, pair};

/// A column with more different cells has real dates.
const MOST_BANDS: usize = 15;

/// The band behind each date among a column's `cells`, if each then joins up with another band.
pub(super) fn restored<'a>(mut cells: impl Iterator<Item = &'a str>) -> Option<HashMap<&'a str, String>> {
    let mut different = BTreeSet::new();
    cells.all(|cell| !different.insert(cell) || different.len() <= MOST_BANDS).then_some(())?;
    let number = |text: &str| text.trim_matches(|c: char| !c.is_ascii_digit()).parse().ok().map(|end| [end, end]);
    let readings = |cell: &'a str| match dates::typed_pairs(cell) {
        typed if typed.is_empty() => (cell, false, Vec::from_iter(pair(cell).or_else(|| number(cell)))),
        typed => (cell, true, typed),
    };
    let all: Vec<_> = different.into_iter().map(readings).collect();
    let band = |(cell, _, own): &(&'a str, bool, Vec<[i16; 2]>)| {
        let others = || all.iter().filter(|(other, ..)| other != cell).flat_map(|(.., bands)| bands);
        let joins = |below: &[i16; 2], above: &[i16; 2]| (0..=1).contains(&(i32::from(above[0]) - i32::from(below[1])));
        let joints = |band: &&[i16; 2]| {
            usize::from(others().any(|other| joins(other, band)))
                + usize::from(others().any(|other| joins(band, other)))
        };
        let [low, high] = own.iter().rev().max_by_key(joints).filter(|band| joints(band) > 0 && band[0] < band[1])?;
        Some((*cell, format!("{low}-{high}")))
    };
    let restored: HashMap<_, _> = all.iter().filter(|(_, is_date, _)| *is_date).map(band).collect::<Option<_>>()?;
    let mut bands: Vec<_> = restored.values().filter_map(|band| pair(band)).collect();
    bands.sort_unstable();
    let is_ladder = bands.windows(2).all(|pair| pair[0][1] <= pair[1][0]);
    // Two real dates may join up by chance.
    let least = if restored.len() == all.len() { 3 } else { 1 };
    (restored.len() >= least && is_ladder).then_some(restored)
}
