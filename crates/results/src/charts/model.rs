//! The charts of a model's coefficients.

use camel_task::Range;

use super::bars::{MAX_BARS, Scale, largest, ticks};
use super::words::Wording;
use super::{BarGroup, Chart, ChartSection};
use crate::model::Coefficient;

/// The least of 1, 2 and 5 times a power of ten that is not under `value`.
fn round_up(value: f64) -> f64 {
    let power = libm::pow(10.0, libm::log10(value).floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&end| end >= value).unwrap_or(10.0 * power)
}

fn chart(wording: Wording<'_>, label: &str, all: &[&Coefficient], most: usize) -> Chart {
    let drawn: Vec<_> =
        largest(all.len(), most, |index| all[index].estimate.abs()).into_iter().map(|i| all[i]).collect();
    let end = round_up(drawn.iter().map(|one| one.high.max(-one.low)).fold(1e-9, f64::max));
    let decimals = (3.0 - libm::log10(2.0 * end).ceil()).max(0.0) as usize;
    let words = wording.words;
    let show = |value: f64| {
        if value == 0.0 { "0".to_owned() } else { words.number(&format!("{value:+.decimals$}").replace('-', "−")) }
    };
    let scale = Scale { words, range: Range(-end, end), show };
    let bar = |one: &&Coefficient| {
        scale.bar(wording.value(&one.column, one.value.as_deref()), 0.0, [one.estimate, one.low, one.high], false)
    };
    let group =
        |ones: &[&Coefficient]| BarGroup { label: ones[0].column.clone(), bars: ones.iter().map(bar).collect() };
    let class = all[0].class.as_ref().map(|class| wording.quoted(&wording.value(label, Some(class))));
    let [title, unit] = if class.is_some() { ["predicts_class", "in_odds"] } else { ["predicts", "in_own_unit"] };
    let (title, unit) =
        (words.say(title, &[("class", &class.unwrap_or_default()), ("label", label)]), words.word(unit));
    let cut = if drawn.len() < all.len() { format!(" {}", words.word("largest_only")) } else { String::new() };
    Chart {
        title,
        note: format!("{unit}{cut}"),
        ticks: ticks(scale.range, 2, show),
        groups: drawn.chunk_by(|one, next| one.column == next.column).map(group).collect(),
        table: None,
    }
}

/// What the model owes to a public sample, if anything.
pub(super) fn sample(Wording { task, words, .. }: Wording<'_>) -> Option<String> {
    let people = words.count("people", task.tallies()?.basis.covariance.as_ref()?.people, &[]);
    Some(words.say(if task.model.has_start() { "from_start" } else { "from_sample" }, &[("people", &people)]))
}

pub(super) fn section(
    wording @ Wording { task, words, .. }: Wording<'_>,
    coefficients: &[Coefficient],
) -> ChartSection {
    let Some(label) = task.data.label().filter(|_| !coefficients.is_empty()) else { return ChartSection::default() };
    let mut classes: Vec<Vec<&Coefficient>> = Vec::new();
    for coefficient in coefficients {
        match classes.iter_mut().find(|known| known[0].class == coefficient.class) {
            Some(known) => known.push(coefficient),
            None => classes.push(vec![coefficient]),
        }
    }
    let most = (4 * MAX_BARS / classes.len()).clamp(5, MAX_BARS);
    let anchor = if task.model.has_start() { words.word("samples") } else { "0" };
    let meaning = words.say("coefficients", &[("label", &label.name), ("anchor", anchor)]);
    ChartSection {
        title: words.word("model").to_owned(),
        paragraphs: sample(wording).into_iter().chain([meaning]).collect(),
        items: Vec::new(),
        charts: classes.iter().map(|all| chart(wording, &label.name, all, most)).collect(),
    }
}
