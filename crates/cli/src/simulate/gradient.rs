//! Simulating a training on gradients.

use std::time::Instant;

use anyhow::{Result, ensure};
use camel_protocol::Weights;
use camel_simulate::{Mode, Partition, Point, Simulation};
use camel_task::Task;
use serde_json::json;

use super::curves::{self, Chart};
use super::report::{self, Report};
use super::sample::{Alone, auc};
use super::{Arguments, Run, SplitName, name, write};
use crate::common::progress_bar;
use crate::figures::{Figures, percent};
use crate::{data, model};

fn chart(task: &Task, curves: &[(Mode, Vec<Point>)], sample: Option<&Alone>) -> Chart {
    // People who come once spend all of their ε in one round, so their curves go by the round.
    let by_round = task.privacy.max_submissions() == 1;
    let place = |point: &Point| if by_round { Some(f64::from(point.round)) } else { point.epsilon };
    let line = |(mode, curve): &(Mode, Vec<Point>)| {
        (name(*mode), curve.iter().map(|point| (place(point), point.accuracy)).collect())
    };
    Chart {
        across: if by_round { "round".to_owned() } else { format!("ε spent (δ = {:e})", task.privacy.delta) },
        up: task.data.measure(),
        lines: curves.iter().map(line).chain(sample.map(curves::level)).collect(),
    }
}

pub(super) fn run(task: &Task, arguments: &Arguments, start: Instant) -> Result<()> {
    ensure!(
        arguments.people.is_none(),
        "--people is for tallies; with gradients, `min_volunteers` and `rounds` say how many take part"
    );
    let read_train = || data::read_for_crowd(&arguments.source(task), &arguments.data, &arguments.answers);
    let (train, test) = arguments.read_both(task, read_train)?;
    let (partition, dealt) = match arguments.split {
        SplitName::Even => (Partition::Even, "at random"),
        SplitName::Skewed => (Partition::Skewed, "by label"),
    };
    let (Task { privacy, data, .. }, sample) = (task, Alone::new(task, arguments, &test)?);
    eprintln!("Preparing {} examples for {} volunteers", train.len(), privacy.people());
    let simulation = Simulation::new(task, &train, &test, partition, arguments.seed)?;
    let (trained, examples, each) = (train.len(), test.len(), simulation.examples_each());
    drop((train, test));

    if arguments.fast {
        eprintln!("With --fast, Gaussian noise stands in for the reports. Confirm the result without it.");
    }
    let (central, guarantee) = (simulation.central(privacy.rounds), task.guarantee_after(each, privacy.rounds)?);
    let (mut runs, mut curves, mut summary, measure) = (Vec::new(), Vec::new(), json!({}), data.measure());
    let mut own = None;
    for mode in arguments.modes(task, &central, |noise| simulation.kls21(noise))? {
        let bar = progress_bar(name(mode), privacy.rounds);
        let (curve, checkpoint) = simulation.run(mode, |point| {
            bar.set_message(point.map_or_else(String::new, |point| format!("{measure} {}", percent(point.accuracy))));
            bar.inc(1);
        })?;
        bar.finish_and_clear();
        let Point { round: rounds, epsilon, accuracy, .. } = *curve.last().expect("a task has a last round");
        if own.is_none() {
            let weights = Weights::new(checkpoint.result());
            arguments.model.iter().try_for_each(|path| model::write(path, task, &weights, rounds, None))?;
            own = Some(simulation.break_down(&checkpoint)?);
        }
        let run = Run { mode, rounds, epsilon, accuracy: Some(accuracy) };
        let cost = run.record(&mut summary, task, &guarantee, &central);
        arguments.say(&format!("{}: {measure} {} after {rounds} rounds{cost}", name(mode), percent(accuracy)));
        runs.push(run);
        curves.push((mode, curve));
    }
    let (evaluation, breakdown) = own.expect("Camel's own run is the first");
    (summary["auc"], summary["people"]) = (json!(auc(&breakdown)), json!(privacy.people()));
    let liars = arguments.liars.train(task, &simulation, runs[0].mode, &mut summary)?;
    liars.iter().for_each(|words| arguments.say(&format!("liars: {words}")));
    sample.iter().for_each(|sample| sample.record(&mut summary, task, arguments, evaluation.accuracy));
    arguments.conclude(summary, start);

    let points = curves.iter().flat_map(|(mode, curve)| curve.iter().map(|point| (name(*mode), point)));
    write(arguments.csv.as_ref(), || curves::table(points))?;
    let chart = chart(task, &curves, sample.as_ref());
    write(arguments.plot.as_ref(), || chart.draw(task))?;
    let method = format!(
        "dealt {trained} examples {dealt} to {} volunteers, and trained for {} rounds with seed {}{}",
        privacy.people(),
        privacy.rounds,
        arguments.seed,
        if arguments.fast { ". Gaussian noise stood in for the reports" } else { "" },
    );
    let figures = Some(Figures { data, examples, evaluation, breakdown });
    let comparison = report::comparison(task, &runs, sample.as_ref(), None);
    let report =
        Report { guarantee: (guarantee, each), method, comparison, chart, figures, sample, liars, results: None };
    write(arguments.report.as_ref(), || report.page(task))
}
