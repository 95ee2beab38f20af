//! Columns that become one scaled input: numbers, dates, times and durations.

use camel_task::{Column, Content, Day, Range, fold};

use super::choices::truth;
use super::clock::Clock;
use super::numbers::{self, Readings};
use super::{dates, durations, times};
use crate::Topic;
use crate::table::grid::unmarked;

/// The unit of a number that is written as 00:31:00.
pub(super) const CLOCK: &str = "h:mm:ss";

/// The unit of a duration that is only a number.
pub(super) const BARE: &str = "a bare number";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Measure {
    Number,
    Date,
    Time,
    Duration,
}

/// What a cell can mean.
pub(crate) struct Written {
    pub(super) readings: Readings,
    pub(crate) unit: String,
    /// For a date that begins with its year, as a workbook's do, the one with its day and month swapped.
    pub(super) swapped: Option<f64>,
}

impl Written {
    fn new(readings: Readings, unit: &str) -> Self {
        Self { readings, unit: unit.to_owned(), swapped: None }
    }
}

pub(crate) struct Quantity {
    pub(crate) name: String,
    pub(crate) measure: Measure,
    /// `None` in a sample that has no task yet.
    pub(crate) range: Option<Range>,
    pub(super) whole: bool,
    pub(super) unit: Option<String>,
    /// The unit of time that its name speaks of, and the minutes in that.
    pub(super) titled: Option<(&'static str, f64)>,
}

impl Quantity {
    pub(crate) fn unknown(name: &str, measure: Measure) -> Self {
        Self {
            name: name.to_owned(),
            measure,
            range: None,
            whole: false,
            unit: None,
            titled: durations::titled_unit(name),
        }
    }

    pub(crate) fn new(Column { name, content, question, .. }: &Column) -> Option<Self> {
        let plain = |measure| Self { range: content.range(), ..Self::unknown(name, measure) };
        Some(match content {
            Content::Number { whole, unit, .. } => {
                Self { whole: *whole, unit: unit.as_deref().map(numbers::unit_key), ..plain(Measure::Number) }
            }
            Content::Date { .. } => plain(Measure::Date),
            Content::Time {} => plain(Measure::Time),
            Content::Duration { .. } => {
                let asked = || durations::titled_unit(question.as_ref()?);
                Self { titled: durations::titled_unit(name).or_else(asked), ..plain(Measure::Duration) }
            }
            Content::Category { .. } | Content::Text { .. } | Content::Ignore {} => return None,
        })
    }

    /// What its two readings differ in.
    pub(super) fn topic(&self) -> Topic {
        match self.measure {
            Measure::Number => Topic::Decimal,
            Measure::Date => Topic::Dates,
            Measure::Time | Measure::Duration => Topic::Durations,
        }
    }

    /// Whether 45% is 0.45 here, and not 45.
    pub(super) fn takes_fractions(&self) -> bool {
        self.unit.is_none() && self.range.is_some_and(|Range(low, high)| low >= -2.0 && high <= 2.0)
    }

    /// The greatest bare number that may be hours: what the range holds, or in a sample, a day.
    pub(super) fn most_hours(&self) -> f64 {
        self.range.map_or(24.0, |Range(_, high)| high / durations::HOUR)
    }

    /// What a clock's time counts in, for a column of numbers: its name, and its minutes.
    pub(super) fn clock_unit(&self) -> (&'static str, f64) {
        self.titled.unwrap_or(("minutes", 1.0))
    }

    fn number(&self, marked: &str) -> Option<Written> {
        let plain = |value: f64, unit: &str| Written::new([Some(value); 2], unit);
        let Some((mut readings, unit)) = numbers::parse(marked) else {
            let flag = self.range.filter(|&range| range == Range(0.0, 1.0)).and_then(|_| truth(&fold(marked)));
            let clock = || Clock::parse(marked).filter(|clock| clock.has_seconds() && clock.afternoon.is_none());
            let timed = || Some(plain(clock()?.minutes() / self.clock_unit().1, CLOCK));
            return flag.map(|flag| plain(f64::from(flag), "")).or_else(timed);
        };
        if unit == "%" && self.takes_fractions() {
            readings = readings.map(|value| Some(value? / 100.0));
        }
        readings = readings.map(|value| value.filter(|value| !self.whole || value.fract() == 0.0));
        (readings != [None; 2]).then(|| Written::new(readings, &unit))
    }

    /// Reads one cell by itself.
    pub(crate) fn parse(&self, marked: &str) -> Option<Written> {
        let middle = |Range(first, last)| Day(f64::midpoint(first, last)).year();
        let readings = match self.measure {
            Measure::Number => return self.number(marked),
            Measure::Date => {
                let cell = unmarked(marked);
                let counted =
                    || dates::from_serial(cell).filter(|&day| self.range.is_some_and(|range| range.contains(day)));
                dates::parse(cell, self.range.map_or(1990, middle)).or_else(|| Some([Some(counted()?); 2]))?
            }
            Measure::Time => [Some(times::time_of_day(marked)?); 2],
            Measure::Duration => match durations::parse(marked) {
                Some(readings) => readings,
                None => {
                    let count = unmarked(marked).replace(',', ".").parse().ok();
                    let is_plain =
                        numbers::parse(marked).is_some_and(|([a, b], _)| a.zip(b).is_none_or(|(a, b)| a == b));
                    return count.filter(|_| is_plain).map(|count| Written::new([Some(count); 2], BARE));
                }
            },
        };
        let swapped = (self.measure == Measure::Date).then(|| dates::swapped(unmarked(marked))).flatten();
        Some(Written { swapped, ..Written::new(readings, "") })
    }

    /// What a cell that it cannot read should have been.
    pub(crate) fn expectation(&self) -> &'static str {
        match self.measure {
            Measure::Number if self.whole => "a whole number",
            Measure::Number => "a plain number",
            Measure::Date => "a date such as 2026-05-01",
            Measure::Time => "a time such as 18:30",
            Measure::Duration => "a duration such as 1:30:00",
        }
    }

    /// A value as people write it.
    pub(crate) fn show(&self, value: f64) -> String {
        let seconds = (60.0 * value).round() as u64;
        match self.measure {
            Measure::Number => value.to_string(),
            Measure::Date => Day(value).into(),
            Measure::Time => format!("{:02}:{:02}", seconds / 3600, seconds / 60 % 60),
            Measure::Duration => format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60),
        }
    }
}
