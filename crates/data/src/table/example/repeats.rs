//! Rows that are in two tables count once. Equal rows within one table are different people.

use std::collections::HashMap;

use crate::{Answers, Fault, Topic};

/// The rows of the tables so far, by a hash of each.
#[derive(Default)]
pub(super) struct Repeats {
    counts: HashMap<u64, u32>,
    rows: usize,
    /// Rows that equal an earlier one of their own table.
    twins: usize,
}

impl Repeats {
    /// Adds a table, and marks its rows that earlier tables hold too.
    ///
    /// With few possible answers, different people give equal rows, and do so within a table as often
    /// as between two. One row moves each test below by three at most, so a question lies between them.
    pub(super) fn add(&mut self, keys: &[u64], answers: &Answers) -> Result<Vec<bool>, Fault> {
        let mut own = HashMap::new();
        let is_repeat = |key: &u64| {
            let count = own.entry(*key).or_insert(0);
            *count += 1;
            self.counts.get(key).is_some_and(|earlier| earlier >= count)
        };
        let mut repeated: Vec<_> = keys.iter().map(is_repeat).collect();
        self.twins += keys.len() - own.len();
        let (shared, smaller) = (repeated.iter().filter(|&&is| is).count(), self.rows.min(keys.len()));
        let by_chance = match answers.side(Topic::Repeats) {
            Some(side) => side == 1,
            None if shared >= 2 * self.twins || shared == smaller => false,
            None if shared == 0 || (shared + 4 <= 2 * self.twins && 2 * shared + 4 <= smaller) => true,
            None => {
                let meanings = ["They are the same people", "They are different people"].map(str::to_owned);
                return Err(Topic::Repeats.ask(format!("{shared} of its rows are in an earlier table too"), meanings));
            }
        };
        if by_chance {
            repeated.fill(false);
        }
        for (key, _) in keys.iter().zip(&repeated).filter(|(_, repeated)| !**repeated) {
            *self.counts.entry(*key).or_insert(0) += 1;
        }
        self.rows += keys.len();
        Ok(repeated)
    }
}
