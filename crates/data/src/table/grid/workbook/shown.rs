//! What a workbook's values and formulas stand for.

use calamine::ExcelDateTime;

use crate::table::grid::rows::EXACT;

/// What every error of a formula becomes. Each program has its own, in its user's language.
pub(super) const ERROR: &str = "#N/A";

pub(super) fn number(value: f64) -> String {
    format!("{EXACT}{value}")
}

/// A fraction that is shown as a percentage. The rounding takes away what the product adds.
pub(super) fn percentage(fraction: f64) -> String {
    let percent = 100.0 * fraction;
    format!("{EXACT}{}%", format!("{percent:.14e}").parse().unwrap_or(percent))
}

pub(super) fn clock(minutes: f64) -> String {
    let seconds = (minutes.abs() * 60.0).round() as u64;
    let sign = if minutes < 0.0 { "-" } else { "" };
    format!("{sign}{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// A date with no time of day. It is marked if its cell `shows_time`, which is then midnight.
pub(super) fn whole_day(date: &str, shows_time: bool) -> String {
    if shows_time { format!("{EXACT}{date}") } else { date.to_owned() }
}

/// Whether a number format shows the hour.
pub(super) fn shows_time(code: &str) -> bool {
    bare_format(code).contains(['h', 'H'])
}

/// Spreadsheets turn entries such as 1.5 into dates, so the serial number would be a misreading.
pub(super) fn moment(time: ExcelDateTime, shows_time: bool) -> String {
    /// The day after the last that a spreadsheet can show.
    const END: f64 = 2_958_466.0;
    if time.is_duration() || time.as_f64() < 1.0 {
        return clock(1440.0 * time.as_f64());
    }
    match (time.as_f64() < END).then(|| time.to_ymd_hms_milli()) {
        Some((year, month, day, 0, 0, 0, _)) => whole_day(&format!("{year:04}-{month:02}-{day:02}"), shows_time),
        Some((year, month, day, h, m, s, _)) => format!("{year:04}-{month:02}-{day:02} {h:02}:{m:02}:{s:02}"),
        None => "#NUM!".to_owned(),
    }
}

/// A number format without what it only shows: text in quotes or brackets, and escaped characters.
pub(super) fn bare_format(code: &str) -> String {
    let (mut bare, mut chars) = (String::new(), code.chars());
    while let Some(c) = chars.next() {
        match c {
            '"' => _ = chars.find(|&c| c == '"'),
            '[' => _ = chars.find(|&c| c == ']'),
            '\\' | '_' | '*' => _ = chars.next(),
            _ => bare.push(c),
        }
    }
    bare
}

/// Whether `formula` sums up several rows of its own `column`, as `SUM(B2:B13)` does in column B.
pub(super) fn sums_own_column(formula: &str, column: u32) -> bool {
    let summary = || {
        let (function, arguments) = formula.strip_suffix(')')?.split_once('(')?;
        let (from, to) = arguments.rsplit([',', ';']).next()?.split_once(':')?;
        let letters = |place: &str| {
            let letters = place.bytes().filter(u8::is_ascii_uppercase).take(4);
            letters.fold(0, |number, letter| 26 * number + u32::from(letter - b'A') + 1)
        };
        let sums = ["SUM", "SUBTOTAL", "AVERAGE", "MEDIAN"].contains(&function.rsplit('=').next()?);
        Some(sums && !from.contains('!') && [from, to].map(letters) == [column.saturating_add(1); 2])
    };
    summary().unwrap_or(false)
}
