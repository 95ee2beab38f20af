//! A workbook's texts and expressions, as a task writes them.

use camel_form::Text;
use camel_form::text::{escape, links, references};

use super::findings::{Findings, Place};
use super::languages::UNNAMED;
use super::sheet::Translations;

/// HTML that forms use for looks, and what stands in for each tag.
const TAGS: [(&str, &str); 21] = [
    ("br", "\n"),
    ("p", "\n"),
    ("div", "\n"),
    ("li", "\n"),
    ("h1", "\n"),
    ("h2", "\n"),
    ("h3", "\n"),
    ("h4", "\n"),
    ("b", "**"),
    ("strong", "**"),
    ("i", "*"),
    ("em", "*"),
    ("span", ""),
    ("font", ""),
    ("u", ""),
    ("sub", ""),
    ("sup", ""),
    ("center", ""),
    ("ul", ""),
    ("small", ""),
    ("a", ""),
];

/// Half of what a task allows, so that there is room to join two.
const LONGEST: usize = Text::LONGEST / 2;

const HTML: &str = "HTML tags are taken out. For looks, use **bold**, *italics* and # headings.";
const LINK: &str = "a link is shown as plain text, since a click on it could show an answer. Links work in the information and closing texts.";
pub(super) const MEDIA: &str =
    "pictures, sound and video are not shown, since fetching one could show an answer. Say it in words.";
const PERSONAL: &str = "this text is the same for everyone, so a reference in it is replaced by \"…\".";
const LONG: &str = "a text is cut at 10,000 characters.";

/// What a text may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// References, and no links.
    Label,
    /// Links, and no references.
    Page,
    /// Neither.
    Words,
}

fn without_tags(text: &str) -> String {
    let mut pieces = text.split('<');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |plain, piece| {
        let known = piece.split_once('>').and_then(|(tag, rest)| {
            let name = tag.trim_matches('/').split(' ').next()?;
            Some((TAGS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?.1, rest))
        });
        let (mark, rest) = known.unwrap_or(("<", piece));
        plain + mark + rest
    })
}

/// `text` with each `${name}` that `other` gives a text for replaced by that.
pub(super) fn rewritten(text: &str, mut other: impl FnMut(&str) -> Option<String>) -> String {
    let (mut result, mut end) = (String::new(), 0);
    for (span, name) in references(text) {
        result += &text[end..span.start];
        result += &other(name).unwrap_or_else(|| text[span.clone()].to_owned());
        end = span.end;
    }
    result + &text[end..]
}

fn clean(text: &str, role: Role, tell: &mut dyn FnMut(&str)) -> String {
    let mut plain = without_tags(text);
    if plain != text {
        tell(HTML);
    }
    if let Some((cut, _)) = plain.char_indices().nth(LONGEST) {
        plain.truncate(cut);
        tell(LONG);
    }
    let words = |line: &str| {
        line.split(|c: char| c == ' ' || c.is_control()).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
    };
    plain = plain.replace("&nbsp;", " ").replace("&amp;", "&").lines().map(words).collect::<Vec<_>>().join("\n");
    // Taking one link apart can bare another around it.
    while let Some((span, stand_in, cause)) =
        links(&plain.clone()).find(|link| role != Role::Page || !link.is_safe()).map(|link| match link.is_picture {
            true => (link.span, link.label.to_owned(), MEDIA),
            false => (link.span, format!("{} ({})", link.label, escape(link.address)), LINK),
        })
    {
        plain.replace_range(span, &stand_in);
        tell(cause);
    }
    if role != Role::Label && references(&plain).next().is_some() {
        plain = rewritten(&plain, |_| Some("…".to_owned()));
        tell(PERSONAL);
    }
    plain.trim().to_owned()
}

/// A cell in all of its languages. One that names none is in the language `first`, unless that has its own.
pub(super) fn text(
    cell: Option<&Translations>,
    role: Role,
    first: &str,
    (place, findings): (&Place, &mut Findings),
) -> Option<Text> {
    let mut tell = |cause: &str| findings.change(place, cause, "");
    let mut texts: Translations = cell?.iter().map(|(tag, text)| (tag.clone(), clean(text, role, &mut tell))).collect();
    texts.retain(|_, text| !text.is_empty());
    if let Some(unnamed) = texts.remove(UNNAMED) {
        texts.entry(first.to_owned()).or_insert(unnamed);
    }
    let one = texts.values().next()?.clone();
    Some(if texts.values().all(|text| *text == one) { Text::One(one) } else { Text::Each(texts) })
}

/// Each translation of `text`, changed.
pub(super) fn mapped(text: &Text, mut change: impl FnMut(&str) -> String) -> Text {
    match text {
        Text::One(text) => Text::One(change(text)),
        Text::Each(texts) => Text::Each(texts.iter().map(|(tag, text)| (tag.clone(), change(text))).collect()),
    }
}

/// `texts` one after the other, in each language that any of them has.
pub(super) fn joined<'a>(texts: impl IntoIterator<Item = &'a Text>, between: &str, first: &str) -> Option<Text> {
    let texts: Vec<_> = texts.into_iter().collect();
    let join = |tag: &str| texts.iter().map(|text| text.get([tag, first])).collect::<Vec<_>>().join(between);
    let tags =
        texts.iter().flat_map(|text| if let Text::Each(texts) = text { texts.keys().collect() } else { Vec::new() });
    let each: Translations = tags.map(|tag| (tag.clone(), join(tag))).collect();
    (!texts.is_empty()).then(|| if each.is_empty() { Text::One(join(first)) } else { Text::Each(each) })
}

/// What a cell says for yes or no, if that is what it says. A spreadsheet may save those as 1 and 0.
pub(super) fn truth(cell: &str) -> Option<bool> {
    match &*cell.to_lowercase() {
        "yes" | "true" | "true()" | "1" => Some(true),
        "no" | "false" | "false()" | "0" => Some(false),
        _ => None,
    }
}

/// An expression on one line, with the quotes that a spreadsheet has curled made straight.
pub(super) fn expression(cell: &str) -> String {
    let straight = cell.replace(['‘', '’'], "'").replace(['“', '”'], "\"");
    let truth = truth(cell).filter(|_| cell.parse::<u8>().is_err());
    truth.map_or_else(|| straight.split_whitespace().collect::<Vec<_>>().join(" "), |truth| format!("{truth}()"))
}
