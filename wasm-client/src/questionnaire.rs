//! A task's form, for the page to draw.

use std::sync::Arc;

use camel_form::{Filled, Form};
use camel_protocol::Seed;
use camel_task::tally::{Axis, Split};
use camel_task::{Hash, Input, Task};
use serde::Serialize;
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

use crate::summary::Summary;

#[cfg(feature = "gradients")]
const HASH: Option<Hash> = Some(camel_data::hash_words);
/// No tally counts a text.
#[cfg(not(feature = "gradients"))]
const HASH: Option<Hash> = None;

/// What a complete form comes to.
#[derive(Serialize, Tsify)]
pub struct Completed {
    values: Vec<f32>,
    /// As text, since JSON has no number for a label that is not given.
    label: String,
    /// In a tally study, each column and the cell that it is counted in, if it has a value.
    cells: Vec<(String, Option<String>)>,
}

/// The questions of a task that takes a table.
#[wasm_bindgen]
pub struct Questionnaire {
    task: Task,
    form: Arc<Form>,
}

impl Questionnaire {
    /// A `flat` one asks for what a model takes, with no rules.
    pub(crate) fn of(task: Task, flat: bool) -> Self {
        let form = match &task.data.input {
            Input::Table(table) if flat => {
                Arc::new(table.form.flattened(&Vec::from_iter(table.columns.iter().map(|column| column.name.as_str()))))
            }
            Input::Table(table) => Arc::clone(&table.form),
            Input::Image(_) => Arc::default(),
        };
        Self { task, form }
    }

    fn filled(&self, entries: &str, setting: &str) -> Result<Filled, JsError> {
        Ok(self.form.fill(&serde_json::from_str(entries)?, serde_json::from_str(setting)?))
    }
}

#[wasm_bindgen]
impl Questionnaire {
    /// That of a task with no deployment, which can only be looked at.
    pub fn preview(task: &str) -> Result<Self, JsError> {
        Ok(Self::of(task.parse()?, false))
    }

    /// Its task, with nobody to run it.
    pub fn summary(&self) -> Result<Ts<Summary>, JsError> {
        Ok(Summary::of(&self.task, None).into_ts()?)
    }

    /// What there is to draw.
    pub fn form(&self) -> Result<Ts<Form>, JsError> {
        Ok(Form::into_ts(&self.form)?)
    }

    /// How it stands with these `entries`, in this `setting`. Both are JSON.
    pub fn fill(&self, entries: &str, setting: &str) -> Result<Ts<Filled>, JsError> {
        Ok(self.filled(entries, setting)?.into_ts()?)
    }

    /// What those come to, unless something is amiss.
    pub fn complete(&self, entries: &str, setting: &str) -> Result<Option<Ts<Completed>>, JsError> {
        let Some(filled) = Some(self.filled(entries, setting)?).filter(Filled::is_complete) else { return Ok(None) };
        let ((values, label), mut generator) =
            (self.task.data.example(&self.form, &filled, HASH), Seed::fresh().generator());
        let cell = |axis: &Axis| {
            let name = if let Split::Ticked(value) = &axis.split {
                format!("{}: {value}", axis.column)
            } else {
                axis.column.clone()
            };
            (name, axis.cells[axis.cell(&values, label, &mut generator)].clone())
        };
        let axes = self.task.tallies().into_iter().flat_map(|tallies| &tallies.axes);
        let cells = axes.filter(|axis| !matches!(axis.split, Split::Points(_))).map(cell).collect();
        Ok(Some(Completed { cells, label: label.to_string().replace("inf", "Infinity"), values }.into_ts()?))
    }
}
