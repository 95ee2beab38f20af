//! `camel privacy TASK`, for a study that counts answers: its guarantee, and the margins to expect.

use anyhow::{Context, Result, ensure};
use camel_results::charts::title;
use camel_results::{Margin, margins, people_for, rounds_for};
use camel_task::{Tallies, Task};
use serde_json::json;

use super::{Arguments, MethodName};
use crate::explain::explain;
use crate::plan::tally::{MAX_PEOPLE, points, whom};
use crate::results::scope;
use crate::results::text::{columns, wrap};

/// To three significant digits.
fn number(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 20.0) as usize)
}

fn table(margins: &[Margin]) -> String {
    let row = |Margin { columns, is_mean, cells, margin, drowned }: &Margin| {
        let (name, margin) = match is_mean {
            true => (format!("mean of {}", title(columns)), format!("±{}", number(*margin))),
            false => (title(columns), points(*margin)),
        };
        vec![name, cells.to_string(), margin, if *drowned { "drowned" } else { "" }.to_owned()]
    };
    let header = ["tally", "cells", "margin"].map(str::to_owned).to_vec();
    columns(&[header].into_iter().chain(margins.iter().map(row)).collect::<Vec<_>>(), |column| column == 1)
}

fn warnings(task: &Task, people: u32, margins: &[Margin]) -> Vec<String> {
    let drowned = |Margin { columns, is_mean, cells, .. }: &Margin| {
        let (name, fate) = match is_mean {
            true => (format!("the mean of {}", title(columns)), "its intervals will span most of its range".to_owned()),
            false => (title(columns), format!("its {cells} cells will be hard to tell from empty ones")),
        };
        format!(
            "noise will drown {name}: with {people} people, {fate}. Use fewer cells or tallies, or ask more people."
        )
    };
    let room = u64::from(task.capacity()) * u64::from(task.privacy.rounds);
    let crowded = (u64::from(people) > room)
        .then(|| format!("the study's rounds hold only {room} people; raise `max_volunteers` to take {people}."));
    margins.iter().filter(|margin| margin.drowned).map(drowned).chain(crowded).collect()
}

pub(super) fn describe(task: &Task, tallies: &Tallies, arguments: &Arguments) -> Result<()> {
    ensure!(arguments.method == MethodName::Tight, "tallies have one bound; leave --method out");
    let (privacy, scope) = (&task.privacy, scope(arguments.population));
    let margins = |people| margins(task, people, scope).unwrap_or_default();
    let widest = |people| margins(people).iter().filter(|one| !one.is_mean).map(|one| one.margin).fold(0.0, f64::max);
    let people = match arguments.margin {
        Some(wanted) => {
            ensure!(!tallies.counts.is_empty(), "--margin is for shares, and this task has only means; try --people");
            let people = people_for(wanted / 100.0, MAX_PEOPLE, widest);
            Some(people.with_context(|| format!("±{wanted} points would take more than {MAX_PEOPLE} people"))?)
        }
        None => arguments.people.or(task.round.people),
    };
    let margins = people.map(margins).unwrap_or_default();
    let warnings = people.map(|people| warnings(task, people, &margins)).unwrap_or_default();
    let (design, guarantee) =
        (tallies.design(privacy.max_submissions().min(privacy.rounds), privacy.delta), task.guarantee);
    if arguments.json {
        let epsilon0 = design.cells.iter().map(|&cells| design.epsilon0(cells)).fold(0.0, f64::max);
        let summary = json!({
            "epsilon": guarantee.epsilon, "epsilon_collusion": guarantee.epsilon_collusion, "delta": guarantee.delta,
            "method": arguments.method, "budget": privacy.epsilon, "epsilon0": epsilon0, "reports": privacy.reports,
            "sampling_rate": 1.0, "rounds": design.submissions, "cover": privacy.cover(), "digest": task.digest,
            "unit": privacy.unit, "cells": design.cells, "cover_per_cell": tallies.cover_per_cell,
            "random_answers": tallies.random_answers, "people": people, "population": arguments.population,
            "margins": margins, "warnings": warnings, "guess": guarantee.guess,
            "guess_collusion": guarantee.guess_collusion,
        });
        println!("{summary}");
        return Ok(());
    }
    println!("{}\n", explain(task, &guarantee, 1));
    let (lanes, cells) = (design.cells.len(), design.cells.iter().sum::<usize>());
    println!(
        "In the bound: m = {lanes}, with {cells} cells in all, c = {}, λ = {}.",
        design.cover_per_cell, design.random_answers
    );
    println!("Task digest: {}\n", task.digest);
    let Some(people) = people else {
        println!("Add --people N for each tally's margin, or --margin POINTS for the people that it takes.");
        return Ok(());
    };
    arguments.margin.iter().for_each(|wanted| println!("For ±{wanted} points on every share, ask {people} people."));
    let rounds = match rounds_for(task, people) {
        1 => String::new(),
        rounds => format!(" in {rounds} rounds"),
    };
    let lead = format!("With {people} people{rounds}, expect these 95% margins, {}.", whom(scope));
    let notes = "A share's margin is in percentage points of all the people, and a smaller share cannot be told from 0. \
                 A mean's is in its own unit, for groups of equal size; a group half as large has about twice the margin.";
    print!("{}\n{}\n{}", wrap("", &lead), table(&margins), wrap("", notes));
    warnings.iter().for_each(|warning| print!("\n{}", wrap("Warning: ", warning)));
    Ok(())
}
