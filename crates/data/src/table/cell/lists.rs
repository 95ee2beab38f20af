//! Cutting a cell with several answers into pieces. An answer may be several of them, since it may hold the mark too.

use std::borrow::Cow;
use std::ops::Range;

use camel_task::Separator;

/// Takes the place of what stood between two items in quotes. No value of a task holds it.
const BETWEEN: char = '\u{1}';
/// What a task with no `separator` is cut at.
const MARKS: [char; 4] = [',', ';', '|', '\n'];

pub(crate) struct Pieces<'a> {
    text: Cow<'a, str>,
    /// None is empty.
    spans: Vec<Range<usize>>,
}

/// The items of `text` if all are in quotes, as Python, R and JSON write them, with [`BETWEEN`] after each.
fn unquoted(text: &str) -> Option<String> {
    let (mut items, mut chars) = (String::new(), text.chars());
    while let Some(quote) = chars.find(|&c| c != ',' && !c.is_whitespace()) {
        ['"', '\''].contains(&quote).then_some(())?;
        loop {
            items.push(match chars.next()? {
                c if c == quote => break,
                '\\' => match chars.next()? {
                    'u' => char::from_u32(u32::from_str_radix(&String::from_iter(chars.by_ref().take(4)), 16).ok()?)?,
                    'n' | 't' => ' ',
                    escaped => escaped,
                },
                c => c,
            });
        }
        items.push(BETWEEN);
    }
    Some(items)
}

impl<'a> Pieces<'a> {
    fn at(text: Cow<'a, str>, is_mark: impl Fn(char) -> bool) -> Self {
        let start = |piece: &str| piece.as_ptr() as usize - text.as_ptr() as usize;
        let pieces = text.split(is_mark).map(str::trim).filter(|piece| !piece.is_empty());
        let spans = pieces.map(|piece| start(piece)..start(piece) + piece.len()).collect();
        Self { text, spans }
    }

    /// At every usual mark.
    pub(crate) fn at_marks(cell: &'a str) -> Self {
        Self::at(cell.into(), |c| MARKS.contains(&c))
    }

    /// `None` if `cell` is no list in brackets.
    pub(crate) fn in_brackets(cell: &'a str) -> Option<Self> {
        let within = |(open, close): (&str, char)| cell.strip_prefix(open)?.strip_suffix(close);
        let round =
            [("c(", ')'), ("(", ')')].into_iter().find_map(within).filter(|inner| inner.starts_with(['"', '\'']));
        let inner = round.or_else(|| [("[", ']'), ("{", '}')].into_iter().find_map(within))?;
        Some(match unquoted(inner) {
            Some(items) => Self::at(items.into(), |c| c == BETWEEN),
            // PostgreSQL puts quotes only around the items that need them.
            None if inner.contains('"') => Self::at(inner.replace('"', "").into(), |c| c == ','),
            None => Self::at(inner.into(), |c| c == ',' || c == ';'),
        })
    }

    /// A cell that has no `separator` is one piece.
    pub(crate) fn new(cell: &'a str, separator: Separator) -> Self {
        match separator {
            Separator::Comma => Self::at(cell.into(), |c| c == ','),
            Separator::Semicolon => Self::at(cell.into(), |c| c == ';'),
            Separator::Bar => Self::at(cell.into(), |c| c == '|'),
            Separator::Line => Self::at(cell.into(), |c| c == '\n' || c == '\r'),
            Separator::Space => Self::at(cell.into(), char::is_whitespace),
            Separator::Brackets => Self::in_brackets(cell).unwrap_or_else(|| Self::at(cell.into(), |_| false)),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.spans.len()
    }

    /// The text from the first of these `pieces` to the last, unless they are items in quotes of their own.
    pub(crate) fn joined(&self, pieces: Range<usize>) -> Option<&str> {
        Some(&self.text[self.spans[pieces.start].start..self.spans[pieces.end - 1].end])
            .filter(|text| !text.contains(BETWEEN))
    }
}

/// Whether `cell` is `[]` or the like: nothing is ticked.
pub(crate) fn is_empty_list(cell: &str) -> bool {
    cell == "character(0)" || (cell.len() < 5 && Pieces::in_brackets(cell).is_some_and(|pieces| pieces.len() == 0))
}
