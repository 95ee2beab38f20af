//! Dates, as days since 1970 began.

use camel_task::{Day, fold};

use super::clock::{plain, split_time};
use super::numbers::Readings;

/// How each month's name starts. The longest start that fits a word counts. One with a point is the whole word.
const MONTHS: [&str; 12] = [
    "jan jän ene gen stycz sty. ledn leden led. ocak oca. tammi янв січ ιαν",
    "feb fév fev luty lutego lut. úno şub helmi фев лют φεβ",
    "mar mär mrz maa mrt bře мар бер μαρ μάρ",
    "apr avr abr kwi dubn duben dub. nisan nis. huhti апр кві απρ",
    "may mai mag mei maja maj. kvě touko май мая тра μαΐ μαι μάι",
    "jun juin giu cze červn červen hazir haz. kesä июн чер ιουν ιούν",
    "jul juil lug lipc lipie lip. červenc temmuz tem. heinä июл лип ιουλ ιούλ",
    "aug aoû ago agu ağu sierp sie. srp eloku elo. авг сер αυγ αύγ",
    "sep set wrz zář eyl syys сен вер σεπ",
    "oct okt ott out paź říj ekim eki. lokaku окт жов οκτ",
    "nov listop lis. kası kas. marras ноя лис νοε νοέ",
    "dec dez déc dic desem des. grud gru. prosin pro. aralı ara. joulu дек гру δεκ",
];
/// How the days of the week start, where no month does, and those that start as a month does.
const WEEKDAYS: &str = "mon tue wed thu fri sat sun dienstag mittwoch donnerstag freitag sam sonntag lun mardi mer jeu ven \
                        dim martes martedì mié jue vie sáb sab dom giovedì maandag dinsdag woensdag donderdag vrijdag \
                        zaterdag zondag segunda terça quarta quinta sexta feira";
const FILLERS: &str = "t st nd rd th of de del at um à a las le er den om às alle kl klo г року r o 年 月 日 년 월 일";

/// The month that `word` names, or `None` within for a day of the week.
fn month_or_weekday(word: &str) -> Option<Option<i8>> {
    let months = (1..).zip(MONTHS).map(|(month, starts)| (Some(month), starts)).chain([(None, WEEKDAYS)]);
    let starts = months.flat_map(|(month, starts)| starts.split(' ').map(move |start| (month, start)));
    starts
        .filter(|(_, start)| word.starts_with(start) || start.strip_suffix('.') == Some(word))
        .max_by_key(|(_, start)| start.len())
        .map(|(month, _)| month)
}

/// The date in `cell`, folded, and the month that it names, if it has no words that a date lacks.
fn dated(cell: &str) -> Option<(String, Option<i8>)> {
    let cell = plain(Some(cell).filter(|cell| cell.len() < 120 && cell.contains(char::is_numeric))?);
    let (text, mut month) = (fold(split_time(&cell).0), None);
    let is_filler = |word: &str| word.is_empty() || FILLERS.split(' ').any(|filler| filler == word);
    for word in text.split(|c: char| !c.is_alphabetic()).filter(|word| !is_filler(word)) {
        // Croatian, which ends the year with a point, has Polish and Czech names for other months.
        let is_false_friend = ["lip", "lis", "srp"].iter().any(|start| word.starts_with(start))
            && text.strip_suffix('.').is_some_and(|rest| rest.ends_with(char::is_numeric));
        match (month_or_weekday(word).filter(|_| !is_false_friend)?, month) {
            (None, _) => {}
            (named, None) => month = named,
            // "mar." is Tuesday too.
            (named, Some(3)) if text.starts_with("mar") => month = named,
            _ => return None,
        }
    }
    Some((text, month))
}

/// The two numbers that someone may have typed, as 1-5 or 10-50, where a spreadsheet now shows this date: its month and
/// its day, or on a month's first day also its month and its year. The smaller comes first.
pub(crate) fn typed_pairs(cell: &str) -> Vec<[i16; 2]> {
    let ordered = |a: i16, b: i16| [a.min(b), a.max(b)];
    if let Some([Some(day), _] | [None, Some(day)]) = parse(cell, 2000) {
        let parts: Vec<i16> = String::from(Day(day)).split('-').filter_map(|part| part.parse().ok()).collect();
        let &[year, month, day] = &parts[..] else { return Vec::new() };
        let is_recent = (2000..2030).contains(&year);
        let pairs = [(is_recent || day > 1, ordered(month, day)), (day == 1, ordered(month, year % 100))];
        return pairs.into_iter().filter_map(|(may, pair)| may.then_some(pair)).collect();
    }
    // It is saved as it is shown: 5-Jan.
    let shown = dated(cell).and_then(|(text, month)| {
        let number = text.trim_matches(|c: char| !c.is_ascii_digit()).parse().ok().filter(|&number| number < 100);
        Some(ordered(month?.into(), number.filter(|_| text.contains(['-', '.']) && text.chars().count() < 9)?))
    });
    shown.into_iter().collect()
}

/// The day if it comes before the month, and if it comes after. A time of day is dropped. A year of two
/// digits is the one nearest to `near`.
pub(crate) fn parse(cell: &str, near: i16) -> Option<Readings> {
    let (text, month) = dated(cell)?;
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

/// The day that an ISO date would be with its day and month swapped, if there is one.
pub(super) fn swapped(cell: &str) -> Option<f64> {
    let [year, month, day] = [0..4, 5..7, 8..10].map(|part| cell.get(part)?.parse::<i16>().ok());
    let (year, month, day) = (year?, month?.try_into().ok()?, day?.try_into().ok()?);
    Day::new(year, day, month).filter(|_| cell.as_bytes()[4] == b'-').map(|day| day.0)
}
