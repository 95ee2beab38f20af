//! Drafting a tally study from a questionnaire, with no sample.

use std::collections::HashSet;

use anyhow::{Context, Result, anyhow, bail, ensure};
use camel_form::Form;
use camel_task::tally::Axis;
use camel_task::{Column, Content, Edge, Input, Range, Task};

use super::lanes::{Counted, Hiding, RANDOM_ANSWERS, Tallies};
use super::{Audience, Drafted, Label, Method, Request, WARNING, list, method, quoted};
use crate::Questionnaire;
use crate::xlsform::{self, Counting};

/// Where a round cannot hold the cover of so many tallies, more of the noise comes from people's own devices.
const MORE_RANDOM: [f64; 6] = [0.3, 0.5, 0.7, 0.85, 0.93, 0.97];
/// A deployment holds its task, and both may have 1 MiB.
const MOST_BYTES: usize = 900_000;

const NOT_CHOSEN: &str = "--only does not name it.";
const NO_ROOM: &str = "a study cannot hold so many questions. Choose among them with --only.";

/// What is asked of a questionnaire, beyond a [`Request`].
pub struct Choices<'a> {
    /// The questions and groups to count, or none for all.
    pub only: &'a [String],
    /// The year in which the study begins.
    pub year: i16,
}

fn counted(column: &Column) -> Counted<'_> {
    let gaps = usize::from(column.optional) + usize::from(column.conditional);
    let (answers, lanes) = match &column.content {
        Content::Category { values, several: true, .. } => (2, values.len()),
        Content::Category { values, .. } => (values.len(), 1),
        _ => (column.bins.len() + 1, 1),
    };
    let points = matches!(column.content, Content::Number { .. }).then_some(Axis::POINTS + gaps);
    Counted { name: &column.name, cells: answers + gaps, lanes, points }
}

fn numbers(values: impl IntoIterator<Item = f64>) -> String {
    format!("[{}]", values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(", "))
}

fn line(xlsform::Counted { column, is_wanted }: &xlsform::Counted) -> String {
    let content = match &column.content {
        Content::Category { values, several, .. } => super::table::values(values, *several),
        Content::Number { range: Range(low, high), whole, missing, .. } => {
            let codes =
                if missing.is_empty() { String::new() } else { format!(", missing = {}", numbers(missing.clone())) };
            format!(
                "type = \"number\", range = {}{}{codes}",
                numbers([*low, *high]),
                if *whole { ", whole = true" } else { "" }
            )
        }
        Content::Date { range: (first, last) } => {
            format!("type = \"date\", range = {}", list(&[*first, *last].map(String::from)))
        }
        _ => "type = \"time\"".to_owned(),
    };
    let edge = |edge: &Edge| match edge {
        Edge::Number(number) => number.to_string(),
        Edge::Text(text) => quoted(text),
    };
    let bins = column.bins.iter().map(edge).collect::<Vec<_>>().join(", ");
    let bins = if bins.is_empty() { bins } else { format!(", bins = [{bins}]") };
    let note = if *is_wanted { "" } else { " # not counted: another question depends on it" };
    format!("  {{ name = {}, {content}{bins}, optional = true }},{note}\n", quoted(&column.name))
}

/// The lines that say what is predicted.
fn prediction(label: &Column) -> Result<String> {
    let name = quoted(&label.name);
    let target = match &label.content {
        Content::Category { values, several: false, .. } if (2..=1000).contains(&values.len()) => {
            format!("classes = {}", list(values))
        }
        Content::Number { range: Range(low, high), missing, .. } if missing.is_empty() => {
            format!("range = {}", numbers([*low, *high]))
        }
        _ => bail!(
            "--label cannot predict {name}: it takes a select_one of 2 to 1000 choices, or a number with no codes for no answer"
        ),
    };
    Ok(format!("# The column to predict. It too may be declined.\nlabel = {name}\n{target}\noptional = true\n"))
}

/// The roles that the command line gives two of the questions.
struct Roles {
    label: Option<String>,
    by: Option<String>,
}

impl Roles {
    fn new(request: &Request<'_>, counting: &Counting) -> Result<Self> {
        let one = |flag: &str, name: &str| match &counting.named(name).map_err(|why| anyhow!("{flag}: {why}"))?[..] {
            [one] => Ok(one.clone()),
            _ => bail!("{flag} takes one question, and {name:?} is a group"),
        };
        let label = if let Label::Named(name) = request.label { Some(one("--label", name)?) } else { None };
        let by = request.by.map(|name| one("--by", name)).transpose()?.filter(|by| Some(by) != label.as_ref());
        Ok(Self { label, by })
    }

    fn has(&self, name: &str) -> bool {
        self.label.iter().chain(&self.by).any(|own| own == name)
    }

    /// The tallies, and the lines of `[data]`.
    fn lay_out(&self, counting: &Counting) -> Result<(Tallies, String)> {
        let find = |name: &Option<String>| {
            counting.columns.iter().map(|one| &one.column).find(|column| Some(&column.name) == name.as_ref())
        };
        let (label, groups) = (find(&self.label), find(&self.by));
        if let Some(Column { name, content: Content::Category { several: true, .. }, .. }) = groups {
            bail!("--by cannot divide people by {name:?}, since it takes several answers");
        }
        let others = || counting.columns.iter().filter(|one| Some(&one.column.name) != self.label.as_ref());
        let columns: Vec<_> = others().filter(|one| one.is_wanted).map(|one| counted(&one.column)).collect();
        ensure!(!columns.is_empty(), "--label needs another question that can be counted, to predict it from");
        let data = format!(
            "kind = \"table\"\n{}# Every question may be declined. A number is counted in the groups that begin at its `bins`.\ncolumns = [\n{}]",
            label.map(prediction).transpose()?.unwrap_or_default(),
            others().map(line).collect::<String>()
        );
        Ok((Tallies::new(&columns, label.map(counted).as_ref(), groups.map(counted).as_ref()), data))
    }
}

