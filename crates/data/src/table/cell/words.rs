//! Free text as hashed words (`docs/data.md`, "Text").

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Whether `c` is an emoji, or of a script that puts no spaces between words: Thai, Lao, Tibetan,
/// Burmese, Khmer, Japanese or Chinese.
fn stands_alone(c: char) -> bool {
    matches!(u32::from(c), 0xe00..=0x109f | 0x1780..=0x17ff | 0x2600..=0x27bf | 0x3040..=0x9fff | 0x1f000..=0x3ffff)
}

/// U+FE0F only says that the emoji before it has colour.
fn is_letter(c: char) -> bool {
    c.is_alphanumeric() || (is_combining_mark(c) && c != '\u{fe0f}')
}

/// Shows `each` word of `text`: a run of letters and digits, or one or two characters that stand alone.
pub(crate) fn words(text: &str, mut each: impl FnMut(&str)) {
    let text = if text.is_ascii() { text.to_ascii_lowercase() } else { text.nfkc().collect::<String>().to_lowercase() };
    text.split(|c: char| stands_alone(c) || !is_letter(c)).filter(|word| !word.is_empty()).for_each(&mut each);
    for run in text.split(|c: char| !stands_alone(c)) {
        let mut previous = None;
        for (start, c) in run.char_indices() {
            let firsts = [previous.replace(start), Some(start)];
            firsts.into_iter().flatten().for_each(|first| each(&run[first..start + c.len_utf8()]));
        }
    }
}

/// Marks the `inputs`, which are all 0, that the words of `text` hash to, so that together they have this `length`.
pub fn hash(text: &str, length: f32, inputs: &mut [f32]) {
    let mut marked = Vec::new();
    words(text, |word| {
        let index = crc32fast::hash(word.as_bytes()) as usize % inputs.len();
        marked.extend((std::mem::replace(&mut inputs[index], 1.0) == 0.0).then_some(index));
    });
    let value = length / (marked.len() as f32).sqrt();
    marked.into_iter().for_each(|index| inputs[index] = value);
}

/// A hash of each different word of `text`, in order of size.
pub(crate) fn different(text: &str) -> Vec<u32> {
    let mut hashes = Vec::new();
    words(text, |word| hashes.push(crc32fast::hash(word.as_bytes())));
    hashes.sort_unstable();
    hashes.dedup();
    hashes
}
