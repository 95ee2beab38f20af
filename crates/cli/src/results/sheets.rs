//! Results for a spreadsheet: one row for each figure.

use std::collections::HashSet;

use anyhow::{Context, Result};
use camel_protocol::tally::Counts;
use camel_results::charts::name;
use camel_results::model::Coefficient;
use camel_results::{Difference, Results, Scope, Subject};
use camel_task::Task;
use rust_xlsxwriter::{Format, Workbook, Worksheet};

use super::{NO_TALLIES, charts};
use crate::spreadsheet::{inert, marked};

const HEADER: [&str; 10] = ["figure", "column", "value", "by", "group", "estimate", "low", "high", "people", "note"];
const WIDTHS: [u8; 10] = [15, 22, 22, 18, 22, 11, 11, 11, 9, 28];

/// The [`HEADER`]'s cells after the first.
struct Row {
    names: [String; 4],
    numbers: [f64; 3],
    people: Option<f64>,
    note: &'static str,
}

/// Figures of one kind.
struct Sheet {
    title: &'static str,
    figure: &'static str,
    /// How a workbook shows their numbers.
    format: &'static str,
    rows: Vec<Row>,
}

fn sheets(task: &Task, counts: &Counts, scope: Scope) -> Result<Vec<Sheet>> {
    let results = Results::new(task, counts, scope).context(NO_TALLIES)?;
    let differing: HashSet<_> = (results.differences.iter())
        .flat_map(|Difference { columns, subject, group, other, .. }| {
            [group].into_iter().chain(other).map(move |group| (&columns[..], subject.clone(), &group[..]))
        })
        .collect();
    let row = |columns: &[String], subject: Subject, group: &[Option<String>], numbers, size: Option<(f64, bool)>| {
        let value =
            if let Subject::Share { value } = &subject { name(std::slice::from_ref(value)) } else { String::new() };
        let note = match size {
            Some((_, true)) => "too few people",
            Some(_) if differing.contains(&(columns, subject, group)) => "differs from everyone else",
            _ => "",
        };
        let names = [columns[0].clone(), value, columns[1..].join(", "), name(group)];
        Row { names, numbers, people: Some(size.map_or(results.people.into(), |(people, _)| people.round())), note }
    };
    let (mut shares, mut in_groups, mut means) = (Vec::new(), Vec::new(), Vec::new());
    for table in &results.tallies {
        for cell in &table.cells {
            let row = |numbers, size| {
                row(&table.columns, Subject::Share { value: cell.values[0].clone() }, &cell.values[1..], numbers, size)
            };
            shares.push(row([cell.share, cell.low, cell.high], None));
            in_groups.extend(cell.in_group.map(|of| row([of.share, of.low, of.high], Some((of.people, of.drowned)))));
        }
    }
    for table in &results.means {
        for cell in &table.cells {
            let size = Some((cell.people, cell.drowned));
            means.push(row(&table.columns, Subject::Mean, &cell.values, [cell.mean, cell.low, cell.high], size));
        }
    }
    let label = task.data.label().map(|label| label.name).unwrap_or_default();
    let coefficient = |Coefficient { column, value, class, estimate, low, high }| {
        let names = [column, name(&[value]), label.clone(), class.unwrap_or_default()];
        Row { names, numbers: [estimate, low, high], people: None, note: "" }
    };
    let coefficients = results.coefficients.iter().cloned().map(coefficient).collect();
    let sheets = [
        Sheet { title: "Shares", figure: "share", format: "0.0%", rows: shares },
        Sheet { title: "Shares in groups", figure: "share in group", format: "0.0%", rows: in_groups },
        Sheet { title: "Means", figure: "mean", format: "General", rows: means },
        Sheet { title: "Model", figure: "coefficient", format: "General", rows: coefficients },
    ];
    Ok(sheets.into_iter().filter(|sheet| !sheet.rows.is_empty()).collect())
}

pub fn csv(task: &Task, counts: &Counts, scope: Scope) -> Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(HEADER)?;
    for Sheet { figure, rows, .. } in sheets(task, counts, scope)? {
        for Row { names, numbers, people, note } in rows {
            table.serialize((
                figure,
                names.map(|name| inert(&name)),
                numbers,
                people.map(|people| people as u32),
                note,
            ))?;
        }
    }
    Ok(marked(table.into_inner()?))
}

fn write(page: &mut Worksheet, Sheet { title, figure, format, rows }: Sheet) -> Result<()> {
    let format = Format::new().set_num_format(format);
    page.set_name(title)?.set_freeze_panes(1, 0)?.write_row_with_format(0, 0, HEADER, &Format::new().set_bold())?;
    (0..).zip(WIDTHS).try_for_each(|(column, width)| page.set_column_width(column, width).map(drop))?;
    for (line, Row { names, numbers, people, note }) in (1..).zip(rows) {
        // A string cell is never a formula, whatever it begins with.
        page.write(line, 0, figure)?.write_row(line, 1, names)?.write_row_with_format(line, 5, numbers, &format)?;
        page.write(line, 8, people)?.write(line, 9, note)?;
    }
    Ok(())
}

pub fn xlsx(task: &Task, counts: &Counts, scope: Scope) -> Result<Vec<u8>> {
    let mut workbook = Workbook::new();
    sheets(task, counts, scope)?.into_iter().try_for_each(|sheet| write(workbook.add_worksheet(), sheet))?;
    let charts = charts(task, counts, scope)?;
    let mut parts = vec![(task.name.clone(), charts.lead)];
    parts.extend(
        charts.sections.into_iter().map(|section| (section.title, [section.paragraphs, section.items].concat())),
    );
    let about = workbook.add_worksheet().set_name("About")?.set_column_width(0, 120)?;
    let (heading, text, mut line) = (Format::new().set_bold(), Format::new().set_text_wrap(), 0);
    for (title, texts) in parts.into_iter().filter(|(_, texts)| !texts.is_empty()) {
        about.write_with_format(line, 0, title, &heading)?.write_column_with_format(line + 1, 0, &texts, &text)?;
        line += texts.len() as u32 + 2;
    }
    Ok(workbook.save_to_buffer()?)
}
