//! Dates and times of day, as a task and a browser write them.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

/// A date, as the days since 1970 began. A task writes it as the text `2026-05-01`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct Day(pub f64);

impl Day {
    const FIRST: Date = Date::constant(1970, 1, 1);

    /// The day, if the calendar has it.
    pub fn new(year: i16, month: i8, day: i8) -> Option<Self> {
        Some(Self(Date::new(year, month, day).ok()?.duration_since(Self::FIRST).as_hours() as f64 / 24.0))
    }

    /// The day that `text` names, as `2026-05-01` does.
    pub fn parse(text: &str) -> Option<Self> {
        let [year, month, day] = text.splitn(3, '-').collect::<Vec<_>>().try_into().ok()?;
        Self::new(year.parse().ok().filter(|_| year.len() == 4)?, month.parse().ok()?, day.parse().ok()?)
    }

    fn date(self) -> Date {
        Self::FIRST.saturating_add(jiff::SignedDuration::from_hours(24 * i64::from(self.0.round() as i32)))
    }

    /// Its year.
    pub fn year(self) -> i16 {
        self.date().year()
    }
}

impl From<Day> for String {
    fn from(day: Day) -> Self {
        let date = day.date();
        format!("{:04}-{:02}-{:02}", date.year(), date.month(), date.day())
    }
}

impl TryFrom<String> for Day {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text).ok_or_else(|| format!("{text:?} is not a date such as \"2026-05-01\""))
    }
}

/// The minutes since midnight of a time such as `07:30` or `07:30:15`.
pub fn minutes(text: &str) -> Option<f64> {
    let part = |text: &str, limit: u8| text.parse().ok().filter(|&part: &u8| part < limit).map(f64::from);
    let (hours, rest) = text.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "00"));
    (minutes.len() == 2 && seconds.len() == 2).then_some(())?;
    Some(60.0 * part(hours, 24)? + part(minutes, 60)? + part(seconds, 60)? / 60.0)
}
