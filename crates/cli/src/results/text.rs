//! Results for a terminal.

use camel_results::Charts;
use camel_results::charts::{Bar, BarGroup, Chart, ChartSection};
use textwrap::core::display_width;

/// Running text is broken at this width.
const WIDTH: usize = 100;
/// A longer text does not widen its whole column.
const WIDEST_COLUMN: usize = 44;
/// The characters in a chart's scale.
const TRACK: f64 = 24.0;

/// `text` in lines, of which the first begins with `lead` and the others with as many spaces.
pub fn wrap(lead: &str, text: &str) -> String {
    let indent = " ".repeat(lead.len());
    textwrap::fill(text, textwrap::Options::new(WIDTH).initial_indent(lead).subsequent_indent(&indent)) + "\n"
}

/// Rows in columns. Those that are `numeric` are set to the right.
pub fn columns(rows: &[Vec<String>], numeric: impl Fn(usize) -> bool) -> String {
    // A long name has a line to itself, so that its figures stay in their columns.
    let split = |row: &Vec<String>| match &row[..] {
        [name, rest @ ..] if !rest.is_empty() && display_width(name) > WIDEST_COLUMN => {
            vec![vec![name.clone()], [&[String::new()], rest].concat()]
        }
        _ => vec![row.clone()],
    };
    let rows: Vec<_> = rows.iter().flat_map(split).collect();
    let widest = |column: usize| {
        let widths = rows.iter().filter(|row| row.len() > 1).filter_map(|row| Some(display_width(row.get(column)?)));
        widths.max().unwrap_or(0).min(WIDEST_COLUMN)
    };
    let widths: Vec<_> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(widest).collect();
    let cell = |(column, text): (usize, &String)| {
        let gap = " ".repeat(widths[column].saturating_sub(display_width(text)));
        if numeric(column) { format!("  {gap}{text}") } else { format!("  {text}{gap}") }
    };
    rows.iter().map(|row| row.iter().enumerate().map(cell).collect::<String>().trim_end().to_owned() + "\n").collect()
}

fn bar(Bar { label, value, interval, from, at, .. }: &Bar, indent: &str) -> Vec<String> {
    let [start, end] = [from.min(*at), from.max(*at)].map(|place| (place * TRACK).round() as usize);
    let drawn = " ".repeat(start) + &"█".repeat(end - start);
    vec![format!("{indent}{label}"), value.clone(), format!("({interval})"), drawn]
}

fn chart(Chart { title, note, groups, table, .. }: &Chart) -> String {
    let mut rows = Vec::new();
    for BarGroup { label, bars } in groups {
        rows.extend((!label.is_empty()).then(|| vec![label.clone()]));
        rows.extend(bars.iter().map(|one| bar(one, if label.is_empty() { "" } else { "  " })));
    }
    let table = table.iter().map(|table| {
        let rows: Vec<_> = [&table.header].into_iter().chain(&table.rows).cloned().collect();
        format!("\n  {}:\n{}", table.caption, columns(&rows, |column| column > 0))
    });
    format!("{title}\n{}{}{}", wrap("  ", note), columns(&rows, |column| column == 1), table.collect::<String>())
}

pub(super) fn tables(Charts { lead, sections }: &Charts) -> String {
    let mut blocks = vec![wrap("", &lead.join(" "))];
    for ChartSection { title, paragraphs, items, charts } in sections {
        blocks.push(format!("{title}\n{}\n", "-".repeat(display_width(title))));
        blocks.extend(paragraphs.iter().map(|paragraph| wrap("", paragraph)));
        blocks.extend((!items.is_empty()).then(|| items.iter().map(|item| wrap("- ", item)).collect()));
        blocks.extend(charts.iter().map(chart));
    }
    blocks.join("\n")
}
