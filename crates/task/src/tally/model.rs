//! The model that a task's tallies give, if it has a label.

use serde::Deserialize;

use super::Tallies;
use crate::{Data, Model, TaskError};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ModelTable {}

pub(super) fn build(_table: Option<ModelTable>, data: &Data, _tallies: &Tallies) -> Result<Model, TaskError> {
    if data.label().is_some() { Model::linear(Vec::new(), data) } else { Ok(Model::none()) }
}
