//! A clock's time, such as 6:30 pm.

use super::numbers::narrowed;

/// Two or three numbers with colons between them, or an hour with "am" or "pm".
pub(crate) struct Clock {
    parts: Vec<f64>,
    /// Whether it is after noon, if it says.
    pub(crate) afternoon: Option<bool>,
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

    pub(super) fn since_midnight(&self) -> Option<f64> {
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
