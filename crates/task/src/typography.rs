//! What word processors and web pages put into a file in place of TOML's own marks. It looks right, so TOML's error
//! does not help.

use crate::TaskError;

/// The characters, what they stand for, and their name.
type Lookalike = (&'static str, &'static str, &'static str);

const LOOKALIKES: [Lookalike; 9] = [
    ("“”„‟«»″＂", "\"", "curly quotes; type straight ones (\")"),
    ("‘’‚‛′", "'", "curly quotes; type straight ones (')"),
    ("\u{a0}\u{202f}\u{2007}", " ", "a no-break space; type a plain one"),
    ("\u{2002}\u{2003}\u{2009}\u{3000}", " ", "a special space; type a plain one"),
    ("\u{200b}\u{200e}\u{200f}\u{2060}\u{feff}\u{ad}", "", "an invisible character; type the line anew"),
    ("–—−‑", "-", "a long dash; type a plain minus (-)"),
    ("＝", "=", "a full-width equals sign; type a plain one"),
    ("，、", ",", "a full-width comma; type a plain one"),
    ("\u{2028}\u{2029}\u{b}", "\n", "a word processor's line break; press Enter there"),
];
const ADVICE: &str = "Edit it as plain text: in TextEdit, also turn off Edit, Substitutions, Smart Quotes";

/// The `error` in `text`, or its cause if the line is sound once such characters are exchanged.
pub(crate) fn explain(text: &str, error: toml::de::Error) -> TaskError {
    if text.starts_with("{\\rtf") {
        return TaskError::Typography(
            "it is rich text; save it as plain text (in TextEdit: Format, Make Plain Text)".to_owned(),
        );
    }
    let Some((before, after)) = error.span().and_then(|span| text.split_at_checked(span.start)) else {
        return error.into();
    };
    let (start, end) =
        (before.rfind('\n').map_or(0, |at| at + 1), before.len() + after.find('\n').unwrap_or(after.len()));
    let own = &text[start..end];
    let found = LOOKALIKES.iter().filter(|(marks, ..)| own.contains(|c| marks.contains(c)));
    let exchange = |line: String, (marks, plain, _): &Lookalike| line.replace(|c| marks.contains(c), plain);
    let is_sound = |line: String| {
        let fault = [&text[..start], &line, &text[end..]].concat().parse::<toml::Table>().err();
        fault.and_then(|error| error.span()).is_none_or(|span| span.start > start + line.len())
    };
    let alone = found.clone().find(|kind| is_sound(exchange(own.to_owned(), kind)));
    match alone.or_else(|| found.clone().next().filter(|_| is_sound(found.fold(own.to_owned(), exchange)))) {
        Some((.., name)) => {
            TaskError::Typography(format!("line {} has {name}. {ADVICE}", 1 + before.matches('\n').count()))
        }
        None => error.into(),
    }
}
