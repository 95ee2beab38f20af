//! A clock's time, such as 6:30 pm.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::numbers::narrowed;

/// The words for before and after noon, which may stand before the time or after it.
const HALVES: [&str; 2] = [
    "am 오전 上午 午前 凌晨 早上 清晨 vorm. π.μ. πμ ص öö dop. fm sa पूर्वाह्न ق.ظ.",
    "pm 오후 下午 午後 晚上 中午 nachm. μ.μ. μμ م ös odp. em ch अपराह्न ب.ظ.",
];
/// "Evening" at twelve and "midday" at eleven are not after noon.
const EXCEPTIONS: [&str; 2] = ["晚上12", "中午11"];

/// Two or three numbers with colons between them, or an hour with "am" or "pm".
pub(crate) struct Clock {
    parts: Vec<f64>,
    /// Whether it is after noon, if it says.
    pub(crate) afternoon: Option<bool>,
}

/// `text` in lower case, with plain digits and spaces, and with "p. m." as "pm".
pub(super) fn plain(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| byte.is_ascii_digit() || b":-/".contains(&byte)) {
        return text.into();
    }
    let composed: Cow<'_, str> = if text.is_ascii() { text.into() } else { narrowed(text).nfc().collect() };
    let visible = composed.to_lowercase().replace(['\u{200e}', '\u{200f}', '\u{61c}'], "");
    let spaced = visible.split_whitespace().collect::<Vec<_>>().join(" ");
    let dotted = [("a. m.", "am"), ("p. m.", "pm"), ("a.m.", "am"), ("p.m.", "pm"), ("a.m", "am"), ("p.m", "pm")];
    dotted.into_iter().fold(spaced, |text, (from, to)| text.replace(from, to)).into()
}

/// Takes the word for a half of the day off `text`, with `strip`.
fn half<'a>(text: &'a str, strip: impl Fn(&'a str, &str) -> Option<&'a str>) -> Option<(&'a str, bool)> {
    let words = [false, true]
        .into_iter()
        .flat_map(|is_late| HALVES[usize::from(is_late)].split(' ').map(move |word| (word, is_late)));
    words.into_iter().find_map(|(word, is_late)| Some((strip(text, word)?.trim(), is_late)))
}

impl Clock {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        // Most cells are no time, and a table has millions.
        let lower = plain(Some(text).filter(|text| text.contains([':', '：', 'm', 'M']))?);
        if EXCEPTIONS.iter().any(|start| lower.starts_with(start)) {
            return None;
        }
        let found = half(&lower, |text, word| text.strip_suffix(word))
            .or_else(|| half(&lower, |text, word| text.strip_prefix(word)));
        let (digits, afternoon) = found.map_or((&*lower, None), |(digits, is_late)| (digits, Some(is_late)));
        let part = |(index, part): (usize, &str)| {
            let (whole, fraction) = part.split_once(['.', ',']).filter(|_| index > 0).unwrap_or((part, "0"));
            let is_digits =
                |text: &str| text.bytes().all(|byte| byte.is_ascii_digit()) && (1..10).contains(&text.len());
            let value: f64 = format!("{whole}.{fraction}").parse().ok()?;
            (is_digits(whole) && is_digits(fraction) && (index == 0 || (whole.len() == 2 && value < 60.0)))
                .then_some(value)
        };
        let parts: Vec<_> = digits.splitn(3, ':').enumerate().map(part).collect::<Option<_>>()?;
        // Other words for a half of the day are units too, as in "5 ch".
        let is_hour = afternoon.is_some() && (lower.ends_with("am") || lower.ends_with("pm"));
        (parts.len() > 1 || is_hour).then_some(Self { parts, afternoon })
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

/// Splits a [`plain`] cell before its time of day, which may be all of it or none.
pub(super) fn split_time(cell: &str) -> (&str, &str) {
    let Some(colon) = cell.find(':') else { return (cell, "") };
    let before = cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let is_whole = |rest: &&str| !rest.ends_with(|c: char| c.is_ascii_alphabetic());
    let date = half(before.trim_end(), |text, word| text.strip_suffix(word).filter(is_whole)).map(|(date, _)| date);
    cell.split_at(date.unwrap_or(before).len())
}
