//! What the public sample gives by itself, which a study should beat.

use anyhow::Result;
use camel_data::{Examples, Split};
use camel_model::{Breakdown, Regression};
use camel_task::Task;
use serde_json::{Value, json};

use super::Arguments;
use crate::figures::percent;

pub(super) struct Alone {
    pub(super) examples: usize,
    pub(super) accuracy: f64,
    auc: Option<f64>,
}

pub(super) fn auc(breakdown: &Breakdown) -> Option<f64> {
    if let Breakdown::Classes { auc, .. } = breakdown { *auc } else { None }
}

impl Alone {
    /// Fits the sample, if there is one, and measures on `test`.
    pub(super) fn new(task: &Task, arguments: &Arguments, test: &Examples) -> Result<Option<Self>> {
        let Some(path) = &arguments.sample else { return Ok(None) };
        let sample = arguments.read(task, path, Split::All)?;
        let (evaluation, breakdown) = Regression::fit(task, &sample).break_down(test);
        Ok(Some(Self { examples: sample.len(), accuracy: evaluation.accuracy, auc: auc(&breakdown) }))
    }

    /// How it compares with a study of this `accuracy`.
    pub(super) fn verdict(&self, task: &Task, accuracy: f64) -> String {
        let points = 100.0 * (accuracy - self.accuracy);
        let advice = match points < 0.0 && !task.model.has_start() {
            true => " If its labels are real, `camel task new --start-from-sample` starts from them.",
            false => "",
        };
        let side = if points < 0.0 { "below" } else { "above" };
        format!(
            "The study ends {:.2} points {side} the {} that its sample alone gives.{advice}",
            points.abs(),
            percent(self.accuracy)
        )
    }

    /// Adds it to `summary`, and says how it compares with the study's `accuracy`.
    pub(super) fn record(&self, summary: &mut Value, task: &Task, arguments: &Arguments, accuracy: f64) {
        summary["sample"] = json!({ "accuracy": self.accuracy, "auc": self.auc, "examples": self.examples });
        let (measure, verdict) = (task.data.measure(), self.verdict(task, accuracy));
        arguments.say(&format!(
            "sample: {measure} {} from its {} examples alone\n{verdict}",
            percent(self.accuracy),
            self.examples
        ));
    }
}
