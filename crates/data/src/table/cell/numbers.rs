//! Numbers as people write them (`docs/data.md`, "Numbers").

use camel_task::fold;

use crate::table::grid::EXACT;

/// A cell's value under each of two readings. For a number, the decimal mark is a point or a comma.
pub(super) type Readings = [Option<f64>; 2];

const MINUS: [char; 3] = ['-', '−', '–'];
const SPACES: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
/// Currencies that are written before the amount in letters.
const CURRENCIES: [&str; 22] = [
    "usd", "eur", "gbp", "chf", "jpy", "cny", "inr", "cad", "aud", "nzd", "sek", "nok", "dkk", "pln", "czk", "brl",
    "mxn", "zar", "kr", "fr", "rs", "rp",
];

fn is_currency(c: char) -> bool {
    matches!(c, '$' | '¢'..='¥' | '฿' | '₠'..='⃀')
}

/// Whether `unit` is none, a percent sign or a currency, none of which changes the digits' meaning.
pub(crate) fn is_symbol(unit: &str) -> bool {
    matches!(unit, "" | "%") || CURRENCIES.contains(&unit) || (unit.ends_with(is_currency) && unit.chars().count() < 4)
}

/// `unit` as it is compared: "Years" is "year".
pub(super) fn unit_key(unit: &str) -> String {
    let folded = fold(unit.trim_end_matches('.'));
    folded.strip_suffix('s').filter(|stem| stem.len() > 1 && !stem.ends_with('/')).unwrap_or(&folded).to_owned()
}

/// The value of `digits` if `decimal` is the decimal mark. The other mark, a space or an apostrophe
/// may group the digits before it.
fn under(digits: &str, [decimal, grouping]: [char; 2]) -> Option<f64> {
    let (whole, rest) = digits.split_at(digits.find([decimal, 'e', 'E']).unwrap_or(digits.len()));
    let groups: Vec<_> = whole.split(|c| c == grouping || SPACES.contains(&c)).collect();
    let grouped = match groups[..] {
        // The middle groups have two digits in India.
        [first, ref middle @ .., last] => {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && last.len() == 3
                && [2, 3].iter().any(|&size| middle.iter().all(|group| group.len() == size))
        }
        _ => true,
    };
    let value = format!("{}{}", groups.concat(), rest.replace(',', ".")).parse().ok();
    value.filter(|value: &f64| grouped && !rest.contains(grouping) && value.is_finite())
}

/// Full-width and Arabic digits as ASCII. General normalisation would turn 10² into 102.
pub(super) fn narrowed(text: &str) -> String {
    let shifted = |c: char, first: char, to: u8| char::from((u32::from(c) - u32::from(first)) as u8 + to);
    let narrow = |c: char| match c {
        '＄'..='：' => shifted(c, '＄', b'$'),
        '٠'..='٩' => shifted(c, '٠', b'0'),
        '۰'..='۹' => shifted(c, '۰', b'0'),
        other => other,
    };
    text.chars().map(narrow).collect()
}

/// The length of the digits, marks and exponent that start `text`.
fn digits_length(text: &str) -> usize {
    let is_digit = |c: char| c.is_ascii_digit();
    let ends = |&(at, c): &(usize, char)| {
        let after = &text[at + c.len_utf8()..];
        match c {
            'e' | 'E' => !after.strip_prefix(['+', '-']).unwrap_or(after).starts_with(is_digit),
            '+' | '-' => !text[..at].ends_with(['e', 'E']),
            _ => !(is_digit(c) || c == '.' || c == ',' || (SPACES.contains(&c) && after.starts_with(is_digit))),
        }
    };
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

/// Whether `text` is a sum that accountants or others mark as negative, and its currency or unit.
fn dressing(before: &str, digits: &str, after: &str) -> Option<(bool, String)> {
    let bracketed = before.matches('(').count() == 1 && after.matches(')').count() == 1;
    let strip = |text: &str, bracket: char| text.replacen(bracket, "", usize::from(bracketed)).trim().to_owned();
    let (before, after) = (strip(before, '('), strip(after, ')'));
    // "30.00-" is negative, and "30.-" is a round sum.
    let dash = after.strip_prefix(MINUS).filter(|_| digits.contains(['.', ',']));
    let trailing = dash.is_some() && !digits.ends_with(['.', ',']);
    let signs = before.matches(MINUS).count() + usize::from(bracketed) + usize::from(trailing);
    let (currency, unit) = (before.replacen(MINUS, "", 1).replacen('+', "", 1), dash.unwrap_or(&after).trim());
    let currency = fold(currency.trim().trim_end_matches('.'));
    let is_word = unit.starts_with(|c: char| c.is_alphabetic() || c == '°')
        && unit.len() <= 20
        && unit.chars().all(|c| c.is_alphanumeric() || "°/.".contains(c));
    let found = match (currency.as_str(), unit) {
        (currency, "") if is_symbol(currency) => currency.to_owned(),
        ("", unit) if is_word || is_symbol(unit) => unit_key(unit),
        _ => return None,
    };
    (signs < 2).then_some((signs == 1, found))
}

/// The readings of a cell that holds a number, and its unit.
pub(super) fn parse(cell: &str) -> Option<(Readings, String)> {
    let finite = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
    if let Some(exact) = cell.strip_prefix(EXACT) {
        let digits = exact.trim_end_matches('%');
        return Some(([Some(finite(digits)?); 2], exact[digits.len()..].to_owned()));
    }
    // Most cells are plain, and a table has millions.
    match (finite(cell), cell.split_once('.')) {
        (value @ Some(_), None) => return Some(([value; 2], String::new())),
        (value @ Some(_), Some((_, decimals))) if decimals.bytes().take_while(u8::is_ascii_digit).count() != 3 => {
            return Some(([value, None], String::new()));
        }
        _ => {}
    }
    let text = narrowed(cell.strip_prefix('\'').unwrap_or(cell));
    let first = text.find(|c: char| c.is_ascii_digit())?;
    let opens_with_mark =
        text[..first].strip_suffix(['.', ',']).is_some_and(|rest| !rest.ends_with(char::is_alphabetic));
    let (before, rest) = text.split_at(first - usize::from(opens_with_mark));
    let (digits, after) = rest.split_at(digits_length(rest));
    let (is_negative, unit) = dressing(before, digits, after)?;
    let readings = [['.', ','], [',', '.']].map(|marks| under(digits, marks).map(|v| if is_negative { -v } else { v }));
    (readings != [None; 2]).then_some((readings, unit))
}
