//! Times of day and durations, in minutes.

use super::numbers::{Readings, narrowed};

/// Two or three numbers with colons between them, or an hour with "am" or "pm".
pub(crate) struct Clock {
    parts: Vec<f64>,
    /// Whether it is after noon, if it says.
    pub(crate) afternoon: Option<bool>,
}

/// `text` without a time zone. The time stays the local one that it shows.
fn local(text: &str) -> &str {
    let end = ["gmt", "utc", "z", "+", "-", "cet", "cest", "uhr"].iter().filter_map(|mark| text.find(mark)).min();
    text[..end.unwrap_or(text.len())].trim_end()
}

impl Clock {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let lower = narrowed(text).to_lowercase().replace(".m.", "m");
        let half = |end: &str, afternoon: bool| Some((lower.strip_suffix(end)?.trim_end(), Some(afternoon)));
        let (digits, afternoon) = half("am", false).or(half("pm", true)).unwrap_or((&lower, None));
        let part = |(index, part): (usize, &str)| {
            let (whole, fraction) = part.split_once(['.', ',']).filter(|_| index > 0).unwrap_or((part, "0"));
            let is_digits =
                |text: &str| text.bytes().all(|byte| byte.is_ascii_digit()) && (1..10).contains(&text.len());
            let value: f64 = format!("{whole}.{fraction}").parse().ok()?;
            (is_digits(whole) && is_digits(fraction) && (index == 0 || (whole.len() == 2 && value < 60.0)))
                .then_some(value)
        };
        let parts: Vec<_> = digits.splitn(3, ':').enumerate().map(part).collect::<Option<_>>()?;
        (parts.len() > 1 || afternoon.is_some()).then_some(Self { parts, afternoon })
    }

    /// The minutes, if the first part is hours.
    pub(super) fn minutes(&self) -> f64 {
        self.parts.iter().zip([3600.0, 60.0, 1.0]).map(|(part, seconds)| part * seconds).sum::<f64>() / 60.0
    }

    pub(crate) fn has_seconds(&self) -> bool {
        self.parts.len() == 3
    }

    fn since_midnight(&self) -> Option<f64> {
        match self.afternoon {
            None => Some(self.minutes()).filter(|&minutes| minutes <= 1440.0),
            Some(afternoon) => (self.parts[0] <= 12.0).then(|| self.minutes() % 720.0 + 720.0 * f64::from(afternoon)),
        }
    }
}

/// Splits a cell before its time of day, which may be all of it or none.
pub(super) fn split_time(cell: &str) -> (&str, &str) {
    let Some(colon) = cell.find(':') else { return (cell, "") };
    cell.split_at(cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len())
}

/// The minutes since midnight in a time, or in a date with a time.
pub(crate) fn time_of_day(cell: &str) -> Option<f64> {
    match split_time(cell) {
        ("", time) | (time, "") => Clock::parse(time.trim_end_matches(" Uhr"))?.since_midnight(),
        (_, time) => super::dates::parse(cell, 2000).and(Clock::parse(local(&time.to_lowercase())))?.since_midnight(),
    }
}

/// The minutes in "1 h 30 min", "PT1H30M" or "2 days 01:00:00".
pub(crate) fn spelt_duration(cell: &str) -> Option<f64> {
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
