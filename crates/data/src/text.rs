//! From bytes to text, whatever the encoding.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::*;

use camel_task::fold;

use crate::Fault;

/// Bytes looked at to choose an encoding.
const SAMPLE: usize = 256 << 10;

/// The code pages that spreadsheet programs write.
static LEGACY: [&Encoding; 15] = [
    WINDOWS_1252,
    WINDOWS_1250,
    WINDOWS_1251,
    WINDOWS_1253,
    WINDOWS_1254,
    WINDOWS_1255,
    WINDOWS_1256,
    WINDOWS_1257,
    WINDOWS_1258,
    WINDOWS_874,
    MACINTOSH,
    SHIFT_JIS,
    GBK,
    BIG5,
    EUC_KR,
];

/// UTF-16 without a byte-order mark shows in the zero bytes of its separators and digits.
fn unmarked_utf16(sample: &[u8]) -> Option<&'static Encoding> {
    let [even, odd] = [0, 1].map(|start| sample.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count());
    (10 * even.max(odd) > sample.len() && even.max(odd) > 8 * even.min(odd)).then_some(if odd > even {
        UTF_16LE
    } else {
        UTF_16BE
    })
}

/// UTF-8 with a stray byte stays UTF-8, so that only one cell is spoilt.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut good, mut bad) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += chunk.invalid().len();
    }
    good > 2 * bad
}

/// The code page under which most of the task's `words` appear. Statistics break a tie.
fn legacy(sample: &[u8], words: &[String]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, sample.len() < SAMPLE);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let words: Vec<_> = words.iter().filter(|word| !word.is_ascii()).take(200).collect();
    if words.is_empty() {
        return guess;
    }
    let matches = |encoding: &&'static Encoding| {
        let text = fold(&encoding.decode_without_bom_handling(sample).0);
        words.iter().filter(|word| text.contains(word.as_str())).count()
    };
    LEGACY.into_iter().rev().chain([guess]).max_by_key(matches).unwrap_or(guess)
}

/// The text, and the name of its encoding if that had to be guessed. `words` are folded.
pub(crate) fn decode<'a>(bytes: &'a [u8], words: &[String]) -> Result<(Cow<'a, str>, Option<&'static str>), Fault> {
    if bytes.starts_with(&[0xff, 0xfe, 0, 0]) || bytes.starts_with(&[0, 0, 0xfe, 0xff]) {
        return Err("it is UTF-32 text; save it as UTF-8".into());
    }
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    let marked = Encoding::for_bom(bytes).or_else(|| Some((unmarked_utf16(sample)?, 0)));
    let (text, guessed) = match (marked, std::str::from_utf8(bytes)) {
        (Some((encoding, mark)), _) => (encoding.decode_without_bom_handling(&bytes[mark..]).0, None),
        (None, Ok(text)) => (text.into(), None),
        (None, Err(error)) => {
            // A code page is told from the part that is not ASCII, which may start late.
            let valid = &bytes[..error.valid_up_to()];
            let rest = &bytes[valid.iter().rposition(|&byte| byte == b'\n').unwrap_or(0)..];
            let encoding = if is_mostly_utf8(bytes) { UTF_8 } else { legacy(&rest[..rest.len().min(SAMPLE)], words) };
            (encoding.decode_without_bom_handling(bytes).0, Some(encoding.name()))
        }
    };
    if text.trim_end_matches('\0').contains('\0') {
        return Err(
            "it is not a table, a picture (PNG, JPEG, WebP), a zip or an IDX file, or is text damaged by a zero byte"
                .into(),
        );
    }
    Ok((text, guessed))
}
