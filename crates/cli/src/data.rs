//! `camel data check`, and reading data for the other commands.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use camel_data::{Examples, Purpose, Reading, Split, has_test_split, read_path};
use camel_task::{Deployment, Target, Task, read_text};
use clap::Subcommand;
use serde_json::json;

use crate::common::load;

#[derive(Subcommand)]
pub enum Command {
    /// Read files as the page would, and say what they give
    Check {
        /// The task file, or a deployment file
        task: PathBuf,
        /// A table, or a folder or zip of tables, pictures or IDX files
        path: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

/// Up to `most` notes and `most` skips, as lines.
fn remarks(reading: &Reading, most: usize) -> Vec<String> {
    let notes = reading.notes.iter().take(most).map(|note| format!("note: {note}"));
    let skips = reading.skips.iter().take(most).map(|skip| format!("skipped: {skip}"));
    let unlisted = reading.skipped - skips.len();
    notes.chain(skips).chain((unlisted > 0).then(|| format!("skipped: {unlisted} more"))).collect()
}

/// Reads `path`, and tells the user of what was skipped.
pub fn read(task: &Task, path: &Path, split: Split, purpose: Purpose) -> Result<Reading> {
    let reading = read_path(&task.data, path, split, purpose)?;
    remarks(&reading, 5).iter().for_each(|line| eprintln!("{line}"));
    Ok(reading)
}

/// The training set of a stand-in crowd: enough to fill every round to the task's floor.
pub fn read_for_crowd(task: &Task, path: &Path) -> Result<Examples> {
    let train = read(task, path, Split::Train, Purpose::Learn)?.examples;
    let (people, each) = (task.privacy.people(), task.privacy.min_examples());
    let needed = people.saturating_mul(each.into());
    ensure!(
        train.len() as u64 >= needed,
        "the task needs {needed} examples ({people} volunteers with {each} each), and the training set has {}",
        train.len()
    );
    Ok(train)
}

/// Where the test set is: at `test`, or else in the folder `data`.
pub fn test_path<'a>(data: &'a Path, test: Option<&'a Path>) -> Option<&'a Path> {
    test.or(has_test_split(data).then_some(data))
}

fn load_task(path: &Path) -> Result<Task> {
    let is_deployment = read_text(path)?.parse::<toml::Table>().is_ok_and(|table| table.contains_key("organiser_key"));
    if is_deployment { Ok(load::<Deployment>(path)?.task) } else { load(path) }
}

pub fn run(Command::Check { task, path, json }: Command) -> Result<()> {
    let task = load_task(&task)?;
    let reading = read_path(&task.data, &path, Split::All, Purpose::Learn)?;
    let (examples, digest, mut counts) = (reading.examples.len(), reading.examples.digest(), Vec::new());
    if let Target::Classes(classes) = &task.data.target {
        counts = classes.iter().zip(reading.examples.class_counts(classes.len())).collect();
    }
    if json {
        let Reading { skipped, skips, notes, .. } = &reading;
        let classes: BTreeMap<_, _> = counts.into_iter().collect();
        let summary = json!({ "examples": examples, "skipped": skipped, "digest": digest, "classes": classes, "skips": skips, "notes": notes });
        println!("{summary}");
        return Ok(());
    }
    println!("{examples} examples, {} skipped", reading.skipped);
    counts.iter().for_each(|(class, count)| println!("{count:>9}  {class}"));
    remarks(&reading, 100).iter().for_each(|line| println!("{line}"));
    if examples < task.privacy.min_examples() as usize {
        println!("A volunteer needs at least {} examples to take part.", task.privacy.min_examples());
    }
    println!("digest {digest}");
    Ok(())
}
