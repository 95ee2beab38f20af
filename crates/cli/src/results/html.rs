//! Results as one page of HTML.

use anyhow::Result;
use camel_protocol::tally::Counts;
use camel_results::charts::{Bar, Chart, CrossTable};
use camel_results::{Charts, Scope};
use camel_task::Task;
use maud::{Markup, html};

use crate::document::document;

/// What [`sections`] needs.
pub const STYLE: &str = include_str!("results.css");

/// The part of a scale between two places.
fn span(one: f64, other: f64) -> String {
    format!("left:{:.2}%;width:{:.2}%", 100.0 * one.min(other), 100.0 * (one - other).abs())
}

fn bar(Bar { label, value, interval, from, at, low, high, drowned }: &Bar) -> Markup {
    html! {
        div.bar.drowned[*drowned] {
            span.name dir="auto" { (label) }
            span.track aria-hidden="true" {
                span.fill style=(span(*from, *at)) {}
                span.whisker style=(span(*low, *high)) {}
                span.dot style=(span(*at, *at)) {}
            }
            span.figure { b { (value) } " " small { "(" (interval) ")" } }
        }
    }
}

fn table(CrossTable { caption, header, rows }: &CrossTable, title: &str) -> Markup {
    let cell = |text: &str| match text.split_once(" (") {
        Some((value, interval)) => html! { (value) " " small { "(" (interval) } },
        None => html! { (text) },
    };
    html! {
        div.cross tabindex="0" role="group" aria-label=(title) {
            table {
                caption { (caption) }
                thead { tr { @for text in header { th scope="col" dir="auto" { (text) } } } }
                tbody { @for row in rows { tr {
                    th scope="row" dir="auto" { (row[0]) }
                    @for text in &row[1..] { td { (cell(text)) } }
                } } }
            }
        }
    }
}

fn chart(Chart { title, note, ticks, groups, table: figures }: &Chart) -> Markup {
    html! {
        div.chart style={ "--steps:" (ticks.len() - 1) } {
            h3 dir="auto" { (title) }
            p.note { (note) }
            @for group in groups {
                div.group {
                    @if !group.label.is_empty() { h4 dir="auto" { (group.label) } }
                    @for one in &group.bars { (bar(one)) }
                }
            }
            div.bar.scale aria-hidden="true" {
                span.ticks { @for tick in ticks { span style=(span(tick.at, tick.at)) { small { (tick.label) } } } }
            }
            @if let Some(figures) = figures { (table(figures, title)) }
        }
    }
}

/// All of the results, for a page that has [`STYLE`] and a first heading.
pub fn sections(Charts { lead, sections }: &Charts) -> Markup {
    html! {
        div.results {
            @for paragraph in lead { p { (paragraph) } }
            @for section in sections {
                h2 { (section.title) }
                @for paragraph in &section.paragraphs { p { (paragraph) } }
                @if !section.items.is_empty() { ul { @for item in &section.items { li { (item) } } } }
                @for one in &section.charts { (chart(one)) }
            }
        }
    }
}

/// The whole page. A `note`, unless it is empty, says where the answers came from.
pub fn page(task: &Task, counts: &Counts, scope: Scope, note: &str) -> Result<String> {
    let main = html! {
        h1 dir="auto" { (task.name) }
        @if !task.description.is_empty() { p.lead dir="auto" { (task.description) } }
        @if !note.is_empty() { p.note { (note) } }
        (sections(&super::charts(task, counts, scope)?))
    };
    Ok(document(&format!("{}: results", task.name), STYLE, &main))
}
