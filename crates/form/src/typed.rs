//! A number as someone types it, in any script and with either decimal mark.

/// The zero of each run of ten digits that a keyboard may give.
const ZEROS: [char; 19] = [
    '0', '\u{660}', '\u{6f0}', '\u{7c0}', '\u{966}', '\u{9e6}', '\u{a66}', '\u{ae6}', '\u{b66}', '\u{be6}', '\u{c66}',
    '\u{ce6}', '\u{d66}', '\u{e50}', '\u{ed0}', '\u{f20}', '\u{1040}', '\u{17e0}', '\u{ff10}',
];
const LONGEST: usize = 40;
/// Stand for a mark that can only group digits, and for one that can only be decimal.
const GROUP: char = ' ';
const POINT: char = '·';

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Typed {
    pub(crate) value: f64,
    /// Whether others would read its one mark the other way, as in 1,250.
    pub(crate) is_doubtful: bool,
}

fn plain(c: char) -> Option<char> {
    let digit = ZEROS.iter().find_map(|&zero| char::from_digit((c as u32).checked_sub(zero as u32)?, 10));
    Some(match c {
        '\u{200b}'..='\u{200f}' | '\u{61c}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}' => {
            return None;
        }
        '−' | '–' | '‐' | '－' => '-',
        '،' | '，' => ',',
        '．' | '。' => '.',
        '٫' => POINT,
        '٬' | '\'' | '’' => GROUP,
        _ if c.is_whitespace() => GROUP,
        _ => digit.unwrap_or(c),
    })
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits of a whole number, if they stand alone or in threes. India's twos are taken too.
fn ungrouped(text: &str) -> Option<String> {
    let Some(mark) = text.chars().find(|c| !c.is_ascii_digit()) else { return Some(text.to_owned()) };
    let groups: Vec<_> = text.split(mark).collect();
    let [first, middle @ .., last] = &groups[..] else { return None };
    let is_even = |size: usize| middle.iter().all(|group| group.len() == size) && (1..=size).contains(&first.len());
    let is_grouped = last.len() == 3 && !first.starts_with('0') && (is_even(3) || is_even(2));
    ([GROUP, ',', '.'].contains(&mark) && is_grouped && is_digits(&groups.concat())).then(|| groups.concat())
}

/// Reads `text`. Where one mark before three digits could be either, it is decimal if it is the reader's own `decimal`
/// mark, unless the number must be `whole`.
pub(crate) fn number(text: &str, decimal: char, whole: bool) -> Option<Typed> {
    let text: String = text.chars().take(4 * LONGEST).filter_map(plain).collect();
    let text = Some(text.trim()).filter(|text| text.len() <= LONGEST)?;
    let (sign, text) =
        text.strip_prefix('-').map_or((1.0, text.strip_prefix('+').unwrap_or(text)), |rest| (-1.0, rest));
    let text = text.trim();
    let split = text.char_indices().rev().find(|(_, c)| [',', '.', POINT].contains(c));
    let as_decimal = split.and_then(|(at, mark)| {
        let (before, after) = (&text[..at], &text[at + mark.len_utf8()..]);
        let digits = ungrouped(before).filter(|_| !before.contains(mark) && is_digits(after))?;
        format!("{digits}.{after}").parse::<f64>().ok()
    });
    let as_whole = ungrouped(text).and_then(|digits| digits.parse::<f64>().ok());
    let value = match (as_decimal, as_whole) {
        (Some(fraction), Some(_)) if !whole && split.is_some_and(|(_, mark)| mark == decimal) => fraction,
        _ => as_whole.or(as_decimal)?,
    };
    Some(Typed { value: sign * value + 0.0, is_doubtful: as_decimal.is_some() && as_whole.is_some() && !whole })
}
