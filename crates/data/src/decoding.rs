//! From bytes to text, whatever the encoding.
//!
//! With a task, each line is decoded by its own bytes and the task's words, so that no row decides
//! how another is read. A public sample has no task, and gets one guess for the whole file.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use camel_task::fold;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::*;

use crate::Fault;

#[derive(Clone, Copy, PartialEq)]
enum Page {
    Web(&'static Encoding),
    Dos850,
    Dos852,
}

use Page::{Dos850, Dos852, Web};

/// The encodings that spreadsheet programs and zips use. The earlier wins a tie.
static PAGES: [Page; 28] = [
    Web(WINDOWS_1252),
    Web(UTF_8),
    Web(WINDOWS_1250),
    Web(WINDOWS_1251),
    Web(WINDOWS_1253),
    Web(WINDOWS_1254),
    Web(WINDOWS_1255),
    Web(WINDOWS_1256),
    Web(WINDOWS_1257),
    Web(WINDOWS_1258),
    Web(WINDOWS_874),
    Web(MACINTOSH),
    Dos850,
    Dos852,
    Web(IBM866),
    Web(SHIFT_JIS),
    Web(GBK),
    Web(BIG5),
    Web(EUC_KR),
    Web(EUC_JP),
    Web(KOI8_U),
    Web(ISO_8859_2),
    Web(ISO_8859_4),
    Web(ISO_8859_5),
    Web(ISO_8859_6),
    Web(ISO_8859_7),
    Web(ISO_8859_13),
    Web(ISO_8859_15),
];

/// Bytes of a sample that its encoding is guessed from.
const SAMPLE: usize = 256 << 10;
/// Bytes that show whether a file is text.
const FIRST_BYTES: usize = 4096;
/// With this many bytes beyond ASCII, valid UTF-8 is no accident.
const SURELY_UTF8: usize = 12;
/// Words whose scores are remembered.
const REMEMBERED: usize = 100_000;

impl Page {
    fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        match self {
            Web(encoding) => encoding.decode_without_bom_handling(bytes).0,
            Dos850 => yore::code_pages::CP850.decode(bytes),
            Dos852 => yore::code_pages::CP852.decode(bytes),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Web(encoding) => encoding.name(),
            Dos850 => "DOS code page 850",
            Dos852 => "DOS code page 852",
        }
    }
}

/// The words of a `folded` text that an encoding could spoil.
fn words(folded: &str) -> impl Iterator<Item = &str> {
    folded.split(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric()).filter(|word| !word.is_ascii())
}

/// UTF-16 without a byte-order mark shows in the zeros beside its first separators. The search ends at
/// two bytes of ASCII with a line break among them, which is before any row of another encoding.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let ends_line =
        |pair: &[u8; 2]| pair.is_ascii() && !pair.contains(&0) && pair.iter().any(|byte| b"\r\n".contains(byte));
    let pairs = bytes.as_chunks().0.iter().take(FIRST_BYTES).take_while(|pair| !ends_line(pair));
    let is_separator = |byte: &u8| b",;\t|\r\n".contains(byte);
    let mut signs = pairs.filter_map(|pair| match pair {
        [byte, 0] if is_separator(byte) => Some(UTF_16LE),
        [0, byte] if is_separator(byte) => Some(UTF_16BE),
        _ => None,
    });
    signs.next().filter(|&first| signs.next() == Some(first) && !bytes.starts_with(&[0, 0]))
}

fn is_binary(bytes: &[u8]) -> bool {
    bytes.iter().take(FIRST_BYTES).filter(|byte| **byte < b' ' && !b"\t\r\n".contains(byte)).count() >= 64
}

/// Counts the neighbours that no language has, such as a capital or a symbol within a word.
fn oddness(text: &str) -> usize {
    let is_cyrillic = |c: char| ('Ѐ'..='ӿ').contains(&c);
    let is_symbol = |c: char| !c.is_ascii() && !c.is_alphanumeric() && !"\u{a0}’–—“”…°€£«»¿¡、。，（）".contains(c);
    let is_odd = |(a, b): (char, char)| match (a.is_alphabetic(), b.is_alphabetic()) {
        _ if a.is_ascii() && b.is_ascii() => false,
        (true, true) => (a.is_lowercase() && b.is_uppercase()) || is_cyrillic(a) != is_cyrillic(b),
        _ => is_symbol(a) || is_symbol(b),
    };
    let chars = || text.chars();
    let shouts = chars().zip(chars().skip(1)).zip(chars().skip(2)).filter(|&((before, c), after)| {
        before.is_alphabetic() && !c.is_ascii() && c.is_uppercase() && after.is_lowercase()
    });
    chars().zip(chars().skip(1)).filter(|&pair| is_odd(pair)).count() + shouts.count()
}

fn guess(bytes: &[u8]) -> Page {
    let (mut good, mut bad) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += chunk.invalid().len();
    }
    // UTF-8 with a stray byte stays UTF-8, so that only one cell is spoilt.
    if good >= 2 * bad {
        return Web(UTF_8);
    }
    let lines = bytes.split_inclusive(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_ascii());
    let sample: Vec<u8> = lines.flatten().copied().take(SAMPLE).collect();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, sample.len() < SAMPLE);
    // The detector knows only the pages of the web.
    let pages =
        [Web(detector.guess(None, Utf8Detection::Deny)), Web(WINDOWS_1252), Web(MACINTOSH), Dos850, Web(IBM866)];
    pages.into_iter().min_by_key(|page| oddness(&page.decode(&sample))).unwrap_or(pages[0])
}

