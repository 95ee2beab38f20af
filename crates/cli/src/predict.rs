//! `camel predict`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use camel_data::{Purpose, Split};
use camel_model::Prediction;
use camel_task::Target;
use clap::Args;
use pollster::block_on;
use rust_xlsxwriter::{Format, Workbook};
use serde_json::json;

use crate::common::{make_room, replace};
use crate::model::{Apply, open};
use crate::printing::Output;
use crate::spreadsheet::{inert, marked};

const HEADER: [&str; 3] = ["source", "prediction", "probability"];

#[derive(Args)]
pub struct Arguments {
    /// Write a file that ends in .csv or .xlsx, whose accents a spreadsheet shows rightly [default: print CSV]
    #[arg(long, short, value_name = "FILE", conflicts_with = "json")]
    output: Option<PathBuf>,
    #[command(flatten)]
    apply: Apply,
}

/// Where each example came from, and what it is predicted as.
type Rows = [(String, Prediction)];

fn csv<W: Write>(target: &Target, rows: &Rows, mut output: W) -> Result<W> {
    let mut table = csv::Writer::from_writer(&mut output);
    table.write_record(HEADER)?;
    for (source, prediction) in rows {
        let probability = prediction.probability.map_or_else(String::new, |probability| format!("{probability:.6}"));
        table.write_record([inert(source), inert(&target.describe(prediction.label)), probability])?;
    }
    table.flush()?;
    drop(table);
    Ok(output)
}

fn xlsx(target: &Target, rows: &Rows) -> Result<Vec<u8>> {
    let (mut workbook, share) = (Workbook::new(), Format::new().set_num_format("0.000"));
    let sheet = workbook.add_worksheet().set_name("Predictions")?.set_column_width(0, 30)?;
    sheet.set_column_range_width(1, 2, 15)?.set_freeze_panes(1, 0)?.write_row_with_format(
        0,
        0,
        HEADER,
        &Format::new().set_bold(),
    )?;
    for (line, (source, prediction)) in (1..).zip(rows) {
        match target {
            Target::Range(range) => sheet.write(line, 1, range.unscale(prediction.label)),
            _ => sheet.write(line, 1, target.describe(prediction.label)),
        }?;
        sheet.write(line, 0, source)?.write_with_format(line, 2, prediction.probability, &share)?;
    }
    Ok(workbook.save_to_buffer()?)
}

type Writer = fn(&Target, &Rows) -> Result<Vec<u8>>;

fn writer(path: &Path, apply: &Apply) -> Result<Writer> {
    let is_data = path.canonicalize().is_ok_and(|path| apply.data.canonicalize().is_ok_and(|data| data == path));
    ensure!(!is_data, "name another file to write than the data's own");
    Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("csv") => |target, rows| csv(target, rows, Vec::new()).map(marked),
        Some("xlsx") => xlsx,
        _ => bail!("{}: name a file that ends in .csv or .xlsx; for JSON, use --json", path.display()),
    })
}

pub fn run(Arguments { output, apply }: &Arguments) -> Result<()> {
    let output = output.as_deref().map(|path| anyhow::Ok((path, writer(path, apply)?))).transpose()?;
    let (task, network, reading) = open(apply, Split::All, Purpose::Predict)?;
    let predictions = block_on(network.predict(&reading.examples))?;
    let (target, rows) = (&task.data.target, Vec::from_iter(reading.origins.into_iter().zip(predictions)));
    if let Some((path, write)) = output {
        make_room(path)?;
        replace(path, &write(target, &rows)?)?;
        println!("The predictions are in {}.", path.display());
    } else if apply.json {
        let row = |(source, prediction): &(_, Prediction)| match target {
            Target::Range(range) => json!({ "source": source, "prediction": range.unscale(prediction.label) }),
            _ => {
                json!({ "source": source, "prediction": target.describe(prediction.label), "probability": prediction.probability })
            }
        };
        println!("{}", json!({ "predictions": Vec::from_iter(rows.iter().map(row)), "skipped": reading.skipped }));
    } else {
        csv(target, &rows, Output)?;
    }
    Ok(())
}
