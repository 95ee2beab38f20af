//! Which groups differ from everyone else by more than noise.

use serde::Serialize;

use crate::figure::Scope;
use crate::layout::Layout;

/// The most likely that any difference is reported where there is none.
const LEVEL: f64 = 0.05;

/// A group whose share or mean is not that of everyone else.
#[derive(Clone, Debug, Serialize)]
pub struct Difference {
    /// The tally's columns.
    pub columns: Vec<String>,
    /// What differs.
    #[serde(flatten)]
    pub subject: Subject,
    /// The group's value in each column after the first.
    pub group: Vec<Option<String>>,
    /// The values of the other group, if there is only one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub other: Option<Vec<Option<String>>>,
    /// The share or mean in the group.
    pub in_group: f64,
    /// The same among everyone else.
    pub in_rest: f64,
    /// The two-sided p-value, before the correction.
    pub p: f64,
}

/// What is compared.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(tag = "of", rename_all = "lowercase")]
pub enum Subject {
    /// The share with one value in the first column.
    Share {
        /// That value. `None` is no answer.
        value: Option<String>,
    },
    /// The first column's mean.
    Mean,
}

/// The cells of `layout` that are worth comparing. Of two groups or two answers, one says all that the other would.
fn cells(layout: &Layout<'_>, is_mean: bool) -> impl Iterator<Item = usize> {
    let (all, (several_subjects, several_groups)) = (layout.groups(), layout.overlaps());
    let groups = if all <= 2 && !several_groups { all - 1 } else { all };
    let subjects = match layout.subjects() {
        _ if is_mean => 0..1,
        count @ (1 | 2) if !several_subjects => 1..count,
        count => 0..count,
    };
    subjects.flat_map(move |subject| (0..groups).map(move |group| subject * all + group))
}

/// The p-value of `cell` against everyone else, unless noise drowns either side.
fn compare(layout: &Layout<'_>, cell: usize, scope: Scope) -> Option<f64> {
    let (group, whole) = (layout.in_group(cell, scope), layout.overall(cell, scope));
    let is_clear = !group.is_drowned() && !group.rest_of(&whole).is_drowned();
    is_clear.then(|| libm::erfc(group.deviation_from(&whole).abs() / std::f64::consts::SQRT_2))
}

fn describe(layout: &Layout<'_>, is_mean: bool, cell: usize, p: f64, scope: Scope) -> Difference {
    let figure = layout.in_group(cell, scope);
    let rest = figure.rest_of(&layout.overall(cell, scope));
    let mut group = layout.values(cell);
    let value = group.remove(0);
    Difference {
        columns: layout.tally.columns.clone(),
        subject: if is_mean { Subject::Mean } else { Subject::Share { value } },
        group,
        other: (layout.groups() == 2 && !layout.overlaps().1).then(|| layout.values(cell + 1).split_off(1)),
        in_group: layout.estimate(&figure)[0],
        in_rest: layout.estimate(&rest)[0],
        p,
    }
}

/// The number of comparisons, and those that pass Holm's step-down test, in the task's order.
pub(crate) fn find(counted: &[Layout<'_>], averaged: &[Layout<'_>], scope: Scope) -> (usize, Vec<Difference>) {
    let mut compared = Vec::new();
    for (layouts, is_mean) in [(counted, false), (averaged, true)] {
        for layout in layouts {
            let tested = |cell| Some((compare(layout, cell, scope)?, layout, is_mean, cell));
            compared.extend(cells(layout, is_mean).filter_map(tested));
        }
    }
    let mut sorted: Vec<_> = compared.iter().map(|(p, ..)| *p).collect();
    sorted.sort_by(f64::total_cmp);
    let failed = sorted.iter().zip((1..=sorted.len()).rev()).find(|&(p, left)| p * left as f64 > LEVEL);
    let passed = compared.iter().filter(|(p, ..)| failed.is_none_or(|(first, _)| p < first));
    (compared.len(), passed.map(|&(p, layout, is_mean, cell)| describe(layout, is_mean, cell, p, scope)).collect())
}
