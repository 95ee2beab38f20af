//! The cells that a column is counted in. Every cell gets the same noise, so fewer people need coarser ones.

use anyhow::Result;
use camel_data::sample::{Contents, SampleColumn, Values};
use camel_task::{Content, Day};

use super::quoted;
use super::table::{answers, category, entry, is_open, listed, quantity};

/// No bin is drawn around fewer of the sample's people, unless the sample is tiny.
const FEWEST_IN_BIN: f64 = 5.0;
/// A number with no more values than this, all whole, is a scale or a count.
const MOST_STEPS: usize = 12;

/// How fine cells may be. Sizes are shares of the people.
#[derive(Clone, Copy)]
pub(super) struct Grain {
    /// The size of a usual bin. One that sets a few apart from a value that many share may be a fifth of it.
    bin: f64,
    most_bins: f64,
    /// A rarer value counts as other.
    value: f64,
    /// Whether a column is counted even if nearly everyone gives the same answer.
    keeps_all: bool,
}

impl Grain {
    /// For crossing with a label of so many `cells`, under noise of this `deviation`. The factors were fitted on the
    /// Adult, diamonds and HI tables.
    pub(super) fn for_model(deviation: f64, cells: usize) -> Self {
        let bin = 6.0 * deviation * (cells as f64 / 2.0).sqrt();
        Self { bin, most_bins: 8.0, value: 0.7 * bin, keeps_all: false }
    }

    /// For a model that starts from the sample, which has no noise. Coarser cells would lose what it shows.
    pub(super) fn for_start() -> Self {
        Self { bin: 0.0, most_bins: 8.0, value: 0.0, keeps_all: false }
    }

    /// For shares that people will read, in each of so many `groups`.
    pub(super) fn for_shares(deviation: f64, groups: usize) -> Self {
        let groups = groups as f64;
        Self { bin: 4.0 * deviation * groups, most_bins: 6.0, value: 1.5 * deviation * groups.sqrt(), keeps_all: true }
    }

    /// For the column that all others are crossed with.
    pub(super) fn for_groups(deviation: f64) -> Self {
        Self { bin: 10.0 * deviation, most_bins: 4.0, value: 3.0 * deviation, keeps_all: true }
    }
}

#[derive(Clone)]
pub(super) struct Grouping {
    /// A category's values, or a quantity's edges as a task writes them.
    entries: Vec<String>,
    /// The values that count as other for being rare.
    pub(super) merged: usize,
    /// The cells of each of its lanes.
    pub(super) cells: usize,
    pub(super) lanes: usize,
}

/// The values that `least` of the sample's people give, and the two commonest at any rate.
fn common(words: &Values, least: f64) -> (Vec<String>, usize) {
    let all = listed(words);
    let mut ranked: Vec<_> = (0..all.len()).collect();
    ranked.sort_by_key(|&place| std::cmp::Reverse(all[place].1));
    let kept = ranked.iter().filter(|&&place| all[place].1 as f64 >= least).count().max(2);
    // To merge one value would only take its name away.
    ranked.truncate(if kept + 1 == all.len() { all.len() } else { kept });
    ranked.sort_unstable();
    (ranked.iter().map(|&place| all[place].0.clone()).collect(), all.len() - ranked.len())
}

/// The places in `sorted` at which bins begin: about even, but with a value that many share in a bin of its own.
fn cuts(sorted: &[f64], grain: Grain) -> Vec<usize> {
    let (total, runs) =
        (sorted.len() as f64, Vec::from_iter(sorted.chunk_by(|a, b| a == b).map(|run| run.len() as f64)));
    let bins = grain.bin.recip().clamp(2.0, grain.most_bins).floor();
    let heavy: Vec<_> = runs.iter().copied().filter(|run| *run >= total / bins).collect();
    let least = (0.2 * grain.bin * total).max(FEWEST_IN_BIN).min(total / 4.0);
    let usual = ((total - heavy.iter().sum::<f64>()) / (bins - heavy.len() as f64).max(3.0)).max(least);
    let (mut cuts, mut passed, mut held) = (Vec::new(), 0.0, 0.0);
    for [run, next] in runs.array_windows() {
        (passed, held) = (passed + run, held + run);
        if held.min(total - passed) >= least && (held + next / 2.0 >= usual || *next >= total / bins) {
            cuts.push(passed as usize);
            held = 0.0;
        }
    }
    if cuts.is_empty() && grain.keeps_all {
        let changes = (1..sorted.len()).filter(|&place| sorted[place - 1] < sorted[place]);
        cuts.extend(changes.min_by_key(|place| place.abs_diff(sorted.len() / 2)));
    }
    cuts
}

