//! `camel task new`.

use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, ensure};
use camel_organiser::{Audience, Choices, Drafted, Label, Method, Opened, Questionnaire, Request, WARNING};
use camel_privacy::{format_epsilon, guess_percent};
use camel_servers::write_new;
use camel_task::{Day, Input};
use clap::{Args, ValueEnum};

use super::margins::{margins, too_long};
use crate::common::make_room;
use crate::data::{self, Answers};
use crate::encoder;

/// The people that tallies are drafted for, if the organiser names no number.
const USUAL_PEOPLE: u32 = 1000;

const KNOWN_BY: &str = "that is a workbook whose sheet `survey` has the headers `type` and `name`";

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
    /// An XLSForm workbook; or a sample: a table with a header, or a folder or zip of tables, texts or pictures
    sample: PathBuf,
    /// Count only these of a questionnaire's questions or groups
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    only: Vec<String>,
    /// Word the sample's columns as this XLSForm workbook does
    #[arg(long, value_name = "WORKBOOK")]
    form: Option<PathBuf>,
    /// The column to predict [default: none of a questionnaire, and the last of a sample that can be]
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
    /// The task's title [default: the questionnaire's, or the file's name]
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
    /// Use wavelets for photographs and hashed words for text, and no pretrained encoder, which is fetched if it is missing
    #[arg(long)]
    no_encoder: bool,
    /// Train on gradients with this encoder, as `camel encoder get` takes it [default: one that suits the sample]
    #[arg(long, value_name = "NAME", conflicts_with_all = ["no_encoder", "no_label", "by"])]
    encoder: Option<String>,
    /// The row that names the columns, counted from 1 [default: found by its shape]
    #[arg(long, value_name = "ROW")]
    header_row: Option<usize>,
    /// Use this column of a sample, though it looks like personal details or a form's own records
    #[arg(long, value_name = "COLUMN")]
    keep: Vec<String>,
    /// Write the task to this new file [default: print it]
    #[arg(long, short)]
    output: Option<PathBuf>,
    #[command(flatten)]
    answers: Answers,
}

fn open(path: &Path) -> Result<Option<Questionnaire>> {
    Ok(match Questionnaire::open(path)? {
        Opened::Questionnaire(questionnaire) => Some(*questionnaire),
        Opened::Sample(doubt) => {
            doubt.iter().for_each(|doubt| eprintln!("warning: {}, {doubt}.", path.display()));
            None
        }
    })
}

fn draft(new: &New, request: &Request<'_>, questionnaire: Option<Questionnaire>) -> Result<Drafted> {
    if let Some(questionnaire) = questionnaire {
        ensure!(
            new.form.is_none(),
            "--form words a draft from a sample, and {} is a questionnaire itself",
            new.sample.display()
        );
        let year = Day(SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs_f64() / 86_400.0 - 0.5).year();
        return camel_organiser::draft_questionnaire(request, questionnaire, &Choices { only: &new.only, year });
    }
    ensure!(
        new.only.is_empty(),
        "--only chooses among a questionnaire's questions, and {} is none: {KNOWN_BY}",
        new.sample.display()
    );
    let form = |path: &PathBuf| {
        path.metadata().with_context(|| format!("cannot read {}", path.display()))?;
        open(path)?.with_context(|| format!("{} is no questionnaire: {KNOWN_BY}", path.display()))
    };
    let wording = new.form.as_ref().map(form).transpose()?;
    let drafted = camel_organiser::draft(request, data::encoding_progress())?;
    match wording {
        Some(questionnaire) => camel_organiser::reword(drafted, questionnaire),
        None => Ok(drafted),
    }
}

pub fn run(new: &New) -> Result<()> {
    if let Some(path) = &new.output {
        ensure!(!path.exists(), "{} exists; name a new file", path.display());
        make_room(path)?;
    }
    let method = new.method.map(|name| match name {
        MethodName::Tallies => Method::Tallies,
        MethodName::Gradients => Method::Gradients,
    });
    let questionnaire = open(&new.sample)?;
    let has_sample = questionnaire.is_none();
    let may_encode = has_sample && new.format > 1 && method != Some(Method::Tallies);
    ensure!(may_encode || new.encoder.is_none(), "--encoder needs a sample, gradients and format 2");
    let chosen = new.encoder.as_deref().map(|name| encoder::transformer(name, None)).transpose()?;
    let method = method.or(chosen.as_ref().map(|_| Method::Gradients));
    let wants_tallies = !has_sample || method == Some(Method::Tallies) || new.no_label || new.by.is_some();
    let people = new.people.or((wants_tallies && new.volunteers.is_none() && !new.no_cover).then_some(USUAL_PEOPLE));
    let volunteers = Audience::Volunteers { count: new.volunteers.unwrap_or(100), cover: !new.no_cover };
    let warn = |error: &_| eprintln!("warning: {error:#}.\nThis draft has no encoder, and may be far less accurate.");
    let request = Request {
        sample: &new.sample,
        header_row: new.header_row,
        keep: &new.keep,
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
        encoder: chosen.as_ref(),
        has_encoder: &|step| !new.no_encoder && encoder::fetch(step).inspect_err(warn).is_ok(),
    };
    let Drafted { task, plan, reading, notes, findings } = draft(new, &request, questionnaire)?;
    match &new.output {
        Some(path) => write_new(path, task.text().as_bytes(), false)?,
        None => print!("{}", task.text()),
    }
    eprint!("{findings}");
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
    if let Some(best) = guess_percent(task.guarantee.guess).filter(|_| !has_sample) {
        eprintln!(
            "Unless they do, a guess between two equally likely answers of a person is right at most {best}% of the time; \
             a coin gets 50%."
        );
    }
    if let Some(people) = people {
        let is_encoded = task.model.encoder().is_some_and(|(step, _)| step.name.is_some())
            && table.is_none_or(|table| table.text_inputs() == table.inputs());
        let prospect = |plan| crate::plan::prospect(people, &plan, is_encoded);
        eprintln!("{}", plan.map_or_else(|| margins(&task, people), prospect));
        if !has_sample {
            too_long(&task, people).iter().for_each(|warning| eprintln!("{warning}"));
            eprintln!("`camel task preview` shows the form. The whole task is public.");
            return Ok(());
        }
        if table.is_some() && new.form.is_none() {
            eprintln!("Give each column a `question`, for the page's form, or take them from a workbook with --form.");
        }
    }
    let copied = if has_sample { camel_organiser::copied(&task.data) } else { Vec::new() };
    if !copied.is_empty() {
        eprintln!("The task has this text from the sample. Check that none of it is private:");
        copied.iter().for_each(|line| eprintln!("  {line}"));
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
