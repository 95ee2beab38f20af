//! A model's results on labelled examples, for the terminal, for JSON and for the report alike.

use camel_model::{Breakdown, ClassFigures, Evaluation};
use camel_task::{Data, Target};
use serde_json::{Value, json};

/// With more classes, only JSON has the confusion matrix.
const MOST_SHOWN: usize = 30;

pub struct Figures<'a> {
    pub data: &'a Data,
    pub examples: usize,
    pub evaluation: Evaluation,
    pub breakdown: Breakdown,
}

/// Rows of cells. The first row and the first column are headers.
pub struct Table {
    pub title: &'static str,
    pub rows: Vec<Vec<String>>,
}

pub fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

impl Figures<'_> {
    fn classes(&self) -> &[String] {
        if let Target::Classes(classes) = &self.data.target { classes } else { &[] }
    }

    /// The middle of a number's range, and half its length.
    fn scale(&self) -> (f64, f64) {
        let Target::Range(range) = self.data.target else { return (0.0, 1.0) };
        ((range.1 + range.0) / 2.0, (range.1 - range.0) / 2.0)
    }

    fn rmse(&self) -> f64 {
        (2.0 * self.evaluation.loss).sqrt() * self.scale().1
    }

    pub fn json(&self) -> Value {
        let (Evaluation { accuracy, loss }, (middle, half)) = (self.evaluation, self.scale());
        let mut all = match &self.breakdown {
            Breakdown::Number { absolute_error, mean, deviation } => json!({
                "rmse": self.rmse(),
                "mae": absolute_error * half,
                "guess": { "prediction": middle + mean * half, "accuracy": 0.0, "rmse": deviation * half },
            }),
            Breakdown::Classes { confusion, figures, auc, commonest } => {
                let class = |(name, ClassFigures { examples, precision, recall, f1 }): (&String, &ClassFigures)| json!({ "name": name, "examples": examples, "precision": precision, "recall": recall, "f1": f1 });
                let share = figures[*commonest].examples as f64 / self.examples as f64;
                json!({
                    "classes": self.classes().iter().zip(figures).map(class).collect::<Vec<_>>(),
                    "confusion": confusion,
                    "auc": auc,
                    "guess": { "prediction": self.classes()[*commonest], "accuracy": share },
                })
            }
        };
        (all["examples"], all["accuracy"], all["loss"]) = (json!(self.examples), json!(accuracy), json!(loss));
        all
    }

    /// The score, with no full stop.
    pub fn headline(&self) -> String {
        let is_number = matches!(self.breakdown, Breakdown::Number { .. });
        let error = if is_number { format!(", root mean square error {:.4}", self.rmse()) } else { String::new() };
        format!("{} {}{error}, on {} examples", self.data.measure(), percent(self.evaluation.accuracy), self.examples)
    }

    pub fn sentences(&self) -> Vec<String> {
        let (middle, half) = self.scale();
        match &self.breakdown {
            Breakdown::Number { absolute_error, mean, deviation } => vec![
                format!("The mean absolute error is {:.4}.", absolute_error * half),
                format!(
                    "Always guessing the mean, {:.4}, would give a root mean square error of {:.4}.",
                    middle + mean * half,
                    deviation * half
                ),
            ],
            Breakdown::Classes { figures, auc, commonest, .. } => {
                let share = percent(figures[*commonest].examples as f64 / self.examples as f64);
                let guess = format!("Always guessing \"{}\" would give {share}.", self.classes()[*commonest]);
                let auc = auc.map(|auc| format!("The area under the ROC curve (AUC) is {auc:.4}; a guess has 0.5."));
                [guess].into_iter().chain(auc).collect()
            }
        }
    }

    pub fn tables(&self) -> Vec<Table> {
        let Breakdown::Classes { confusion, figures, .. } = &self.breakdown else { return Vec::new() };
        let names = || (1..).zip(self.classes()).map(|(number, name)| format!("{number:>2}. {name}"));
        let of_class = |(name, class): (String, &ClassFigures)| {
            let shares = [class.precision, class.recall, class.f1].map(|share| share.map_or("-".to_owned(), percent));
            [name, class.examples.to_string()].into_iter().chain(shares).collect()
        };
        let header = ["class", "examples", "precision", "recall", "F1"].map(str::to_owned).to_vec();
        let rows = [header].into_iter().chain(names().zip(figures).map(of_class)).collect();
        let mut tables = vec![Table { title: "Each class", rows }];
        if confusion.len() <= MOST_SHOWN {
            let header = ["true class".to_owned()].into_iter().chain((1..=confusion.len()).map(|n| format!("as {n}")));
            let counts = |(name, row): (String, &Vec<usize>)| {
                [name].into_iter().chain(row.iter().map(usize::to_string)).collect()
            };
            let rows = [header.collect()].into_iter().chain(names().zip(confusion).map(counts)).collect();
            tables.push(Table { title: "What each was predicted as", rows });
        }
        tables
    }
}

impl std::fmt::Display for Table {
    /// Names come last, since a terminal's columns and a text's characters need not agree.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let width = |column: usize| self.rows.iter().map(|row| row[column].len()).max().unwrap_or(0) + 2;
        let widths: Vec<_> = (1..self.rows[0].len()).map(width).collect();
        write!(f, "{}:", self.title)?;
        for row in &self.rows {
            writeln!(f)?;
            row[1..].iter().zip(&widths).try_for_each(|(cell, width)| write!(f, "{cell:>width$}"))?;
            write!(f, "  {}", row[0])?;
        }
        Ok(())
    }
}
