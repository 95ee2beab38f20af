//! Dates, as days since 1970 began.

use camel_task::{Day, fold};

use super::clock::split_time;
use super::numbers::Readings;

/// How each month's name starts, in English, German, French, Spanish, Italian, Portuguese and Dutch.
const MONTHS: [&[&str]; 12] = [
    &["jan", "jän", "ene", "gen"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "mrz", "maa", "mrt"],
    &["apr", "avr", "abr"],
    &["may", "mai", "mag", "mei"],
    &["jun", "juin", "giu"],
    &["jul", "juil", "lug"],
    &["aug", "aoû", "ago"],
    &["sep", "set"],
    &["oct", "okt", "ott", "out"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const FILLERS: [&str; 14] = ["t", "st", "nd", "rd", "th", "of", "de", "at", "年", "月", "日", "년", "월", "일"];

/// The day if it comes before the month, and if it comes after. A time of day is dropped. A year of two
/// digits is the one nearest to `near`.
pub(crate) fn parse(cell: &str, near: i16) -> Option<Readings> {
    let text = fold(Some(split_time(cell).0).filter(|date| date.len() < 60 && date.contains(char::is_numeric))?);
    let mut month = None;
    for word in text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty() && !FILLERS.contains(word)) {
        match MONTHS.iter().position(|starts| starts.iter().any(|start| word.starts_with(start))) {
            Some(index) if month.replace(index as i8 + 1).is_none() => {}
            None if WEEKDAYS.iter().any(|start| word.starts_with(start)) => {}
            _ => return None,
        }
    }
    let numbers: Vec<_> = text.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty()).collect();
    let day = |year: &str, month: i8, day: &str| {
        let year = match (year.len(), year.parse::<i16>().ok()?) {
            (4, year @ 1000..) => year,
            (2, year) => near - 50 + (year - (near - 50)).rem_euclid(100),
            _ => return None,
        };
        Some(Day::new(year, month, day.parse().ok().filter(|_| day.len() <= 2)?)?.0)
    };
    let numbered =
        |year: &str, month: &str, date: &str| day(year, month.parse().ok().filter(|_| month.len() <= 2)?, date);
    // Only one mark stands between the parts, so that "1,234.50" is no date.
    let marked = |marks: &[char]| marks.iter().any(|&mark| text.matches(mark).count() >= 2);
    let readings = match (month, &numbers[..]) {
        (Some(month), &[year, date]) if year.len() == 4 => [day(year, month, date); 2],
        (Some(month), &[date, year]) => [day(year, month, date); 2],
        (None, &[all]) if all.len() == 8 && text == all => [numbered(&all[..4], &all[4..6], &all[6..]); 2],
        (None, &[year, month, date]) if year.len() == 4 && (marked(&['-', '/', '.']) || !text.is_ascii()) => {
            [numbered(year, month, date); 2]
        }
        (None, &[date, month, year]) if marked(&['.']) => [numbered(year, month, date); 2],
        (None, &[first, second, year]) if marked(&['/', '-']) => {
            [numbered(year, second, first), numbered(year, first, second)]
        }
        _ => [None; 2],
    };
    (readings != [None; 2]).then_some(readings)
}

/// The day that a spreadsheet means by 45304, when the cell has lost its format. Smaller numbers could be years.
pub(super) fn from_serial(cell: &str) -> Option<f64> {
    const FIRST_OF_1970: f64 = 25_569.0;
    cell.parse().ok().filter(|serial: &f64| *serial >= 10_000.0).map(|serial| serial.floor() - FIRST_OF_1970)
}
