//! Numbers as people write them (`docs/data.md`, "Numbers").

use crate::sheet::{EXACT, Row, Sheet};

/// A decimal mark.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mark {
    Point,
    Comma,
}

/// The value of `text` if `mark` is the decimal mark. The other mark, a space or an apostrophe may
/// group the digits before it.
pub(crate) fn parse(text: &str, mark: Mark) -> Option<f64> {
    if let Some(exact) = text.strip_prefix(EXACT) {
        return exact.parse().ok().filter(|value: &f64| value.is_finite());
    }
    // Only full-width forms are narrowed: general normalisation would turn 10² into 102.
    let narrow = |c: char| if ('＋'..='９').contains(&c) { char::from((u32::from(c) - 0xfee0) as u8) } else { c };
    let text = &*text.chars().map(narrow).collect::<String>();
    let (decimal, grouping) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let (sign, digits) = match text.strip_prefix(['-', '−']) {
        Some(digits) => ("-", digits),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (whole, rest) = digits.split_at(digits.find([decimal, 'e', 'E']).unwrap_or(digits.len()));
    let groups: Vec<_> = whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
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
    let whole = groups.concat();
    let valid = grouped && whole.bytes().all(|byte| byte.is_ascii_digit()) && !rest.contains(grouping);
    format!("{sign}{whole}{}", rest.replace(',', ".")).parse().ok().filter(|value: &f64| valid && value.is_finite())
}

/// What a cell can mean.
pub(crate) enum Meaning {
    Nothing,
    One(f64),
    /// As with 1,234: a value for each decimal mark.
    Either,
}

fn both(text: &str) -> [Option<f64>; 2] {
    [Mark::Point, Mark::Comma].map(|mark| parse(text, mark))
}

/// Reads `text`. `mark` matters only where the cell alone leaves the value open.
pub(crate) fn read(text: &str, mark: Option<Mark>) -> Meaning {
    match (both(text), mark) {
        ([None, None], _) => Meaning::Nothing,
        ([Some(value), None] | [None, Some(value)], _) => Meaning::One(value),
        ([Some(value), Some(other)], _) if value == other => Meaning::One(value),
        ([Some(value), _], Some(Mark::Point)) | ([_, Some(value)], Some(Mark::Comma)) => Meaning::One(value),
        _ => Meaning::Either,
    }
}

/// Which marks the cells of a column prove to be in use, and which marks its open cells hold.
#[derive(Clone, Copy, Default)]
struct Evidence {
    proved: [bool; 2],
    open: [bool; 2],
}

fn only([point, comma]: [bool; 2]) -> Option<Mark> {
    (point != comma).then_some(if point { Mark::Point } else { Mark::Comma })
}

/// The decimal mark of each of `columns`, where the file shows it: in the column, or else in the
/// others, or else by its delimiter.
pub(crate) fn marks<'a>(sheet: &Sheet, rows: impl Iterator<Item = Row<'a>>, columns: &[usize]) -> Vec<Option<Mark>> {
    let mut evidence = vec![Evidence::default(); columns.len()];
    for row in rows {
        for (&column, Evidence { proved, open }) in columns.iter().zip(&mut evidence) {
            let text = row.marked(column);
            match text.contains(['.', ',']).then(|| both(text)) {
                Some([Some(_), None]) => proved[0] = true,
                Some([None, Some(_)]) => proved[1] = true,
                Some([Some(a), Some(b)]) if a != b => open[usize::from(text.contains(','))] = true,
                _ => {}
            }
        }
    }
    let in_file = [0, 1].map(|mark| evidence.iter().any(|column| column.proved[mark]));
    let decide = |column: &Evidence| match (column.proved, in_file, sheet.delimiter, column.open) {
        ([false, false], [false, false], Some(b',' | b'\t' | b'|'), [true, false]) => Some(Mark::Point),
        ([false, false], [false, false], Some(b';'), [false, true]) => Some(Mark::Comma),
        ([false, false], ..) => only(in_file),
        _ => only(column.proved),
    };
    evidence.iter().map(decide).collect()
}
