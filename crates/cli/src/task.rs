//! `camel task`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use camel_data::{Purpose, Split};
use camel_encoder::Source;
use camel_organiser::{Audience, Drafted, Label, MOST_TRIALS, Method, Request, Search, Tuned, WARNING};
use camel_privacy::format_epsilon;
use camel_results::{Margin, Scope};
use camel_servers::write_new;
use camel_task::{Gradient, Input, Mechanism, Task, read_text};
use clap::{Args, Subcommand, ValueEnum};

use crate::common::{make_room, progress_bar_of};
use crate::data::{self, Answers};
use crate::encoder;

/// The people that tallies are drafted for, if the organiser names no number.
const USUAL_PEOPLE: u32 = 1000;

#[derive(Subcommand)]
pub enum Command {
    /// Draft a task from a public sample. Whatever it takes from the sample becomes public
    New(New),
    /// Improve a task on public data, and rewrite it: its learning rate, clip and rounds, or the cover and covariance
    /// of its tallies
    Tune(Tune),
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// Count answers once: shares, cross-tables and means, and a model if there is a label
    #[value(alias = "tally")]
    Tallies,
    /// Train a model over many rounds
    #[value(alias = "gradient")]
    Gradients,
}

#[derive(Args)]
pub struct New {
    /// A table with a header, or a folder or zip of tables, texts or pictures
    sample: PathBuf,
    /// The column to predict [default: the last that can be]
    #[arg(long)]
    label: Option<String>,
    /// Predict nothing: draft tallies of each column, and the means of the numbers
    #[arg(long, conflicts_with = "label")]
    no_label: bool,
    /// Count every other column for each group of this one
    #[arg(long, value_name = "COLUMN")]
    by: Option<String>,
    /// How the study learns [default: whichever should give the better model]
    #[arg(long, value_enum, ignore_case = true)]
    method: Option<MethodName>,
    /// The sample's labels are real, so start the model from them. What it learns of them becomes public
    #[arg(long)]
    start_from_sample: bool,
    /// The task's format. Servers of the first release take only 1, which has gradients alone
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u32).range(1..=2))]
    format: u32,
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
    /// The fewest volunteers in a round, for a study whose volunteers stay [default: 100]
    #[arg(long)]
    volunteers: Option<u32>,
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
    /// Public examples. The result depends on them, with no guarantee. A folder's test set is left unread. A tally
    /// task with no `[model]` needs none
    #[arg(long)]
    data: Option<PathBuf>,
    #[command(flatten)]
    answers: Answers,
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::New(arguments) => new(&arguments),
        Command::Tune(arguments) => tune(&arguments),
    }
}

/// What to expect of a draft's tallies.
fn margins(task: &Task, people: u32) -> String {
    let all = camel_results::margins(task, people, Scope::Participants).unwrap_or_default();
    let of_shares = all.iter().filter(|tally| !tally.is_mean).map(|tally| 100.0 * tally.margin);
    let shares = of_shares
        .reduce(f64::max)
        .map(|points| format!("shares of them all within ±{:.1} percentage points", points.min(100.0)));
    let mean = |Margin { columns, margin, .. }: &Margin| {
        let each = if columns.len() > 1 { " in each group" } else { "" };
        format!("the mean of {:?}{each} within ±{margin:.digits$}", columns[0], digits = decimals(*margin))
    };
    let widest = all
        .iter()
        .filter(|tally| tally.is_mean)
        .reduce(|a, b| if a.columns[0] == b.columns[0] && b.margin > a.margin { b } else { a });
    let expected: Vec<_> = shares.into_iter().chain(widest.map(mean)).collect();
    let drowned = match all.iter().filter(|tally| tally.drowned).count() {
        0 => String::new(),
        count => {
            format!(" Noise will drown some cells in {count} of the {} tallies; fewer tallies have less.", all.len())
        }
    };
    format!(
        "From {people} people, expect {}, 19 times in 20.{drowned}\n`camel privacy` gives each tally's margin.",
        expected.join(", and ")
    )
}

