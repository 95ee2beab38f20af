//! The charts of a model's coefficients.

use camel_task::{Range, Task};

use super::bars::{MAX_BARS, Scale, largest, ticks};
use super::words::{count, name};
use super::{BarGroup, Chart, ChartSection};
use crate::model::Coefficient;

/// The least of 1, 2 and 5 times a power of ten that is not under `value`.
fn round_up(value: f64) -> f64 {
    let power = libm::pow(10.0, libm::log10(value).floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&end| end >= value).unwrap_or(10.0 * power)
}

fn chart(label: &str, all: &[&Coefficient], most: usize) -> Chart {
    let drawn: Vec<_> =
        largest(all.len(), most, |index| all[index].estimate.abs()).into_iter().map(|i| all[i]).collect();
    let end = round_up(drawn.iter().map(|one| one.high.max(-one.low)).fold(1e-9, f64::max));
    let decimals = (3.0 - libm::log10(2.0 * end).ceil()).max(0.0) as usize;
    let show =
        |value: f64| if value == 0.0 { "0".to_owned() } else { format!("{value:+.decimals$}").replace('-', "−") };
    let scale = Scale { range: Range(-end, end), show };
    let bar = |one: &&Coefficient| {
        scale.bar(name(std::slice::from_ref(&one.value)), 0.0, [one.estimate, one.low, one.high], false)
    };
    let group =
        |ones: &[&Coefficient]| BarGroup { label: ones[0].column.clone(), bars: ones.iter().map(bar).collect() };
    let (title, unit) = match &all[0].class {
        Some(class) => {
            (format!("What predicts “{class}” for {label}"), "In log-odds: above 0, an answer makes it likelier.")
        }
        None => (format!("What predicts {label}"), "In its own unit: above 0, an answer raises the prediction."),
    };
    let cut = if drawn.len() < all.len() { " Only the largest are drawn." } else { "" };
    Chart {
        title,
        note: format!("{unit}{cut}"),
        ticks: ticks(scale.range, 2, show),
        groups: drawn.chunk_by(|one, next| one.column == next.column).map(group).collect(),
        table: None,
    }
}

/// What the model owes to a public sample, if anything.
pub(super) fn sample(task: &Task) -> Option<String> {
    let people = count(task.tallies()?.basis.covariance.as_ref()?.people, "person", "people");
    Some(if task.model.has_start() {
        format!(
            "The model is not this study's alone. It starts from a regression on a public sample of {people}, which the \
             study corrects as far as its noise allows. After a small study, its coefficients are mostly the sample's."
        )
    } else {
        format!(
            "The model takes how answers go together from a public sample of {people}, and nothing of their outcomes."
        )
    })
}

pub(super) fn section(task: &Task, coefficients: &[Coefficient]) -> ChartSection {
    let Some(label) = task.data.label().filter(|_| !coefficients.is_empty()) else { return ChartSection::default() };
    let mut classes: Vec<Vec<&Coefficient>> = Vec::new();
    for coefficient in coefficients {
        match classes.iter_mut().find(|known| known[0].class == coefficient.class) {
            Some(known) => known.push(coefficient),
            None => classes.push(vec![coefficient]),
        }
    }
    let most = (4 * MAX_BARS / classes.len()).clamp(5, MAX_BARS);
    let anchor = if task.model.has_start() { "the sample's" } else { "0" };
    let meaning = format!(
        "The model predicts {} from the other answers. A coefficient is how far an answer moves its prediction from that \
         of the question's average answer, with the other answers the same. Coefficients are pulled towards {anchor} where noise \
         is large. Their ranges are 95% credible intervals, for people like those who took part. They show what goes \
         together, and not what causes what.",
        label.name
    );
    ChartSection {
        title: "The model".to_owned(),
        paragraphs: sample(task).into_iter().chain([meaning]).collect(),
        items: Vec::new(),
        charts: classes.iter().map(|all| chart(&label.name, all, most)).collect(),
    }
}
