//! Columns of numbers, dates, times and durations, and the ranges that their honest answers lie in.

use std::collections::HashSet;

use camel_task::{Range, fold_title};

use crate::table::cell::clock::Clock;
use crate::table::cell::{Measure, Quantity, times};

/// Numbers that surveys use for no answer.
pub(super) const CODES: [f64; 14] =
    [97., 98., 99., 997., 998., 999., 9999., 99999., -9., -77., -88., -99., -999., -9999.];

/// The kind of quantity that nearly all of `cells` are, if there is one.
pub(super) fn measure(name: &str, cells: &[&str]) -> Option<Measure> {
    let title = fold_title(name);
    let says = |words: &[&str]| words.iter().any(|word| title.contains(word));
    let is_code =
        |cell: &&str| cell.len() > 2 && cell.starts_with('0') && cell.bytes().all(|byte| byte.is_ascii_digit());
    if cells.is_empty()
        || cells.iter().any(is_code)
        || says(&["postcode", "postal", "zipcode", "zip code"])
        || title == "zip"
    {
        return None;
    }
    let nearly_all = |test: &dyn Fn(&str) -> bool| {
        let failures = cells.iter().filter(|cell| !test(cell)).take(cells.len() / 10 + 1).count();
        10 * failures <= cells.len()
    };
    let is = |measure: Measure| {
        let quantity = Quantity::unknown(name, measure);
        nearly_all(&|cell| quantity.parse(cell).is_some())
    };
    // "00:31:00" could be either, but a time of day is seldom always in the small hours.
    let is_daytime = |cell: &&str| {
        let clock = Clock::parse(cell);
        clock.is_some_and(|clock| {
            clock.afternoon.is_some() || cell.split(':').next().and_then(|h| h.parse().ok()) >= Some(6)
        })
    };
    let is_span = says(&["duration", "elapsed", "pace", "length", "sleep", "dauer"]);
    if nearly_all(&|cell| Clock::parse(cell).is_some()) {
        let is_time = !is_span && cells.iter().any(is_daytime) && is(Measure::Time);
        return Some(if is_time { Measure::Time } else { Measure::Duration });
    }
    // 14.30 alone is a number, and 14h30 a duration.
    let is_spelt = |cell: &&str| {
        cell.contains(['時', '时', '点', '點', '시'])
            || cell.to_lowercase().contains("uhr")
            || times::clock_time(cell).is_some()
    };
    let is_asked =
        says(&["when", "time", "heure", "uhrzeit"]) && !is_span && cells.iter().any(|cell| cell.contains('h'));
    if (is_asked || cells.iter().any(is_spelt)) && is(Measure::Time) && !is(Measure::Date) {
        return Some(Measure::Time);
    }
    let number = Quantity::unknown(name, Measure::Number);
    let units: HashSet<_> = cells.iter().filter_map(|cell| Some(number.parse(cell)?.unit)).collect();
    let named = units.iter().filter(|unit| !unit.is_empty()).count();
    let has_spans = named > 1 && is(Measure::Duration);
    let may_be_date = !is(Measure::Number) || says(&["date", "born", "birth", "day"]);
    let kinds = [(may_be_date, Measure::Date), (!has_spans, Measure::Number), (true, Measure::Duration)];
    kinds.into_iter().find(|&(may, measure)| may && is(measure)).map(|(_, measure)| measure)
}

/// The range of `sorted` values, without the few that lie far beyond all others, as a joke answer does. A long tail
/// has no such gap, and stays.
fn honest_range(sorted: &[f64]) -> Option<Range> {
    let last = sorted.len().checked_sub(1)?;
    let spare = if sorted.len() < 8 { 0 } else { (sorted.len() / 16).max(1 + usize::from(sorted.len() >= 12)) };
    let (mut low, mut high) = (spare, last - spare);
    let steps = sorted[low..=high].chunk_by(|a, b| a == b).count();
    if steps < 2 {
        return Some(Range(sorted[0], sorted[last]));
    }
    // A small sample has wide gaps by chance, and so has one in which most values are small.
    let is_skewed = sorted[high] - sorted[last / 2] > 3.0 * (sorted[last / 2] - sorted[low]);
    let widest = if steps < 4 {
        10.0
    } else if is_skewed {
        4.0
    } else if sorted.len() < 20 {
        2.0
    } else {
        1.0
    };
    loop {
        let span = sorted[high] - sorted[low];
        // Nobody is −5 years old.
        let below = |next: f64| if next < 0.0 && sorted[low] > 0.0 { 0.25 } else { widest };
        if high < last && sorted[high + 1] - sorted[high] <= widest * span {
            high += 1;
        } else if low > 0 && sorted[low] - sorted[low - 1] <= below(sorted[low - 1]) * span {
            low -= 1;
        } else {
            return Some(Range(sorted[low], sorted[high]));
        }
    }
}

/// What a column's values come to.
pub(super) struct Spread {
    pub(super) range: Range,
    /// Numbers far from the rest, which stand for no answer.
    pub(super) codes: Vec<f64>,
    /// How many other values lie beyond the range.
    pub(super) outliers: usize,
}

impl Spread {
    /// Takes the codes out of `values`, and brings the rest within the range.
    pub(super) fn of(values: &mut Vec<f64>, measure: Measure) -> Option<Self> {
        let range_without = |codes: &[f64], values: &[f64]| {
            let mut sorted: Vec<_> = values.iter().copied().filter(|value| !codes.contains(value)).collect();
            sorted.sort_by(f64::total_cmp);
            honest_range(&sorted)
        };
        let rest = range_without(&CODES, values).filter(|_| measure == Measure::Number);
        let is_apart =
            |code: f64| rest.is_some_and(|Range(low, high)| if code < 0.0 { low >= 0.0 } else { code > 3.0 * high });
        let codes: Vec<_> = CODES.into_iter().filter(|&code| is_apart(code) && values.contains(&code)).collect();
        let range = if measure == Measure::Time { Range(0.0, 1440.0) } else { range_without(&codes, values)? };
        values.retain(|value| !codes.contains(value));
        let outliers = values.iter().filter(|&&value| !range.contains(value)).count();
        values.iter_mut().for_each(|value| *value = value.clamp(range.0, range.1));
        Some(Self { range, codes, outliers })
    }
}
