//! Durations, in minutes.

use camel_task::fold;

use super::clock::{Clock, split_time};
use super::numbers::Readings;

pub(super) const HOUR: f64 = 60.0;
const SECOND: f64 = 1.0 / 60.0;

/// The words for each unit.
const UNITS: [(f64, &str); 4] = [
    (1440.0, "d day days tag tage jour jours día días dia dias giorno giorni dag dagen 天 日 일"),
    (
        HOUR,
        "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur uren timmar timer godz godzin ч час часа часов 時間 小时 小時 시간",
    ),
    (1.0, "m min mins minute minutes mn minuten minuto minutos minuti minuut minuter minut мин минут 分 分钟 分鐘 분"),
    (SECOND, "s sec secs second seconds sek sekunden seconde secondes seg segundos secondi seconden сек секунд 秒 초"),
];
const ANDS: [&str; 6] = ["and", "und", "et", "y", "e", "en"];

/// The minutes in the unit that a folded `word` names.
pub(super) fn unit(word: &str) -> Option<f64> {
    UNITS.iter().find(|(_, words)| words.split(' ').any(|known| known == word)).map(|(minutes, _)| *minutes)
}

/// The name and the minutes of the one unit that a column's `title` gives its numbers. The hours of "in the last 24
/// hours" and of "per hour" are none.
pub(super) fn titled_unit(title: &str) -> Option<(&'static str, f64)> {
    let title = fold(title).replace("'s", "");
    let words: Vec<_> =
        [""].into_iter().chain(title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())).collect();
    let is_period = |before: &str| {
        before.parse::<u8>().is_ok_and(|count| count % 12 == 0) || ["per", "pro", "par", "por", "an"].contains(&before)
    };
    let units = words.array_windows().filter(|[before, word]| !is_period(before) && !["m", "timer"].contains(word));
    let mut units =
        units.filter_map(|[_, word]| unit(word.trim_end_matches(char::is_numeric))).filter(|&minutes| minutes <= HOUR);
    match units.next().filter(|&first| units.all(|other| other == first))? {
        HOUR => Some(("hours", HOUR)),
        1.0 => Some(("minutes", 1.0)),
        _ => Some(("seconds", SECOND)),
    }
}

/// The minutes in "1 h 30 min", "1h30", "PT1H30M" or "2 days 01:00:00".
fn spelt(cell: &str) -> Option<f64> {
    let lower = Some(cell).filter(|cell| cell.len() < 100).map(fold)?;
    let (words, clock) = split_time(&lower);
    // Before its T, an ISO duration's M is months.
    let iso = words.strip_prefix('p').map(|rest| rest.split_once('t').unwrap_or((rest, "")));
    let words =
        iso.map_or(Some(words.to_owned()), |(days, time)| (!days.contains('m')).then(|| format!("{days}{time}")))?;
    let (mut rest, mut minutes) =
        (words.trim(), if clock.is_empty() { None } else { Some(Clock::parse(clock)?.minutes()) });
    let mut last = 0.0;
    while !rest.is_empty() {
        let (amount, after) =
            rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && !".,".contains(c)).unwrap_or(rest.len()));
        let after = after.trim_start();
        let (word, after) = after.split_at(after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len()));
        last = if word.is_empty() && last == HOUR && amount.len() == 2 { 1.0 } else { unit(word)? };
        // 1,500 has two readings.
        let amount = Some(amount).filter(|amount| amount.split_once(',').is_none_or(|(_, rest)| rest.len() < 3))?;
        *minutes.get_or_insert(0.0) += last * amount.replace(',', ".").parse::<f64>().ok()?;
        rest = after.strip_prefix('.').unwrap_or(after).trim_start_matches([' ', ',']);
        rest = ANDS.iter().find_map(|and| rest.strip_prefix(and)?.strip_prefix(' ')).unwrap_or(rest);
    }
    minutes.filter(|minutes| minutes.is_finite())
}

/// The minutes in a duration, if "1:30" starts with hours, and if it starts with minutes.
pub(super) fn parse(cell: &str) -> Option<Readings> {
    match Clock::parse(cell) {
        Some(Clock { afternoon: Some(_), .. }) => None,
        Some(clock) if clock.has_seconds() => Some([Some(clock.minutes()); 2]),
        Some(clock) => {
            Some([Some(clock.minutes()).filter(|_| !cell.contains(['.', ','])), Some(clock.minutes() / 60.0)])
        }
        None => spelt(cell).map(|minutes| [Some(minutes); 2]),
    }
}
