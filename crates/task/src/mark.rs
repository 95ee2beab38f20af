//! `fitted_for`: what ties numbers that were fitted on a sample to the order and the scale that they assume
//! (`docs/tasks.md`, "`[model]`").

use camel_protocol::Hasher;

use crate::tally::{Axis, Split};
use crate::{Column, Content, Data, Feature, Input, Model, Range, Target, TaskError, fold, fold_title};

fn names<'a>(all: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    all.into_iter().map(|name| fold(name)).collect()
}

fn ends(Range(low, high): Range) -> [u64; 2] {
    [low.to_bits(), high.to_bits()]
}

fn with_column(hasher: Hasher, column: &Column) -> Hasher {
    let values = if let Content::Category { values, .. } = &column.content { names(values) } else { Vec::new() };
    let inputs = (column.inputs() as u32, column.may_be_empty(), column.content.range().map(ends));
    hasher.with(&fold_title(&column.name)).with(&values).with(&inputs)
}

impl Axis {
    /// What its cells stand for.
    pub fn mark(&self) -> String {
        let hasher = Hasher::new("fitted cells");
        let hasher = match &self.split {
            Split::Bins(edges) => edges.iter().fold(hasher, |hasher, edge| hasher.with(&edge.to_bits())),
            _ => hasher.with(&names(self.cells[..self.answered].iter().flatten())),
        };
        format!("{:.8}", hasher.finish())
    }
}

impl Model {
    /// What its weights stand for.
    pub fn mark(&self, data: &Data) -> String {
        let mut hasher = Hasher::new("fitted weights");
        if let Input::Table(table) = &data.input {
            hasher = table.columns.iter().filter(|column| column.inputs() > 0).fold(hasher, with_column);
        }
        if let Some((Feature::OneHot { edges }, _)) = self.features.first() {
            let bits = |edges: &Vec<f32>| edges.iter().map(|edge| edge.to_bits()).collect::<Vec<_>>();
            hasher = edges.iter().fold(hasher, |hasher, edges| hasher.with(&bits(edges)));
        }
        let hasher = match &data.target {
            Target::Classes(classes) => hasher.with(&names(classes)),
            Target::Range(range) => hasher.with(&ends(*range)),
            Target::Nothing => hasher,
        };
        format!("{:.8}", hasher.finish())
    }
}

/// Refuses the numbers under `key` if they state a mark, and it is not `now`.
pub(crate) fn check(key: &str, stated: Option<&str>, now: &str) -> Result<(), TaskError> {
    if stated.is_none_or(|stated| stated == now) {
        return Ok(());
    }
    let advice = "it was fitted for other columns, values, bins or classes, or for another order of them; `camel task \
                  tune` fits it anew. If you only reworded them, delete its `fitted_for`";
    Err(TaskError::value(key, advice))
}
