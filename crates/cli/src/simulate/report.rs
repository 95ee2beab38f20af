//! One page of HTML that an organiser can pass on. It has no script, and loads nothing.

use anyhow::Result;
use camel_privacy::format_epsilon;
use camel_results::Charts;
use camel_simulate::Mode;
use camel_task::{Guarantee, Task};
use maud::{Markup, PreEscaped, html};

use super::Run;
use super::curves::Chart;
use super::sample::Alone;
use crate::document::document;
use crate::explain::explain;
use crate::figures::{Figures, Table, percent};
use crate::results;

pub(super) struct Report<'a> {
    /// For a volunteer with so many examples.
    pub(super) guarantee: (Guarantee, u32),
    /// What Camel did, to follow its name in a sentence.
    pub(super) method: String,
    pub(super) comparison: Table,
    pub(super) chart: Chart,
    /// The model's, if there is one.
    pub(super) figures: Option<Figures<'a>>,
    pub(super) sample: Option<Alone>,
    /// What liars did, if there were any.
    pub(super) liars: Option<String>,
    /// Those of any tallies.
    pub(super) results: Option<Charts>,
}

fn table(Table { title, rows }: &Table) -> Markup {
    html! {
        div.wide tabindex="0" role="region" aria-label=(title) {
            table {
                caption { (title) }
                thead { tr { @for cell in &rows[0] { th scope="col" { (cell) } } } }
                tbody { @for row in &rows[1..] { tr { th scope="row" { (row[0]) } @for cell in &row[1..] { td { (cell) } } } } }
            }
        }
    }
}

/// The runs side by side. For tallies, each has the typical one of the `errors` in its shares.
pub(super) fn comparison(task: &Task, runs: &[Run], sample: Option<&Alone>, errors: Option<&[f64]>) -> Table {
    let row = |name: &str, score: Option<String>, error: &dyn Fn(&[f64]) -> String, epsilon: &str| {
        [name.to_owned()].into_iter().chain(score).chain(errors.map(error)).chain([epsilon.to_owned()]).collect()
    };
    let measure = task.has_model().then(|| task.data.measure().to_owned());
    let mut rows = vec![row("method", measure, &|_| "error of a share".to_owned(), "ε")];
    for (index, run) in runs.iter().enumerate() {
        let name = match (run.mode, errors) {
            (Mode::Fast, None) => "Camel, with Gaussian noise standing in for its reports",
            (Mode::Camel | Mode::Fast, _) => "Camel",
            (Mode::Central(_), None) => "A trusted curator who holds all the data (DP-SGD)",
            (Mode::Central(_), Some(_)) => "A trusted curator who holds all the answers, and adds Gaussian noise",
            (Mode::NoPrivacy, None) => "No privacy, with the same clipping and steps",
            (Mode::NoPrivacy, Some(_)) => "No privacy, with exact counts",
            (Mode::Kls21(_), _) => "Noise from a crowd that must be real and honest (KLS21)",
        };
        let error = |errors: &[f64]| format!("{:.2} points", 100.0 * errors[index]);
        rows.push(row(name, run.accuracy.map(percent), &error, &run.epsilon.map_or("none".to_owned(), format_epsilon)));
    }
    if let Some(Alone { examples, accuracy, .. }) = sample {
        let name = format!("The public sample alone ({examples} examples), with no study");
        rows.push(row(&name, Some(percent(*accuracy)), &|_| "-".to_owned(), "none"));
    }
    Table { title: "The same study, done in other ways", rows }
}

impl Report<'_> {
    pub(super) fn page(&self, task: &Task) -> Result<String> {
        let (chart, tables) = (self.chart.draw(task)?, self.figures.as_ref().map_or_else(Vec::new, Figures::tables));
        let guarantee = explain(task, &self.guarantee.0, self.guarantee.1);
        // The page has the task's name already.
        let guarantee = guarantee.split_once("\n\n").map_or(&*guarantee, |(_, rest)| rest);
        let main = html! {
            h1 { (task.name) }
            p { (task.description) }
            @if let Some(figures) = &self.figures {
                p.lead { "In a simulation, the model reached " (figures.headline()) " that it was not trained on." }
                @for sentence in figures.sentences() { p { (sentence) } }
                @if let Some(sample) = &self.sample { p { (sample.verdict(task, figures.evaluation.accuracy)) } }
            } @else {
                p.lead { "This is a simulation. Nobody has been asked." }
            }
            p.note { "Camel " (env!("CARGO_PKG_VERSION")) " " (self.method) "." }
            h2 { "The guarantee" }
            p.plain { (guarantee) }
            p.note { "That is for a real study of this task. It does not cover the data behind this page." }
            h2 { "What privacy costs" }
            (table(&self.comparison))
            // plotters escapes the texts in it.
            div role="img" aria-label="Quality as the study goes on, for each method" { (PreEscaped(chart)) }
            @if let Some(liars) = &self.liars {
                h2 { "What liars could do" }
                p { (liars) }
            }
            @if !tables.is_empty() {
                h2 { "Where the model is right and wrong" }
                p { "Precision is how often it is right when it names a class. Recall is how much of a class it finds." }
                @for one in &tables { (table(one)) }
            }
            @if let Some(charts) = &self.results {
                h2 { "The results that such a study gives" }
                (results::html::sections(charts))
            }
            h2 { "The task" }
            details { summary { "Digest " (task.digest) } pre tabindex="0" { (task.text()) } }
        };
        let style = if self.results.is_some() { results::html::STYLE } else { "" };
        Ok(document(&format!("{}: a simulated study", task.name), style, &main))
    }
}
