//! Improving a task's settings on public data, and mending what an edit has left behind.

mod gradient;
mod tally;

use anyhow::Result;
use camel_data::Examples;
use camel_protocol::{Seed, sample};
use camel_task::Task;
use toml_edit::{DocumentMut, Item, Value};

pub(crate) use self::tally::covered;

/// The most trainings in a search.
pub const MOST_TRIALS: u32 = 20;
/// The most examples that are set aside to measure on.
const HELD_OUT: usize = 10_000;

/// The fewest examples to search with.
const FEWEST: usize = 40;

/// What a search found.
pub struct Tuned {
    /// The task as it was, but mended if an edit had left it invalid.
    pub before: Task,
    /// The task with the best settings, and with all its comments.
    pub after: Task,
    /// `None` if there were too few examples to search with, or there is no model to judge by.
    pub search: Option<Search>,
    /// Whether what the task has of its sample was fitted anew.
    pub refitted: bool,
    /// The new `cover_per_cell`, if the tallies needed another.
    pub cover_per_cell: Option<u32>,
}

/// What the settings were compared on.
pub struct Search {
    /// The quality before and after, on the examples that were set aside.
    pub scores: [f64; 2],
    /// The examples that were set aside, that were trained on, and that the task's volunteers hold.
    pub examples: [usize; 3],
}

/// Changes a value, and keeps the comments around it.
fn set(file: &mut DocumentMut, [table, key]: [&str; 2], value: impl Into<Value>) {
    let (item, mut value) = (&mut file[table][key], value.into());
    if let Some(old) = item.as_value() {
        *value.decor_mut() = old.decor().clone();
    }
    *item = Item::Value(value);
}

/// The places of the examples to measure on, and of the rest.
fn split(count: usize) -> (Vec<usize>, Vec<usize>) {
    let mut order = sample(&mut Seed::public("tuning", 0).generator(), count, count);
    let train = order.split_off(if count >= FEWEST { HELD_OUT.min(count / 5) } else { 0 });
    (order, train)
}

/// A smaller gain on so many examples is as likely to be chance.
fn least_gain(examples: usize) -> f64 {
    (0.1 / (examples as f64).sqrt()).max(1.5 / examples as f64)
}

/// Tunes the task in `text` on the examples that `read` gives. `progress` hears the best score after each trial.
pub fn tune(text: &str, read: impl FnOnce(&Task) -> Result<Examples>, progress: impl FnMut(f64)) -> Result<Tuned> {
    match text.parse::<DocumentMut>() {
        Ok(file) if file.contains_key("tallies") => tally::tune(file, read, progress),
        _ => gradient::tune(text, read, progress),
    }
}
