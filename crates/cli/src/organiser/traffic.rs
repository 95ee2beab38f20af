//! Visits over time, as `camel organiser status` shows them.

use std::collections::BTreeMap;

use camel_protocol::wire::{Period, Traffic};
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::results::text::columns;

/// Periods are made longer until the table has at most so many rows.
const ROWS: usize = 24;

/// The longest bar.
const TRACK: u64 = 30;

/// The most that either holder says it has seen, since a flood may reach one alone.
pub(super) fn of_both<'a>(holders: impl Iterator<Item = &'a Traffic> + Clone) -> Traffic {
    let minutes = holders.clone().map(|traffic| traffic.minutes).fold(Traffic::default().minutes, u32::max);
    // A submission needs both holders, so it is held to a total if either knows its network.
    let (exempt, mut periods) = (holders.clone().map(|traffic| traffic.exempt).min().unwrap_or(0), BTreeMap::new());
    for seen in holders.flat_map(|traffic| traffic.in_periods_of(minutes).periods) {
        let most: &mut Period = periods.entry(seen.start).or_insert(seen);
        (most.visits, most.turned_away) = (most.visits.max(seen.visits), most.turned_away.max(seen.turned_away));
    }
    Traffic { minutes, periods: periods.into_values().collect(), exempt }
}

/// Only a server that lies can give a time that is out of range.
fn start(period: &Period) -> Timestamp {
    Timestamp::from_second(60 * i64::from(period.start)).unwrap_or(Timestamp::MAX)
}

pub(super) fn json(traffic: &Traffic) -> Value {
    let period = |period: &Period| {
        json!({
            "from": start(period).to_string(), "minutes": traffic.minutes, "visits": period.visits,
            "turned_away": period.turned_away,
        })
    };
    traffic.periods.iter().map(period).collect()
}

fn length(minutes: u32) -> String {
    match minutes {
        60 => "hour".to_owned(),
        1440 => "day".to_owned(),
        _ if minutes.is_multiple_of(1440) => format!("{} days", minutes / 1440),
        _ if minutes.is_multiple_of(60) => format!("{} hours", minutes / 60),
        _ => format!("{minutes} minutes"),
    }
}

/// A table with a bar for each period in which anyone came, or nothing if nobody has.
pub(super) fn table(traffic: &Traffic) -> Option<String> {
    let lengths = [1, 6, 36].into_iter().chain((0..26).map(|doublings| 144u32.saturating_mul(1 << doublings)));
    let mut choices = lengths.map(|times| traffic.in_periods_of(traffic.minutes.saturating_mul(times)));
    let Traffic { minutes, periods, .. } = choices.find(|choice| choice.periods.len() <= ROWS)?;
    let most = u64::from(periods.iter().map(|period| period.visits).max()?.max(1));
    let row = |period: &Period| {
        let bar = "█".repeat((TRACK * u64::from(period.visits)).div_ceil(most) as usize);
        let from = start(period).strftime("%Y-%m-%d %H:%M").to_string();
        vec![from, period.turned_away.to_string(), period.visits.to_string(), bar]
    };
    let head = ["from (UTC)", "turned away", "came"].map(str::to_owned).to_vec();
    let rows: Vec<_> = [head].into_iter().chain(periods.iter().map(row)).collect();
    let rows = columns(&rows, |column| matches!(column, 1 | 2));
    Some(format!("Visits in each {} that had any:\n{rows}", length(minutes)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn traffic(minutes: u32, periods: impl IntoIterator<Item = (u32, u32, u32)>) -> Traffic {
        let period = |(start, visits, turned_away)| Period { start, visits, turned_away };
        Traffic { minutes, periods: periods.into_iter().map(period).collect(), exempt: 0 }
    }

    #[test]
    fn a_burst_that_one_holder_saw_stands_out_from_a_week_of_visits() {
        let steady = || (0..7 * 144).map(|at| (10 * at, 1, 0));
        let holders = [traffic(10, steady()), traffic(10, steady().chain([(2 * 1440 + 70, 1296, 9)]))];
        let table = table(&of_both(holders.iter())).unwrap();
        let lines: Vec<_> = table.lines().collect();
        assert_eq!((lines[0], lines.len()), ("Visits in each day that had any:", 9));
        assert_eq!(lines[3], "  1970-01-02 00:00            0   144  ███");
        assert_eq!(lines[4], format!("  1970-01-03 00:00            9  1440  {}", "█".repeat(30)));
    }

    #[test]
    fn a_holder_that_lies_about_its_periods_stops_nothing() {
        for minutes in [0, 7, u32::MAX] {
            let holders = [traffic(minutes, (0..2700).map(|at| (u32::MAX - at * 1_000_003, u32::MAX, 1)))];
            let both = of_both(holders.iter());
            assert!(table(&both).unwrap().lines().count() <= ROWS + 2 && both.turned_away() == 2700);
        }
    }
}