/// The decimals that show two digits of `value`.
fn decimals(value: f64) -> usize {
    (1.0 - value.log10().floor()).clamp(0.0, 20.0) as usize
}

fn new(new: &New) -> Result<()> {
    if let Some(path) = &new.output {
        ensure!(!path.exists(), "{} exists; name a new file", path.display());
        make_room(path)?;
    }
    let method = new.method.map(|name| match name {
        MethodName::Tallies => Method::Tallies,
        MethodName::Gradients => Method::Gradients,
    });
    let wants_tallies = method == Some(Method::Tallies) || new.no_label || new.by.is_some();
    let people = new.people.or((wants_tallies && new.volunteers.is_none() && !new.no_cover).then_some(USUAL_PEOPLE));
    let volunteers = Audience::Volunteers { count: new.volunteers.unwrap_or(100), cover: !new.no_cover };
    let warn = |error: &_| eprintln!("warning: {error:#}.\nThis draft has no encoder, and will be far less accurate.");
    let request = Request {
        sample: &new.sample,
        header_row: new.header_row,
        answers: new.answers.given(),
        label: if new.no_label { Label::None } else { new.label.as_deref().map_or(Label::Last, Label::Named) },
        regression: new.regression,
        by: new.by.as_deref(),
        method,
        start_from_sample: new.start_from_sample,
        format: new.format,
        name: new.name.as_deref(),
        epsilon: new.epsilon,
        audience: people.map_or(volunteers, Audience::People),
        examples: new.examples,
        has_encoder: &|| !new.no_encoder && encoder::default().inspect_err(warn).is_ok(),
    };
    let Drafted { task, plan, reading, notes } = camel_organiser::draft(&request, data::encoding_progress())?;
    match &new.output {
        Some(path) => write_new(path, task.text().as_bytes(), false)?,
        None => print!("{}", task.text()),
    }
    let table = if let Input::Table(table) = &task.data.input { Some(table) } else { None };
    if let (Some(label), None) = (table.and_then(|table| table.label.as_ref()), &new.label) {
        eprintln!("Predicting the column {label:?}. --label chooses another, and --no-label none.");
    }
    if let Some(reading) = &reading {
        let kind = if table.is_some() { "rows" } else { "pictures" };
        eprintln!("The draft reads {} {kind} of its sample, and skips {}.", reading.examples.len(), reading.skipped);
        data::tell(reading);
    }
    if let (Some(people), None) = (people, new.people) {
        eprintln!("Planning for {people} people. --people names another number.");
    }
    notes.iter().for_each(|note| eprintln!("{note}"));
    let [guarantee, collusion] = [task.guarantee.epsilon, task.guarantee.epsilon_collusion].map(format_epsilon);
    let audience = match people {
        Some(people) => format!("{people} people who each come once"),
        None => {
            format!("{} volunteers who hold {} examples each", task.privacy.min_volunteers, task.privacy.min_examples())
        }
    };
    eprintln!("Drafted a task with ε = {guarantee}, for {audience}. If servers collude, ε = {collusion}.");
    if let Some(people) = people {
        eprintln!("{}", plan.map_or_else(|| margins(&task, people), |plan| crate::plan::prospect(people, &plan)));
        table.iter().for_each(|_| eprintln!("Give each column a `question`, for the page's form."));
    }
    eprintln!("{WARNING}");
    if task.model.has_start() {
        eprintln!("So do the starting weights, which are fitted on the sample's labels. They are outside ε.");
    }
    if task.tallies().is_some_and(|tallies| tallies.basis.covariance.is_some()) {
        eprintln!(
            "So does the sample's covariance, which is outside ε. It leaves out counts of fewer than five people."
        );
    }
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

fn tune(Tune { task: path, data, answers }: &Tune) -> Result<()> {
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
        println!("Nothing was clearly better, so {} is unchanged.", path.display());
        return Ok(());
    }
    ensure!(read_text(path)? == text, "{} was changed meanwhile, so it is left as it is", path.display());
    replace(path, after.text()).with_context(|| format!("cannot write {}", path.display()))?;
    println!("{} is rewritten.", path.display());
    Ok(())
}
