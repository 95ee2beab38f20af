//! One page of HTML that an organiser can pass on. It has no script, and loads nothing.

use anyhow::Result;
use camel_privacy::format_epsilon;
use camel_simulate::Mode;
use camel_task::Task;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{Run, curves};
use crate::figures::{Figures, Table, percent};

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

fn comparison(task: &Task, runs: &[Run]) -> Table {
    let row = |run: &Run| {
        let name = match run.mode {
            Mode::Camel => "Camel",
            Mode::Fast => "Camel, with Gaussian noise standing in for its reports",
            Mode::Central(_) => "A trusted curator who holds all the data (DP-SGD)",
            Mode::NoPrivacy => "No privacy, with the same clipping and steps",
            Mode::Kls21(_) => "Noise from a crowd that must be real and honest (KLS21)",
        };
        let last = run.curve.last()?;
        Some(vec![name.to_owned(), percent(last.accuracy), last.epsilon.map_or("none".to_owned(), format_epsilon)])
    };
    let header = ["training", task.data.measure(), "ε"].map(str::to_owned).to_vec();
    Table {
        title: "The same model, trained in other ways",
        rows: [header].into_iter().chain(runs.iter().filter_map(row)).collect(),
    }
}

/// `guarantee` is in the words of `camel privacy`, and `method` says how the figures came about.
pub(super) fn page(task: &Task, guarantee: &str, method: &str, runs: &[Run], figures: &Figures<'_>) -> Result<String> {
    let (chart, tables) = (curves::draw(task, runs)?, figures.tables());
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (task.name) ": a simulated study" }
                style { (PreEscaped(include_str!("report.css"))) }
            }
            body { main {
                h1 { (task.name) }
                p { (task.description) }
                p.lead { "In a simulation, the model reached " (figures.headline()) " that it was not trained on." }
                @for sentence in figures.sentences() { p { (sentence) } }
                p.note { (method) }
                h2 { "The guarantee" }
                p.plain { (guarantee) }
                p.note { "That is for a real study of this task. It does not cover the data behind this page." }
                h2 { "What privacy costs" }
                (table(&comparison(task, runs)))
                // plotters escapes the texts in it.
                div role="img" aria-label="Quality as training goes on, for each way of training" { (PreEscaped(chart)) }
                @if !tables.is_empty() {
                    h2 { "Where the model is right and wrong" }
                    p { "Precision is how often it is right when it names a class. Recall is how much of a class it finds." }
                    @for one in &tables { (table(one)) }
                }
                h2 { "The task" }
                details { summary { "Digest " (task.digest) } pre tabindex="0" { (task.text()) } }
            } }
        }
    };
    Ok(page.into_string())
}
