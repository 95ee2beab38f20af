//! A task's form, for the page to draw.

use std::sync::Arc;

use camel_form::{Filled, Form};
use camel_protocol::Seed;
use camel_task::tally::{Axis, Split};
use camel_task::{Data, Input, Task};
use serde::Serialize;
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

use crate::summary::Summary;

/// A fingerprint, and the text that the encoder is to be given for it.
type Pending = (String, String);

/// The inputs and the label of someone who has `filled` in `form`.
#[cfg(feature = "gradients")]
fn example(data: &Data, form: &Form, filled: &Filled) -> ((Vec<f32>, f32), Vec<Pending>) {
    let (texts, has_encoder) =
        (std::cell::RefCell::new(Vec::new()), matches!(&data.input, Input::Table(table) if table.has_encoder));
    let mark = |text: &str, length: f32, inputs: &mut [f32]| {
        if !has_encoder {
            camel_data::hash_words(text, length, inputs);
        } else if let Some(camel_data::Pending { key, bytes }) = camel_data::Pending::mark(text, inputs) {
            texts.borrow_mut().push((key.to_string(), String::from_utf8_lossy(&bytes).into_owned()));
        }
    };
    (data.example(form, filled, Some(&mark)), texts.take())
}

/// No tally counts a text.
#[cfg(not(feature = "gradients"))]
fn example(data: &Data, form: &Form, filled: &Filled) -> ((Vec<f32>, f32), Vec<Pending>) {
    (data.example(form, filled, None), Vec::new())
}

/// What a complete form comes to.
#[derive(Serialize, Tsify)]
pub struct Completed {
    values: Vec<f32>,
    /// What waits for the encoder.
    #[tsify(type = "[string, string][]")]
    pending: Vec<Pending>,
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
        let (((values, label), pending), mut generator) =
            (example(&self.task.data, &self.form, &filled), Seed::fresh().generator());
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
        Ok(Some(Completed { cells, label: label.to_string().replace("inf", "Infinity"), values, pending }.into_ts()?))
    }
}
