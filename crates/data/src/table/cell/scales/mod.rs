//! The order that people would put a column's values in, if they are the steps of a scale.

mod bands;
mod grades;

use std::collections::{HashMap, HashSet};

use camel_task::fold;

/// How the answers begin that stand beside a scale, and come last.
const ASIDE: [&str; 24] = [
    "other",
    "don't know",
    "do not know",
    "i don't know",
    "dont know",
    "not sure",
    "prefer not",
    "i prefer not",
    "rather not say",
    "not applicable",
    "n/a",
    "does not apply",
    "no answer",
    "no opinion",
    "refused",
    "can't",
    "weiss nicht",
    "keine angabe",
    "sonstige",
    "ne sais pas",
    "je ne sais",
    "autre",
    "no sé",
    "otro",
];
/// A column with more values is no scale.
const MOST_STEPS: usize = 100;

/// Where a value lies. The second number orders those that the first does not.
type Place = Option<(f64, f64)>;

/// The places of values that are amounts. Words such as "None" and "Always" lie beyond them.
fn by_amount(folded: &[String], grades: &[Place]) -> Vec<Place> {
    let bands: Vec<_> = folded.iter().map(|value| bands::parse(value)).collect();
    let mut units: Vec<_> = bands.iter().flatten().filter_map(|band| band.unit).collect();
    units.sort_by(f64::total_cmp);
    // E11 and F32 are codes.
    let glued = |value: &String| {
        value
            .find(|c: char| !c.is_alphabetic())
            .filter(|&at| at > 0 && value[at..].starts_with(char::is_numeric))
            .map(|at| value[..at].to_owned())
    };
    let are_codes = HashSet::<_>::from_iter(folded.iter().filter_map(glued).filter(|stem| stem.len() < 4)).len() > 1;
    let (usual, are_amounts) =
        (units.get(units.len() / 2).copied().unwrap_or(1.0), bands.iter().flatten().count() > 1 && !are_codes);
    let place = |(band, grade): (&Option<bands::Band>, &Place)| match band {
        Some(band) => Some((band.amount * band.unit.unwrap_or(usual), band.side)),
        None => grade.filter(|(grade, _)| *grade != 0.0).map(|(grade, _)| (f64::MAX.copysign(grade), grade)),
    };
    bands.iter().zip(grades).map(place).map(|place| place.filter(|_| are_amounts)).collect()
}

/// A column's values as a scale.
pub(crate) struct Scale {
    /// Their indices, from its lowest step to its highest, and then those that are no step.
    pub(crate) order: Vec<usize>,
    /// Whether each is a step of a few words.
    pub(crate) is_step: Vec<bool>,
}

impl Scale {
    /// `None` unless most `values` are steps.
    pub(crate) fn of(values: &[&str]) -> Option<Self> {
        let folded: Vec<_> =
            Some(values).filter(|values| values.len() <= MOST_STEPS)?.iter().map(|value| fold(value)).collect();
        let is_aside: Vec<_> = folded.iter().map(|value| ASIDE.iter().any(|start| value.starts_with(start))).collect();
        let words = |value| {
            Vec::from_iter(
                str::split(value, |c: char| !c.is_alphanumeric() && c != '\'').filter(|word| !word.is_empty()),
            )
        };
        let (steps, mut shared): (Vec<_>, _) = (folded.iter().map(|value| words(value)).collect(), HashMap::new());
        steps.iter().flat_map(HashSet::<_>::from_iter).for_each(|&word| *shared.entry(word).or_insert(0) += 1);
        let level = |grade: Option<f64>| Some((grade?, 0.0));
        let grades: Vec<_> =
            steps.iter().map(|words| level(grades::grade(words, &shared).filter(|_| !words.is_empty()))).collect();
        let ladders = grades::rungs(&steps).map(|rungs| (3, rungs.into_iter().map(level).collect()));
        let candidates = [(3, grades.clone()), (2, by_amount(&folded, &grades))].into_iter().chain(ladders);
        let levels = |(least, mut places): (usize, Vec<Place>)| {
            places.iter_mut().zip(&is_aside).filter(|(_, is_aside)| **is_aside).for_each(|(place, _)| *place = None);
            let different =
                HashSet::<_>::from_iter(places.iter().flatten().map(|(a, b)| [a + 0.0, *b].map(f64::to_bits))).len();
            let is_most =
                10 * places.iter().flatten().count() >= 7 * is_aside.iter().filter(|is_aside| !**is_aside).count();
            // C1, C2, M1 and M2 are not in the order of their numbers.
            let are_apart = least > 2 || 5 * different >= 4 * places.iter().flatten().count();
            (different >= least && is_most && are_apart).then_some((different, places))
        };
        let (_, places) =
            candidates.filter_map(levels).reduce(|best, next| if next.0 > best.0 { next } else { best })?;
        let mut order: Vec<_> = (0..values.len()).collect();
        let key = |index: usize| places[index].unwrap_or((f64::INFINITY, f64::from(is_aside[index])));
        order.sort_by(|&a, &b| (key(a).0 + 0.0).total_cmp(&(key(b).0 + 0.0)).then(key(a).1.total_cmp(&key(b).1)));
        Some(Self {
            order,
            is_step: places.iter().zip(&steps).map(|(place, words)| place.is_some() && words.len() <= 6).collect(),
        })
    }
}
