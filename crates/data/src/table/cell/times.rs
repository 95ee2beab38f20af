//! Times of day and durations, in minutes.

use super::clock::{Clock, split_time};
use super::numbers::Readings;

/// `text` without a time zone. The time stays the local one that it shows.
fn local(text: &str) -> &str {
    let end = ["gmt", "utc", "z", "+", "-", "cet", "cest", "uhr"].iter().filter_map(|mark| text.find(mark)).min();
    text[..end.unwrap_or(text.len())].trim_end()
}

/// The minutes since midnight in a time, or in a date with a time.
pub(crate) fn time_of_day(cell: &str) -> Option<f64> {
    match split_time(cell) {
        ("", time) | (time, "") => Clock::parse(time.trim_end_matches(" Uhr"))?.since_midnight(),
        (_, time) => super::dates::parse(cell, 2000).and(Clock::parse(local(&time.to_lowercase())))?.since_midnight(),
    }
}

/// The minutes in "1 h 30 min", "PT1H30M" or "2 days 01:00:00".
fn spelt_duration(cell: &str) -> Option<f64> {
    let lower = cell.to_lowercase();
    let (words, clock) = split_time(&lower);
    // Before its T, an ISO duration's M is months.
    let iso = words.strip_prefix('p').map(|rest| rest.split_once('t').unwrap_or((rest, "")));
    let words =
        iso.map_or(Some(words.to_owned()), |(days, time)| (!days.contains('m')).then(|| format!("{days}{time}")))?;
    let (mut rest, mut minutes) =
        (words.trim(), if clock.is_empty() { None } else { Some(Clock::parse(clock)?.minutes()) });
    while !rest.is_empty() {
        let (amount, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let after = after.trim_start();
        let (unit, after) = after.split_at(after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len()));
        let size = match unit {
            "d" | "day" | "days" => 1440.0,
            "h" | "hr" | "hrs" | "hour" | "hours" => 60.0,
            "m" | "min" | "mins" | "minute" | "minutes" => 1.0,
            "s" | "sec" | "secs" | "second" | "seconds" => 1.0 / 60.0,
            _ => return None,
        };
        *minutes.get_or_insert(0.0) += size * amount.parse::<f64>().ok()?;
        rest = after.trim_start_matches([' ', ',']);
    }
    minutes.filter(|minutes| minutes.is_finite())
}

/// The minutes in a duration, if "1:30" starts with hours, and if it starts with minutes.
pub(super) fn duration(cell: &str) -> Option<Readings> {
    match Clock::parse(cell) {
        Some(Clock { afternoon: Some(_), .. }) => None,
        Some(clock) if clock.has_seconds() => Some([Some(clock.minutes()); 2]),
        Some(clock) => {
            Some([Some(clock.minutes()).filter(|_| !cell.contains(['.', ','])), Some(clock.minutes() / 60.0)])
        }
        None => spelt_duration(cell).map(|minutes| [Some(minutes); 2]),
    }
}
