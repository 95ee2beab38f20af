//! The values in a column of words.

use std::collections::BTreeMap;

use camel_task::fold;

use crate::table::cell::{parts, truth, unended};

/// The most distinct values noted for a column.
const MOST_VALUES: usize = 10_000;

/// A column's distinct values.
pub struct Values {
    /// Each as it is first spelt, and the cells that hold it. There are 10,000 at most.
    pub values: Vec<(String, usize)>,
    /// Whether they are just yes and no.
    pub yes_no: bool,
}

impl Values {
    pub(super) fn count<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let mut counts = BTreeMap::<String, (String, usize)>::new();
        for cell in cells {
            let folded = fold(cell);
            if counts.len() < MOST_VALUES || counts.contains_key(&folded) {
                counts.entry(folded).or_insert_with(|| (cell.split_whitespace().collect::<Vec<_>>().join(" "), 0)).1 +=
                    1;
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
        spellings.sort_by_key(|(folded, (_, count))| (folded.ends_with('.'), std::cmp::Reverse(*count)));
        for (folded, (text, count)) in spellings {
            merged.entry(key(folded)).or_insert_with(|| (text.clone(), 0)).1 += count;
        }
        let mut values: Vec<_> = merged.into_values().collect();
        let number = |text: &String| text.parse().unwrap_or(f64::INFINITY);
        values.sort_by(|(a, _), (b, _)| number(a).total_cmp(&number(b)));
        Self { yes_no: yes_no && values.len() == 2, values }
    }

    /// The answers within the cells, if they are fewer than the cells that they make up.
    pub(super) fn count_parts<'a>(&self, cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        let answers = cells.flat_map(parts).map(unended);
        let answers = Self::count(answers.filter(|answer| !answer.is_empty()));
        let repeated =
            |words: &Self| words.values.iter().filter(|(_, count)| *count > 1).map(|(_, n)| n).sum::<usize>();
        let is_list = answers.values.len() < self.values.len() && repeated(&answers) > repeated(self);
        is_list.then_some(Self { yes_no: false, ..answers })
    }
}
