//! People's names. Any word may be one, so this goes by common given names, and by the lack of everyday words.

use std::collections::HashSet;
use std::sync::LazyLock;

use camel_task::fold;

static GIVEN: LazyLock<HashSet<&str>> = LazyLock::new(|| include_str!("given_names.txt").split_whitespace().collect());
static COMMON: LazyLock<HashSet<&str>> =
    LazyLock::new(|| include_str!("common_words.txt").split_whitespace().collect());
const COMMON_ENDINGS: &str = "tion sion ment ology ics ity ness ance ence ist ical onal ware ship ture ery ive ous ly eering ung keit ción ção dad";
const TITLES: [&str; 13] =
    ["mr", "mrs", "ms", "miss", "mx", "dr", "prof", "herr", "frau", "mme", "sr", "sra", "señora"];
const PARTICLES: [&str; 14] =
    ["van", "von", "der", "den", "de", "del", "da", "di", "dos", "la", "le", "bin", "al", "el"];
/// The commonest family names in China, Korea and Japan.
const FAMILIES: &str =
    "王李张張刘劉陈陳杨楊黄黃赵趙吴吳周徐孙孫马朱胡郭何林罗郑梁谢宋唐许邓韩김이박최정강조윤장임한오서신권佐鈴田渡伊山";

/// Whether a folded `word` is an everyday one, or one of many places' names.
pub(super) fn is_common(word: &str) -> bool {
    let has_ending = || word.len() > 6 && COMMON_ENDINGS.split(' ').any(|ending| word.ends_with(ending));
    let is_listed =
        |word: &str| COMMON.contains(word) || word.strip_suffix('s').is_some_and(|one| COMMON.contains(one));
    !is_given(word)
        && (word.split(['-', '\'']).next().is_some_and(|start| start.len() > 2 && is_listed(start))
            || COMMON.contains(word)
            || has_ending())
}

pub(super) fn is_given(word: &str) -> bool {
    GIVEN.contains(word) || word.split_once('-').is_some_and(|(first, _)| GIVEN.contains(first))
}

fn words(cell: &str) -> impl Iterator<Item = &str> {
    cell.split(|c: char| !c.is_alphanumeric() && !"-'’".contains(c)).filter(|word| !word.is_empty())
}

/// Whether `word` is written as a name is: "Quell" or "McKay", but not "NHS".
fn is_capitalised(word: &str) -> bool {
    word.starts_with(char::is_uppercase) && word.contains(char::is_lowercase) && !word.contains(char::is_numeric)
}

/// Whether `cell` is one or more words that are written as names are, with `least` of them not everyday ones.
pub(super) fn has_proper_words(cell: &str, least: usize) -> bool {
    let own: Vec<_> = words(cell).filter(|word| !PARTICLES.contains(word) && word.chars().count() > 1).collect();
    let rare = own.iter().filter(|word| !is_common(&fold(word))).count();
    (2..=4).contains(&own.len()) && own.iter().all(|word| is_capitalised(word)) && rare >= least.min(own.len())
}

/// Whether `cell` has somebody's full name, as far as one cell can show.
pub(super) fn has_name(cell: &str) -> bool {
    let words: Vec<_> = words(cell).map(|word| (word, fold(word.trim_end_matches(char::is_numeric)))).collect();
    let own: Vec<_> = words.iter().filter(|(_, word)| !PARTICLES.contains(&&**word)).collect();
    let is_rare = |word: &str| !word.is_empty() && !word.contains(char::is_numeric) && !is_common(word);
    // A cell that is nothing else may be in any case.
    let is_whole = (2..=3).contains(&own.len()) && own.iter().all(|(_, word)| is_rare(word) || word.len() == 1);
    own.array_windows().any(|[(first, start), (second, end)]| {
        let is_initial = |word: &str| {
            word.chars().count() == 1 && word.starts_with(char::is_uppercase) && cell.contains(&format!("{word}."))
        };
        let are_proper = is_capitalised(first) && is_capitalised(second);
        let is_named = (is_given(start) || TITLES.contains(&&**start)) && is_rare(end) && (are_proper || is_whole);
        let is_short = (is_initial(first) && is_capitalised(second)) || (is_capitalised(first) && is_initial(second));
        // As in "my son Tom".
        let is_mentioned = first.starts_with(char::is_lowercase) && is_capitalised(second) && is_given(end);
        is_named || is_mentioned || (is_whole && (is_given(end) || is_short))
    })
}

fn is_east_asian(cell: &str) -> bool {
    let letters = cell.chars().filter(|c| !c.is_whitespace());
    (2..=4).contains(&letters.clone().count())
        && cell.starts_with(|c| FAMILIES.contains(c))
        && letters.clone().all(|c| c >= '\u{3040}')
}

/// Whether the different `cells` of a column are people's names, though no one of them need show it.
pub(super) fn are_names(cells: &[&str]) -> bool {
    let share =
        |test: &dyn Fn(&str) -> bool| cells.iter().filter(|cell| test(cell)).count() as f64 / cells.len() as f64;
    let begins_given =
        |cell: &str| words(cell).count() <= 3 && words(cell).next().is_some_and(|word| is_given(&fold(word)));
    let are_proper =
        || share(&|cell| has_proper_words(cell, 1)) >= 0.8 && share(&|cell| has_proper_words(cell, 4)) > 0.6;
    let lacks_common = || share(&|cell| words(cell).any(|word| is_common(&fold(word)))) < 0.2;
    let logins = HashSet::<_>::from_iter(cells.iter().filter_map(|cell| login_stem(cell))).len();
    match cells.len() {
        0 | 1 => false,
        _ if logins >= 3 && 2 * logins >= cells.len() => true,
        2 => share(&begins_given) == 1.0,
        _ => {
            share(&begins_given) >= if lacks_common() { 0.4 } else { 0.6 }
                || are_proper()
                || share(&is_east_asian) >= 0.7
        }
    }
}

/// Whether most of the different `cells` are made of everyday words, as "History" and "Late lunch" are.
pub(crate) fn are_everyday(cells: &[&str]) -> bool {
    let is_everyday =
        |cell: &&&str| words(cell).next().is_some() && words(cell).all(|word| word.len() > 2 && is_common(&fold(word)));
    2 * cells.iter().filter(is_everyday).count() > cells.len()
}

/// The letters of `cell`, if it is written as people write the name that they log in with: "j.smith", or "moonpie77".
fn login_stem(cell: &str) -> Option<&str> {
    let stem = cell.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_dotted = cell.split_once('.').is_some_and(|(first, last)| first.len() == 1 && last.len() > 3);
    let is_numbered =
        (2..=4).contains(&(cell.len() - stem.len())) && stem.len() > 3 && !is_common(stem.trim_end_matches('_'));
    (stem.chars().all(|c| c.is_ascii_lowercase() || "._".contains(c)) && (is_dotted || is_numbered)).then_some(stem)
}
