//! `camel task tune`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use camel_data::{Purpose, Split};
use camel_encoders::Source;
use camel_organiser::{MOST_TRIALS, Search, Tuned};
use camel_privacy::format_epsilon;
use camel_task::{Gradient, Mechanism, Task, read_text};
use clap::Args;

use crate::common::progress_bar_of;
use crate::common::replace;
use crate::data::{self, Answers};
use crate::encoder;

#[derive(Args)]
pub struct Tune {
    /// The task file, which is rewritten with its comments kept
    task: PathBuf,
    /// Public examples. The result depends on them, with no guarantee. A folder's test set is left unread. A tally
    /// task with no `[model]` needs none
    #[arg(long)]
    data: Option<PathBuf>,
    #[command(flatten)]
    answers: Answers,
}

fn describe(before: &Task, after: &Task, Search { scores, examples: [test, train, held] }: Search) {
    for (name, task, score) in [("before", before, scores[0]), ("after", after, scores[1])] {
        let settings = match &task.mechanism {
            Mechanism::Gradient(Gradient { optimiser, clip, .. }) => {
                format!("learning_rate = {}, clip = {clip}, rounds = {}", optimiser.learning_rate, task.privacy.rounds)
            }
            Mechanism::Tally(tallies) => (tallies.basis.covariance.as_ref()).map_or_else(
                || "no covariance".to_owned(),
                |sample| format!("the covariance of {} rows", sample.people),
            ),
        };
        let epsilon = format_epsilon(task.guarantee.epsilon);
        println!("{name:<7}{} {:.2}% with {settings}, at ε = {epsilon}", task.data.measure(), 100.0 * score);
    }
    let noise = before.gradient().map_or("", |_| ", with Gaussian noise for the reports");
    println!("That is on {test} examples set aside{noise}. Confirm it with `camel simulate`.");
    if train < held {
        println!(
            "The volunteers hold {held} examples, and these {train} were dealt again and again, so a study may do better."
        );
    }
}

pub fn run(Tune { task: path, data, answers }: &Tune) -> Result<()> {
    let (text, bar) = (read_text(path)?, progress_bar_of("tuning", "trial", MOST_TRIALS));
    let read = |task: &Task| {
        let data = data.as_deref().context("this task is tuned on public examples; name them with --data")?;
        let source = Source { task, beside: encoder::beside(path), is_public: true };
        Ok(data::read(&source, data, Split::Train, Purpose::Learn, answers)?.examples)
    };
    let tuned = camel_organiser::tune(&text, read, |best| {
        bar.set_message(format!("best {:.2}%", 100.0 * best));
        bar.inc(1);
    });
    bar.finish_and_clear();
    let Tuned { before, after, search, refitted, cover_per_cell } = tuned?;
    if let Some(cover) = cover_per_cell {
        println!(
            "These tallies keep the budget with cover_per_cell = {cover}, at ε = {}.",
            format_epsilon(after.guarantee.epsilon)
        );
    }
    if refitted {
        println!(
            "What the task had from its sample was fitted anew. What it shows of this data is public, and outside ε."
        );
    }
    match search {
        Some(search) => describe(&before, &after, search),
        None if !after.has_model() => println!("The task has no label, so there is no model to tune."),
        None if after.tallies().is_some() && refitted => {}
        None if after.tallies().is_some() && !after.rests_on_sample() => {
            println!("The task takes nothing from a sample, so there is nothing to fit.")
        }
        None => println!("There are too few examples to compare settings on."),
    }
    if after.text() == text {
        let why = if after.has_model() { "Nothing was clearly better" } else { "The noise fits the budget" };
        println!("{why}, so {} is unchanged.", path.display());
        return Ok(());
    }
    ensure!(read_text(path)? == text, "{} was changed meanwhile, so it is left as it is", path.display());
    replace(path, after.text().as_bytes())?;
    println!("{} is rewritten.", path.display());
    Ok(())
}