/// The roundest value above `low`, and at most `high`.
fn roundest(contents: &Contents, low: f64, high: f64) -> Option<f64> {
    let multiple = |step: f64| format!("{:.12e}", (high / step + 1e-9).floor() * step).parse().unwrap_or(high) + 0.0;
    let candidates: Vec<f64> = match contents {
        Contents::Dates(_) => {
            let year = Day(high).year();
            let months = (2..=12).rev().map(|month| (year, month));
            let firsts = [(year - year % 10, 1), (year, 1)].into_iter().chain(months);
            firsts.filter_map(|(year, month)| Some(Day::new(year, month, 1)?.0)).chain([high.floor()]).collect()
        }
        Contents::Times => [360.0, 60.0, 30.0, 15.0, 5.0, 1.0].map(multiple).into(),
        _ => (-18..=18).rev().flat_map(|power| [5.0, 1.0].map(|digit| multiple(digit * 10_f64.powi(power)))).collect(),
    };
    candidates.into_iter().find(|&value| value > low && value <= high)
}

/// Round edges near the cuts, so that they read well, and give nobody's own value away.
fn edges(contents: &Contents, values: &[f64], grain: Grain) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let ends: Vec<_> = [0].into_iter().chain(cuts(&sorted, grain)).chain([sorted.len()]).collect();
    let mut edges = Vec::<f64>::new();
    for &[before, cut, after] in ends.array_windows() {
        let slack = (cut - before).min(after - cut) / 4;
        // An example holds its numbers to seven digits of their range.
        let apart = edges.last().unwrap_or(&sorted[0]) + 1e-5 * (sorted[sorted.len() - 1] - sorted[0]);
        edges.extend(roundest(contents, sorted[cut - 1 - slack].max(apart), sorted[cut + slack]));
    }
    edges
}

impl Grouping {
    /// `None` if the answers in this column of a sample of so many `rows` hardly differ.
    pub(super) fn new(column: &SampleColumn, rows: usize, grain: Grain) -> Result<Option<Self>> {
        let (contents, optional) =
            (column.contents.as_ref().map_err(Clone::clone)?, column.has_gaps || column.has_strays);
        let Contents::Words(parts) = contents else {
            let show = |edge: f64| match contents {
                Contents::Dates(_) => quoted(&String::from(Day(edge))),
                Contents::Times => quoted(&Content::Time {}.show(edge)),
                _ => format!("{edge:?}").trim_end_matches(".0").to_owned(),
            };
            let entries: Vec<_> = edges(contents, &column.quantities, grain).into_iter().map(show).collect();
            let cells = entries.len() + 1 + usize::from(optional);
            return Ok((!entries.is_empty()).then_some(Self { entries, merged: 0, cells, lanes: 1 }));
        };
        let (entries, merged) = common(answers(column), grain.value * rows as f64);
        let answers = entries.len() + usize::from(is_open(column));
        let (cells, lanes) = if parts.is_some() { (2, answers) } else { (answers, 1) };
        let differ = grain.keeps_all || column.words.distinct > 1 || optional;
        Ok(differ.then_some(Self { entries, merged, cells: cells + usize::from(optional), lanes }))
    }

    /// The column's line in the task.
    pub(super) fn line(&self, column: &SampleColumn) -> Result<String> {
        let content = match column.contents.as_ref().map_err(Clone::clone)? {
            Contents::Words(parts) => category(&self.entries, parts.as_ref(), 2),
            contents => {
                let is_scale = (1..=MOST_STEPS).contains(&column.words.distinct) && column.filled > 2 * MOST_STEPS;
                format!("{}, bins = [{}]", quantity(contents, is_scale), self.entries.join(", "))
            }
        };
        let note =
            if self.merged > 0 { format!(" # {} rarer values count as other", self.merged) } else { String::new() };
        Ok(format!("{}{note}\n", entry(column, &content)))
    }
}