fn hide(tallies: &Tallies, epsilon: f64, people: u32) -> Result<Option<Hiding>> {
    let mut shares = [RANDOM_ANSWERS].into_iter().chain(MORE_RANDOM);
    shares.find_map(|share| tallies.hiding(epsilon, share, people).transpose()).transpose()
}

fn people(request: &Request<'_>) -> Result<u32> {
    if let Some((Method::Gradients, flag)) = method::demanded(request)? {
        bail!(
            "a questionnaire gives tallies, and {flag} needs gradients; for those, name a sample, and add --form with this workbook"
        );
    }
    ensure!(
        !request.start_from_sample,
        "--start-from-sample needs a sample; name one, and add --form with this workbook"
    );
    ensure!(request.header_row.is_none() && !request.regression, "--header-row and --regression are for a sample");
    let Audience::People(people @ 1..) = request.audience else { bail!("--people must be at least 1") };
    Ok(people)
}

/// Drafts a tally study from the `questionnaire` that is the request's sample.
pub fn draft_questionnaire(
    request: &Request<'_>,
    questionnaire: Questionnaire,
    choices: &Choices<'_>,
) -> Result<Drafted> {
    let (people, questions) = (people(request)?, questionnaire.questions());
    let title = questionnaire
        .title()
        .filter(|_| request.name.is_none())
        .map_or_else(|| request.title(), |title| Ok(quoted(&title)))?;
    let mut counting = questionnaire.counted(choices.year);
    if counting.columns.is_empty() {
        let findings = counting.questionnaire.into_findings().to_string();
        bail!("{} has no question that can be counted.\n{}", request.sample.display(), findings.trim_end());
    }
    let roles = Roles::new(request, &counting)?;
    if !choices.only.is_empty() {
        let named = choices.only.iter().map(|name| counting.named(name).map_err(|why| anyhow!("--only: {why}")));
        let wanted: HashSet<_> = named.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        counting.retain(&|name| wanted.contains(name) || roles.has(name), NOT_CHOSEN);
    }
    let (text, hiding) = loop {
        let ((tallies, data), form) = (roles.lay_out(&counting)?, counting.questionnaire.form());
        let choices_in = |one: &xlsform::Counted| one.column.inputs();
        let is_small = data.len() + form.len() <= MOST_BYTES
            && counting.questionnaire.rows() <= Form::MOST_ITEMS
            && counting.columns.iter().map(choices_in).sum::<usize>() <= Form::MOST_CHOICES / 2;
        if let Some(hiding) = is_small.then(|| hide(&tallies, request.epsilon, people)).transpose()?.flatten() {
            let text = tallies.task(request, &title, &data, hiding).replacen(WARNING, "All of it is public.", 1);
            break (
                text.replacen("`camel privacy` and `camel simulate`", "`camel task preview` and `camel privacy`", 1)
                    + &form,
                hiding,
            );
        }
        let wanted: Vec<_> =
            counting.columns.iter().filter(|one| one.is_wanted && !roles.has(&one.column.name)).collect();
        ensure!(wanted.len() > 1, "a round cannot hold these questions for {people} people at ε = {}", request.epsilon);
        let first: HashSet<_> = wanted[..wanted.len() * 9 / 10].iter().map(|one| one.column.name.clone()).collect();
        counting.retain(&|name| first.contains(name) || roles.has(name), NO_ROOM);
    };
    let task: Task = text.parse().context("the workbook gives no valid task")?;
    let kept = counting.columns.iter().filter(|one| one.is_wanted).count();
    let mut notes = vec![format!(
        "The draft counts {kept} of the workbook's {questions} question{}.",
        if questions == 1 { "" } else { "s" }
    )];
    if hiding.random_answers > RANDOM_ANSWERS {
        notes.push(format!(
            "A round cannot hold the usual cover for so many, so {:.0}% of each person's answers are made random, and not {:.0}%.",
            100.0 * hiding.random_answers,
            100.0 * RANDOM_ANSWERS
        ));
    }
    Ok(Drafted { task, plan: None, reading: None, notes, findings: counting.questionnaire.into_findings() })
}

/// Gives a draft from a sample the wording of a `questionnaire`.
pub fn reword(mut drafted: Drafted, mut questionnaire: Questionnaire) -> Result<Drafted> {
    let Task { data, format, .. } = &drafted.task;
    let Input::Table(table) = &data.input else { bail!("--form is for a table, and the sample is pictures") };
    ensure!(*format > 1, "--form needs format 2, since released servers take no form; leave it or --format 1 out");
    let columns: Vec<_> =
        table.columns.iter().filter(|column| column.inputs() > 0).cloned().chain(data.label()).collect();
    let (count, matched) = (columns.len(), questionnaire.match_with(columns));
    ensure!(
        matched > 0,
        "--form: none of the workbook's questions has the name or the label of one of the sample's columns"
    );
    drafted.task = crate::tuning::covered(&format!("{}{}", drafted.task.text(), questionnaire.form()))
        .context("the workbook does not fit the draft")?;
    drafted.notes.push(format!("The workbook words {matched} of the draft's {count} columns."));
    Ok(Drafted { findings: questionnaire.into_findings(), ..drafted })
}
