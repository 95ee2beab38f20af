//! `camel data check`, and reading data for the other commands.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use camel_data::{DataError, Examples, Purpose, Reading, Split, Topic, has_test_split};
use camel_encoders::{Source, read_unencoded};
use camel_task::{Deployment, Target, Task, read_text};
use clap::{Args, Subcommand};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use crate::common::load;

#[derive(Subcommand)]
pub enum Command {
    /// Read files as the page would, and say what they give
    Check {
        /// The task file, or a deployment file
        task: PathBuf,
        /// A table, or a folder or zip of tables, texts, pictures or IDX files
        path: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        answers: Answers,
    },
}

#[derive(Args)]
#[command(next_help_heading = "If a table can be read in two ways")]
pub struct Answers {
    /// The decimal mark: 1,250 is 1250 with a point, and 1.25 with a comma
    #[arg(long, value_name = "MARK", value_parser = Topic::Decimal.answers())]
    decimal: Option<String>,
    /// What a date such as 01/02/2026 starts with
    #[arg(long, value_name = "ORDER", value_parser = Topic::Dates.answers())]
    dates: Option<String>,
    /// What a duration such as 1:30 starts with, and what a bare 8 counts
    #[arg(long, value_name = "FIRST", value_parser = Topic::Durations.answers())]
    durations: Option<String>,
    /// What to do with rows that start with a word such as "Average"
    #[arg(long, value_name = "HOW", value_parser = Topic::Summaries.answers())]
    summaries: Option<String>,
    /// Whether a row that is in two tables counts once, or is two people
    #[arg(long, value_name = "HOW", value_parser = Topic::Repeats.answers())]
    repeats: Option<String>,
    /// Whether columns with one name are one question, or only the first is read
    #[arg(long, value_name = "HOW", value_parser = Topic::Twins.answers())]
    twins: Option<String>,
    /// Whether a spreadsheet has swapped day and month in a column's dates, as born=yes
    #[arg(long, value_name = "COLUMN=yes|no", value_parser = column_and_truth)]
    swapped: Vec<String>,
    /// The unit to read in a column that has several, as weight=kg
    #[arg(long, value_name = "COLUMN=UNIT", value_parser = column_and_unit)]
    unit: Vec<String>,
}

fn column_and_unit(text: &str) -> Result<String, &'static str> {
    text.contains('=').then(|| text.to_owned()).ok_or("name the column too, as weight=kg")
}

fn column_and_truth(text: &str) -> Result<String, &'static str> {
    let answer = text.rsplit_once('=').filter(|(_, answer)| Topic::Swapped.answers().contains(answer));
    answer.map(|_| text.to_owned()).ok_or("name the column, and yes or no, as born=yes")
}

impl Answers {
    pub fn given(&self) -> camel_data::Answers {
        let flags = [
            (Topic::Decimal, self.decimal.as_slice()),
            (Topic::Dates, self.dates.as_slice()),
            (Topic::Durations, self.durations.as_slice()),
            (Topic::Summaries, self.summaries.as_slice()),
            (Topic::Repeats, self.repeats.as_slice()),
            (Topic::Twins, self.twins.as_slice()),
            (Topic::Swapped, &self.swapped),
            (Topic::Unit, &self.unit),
        ];
        let each = flags.into_iter().flat_map(|(topic, all)| all.iter().map(move |answer| (topic, answer.clone())));
        camel_data::Answers(each.collect())
    }
}

/// Names the flags that answer a file's question, if `error` is one.
pub fn show_choices(error: &anyhow::Error) {
    let Some(question) = error.downcast_ref::<DataError>().and_then(|error| error.question.as_ref()) else { return };
    eprintln!("Nothing was read. Say which is right:");
    for (answer, meaning) in &question.choices {
        let answer = if answer.contains('=') { format!("'{}'", answer.replace('\'', r"'\''")) } else { answer.clone() };
        eprintln!("  --{} {answer:<12} {meaning}", question.topic.name());
    }
}

/// Up to `most` notes and `most` skips, as lines.
fn remarks(reading: &Reading, most: usize) -> Vec<String> {
    let notes = reading.notes.iter().take(most).map(|note| format!("note: {note}"));
    let skips = reading.skips.iter().take(most).map(|skip| format!("skipped: {skip}"));
    let unlisted = reading.skipped - skips.len();
    notes.chain(skips).chain((unlisted > 0).then(|| format!("skipped: {unlisted} more"))).collect()
}

/// Tells the user of the first notes and skips.
pub fn tell(reading: &Reading) {
    remarks(reading, 5).iter().for_each(|line| eprintln!("{line}"));
}

/// Shows the number of pictures or texts that an encoder has done, once there are any. It is hidden unless on a terminal.
pub fn encoding_progress() -> impl FnMut(usize) {
    let style = ProgressStyle::with_template("encoding: {human_pos} examples in {elapsed}");
    let bar = ProgressBar::no_length().with_style(style.expect("the template is valid"));
    move |examples| bar.inc(examples as u64)
}

/// Reads `path`, and tells the user of what was skipped.
pub fn read(source: &Source<'_>, path: &Path, split: Split, purpose: Purpose, answers: &Answers) -> Result<Reading> {
    source.read(path, (split, purpose), &answers.given(), encoding_progress()).inspect(tell)
}

/// The training set of a stand-in crowd: enough to fill every round to the task's floor.
pub fn read_for_crowd(source: &Source<'_>, path: &Path, answers: &Answers) -> Result<Examples> {
    let (task, train) = (source.task, read(source, path, Split::Train, Purpose::Learn, answers)?.examples);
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
pub fn test_path<'a>(task: &Task, data: &'a Path, test: Option<&'a Path>) -> Option<&'a Path> {
    test.or(has_test_split(data, &task.data).then_some(data))
}

fn load_task(path: &Path) -> Result<Task> {
    let is_deployment = read_text(path)?.parse::<toml::Table>().is_ok_and(|table| table.contains_key("organiser_key"));
    if is_deployment { Ok(load::<Deployment>(path)?.task) } else { load(path) }
}

pub fn run(Command::Check { task, path, json, answers }: Command) -> Result<()> {
    let task = load_task(&task)?;
    let reading = read_unencoded(&task, &path, (Split::All, Purpose::Learn), &answers.given())?;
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
