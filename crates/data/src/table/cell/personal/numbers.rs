//! Runs of digits that reach a person or stand for one, as against amounts, bands, dates and ticked codes.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex_lite::Regex;

use super::pattern;

static RUN: LazyLock<Regex> = LazyLock::new(|| pattern(r"\+? ?\(?\d[\d ()./-]{5,}\d"));
static DATE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^(\d{4}[-/.] ?\d\d?[-/.] ?\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(\d\d|\d{4}))\.?( |$)"));
static DECIMAL: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^\+?\d+\.\d+( ?[-/] ?\d+(\.\d+)?)?$|^\d{1,3}( \d{3})+\.\d+$"));
static GROUPED: LazyLock<Regex> = LazyLock::new(|| pattern(r"^[1-9]\d{0,2}(( \d{3})+|(\.\d{3})+)$"));

fn digits(text: &str) -> String {
    text.chars().filter(char::is_ascii_digit).collect()
}

/// `cell` without the marks between its thousands, if it is such a number.
pub(super) fn ungrouped(cell: &str) -> Cow<'_, str> {
    let is_grouped = cell.len() > 8 && GROUPED.is_match(&cell.replace([',', '\u{a0}', '\u{202f}', '\''], " "));
    if is_grouped { digits(cell).into() } else { cell.into() }
}

/// Whether `digits` end as the edge of a band does.
pub(super) fn is_round(digits: &str) -> bool {
    ["00", "01", "99", "50", "49"].iter().any(|end| digits.ends_with(end))
}

pub(super) fn is_year(digits: &str) -> bool {
    digits.parse().is_ok_and(|year: u16| (1800..2100).contains(&year))
}

fn is_band(run: &str) -> bool {
    let ends = Vec::from_iter(run.split(['-', '/']).map(digits));
    let [low, high] = &ends[..] else { return false };
    let rises = (low.len(), low) < (high.len(), high) && high.len() <= low.len() + 2 && !low.starts_with('0');
    (low == "0" && is_round(high)) || (rises && ((is_round(low) && is_round(high)) || (is_year(low) && is_year(high))))
}

/// Whether a `folded` text has a number of a phone, a card, an account or the like.
pub(super) fn has_long_number(folded: &str) -> bool {
    RUN.find_iter(folded).map(|run| run.as_str().trim()).any(|run| {
        let (all, groups) =
            (digits(run), Vec::from_iter(run.split(|c: char| !c.is_ascii_digit()).filter(|group| !group.is_empty())));
        let is_amount = (GROUPED.is_match(run) && all.len() < 9)
            || (all.ends_with("000") && groups.iter().skip(1).all(|group| group.len() == 3));
        let are_codes = groups.iter().all(|group| group.len() <= 2)
            && (groups.iter().any(|group| group.len() == 1) || groups.is_sorted());
        let is_dialled = run.starts_with(['+', '0', '(']) && groups[0] != "0";
        all.len() >= 7
            && !DATE.is_match(run)
            && !DECIMAL.is_match(run)
            && !is_band(run)
            && (is_dialled || !(is_amount || are_codes))
    })
}

/// Whether the different `cells` of a column of plain numbers are of one great length and not round, as amounts seldom are.
pub(super) fn are_long_numbers(cells: &[&str]) -> bool {
    let is_whole = |cell: &&&str| {
        cell.len() >= 8 && cell.strip_suffix(".0").unwrap_or(cell).bytes().all(|byte| byte.is_ascii_digit())
    };
    let mut lengths: Vec<_> = cells
        .iter()
        .filter(is_whole)
        .map(|cell| cell.trim_end_matches(".0").len())
        .filter(|&length| length >= 8)
        .collect();
    lengths.sort_unstable();
    let usual = lengths.chunk_by(|a, b| a == b).map(<[_]>::len).max().unwrap_or(0);
    let round = cells.iter().filter(|cell| cell.trim_end_matches(".0").ends_with("00")).count();
    10 * lengths.len() >= 9 * cells.len() && 10 * usual >= 7 * cells.len() && 2 * round < cells.len()
}
