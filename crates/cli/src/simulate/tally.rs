//! Simulating a study that counts answers.

use std::time::Instant;

use anyhow::{Result, ensure};
use camel_data::{Examples, Split};
use camel_results::{Charts, Results, Scope};
use camel_simulate::Mode;
use camel_simulate::tally::{Outcome, Study};
use camel_task::Task;
use serde_json::json;

use super::curves::{self, Chart};
use super::report::{self, Report};
use super::sample::{Alone, auc};
use super::{Arguments, Run, name, write};
use crate::figures::{Figures, percent};
use crate::{model, results};

/// A chart shows a study that is closed after each of this many parts of its people.
const PARTS: usize = 5;

/// The rows that may take part, and with a label those to measure on.
fn read(task: &Task, arguments: &Arguments) -> Result<(Examples, Option<Examples>)> {
    let train = || arguments.read(task, &arguments.data, Split::Train);
    if task.has_model() {
        return arguments.read_both(task, train).map(|(train, test)| (train, Some(test)));
    }
    ensure!(arguments.model.is_none(), "--model has nothing to write: this task has no label, and so gives no model");
    if arguments.test.is_some() || arguments.holdout.is_some() || arguments.sample.is_some() {
        eprintln!(
            "This task has no label, so --test, --holdout and --sample have no model to measure, and are passed over."
        );
    }
    Ok((train()?, None))
}

/// How many of so many `rows` take part.
fn people(task: &Task, arguments: &Arguments, rows: usize) -> Result<usize> {
    let room = task.privacy.places() as usize;
    let people = arguments.people.or(task.round.people).map_or(rows.min(room), |people| people as usize);
    ensure!(people <= room, "the task's rounds hold only {room} people; raise its `max_volunteers`, or simulate fewer");
    ensure!(rows > 0, "--holdout leaves no rows to take part");
    ensure!(
        people <= rows,
        "the study needs {people} examples ({people} volunteers with 1 each), and the training set has {rows}; \
         --people {rows} simulates a smaller one"
    );
    if people < rows && arguments.people.or(task.round.people).is_none() {
        eprintln!("The task's rounds hold {room} people, so that many of the {rows} rows take part.");
    }
    Ok(people)
}

fn accuracy(outcome: &Outcome) -> Option<f64> {
    outcome.quality.as_ref().map(|(evaluation, _)| evaluation.accuracy)
}

fn chart(task: &Task, study: &Study<'_>, modes: &[Mode], people: usize, sample: Option<&Alone>) -> Result<Chart> {
    let point = |mode: Mode, people: usize| {
        let outcome = study.run(mode, people)?;
        anyhow::Ok((Some(people as f64), accuracy(&outcome).unwrap_or(outcome.error)))
    };
    let line = |&mode: &Mode| {
        let points = (1..=PARTS).map(|part| point(mode, (part * people).div_ceil(PARTS)));
        Ok((name(mode), points.collect::<Result<_>>()?))
    };
    Ok(Chart {
        across: "people".to_owned(),
        up: if task.has_model() { task.data.measure() } else { "typical error of a share" },
        lines: modes.iter().map(line).chain(sample.map(curves::level).map(Ok)).collect::<Result<_>>()?,
    })
}

pub(super) fn run(task: &Task, arguments: &Arguments, start: Instant) -> Result<()> {
    let (train, test) = read(task, arguments)?;
    let people = people(task, arguments, train.len())?;
    let sample = test.as_ref().map(|test| Alone::new(task, arguments, test)).transpose()?.flatten();
    let study = Study::new(task, &train, test.as_ref(), people, arguments.seed)?;
    if arguments.fast {
        eprintln!("Tallies are quick as they are, so --fast changes nothing.");
    }
    let modes = arguments.modes(task, &study.central(), |noise| study.kls21(noise, people))?;
    let mut outcomes = modes.iter().map(|&mode| study.run(mode, people)).collect::<Result<Vec<_>, _>>()?;
    let counts = study.counts(people);
    let guarantee = task.guarantee_after(1, counts.round())?;
    if !arguments.json {
        results::print(task, &counts, Scope::Participants)?;
        println!("\nSimulation\n----------\n");
    }

    let (mut runs, mut summary) = (Vec::new(), json!({}));
    for (&mode, outcome) in modes.iter().zip(&outcomes) {
        let run = Run { mode, rounds: counts.round(), epsilon: outcome.epsilon, accuracy: accuracy(outcome) };
        let cost = run.record(&mut summary, task, &guarantee, &study.central());
        let fields = if runs.is_empty() { &mut summary } else { &mut summary[name(mode)] };
        fields["error"] = json!(outcome.error);
        let score =
            run.accuracy.map_or_else(String::new, |score| format!("{} {}, and ", task.data.measure(), percent(score)));
        let error = 100.0 * outcome.error;
        arguments.say(&format!("{}: {score}shares off by {error:.2} points, from {people} people{cost}", name(mode)));
        runs.push(run);
    }
    let Outcome { weights, quality, .. } = &outcomes[0];
    (summary["auc"], summary["people"]) = (json!(quality.as_ref().and_then(|(_, all)| auc(all))), json!(people));
    summary["results"] = json!(Results::new(task, &counts, Scope::Participants));
    let liars = arguments.liars.count(task, &study, &mut summary)?;
    liars.iter().for_each(|words| arguments.say(&format!("liars: {words}")));
    if let Some((sample, accuracy)) = sample.as_ref().zip(runs[0].accuracy) {
        sample.record(&mut summary, task, arguments, accuracy);
    }
    if let Some((path, weights)) = arguments.model.as_ref().zip(weights.as_ref()) {
        model::write(path, task, weights, counts.round(), None)?;
    }
    arguments.conclude(summary, start);

    let point = |(run, outcome): (&Run, &Outcome)| {
        let loss = outcome.quality.as_ref().map(|(evaluation, _)| evaluation.loss);
        (name(run.mode), (run.rounds, run.epsilon, run.accuracy, loss))
    };
    write(arguments.csv.as_ref(), || curves::table(runs.iter().zip(&outcomes).map(point)))?;
    if arguments.plot.is_none() && arguments.report.is_none() {
        return Ok(());
    }
    let chart = chart(task, &study, &modes, people, sample.as_ref())?;
    write(arguments.plot.as_ref(), || chart.draw(task))?;
    let errors: Vec<_> = outcomes.iter().map(|outcome| outcome.error).collect();
    let comparison = report::comparison(task, &runs, sample.as_ref(), Some(&errors));
    let figures = (outcomes.swap_remove(0).quality.zip(test)).map(|((evaluation, breakdown), test)| Figures {
        data: &task.data,
        examples: test.len(),
        evaluation,
        breakdown,
    });
    let method = format!(
        "drew {people} of {} rows at random, and counted their answers with seed {}",
        train.len(),
        arguments.seed
    );
    let results = Charts::new(task, &counts, Scope::Participants);
    let report = Report { guarantee: (guarantee, 1), method, comparison, chart, figures, sample, liars, results };
    write(arguments.report.as_ref(), || report.page(task))
}
