//! The values of a column that a draft may copy.

use std::collections::BTreeMap;

use camel_task::{Table, fold};

use super::people::{Holders, People};
use super::rows::tidy;
use crate::table::cell::{Detail, Scale, truth};
use crate::{printable, quote};

/// The most distinct values noted for a column.
pub(super) const MOST_VALUES: usize = 10_000;

const MOST_WITHHELD: usize = 5;

/// A column's values.
#[derive(Default)]
pub struct Values {
    /// Those that two people share and that hold nobody's details, in the order that people would give them. Each is as
    /// it is first spelt, with the cells that hold it.
    pub listed: Vec<(String, usize)>,
    /// The starts of a few that are in several rows and are not listed, in quotes. They are for the organiser alone.
    pub withheld: Vec<String>,
    /// The number of all, up to 10,000.
    pub distinct: usize,
    /// Whether they are just yes and no.
    pub yes_no: bool,
}

/// Who may have said what, in one column.
#[derive(Clone, Copy)]
pub(super) struct Screen<'a> {
    pub(super) people: &'a People,
    /// The column's name, which is public anyway.
    pub(super) name: &'a str,
    /// Whether the organiser has said that it holds no personal details. No mere hint then withholds a value.
    pub(super) is_kept: bool,
}

/// Each value as it is first spelt, numbers first and then by the alphabet, and whether all are yes or no.
fn spellings(cells: impl Iterator<Item = (usize, impl AsRef<str>)>, people: &People) -> (Vec<(String, Holders)>, bool) {
    let mut counts = BTreeMap::<String, (String, Holders)>::new();
    for (row, cell) in cells {
        let (folded, has_room) = (fold(cell.as_ref()), counts.len() < MOST_VALUES);
        match counts.get_mut(&folded) {
            Some((_, holders)) => people.join(holders, Holders::one(row)),
            None if has_room => {
                drop(counts.insert(
                    folded,
                    (cell.as_ref().split_whitespace().collect::<Vec<_>>().join(" "), Holders::one(row)),
                ))
            }
            None => {}
        }
    }
    // Spellings that a task reads as one value count for the commonest.
    let yes_no = counts.keys().all(|folded| truth(folded).is_some());
    let key = |folded: &String| match (yes_no, folded.strip_suffix('.'), folded.parse::<f64>()) {
        (true, ..) => format!("{:?}", truth(folded)),
        (_, Some(bare), _) if counts.contains_key(bare) => bare.to_owned(),
        (.., Ok(number)) if !folded.starts_with('0') || number.abs() < 1.0 => number.to_string(),
        _ => folded.clone(),
    };
    let (mut spellings, mut merged) = (counts.iter().collect::<Vec<_>>(), BTreeMap::new());
    spellings.sort_by_key(|(folded, (_, holders))| (folded.ends_with('.'), std::cmp::Reverse(holders.rows)));
    for (folded, spelling) in spellings {
        let join = |(_, holders): &mut (String, Holders)| people.join(holders, spelling.1);
        merged.entry(key(folded)).and_modify(join).or_insert_with(|| spelling.clone());
    }
    let (mut values, number) =
        (Vec::from_iter(merged.into_values()), |text: &String| text.parse().unwrap_or(f64::INFINITY));
    values.sort_by(|(a, _), (b, _)| number(a).total_cmp(&number(b)));
    (values, yes_no)
}

impl Values {
    /// Each cell comes with its row.
    pub(super) fn count(
        cells: impl Iterator<Item = (usize, impl AsRef<str>)>,
        Screen { people, name, is_kept }: Screen<'_>,
    ) -> Self {
        let (values, yes_no) = spellings(cells, people);
        let (distinct, yes_no, name) = (values.len(), yes_no && values.len() == 2, fold(name));
        let are_ratings = values
            .iter()
            .all(|(text, _)| text.parse().is_ok_and(|code: f64| code.fract() == 0.0 && code.abs() <= 20.0));
        // These are nobody's own words: yes and no, ratings or codes, and a tick box that the header names.
        let is_common = |text: &str| {
            let is_ticked = || {
                distinct == 1
                    && name.strip_suffix(&fold(text)).is_some_and(|rest| rest.is_empty() || rest.ends_with("- "))
            };
            yes_no || are_ratings || is_ticked()
        };
        let is_fit = |text: &str| {
            text.chars().count() <= Table::LONGEST_VALUE
                && tidy(text) == text
                && (is_kept || Detail::within(text).is_none())
        };
        let (values, refused): (Vec<_>, Vec<_>) = values
            .into_iter()
            .partition(|(text, holders)| is_common(text) || (people.may_be_several(*holders) && is_fit(text)));
        let scale = Scale::of(&Vec::from_iter(values.iter().map(|(text, _)| text.as_str())));
        let Scale { order, is_step } =
            scale.unwrap_or_else(|| Scale { order: (0..values.len()).collect(), is_step: vec![false; values.len()] });
        let are_several = people.are_several(&values);
        // Everyone in a school year has one age.
        let (shared, doubted): (Vec<_>, Vec<_>) = order
            .into_iter()
            .partition(|&index| is_kept || is_step[index] || is_common(&values[index].0) || are_several[index]);
        let listed = shared.into_iter().map(|index| (values[index].0.clone(), values[index].1.rows)).collect();
        let withheld =
            doubted.into_iter().map(|index| &values[index]).chain(&refused).filter(|(_, holders)| holders.rows > 1);
        Self {
            listed,
            withheld: withheld.take(MOST_WITHHELD).map(|(text, _)| printable(&quote(text))).collect(),
            distinct,
            yes_no,
        }
    }
}

/// The different `names`, in the order of the alphabet.
pub(super) fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    spellings(names.enumerate(), &People::default()).0.into_iter().map(|(name, _)| name).collect()
}
