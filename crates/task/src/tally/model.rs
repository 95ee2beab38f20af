//! The model that a task's tallies give, if it has a label: one dense layer, with a term for each column that is
//! crossed with the label.

use serde::Deserialize;

use super::sample::{Covariance, CovarianceTable};
use super::{Axis, Place, Split, Tallies};
use crate::model::Start;
use crate::{Column, Content, Data, Feature, Input, Model, Table, TaskError};

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ModelTable {
    covariance: Option<CovarianceTable>,
    start: Option<Start>,
}

/// An axis that is crossed with the label.
#[derive(Clone, Debug)]
pub struct Term {
    /// Its place in [`Tallies::axes`].
    pub axis: usize,
    /// Of the lanes that have both it and the label, the one with the fewest cells.
    pub lane: usize,
    /// For each of its [`Axis::model_cells`], the layer's inputs that are not 0 for a person in the middle of it. The last is one that no
    /// earlier cell has, except for the points of a mean, which all have the same.
    pub inputs: Vec<Vec<(usize, f32)>>,
}

/// What a model is worked out from, beside the counts.
#[derive(Clone, Debug, Default)]
pub struct Basis {
    /// In the order of the task's columns.
    pub terms: Vec<Term>,
    /// What a public sample shows of them.
    pub covariance: Option<Box<Covariance>>,
}

impl Axis {
    /// The middle of each cell of a quantity, scaled as its column is. `column` must be the axis's own.
    pub fn middles(&self, column: &Column) -> Vec<f32> {
        match (&self.split, column.content.range()) {
            (Split::Bins(edges), Some(range)) => {
                let ends: Vec<_> = [range.0].into_iter().chain(edges.iter().copied()).chain([range.1]).collect();
                ends.windows(2).map(|pair| range.scale(pair[0].midpoint(pair[1]))).collect()
            }
            (Split::Points(_), _) => {
                (0..Self::POINTS).map(|point| 2.0 * point as f32 / (Self::POINTS - 1) as f32 - 1.0).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// Each axis that a lane crosses with the label, and the best such lane. A column that is counted is not averaged too.
fn crossed(tallies: &Tallies) -> Vec<(usize, usize)> {
    let mut pairs = Vec::new();
    for (index, lane) in tallies.lanes.iter().enumerate() {
        let (labels, others): (Vec<_>, _) =
            lane.axes.iter().partition(|&&axis| tallies.axes[axis].place == Place::Label);
        pairs.extend(others.into_iter().filter(|_| !labels.is_empty()).map(|axis: usize| (axis, index)));
    }
    pairs.sort_by_key(|&(axis, lane)| (axis, tallies.cells(&tallies.lanes[lane])));
    pairs.dedup_by_key(|(axis, _)| *axis);
    let axes = || pairs.iter().map(|&(axis, _)| &tallies.axes[axis]);
    let binned: Vec<_> = axes().filter(|axis| matches!(axis.split, Split::Bins(_))).map(|axis| &axis.place).collect();
    let is_spare = |axis: &Axis| matches!(axis.split, Split::Points(_)) && binned.contains(&&axis.place);
    pairs.iter().copied().filter(|&(axis, _)| !is_spare(&tallies.axes[axis])).collect()
}

/// The terms, and for each of the table's inputs the edges that the layer needs.
fn terms(table: &Table, tallies: &Tallies) -> (Vec<Term>, Vec<Vec<f32>>) {
    let (crossed, mut terms) = (crossed(tallies), Vec::new());
    let mut all_edges = vec![Vec::new(); table.inputs() - table.text_inputs()];
    let mut next_bin = all_edges.len();
    for (column, places) in table.placed() {
        let own = crossed.iter().filter(|(axis, _)| tallies.axes[*axis].column == column.name);
        for &(index, lane) in own {
            let (axis, first) = (&tallies.axes[index], places.start);
            let (middles, mut missing) = (axis.middles(column).into_iter(), Vec::new());
            let mut inputs: Vec<_> = match (&axis.split, column.content.range(), &column.content) {
                (Split::Bins(edges), Some(range), _) => {
                    all_edges[first] = edges.iter().map(|&edge| range.scale(edge)).collect();
                    let bins = next_bin..;
                    // A missing number is read as 0, which is in one of the bins.
                    missing.push((next_bin + all_edges[first].partition_point(|&edge| edge <= 0.0), 1.0));
                    next_bin += edges.len() + 1;
                    middles.zip(bins).map(|(middle, bin)| vec![(first, middle), (bin, 1.0)]).collect()
                }
                (Split::Points(_), ..) => {
                    middles.map(|point| Vec::from_iter((point != 0.0).then_some((first, point)))).collect()
                }
                (Split::Ticked(value), _, Content::Category { values, .. }) => {
                    let place = values.iter().position(|listed| listed == value).unwrap_or(values.len());
                    vec![Vec::new(), vec![(first + place, 1.0)]]
                }
                _ => (first..).take(axis.answered).map(|input| vec![(input, 1.0)]).collect(),
            };
            missing.push((places.end - 1, 1.0));
            inputs.extend(column.may_be_empty().then_some(missing));
            terms.push(Term { axis: index, lane, inputs });
        }
    }
    (terms, all_edges)
}

pub(super) fn build(table: Option<ModelTable>, data: &Data, tallies: &Tallies) -> Result<(Model, Basis), TaskError> {
    let (Input::Table(columns), Some(_)) = (&data.input, data.label()) else {
        let refusal = TaskError::value("model", "a task with no `label` has no model; leave this table out");
        return table.map_or(Ok((Model::none(), Basis::default())), |_| Err(refusal));
    };
    let (ModelTable { covariance, mut start }, (terms, edges)) = (table.unwrap_or_default(), terms(columns, tallies));
    let label = start.as_mut().map(|start| start.label.take());
    let features = Vec::from_iter(edges.iter().any(|edges| !edges.is_empty()).then_some(Feature::OneHot { edges }));
    let model = Model::linear(features, start, data)?;
    let covariance = match (covariance, label) {
        (Some(_), Some(None)) | (None, Some(_)) => {
            let advice = "with tallies it needs `label`, and `[model.covariance]`; `camel task tune` fits them anew";
            return Err(TaskError::value("model.start", advice));
        }
        (table, label) => table.map(|table| table.check(label.flatten(), data, &terms, tallies)).transpose()?,
    };
    Ok((model, Basis { terms, covariance: covariance.map(Box::new) }))
}
