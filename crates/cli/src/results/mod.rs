//! `camel results`.

pub mod html;
mod sheets;
pub mod text;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use camel_organiser::Organiser;
use camel_protocol::tally::Counts;
use camel_results::{Charts, Results, Scope};
use camel_task::Task;
use clap::Args;

use crate::common::{make_room, replace};
use crate::model::latest;
use crate::organiser;

const NO_TALLIES: &str =
    "this study trains a model on gradients, and counts no answers; `camel export` writes its model";

#[derive(Args)]
pub struct Arguments {
    /// The organiser's folder, to ask the running servers; or the folder of S1 or S2
    folder: PathBuf,
    /// In a server's folder, the training: the start of its digest, or its name
    #[arg(long)]
    training: Option<String>,
    /// Widen the intervals by sampling error, as if those who took part were a random sample of many more
    #[arg(long)]
    population: bool,
    /// Write a page, or a table of every figure: a file that ends in .html, .csv or .xlsx
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// The scope that a `--population` flag asks for.
pub fn scope(population: bool) -> Scope {
    if population { Scope::Population } else { Scope::Participants }
}

fn charts(task: &Task, counts: &Counts, scope: Scope) -> Result<Charts> {
    Charts::new(task, counts, scope).context(NO_TALLIES)
}

/// Prints a study's results as tables.
pub fn print(task: &Task, counts: &Counts, scope: Scope) -> Result<()> {
    print!("{}", text::tables(&charts(task, counts, scope)?));
    Ok(())
}

type Writer = fn(&Task, &Counts, Scope) -> Result<Vec<u8>>;

fn writer(path: &Path) -> Result<Writer> {
    Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("html" | "htm") => |task, counts, scope| Ok(html::page(task, counts, scope, "")?.into_bytes()),
        Some("csv") => sheets::csv,
        Some("xlsx") => sheets::xlsx,
        _ => bail!("{}: name a file that ends in .html, .csv or .xlsx; for JSON, use --json", path.display()),
    })
}

pub fn run(Arguments { folder, training, population, output, json }: &Arguments) -> Result<()> {
    let output = output.as_deref().map(|path| anyhow::Ok((path, writer(path)?))).transpose()?;
    if organiser::is_folder(folder) {
        // The servers may be long in answering.
        ensure!(Organiser::deployment_in(folder)?.task.tallies().is_some(), NO_TALLIES);
    }
    let (task, round, published) = latest(folder, training.clone())?;
    let tallies = task.tallies().context(NO_TALLIES)?;
    ensure!(
        round > 0,
        "no answers have been counted. While a study is open, they wait until a round is full, or the organiser runs \
         `camel organiser close`"
    );
    let (counts, scope) =
        (tallies.read(round, &published).context("the counts do not fit the task")?, scope(*population));
    if let Some((path, write)) = output {
        make_room(path)?;
        replace(path, &write(&task, &counts, scope)?)?;
    }
    match output {
        _ if *json => println!("{}", serde_json::to_string(&Results::new(&task, &counts, scope))?),
        Some((path, _)) => println!("The results are in {}.", path.display()),
        None => {
            println!("{}\n", task.name);
            print(&task, &counts, scope)?;
        }
    }
    Ok(())
}
