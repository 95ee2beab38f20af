//! The `[data]` table: what one example looks like.

use std::slice;

use camel_form::FormTable;
use camel_shapes::Shape;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use crate::error::{TaskError, within};
use crate::names::{distinct, fold};
use crate::table::is_default;
use crate::{Column, Edge, Range, Table};

/// How a picture of other proportions gets the task's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
pub enum Fit {
    /// All of it is kept, and is distorted.
    #[default]
    Stretch,
    /// Its middle is kept, as it is.
    Crop,
}

/// What a task makes of a picture.
#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Picture {
    /// The size that it gets.
    #[serde(flatten)]
    pub shape: Shape,
    /// How it gets that size.
    #[serde(skip_serializing_if = "is_default")]
    #[cfg_attr(feature = "typescript", tsify(optional))]
    pub fit: Fit,
}

/// What a model is given.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Input {
    /// A picture, with pixels in [0, 1].
    Image(Picture),
    /// A row of a table.
    Table(Table),
}

/// What a model predicts.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
pub enum Target {
    /// One of these. A label is the index.
    Classes(Vec<String>),
    /// A number. A label is that number, scaled by the range.
    Range(Range),
    /// Nothing: the task only counts answers. A label is 0.
    Nothing,
}

impl Target {
    /// The number of a model's outputs.
    pub fn outputs(&self) -> usize {
        match self {
            Self::Classes(classes) => classes.len(),
            Self::Range(_) => 1,
            Self::Nothing => 0,
        }
    }

    /// What `label` stands for.
    pub fn describe(&self, label: f32) -> String {
        match self {
            Self::Classes(classes) => classes[label as usize].clone(),
            Self::Range(range) => range.unscale(label).to_string(),
            Self::Nothing => String::new(),
        }
    }
}

/// A mistake in a column is reported at the line of `[data]`, so this adds the column's name.
fn columns<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Column>, D::Error> {
    let read = |(index, column): (usize, toml::Table)| {
        let name = column.get("name").and_then(toml::Value::as_str);
        let name = name.map_or_else(|| (index + 1).to_string(), |name| format!("{name:?}"));
        // The conversion would take it for text, which released programs do not.
        let mut values =
            column.values().flat_map(|value| value.as_array().map_or(slice::from_ref(value), Vec::as_slice));
        if let Some(date) = values.find_map(toml::Value::as_datetime) {
            return Err(D::Error::custom(format!("in column {name}: put {date} in quotes")));
        }
        column.try_into().map_err(|error| {
            let cause = error.message().replace(", there are no fields", "; its `type` does not take it, so remove it");
            let common = "; any column may also have `question`, `optional`, `other` and `bins`";
            let more = if cause.starts_with("unknown field") && cause.contains("expected") { common } else { "" };
            D::Error::custom(format!("in column {name}: {cause}{more}"))
        })
    };
    Vec::deserialize(deserializer)?.into_iter().enumerate().map(read).collect()
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum DataTable {
    Image {
        channels: usize,
        height: usize,
        width: usize,
        #[serde(default)]
        fit: Fit,
        classes: Vec<String>,
    },
    Table {
        label: Option<String>,
        question: Option<String>,
        #[serde(default)]
        optional: bool,
        classes: Option<Vec<String>>,
        range: Option<Range>,
        #[serde(default)]
        bins: Vec<Edge>,
        #[serde(deserialize_with = "columns")]
        columns: Vec<Column>,
        missing: Option<Vec<String>>,
        #[serde(default)]
        headerless: bool,
    },
}

/// What one example is.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Data {
    /// What a model is given.
    pub input: Input,
    /// What it predicts.
    pub target: Target,
}

impl Data {
    /// The shape of one example.
    pub fn shape(&self) -> Shape {
        match &self.input {
            Input::Image(picture) => picture.shape,
            Input::Table(table) => Shape::flat(table.inputs()),
        }
    }

    /// The column of a table that holds the label, if there is one.
    pub fn label(&self) -> Option<Column> {
        if let Input::Table(table) = &self.input { table.label_column(&self.target) } else { None }
    }

    /// The name of the measure of a model's quality, which is at most 1.
    pub fn measure(&self) -> &'static str {
        match self.target {
            Target::Classes(_) | Target::Nothing => "accuracy",
            Target::Range(_) => "variance explained",
        }
    }

    pub(crate) fn new(table: DataTable, form: &FormTable) -> Result<Self, TaskError> {
        let (input, target) = match table {
            DataTable::Image { channels, height, width, fit, classes } => {
                if ![1, 3].contains(&channels) {
                    return Err(TaskError::value("data.channels", "use 1 for grey images or 3 for colour"));
                }
                within("data.height", height, 1..=512)?;
                within("data.width", width, 1..=512)?;
                (Input::Image(Picture { shape: Shape { channels, height, width }, fit }), Target::Classes(classes))
            }
            DataTable::Table { label, question, optional, classes, range, bins, columns, missing, headerless } => {
                let missing = missing.unwrap_or_else(|| Table::MISSING.map(str::to_owned).to_vec());
                let (conditional, form, has_encoder) = Default::default();
                let table = Table {
                    label,
                    bins,
                    question,
                    optional,
                    conditional,
                    form,
                    columns,
                    has_encoder,
                    missing,
                    headerless,
                };
                table.validate()?;
                let target = match (&table.label, classes, range) {
                    (Some(_), Some(classes), None) => Target::Classes(classes),
                    (Some(_), None, Some(range)) => Target::Range(range),
                    (Some(_), ..) => {
                        let advice = "give either `classes`, to classify, or `range`, to predict a number";
                        return Err(TaskError::value("data.classes", advice));
                    }
                    (None, None, None) if table.question.is_none() && table.bins.is_empty() && !optional => {
                        Target::Nothing
                    }
                    (None, ..) => return Err(TaskError::value("data.label", "add this key: the column to predict")),
                };
                (Input::Table(table), target)
            }
        };
        match &target {
            Target::Classes(classes) if (2..=1000).contains(&classes.len()) => {
                distinct("data.classes", classes, fold, Table::LONGEST_VALUE)?
            }
            Target::Classes(_) => return Err(TaskError::value("data.classes", "list from 2 to 1000 classes")),
            Target::Range(range) => range.validate("data.range")?,
            Target::Nothing => {}
        }
        let mut data = Self { input, target };
        let label = data.label();
        label.iter().try_for_each(|label| label.validate_bins("data.bins"))?;
        match &mut data.input {
            Input::Table(table) => table.ask(label.as_ref(), form)?,
            Input::Image(_) if form.has_questions() => {
                return Err(TaskError::value(
                    "form.sections",
                    "a task with pictures asks no questions; leave them out",
                ));
            }
            Input::Image(_) => {}
        }
        Ok(data)
    }
}
