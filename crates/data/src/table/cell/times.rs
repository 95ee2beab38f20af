//! Times of day, in minutes since midnight.

use super::clock::{Clock, plain, split_time};
use super::dates;
use crate::table::grid::{EXACT, unmarked};

const NAMED: [(f64, [&str; 6]); 2] = [
    (0.0, ["midnight", "mitternacht", "minuit", "medianoche", "mezzanotte", "meia-noite"]),
    (720.0, ["noon", "midday", "midi", "mediodía", "mezzogiorno", "meio-dia"]),
];
/// What stands for the colon after the hours, and for the one after the minutes.
const COLONS: [&str; 11] = [" h ", "h", " uhr ", "u", "時", "时", "点", "點", "시 ", "시", "."];
const MINUTES: [&str; 4] = ["分", "분", "min", "m"];

/// `time` without its zone. It stays the local one that it shows.
fn local(time: &str) -> &str {
    let end = ["gmt", "utc", "z", "+", "-", "(", "cet", "cest", "uhr"].iter().filter_map(|mark| time.find(mark)).min();
    let time = time[..end.unwrap_or(time.len())].trim_end();
    let is_zone = |word: &str| (2..=4).contains(&word.len()) && word.ends_with('t');
    time.rsplit_once(' ').filter(|(_, word)| is_zone(word)).map_or(time, |(time, _)| time)
}

/// A time such as "14h30", "kl. 14.30" or "오후 2시 30분", with a colon.
fn with_colon(text: &str) -> Option<String> {
    let text = ["kl.", "kl", "klo"]
        .iter()
        .rev()
        .find_map(|word| text.strip_prefix(word)?.strip_prefix(['.', ' ']))
        .unwrap_or(text);
    let words = [" uhr", " uur", " hrs", " hs", " h", "h", " o'clock"];
    let (text, is_time) =
        words.iter().find_map(|word| text.strip_suffix(word)).map_or((text, false), |text| (text, true));
    let text = MINUTES
        .iter()
        .find_map(|word| text.strip_suffix(word).filter(|rest| rest.ends_with(|c: char| c.is_ascii_digit())))
        .unwrap_or(text);
    let ends_hours = |(hours, _): &(&str, &str)| hours.ends_with(|c: char| c.is_ascii_digit());
    let (hours, minutes) =
        match [":"].iter().chain(&COLONS).find_map(|mark| text.split_once(mark).filter(ends_hours).zip(Some(mark))) {
            Some(((hours, ""), mark)) if *mark != "." => (hours, "00".to_owned()),
            Some(((hours, "半" | "반"), _)) => (hours, "30".to_owned()),
            Some(((hours, minutes), mark)) if minutes.len() == 1 && !mark.is_ascii() => (hours, format!("0{minutes}")),
            Some(((hours, minutes), _)) => (hours, minutes.to_owned()),
            None => (is_time.then_some(text)?, "00".to_owned()),
        };
    Some(format!("{}:{minutes}", hours.trim()))
}

/// The time in a cell that has one with a colon, or with "am" or "pm". A date may come before it.
pub(crate) fn clock_time(marked: &str) -> Option<f64> {
    let cell = plain(unmarked(marked));
    let clock = match split_time(&cell) {
        // A workbook's date is marked if its format shows a time.
        (date, "") if marked.starts_with(EXACT) => {
            return dates::parse(date, 2000).filter(|_| date.contains('-')).map(|_| 0.0);
        }
        ("", time) | (time, "") => Clock::parse(time)
            .or_else(|| Clock::parse([" uhr", " gmt", " utc"].iter().find_map(|end| Some(time.split_once(end)?.0))?)),
        (_, time) => dates::parse(&cell, 2000).and_then(|_| Clock::parse(local(time.trim_start()))),
    };
    clock?.since_midnight()
}

/// The same, or a time that could be something else outside a column of times, as 14.30 and 14h30 could.
pub(crate) fn time_of_day(marked: &str) -> Option<f64> {
    clock_time(marked).or_else(|| {
        // A workbook has dropped the zero of 14.30.
        let cell = Some(plain(marked)).filter(|cell| !cell.starts_with(EXACT) && cell.len() < 40)?;
        let named = NAMED.iter().find(|(_, words)| words.contains(&&*cell)).map(|(minutes, _)| *minutes);
        named.or_else(|| Clock::parse(&with_colon(&cell)?)?.since_midnight())
    })
}
