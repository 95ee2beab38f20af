//! `camel task`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use camel_data::{Purpose, Split};
use camel_encoder::Source;
use camel_organiser::{Audience, Drafted, MOST_TRIALS, Request, Search, Tuned, WARNING};
use camel_privacy::format_epsilon;
use camel_servers::write_new;
use camel_task::{Input, Task, read_text};
use clap::{Args, Subcommand};

use crate::common::{make_room, progress_bar_of};
use crate::data::{self, Answers};
use crate::encoder;

#[derive(Subcommand)]
pub enum Command {
    /// Draft a task from a public sample. Whatever it takes from the sample becomes public
    New(New),
    /// Search a task's learning rate, clip and rounds on public data, and rewrite it with the best
    Tune(Tune),
}

#[derive(Args)]
pub struct New {
    /// A table with a header, or a folder or zip of tables, texts or pictures
    sample: PathBuf,
    /// The column to predict [default: the last that can be]
    #[arg(long)]
    label: Option<String>,
    /// Predict the label as a number, even if it has few values
    #[arg(long)]
    regression: bool,
    /// The task's title [default: the sample's name]
    #[arg(long)]
    name: Option<String>,
    /// The privacy budget
    #[arg(long, default_value_t = 1.0)]
    epsilon: f64,
    /// Draft a drop-in study for this many people, who each come once and are protected as a whole
    #[arg(long, value_name = "N", conflicts_with_all = ["volunteers", "no_cover"])]
    people: Option<u32>,
    /// The fewest volunteers in a round
    #[arg(long, default_value_t = 100)]
    volunteers: u32,
    /// The fewest examples that each volunteer holds [default: 100]. With --people, the number asked of
    /// each person [default: 1 row, or 10 pictures]
    #[arg(long, value_name = "R")]
    examples: Option<u32>,
    /// Add no cover, and count on nine in ten volunteers being real and honest
    #[arg(long)]
    no_cover: bool,
    /// For photographs, use wavelets and not the pretrained encoder, which is fetched if it is missing
    #[arg(long)]
    no_encoder: bool,
    /// The row that names the columns, counted from 1 [default: found by its shape]
    #[arg(long, value_name = "ROW")]
    header_row: Option<usize>,
    /// Write the task to this new file [default: print it]
    #[arg(long, short)]
    output: Option<PathBuf>,
    #[command(flatten)]
    answers: Answers,
}

#[derive(Args)]
pub struct Tune {
    /// The task file, which is rewritten with its comments kept
    task: PathBuf,
    /// Public examples. The result depends on them, with no guarantee. A folder's test set is left unread
    #[arg(long)]
    data: PathBuf,
    #[command(flatten)]
    answers: Answers,
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::New(arguments) => new(&arguments),
        Command::Tune(arguments) => tune(&arguments),
    }
}

fn new(new: &New) -> Result<()> {
    if let Some(path) = &new.output {
        ensure!(!path.exists(), "{} exists; name a new file", path.display());
        make_room(path)?;
    }
    let volunteers = Audience::Volunteers { count: new.volunteers, cover: !new.no_cover };
    let warn = |error: &_| eprintln!("warning: {error:#}.\nThis draft has no encoder, and will be far less accurate.");
    let request = Request {
        sample: &new.sample,
        header_row: new.header_row,
        answers: new.answers.given(),
        label: new.label.as_deref(),
        regression: new.regression,
        name: new.name.as_deref(),
        epsilon: new.epsilon,
        audience: new.people.map_or(volunteers, Audience::People),
        examples: new.examples,
        has_encoder: &|| !new.no_encoder && encoder::default().inspect_err(warn).is_ok(),
    };
    let Drafted { task, plan, reading } = camel_organiser::draft(&request, data::encoding_progress())?;
    match &new.output {
        Some(path) => write_new(path, task.text().as_bytes(), false)?,
        None => print!("{}", task.text()),
    }
    let table = if let Input::Table(table) = &task.data.input { Some(table) } else { None };
    if let (Some(label), None) = (table.and_then(|table| table.label.as_ref()), &new.label) {
        eprintln!("Predicting the column {label:?}. --label chooses another.");
    }
    if let Some(reading) = &reading {
        let kind = if table.is_some() { "rows" } else { "pictures" };
        eprintln!("The draft reads {} {kind} of its sample, and skips {}.", reading.examples.len(), reading.skipped);
        data::tell(reading);
    }
    let [guarantee, collusion] = [task.guarantee.epsilon, task.guarantee.epsilon_collusion].map(format_epsilon);
    let audience = match new.people {
        Some(people) => format!("{people} people who each come once"),
        None => format!("{} volunteers who hold {} examples each", new.volunteers, task.privacy.min_examples()),
    };
    eprintln!("Drafted a task with ε = {guarantee}, for {audience}. If servers collude, ε = {collusion}.");
    if let Some(people) = new.people {
        eprintln!("{}", crate::plan::prospect(people, &plan));
        table.iter().for_each(|_| eprintln!("Give each column a `question`, for the page's form."));
    }
    eprintln!("{WARNING}");
    Ok(())
}

/// The earlier file is replaced only once the new one is whole.
fn replace(path: &Path, text: &str) -> std::io::Result<()> {
    let path = path.canonicalize()?;
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
    file.write_all(text.as_bytes())?;
    file.as_file().set_permissions(path.metadata()?.permissions())?;
    file.as_file().sync_all()?;
    Ok(file.persist(path).map(drop)?)
}

fn describe(before: &Task, after: &Task, Search { scores, examples: [test, train, held] }: Search) {
    for (name, task, score) in [("before", before, scores[0]), ("after", after, scores[1])] {
        let (Task { privacy, data, .. }, Some(gradient)) = (task, task.gradient()) else { continue };
        println!(
            "{name:<7}{} {:.2}% with learning_rate = {}, clip = {}, rounds = {}, at ε = {}",
            data.measure(),
            100.0 * score,
            gradient.optimiser.learning_rate,
            gradient.clip,
            privacy.rounds,
            format_epsilon(task.guarantee.epsilon),
        );
    }
    println!(
        "That is on {test} examples set aside, with Gaussian noise for the reports. Confirm it with `camel simulate`."
    );
    if train < held {
        println!(
            "The volunteers hold {held} examples, and these {train} were dealt again and again, so a study may do better."
        );
    }
}

fn tune(Tune { task: path, data, answers }: &Tune) -> Result<()> {
    let (text, bar) = (read_text(path)?, progress_bar_of("tuning", "trial", MOST_TRIALS));
    let read = |task: &Task| {
        let source = Source { task, beside: encoder::beside(path), is_public: true };
        Ok(data::read(&source, data, Split::Train, Purpose::Learn, answers)?.examples)
    };
    let tuned = camel_organiser::tune(&text, read, |best| {
        bar.set_message(format!("best {:.2}%", 100.0 * best));
        bar.inc(1);
    });
    bar.finish_and_clear();
    let Tuned { before, after, search, refitted } = tuned?;
    if refitted {
        println!(
            "The fixed steps no longer fitted the columns, and were fitted anew. What they show of the data is public."
        );
    }
    match search {
        Some(search) => describe(&before, &after, search),
        None => println!("There are too few examples to compare settings on."),
    }
    if after.text() == text {
        println!("Nothing was clearly better, so {} is unchanged.", path.display());
        return Ok(());
    }
    ensure!(read_text(path)? == text, "{} was changed meanwhile, so it is left as it is", path.display());
    replace(path, after.text()).with_context(|| format!("cannot write {}", path.display()))?;
    println!("{} is rewritten.", path.display());
    Ok(())
}