pub(crate) struct Decoder {
    /// The task's words, or `None` for a sample.
    known: Option<HashSet<String>>,
    /// Whether lines hold free text, whose words no task knows.
    pub(crate) has_text: bool,
    /// For each word of a file, the letters of known words that it gives under each page.
    scores: HashMap<Vec<u8>, [u8; PAGES.len()]>,
}

impl Decoder {
    pub(crate) fn knowing<'a>(texts: impl IntoIterator<Item = &'a String>) -> Self {
        let mut known = HashSet::new();
        texts.into_iter().for_each(|text| known.extend(words(&fold(text)).map(str::to_owned)));
        Self { known: Some(known), has_text: false, scores: HashMap::new() }
    }

    pub(crate) fn guessing() -> Self {
        Self { known: None, has_text: false, scores: HashMap::new() }
    }

    /// The page under which most of the task's words appear in `line`. Where none does, that is
    /// UTF-8 if it can be, and otherwise `fallback`.
    fn choose(&mut self, line: &[u8], fallback: Page) -> Page {
        let is_utf8 = std::str::from_utf8(line).is_ok();
        // No Western word has so many accents in a row, so the line's own letters must tell its page.
        let is_foreign = || line.windows(4).any(|bytes| bytes.iter().filter(|byte| !byte.is_ascii()).count() >= 3);
        let has_utf8 = || line.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
        let default = match is_utf8 {
            true => Web(UTF_8),
            false if self.has_text && (is_foreign() || has_utf8()) => guess(line),
            false => fallback,
        };
        let Some(known) = self.known.as_ref().filter(|known| !known.is_empty()) else { return default };
        if is_utf8 && !(1..SURELY_UTF8).contains(&line.iter().filter(|byte| !byte.is_ascii()).count()) {
            return default;
        }
        let mut totals = [0; PAGES.len()];
        // These bytes are never the second half of a character.
        for word in line.split(|byte| *byte < b'0' || *byte == b';').filter(|word| !word.is_ascii()) {
            if self.scores.len() >= REMEMBERED {
                self.scores.clear();
            }
            let score = |page: Page| {
                let text = fold(&page.decode(word));
                let letters: usize = words(&text).filter(|word| known.contains(*word)).map(|w| w.chars().count()).sum();
                letters.try_into().unwrap_or(u8::MAX)
            };
            let scores = self.scores.entry(word.to_vec()).or_insert_with(|| PAGES.map(score));
            totals.iter_mut().zip(scores).for_each(|(total, score)| *total += usize::from(*score));
        }
        let best = PAGES.into_iter().zip(totals).rev().max_by_key(|&(page, total)| (total, page == default));
        best.map_or(default, |(page, _)| page)
    }

    /// The text, and the encoding of its first line that is not UTF-8.
    fn lines<'a>(&mut self, bytes: &'a [u8], fallback: Page) -> (Cow<'a, str>, Option<&'static str>) {
        if self.known.is_none() || bytes.is_ascii() {
            let page = guess(bytes);
            return (page.decode(bytes), (page != Web(UTF_8)).then(|| page.name()));
        }
        let (mut text, mut other) = (String::with_capacity(bytes.len()), None);
        for line in bytes.split_inclusive(|byte| b"\r\n".contains(byte)) {
            let page = self.choose(line, fallback);
            other = other.or((page != Web(UTF_8)).then(|| page.name()));
            text.push_str(&page.decode(line));
        }
        (text.into(), other)
    }

    /// A file's text, and the name of its encoding if that had to be guessed.
    pub(crate) fn decode<'a>(&mut self, bytes: &'a [u8]) -> Result<(Cow<'a, str>, Option<&'static str>), Fault> {
        if bytes.starts_with(&[0xff, 0xfe, 0, 0]) || bytes.starts_with(&[0, 0, 0xfe, 0xff]) {
            return Err("it is UTF-32 text; save it as UTF-8".into());
        }
        let (text, guessed) = match Encoding::for_bom(bytes).or_else(|| Some((unmarked_utf16(bytes)?, 0))) {
            Some((encoding, mark)) if encoding != UTF_8 => {
                (encoding.decode_without_bom_handling(&bytes[mark..]).0, None)
            }
            _ if is_binary(bytes) => {
                return Err("it is not a table, a picture, a zip or an IDX file of a kind that Camel reads".into());
            }
            // Rows that were added later may be in another encoding than a mark says.
            marked => self.lines(&bytes[marked.map_or(0, |(_, mark)| mark)..], Web(WINDOWS_1252)),
        };
        // The zero byte marks a workbook's numbers, so no text may hold it. Some exports pad cells with it.
        let is_clean = !text.contains('\0');
        Ok((if is_clean { text } else { text.replace('\0', " ").into() }, guessed))
    }

    /// The names in a zip, with `/` between their parts. Windows writes them in a DOS code page, and
    /// macOS in UTF-8 without saying so.
    pub(crate) fn names<'a>(&mut self, raw: impl Iterator<Item = &'a [u8]>) -> Vec<String> {
        let mut joined = Vec::new();
        for name in raw {
            joined.extend(name.iter().map(|&byte| byte.max(b' ')).chain([b'\n']));
        }
        self.lines(&joined, Dos850).0.lines().map(|name| name.replace('\\', "/")).collect()
    }
}
