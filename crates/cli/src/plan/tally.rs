//! Planning a study that counts answers, before it has a task.

use anyhow::{Context, Result, ensure};
use camel_privacy::format_epsilon;
use camel_privacy::tally::Design;
use camel_results::{Scope, even_margin, people_for};
use serde_json::json;

use super::Arguments;
use crate::results::scope;
use crate::results::text::wrap;

/// The most that a task may plan for.
pub const MAX_PEOPLE: u32 = 100_000_000;

const DEFAULT_TALLIES: u32 = 10;
const DEFAULT_CELLS: u32 = 5;
/// The coin adds next to nothing to the cover's noise at this.
const RANDOM_ANSWERS: f64 = 0.05;

/// Reads a margin in percentage points.
pub fn margin(text: &str) -> Result<f64, String> {
    let points = text.trim_start_matches('±').trim_end_matches('%').parse().ok();
    points
        .filter(|points| *points > 0.0 && *points <= 50.0)
        .ok_or_else(|| "give percentage points above 0, up to 50".into())
}

/// The `margin` of a share in words.
pub fn points(margin: f64) -> String {
    format!("±{:.*} points", if margin < 0.01 { 2 } else { 1 }, 100.0 * margin.min(1.0))
}

pub fn whom(scope: Scope) -> &'static str {
    match scope {
        Scope::Participants => "for those who take part (--population adds sampling error)",
        Scope::Population => "for a large population of which they are a random sample",
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { epsilon: budget, delta, people, margin: wanted, tallies, cells, population, json, .. } = *arguments;
    let (budget, scope) = (budget.unwrap_or(1.0), scope(population));
    let (tallies, cells) = (tallies.unwrap_or(DEFAULT_TALLIES), cells.unwrap_or(DEFAULT_CELLS) as usize);
    ensure!(people.is_none_or(|people| people > 0), "--people must be at least 1");
    let mut design = Design {
        cells: vec![cells; tallies as usize],
        cover_per_cell: 0,
        random_answers: RANDOM_ANSWERS,
        submissions: 1,
        delta,
    };
    let cover_per_cell = design.least_cover(budget)?;
    let cover_per_cell =
        cover_per_cell.context("a round cannot hold the cover for that; count fewer cells, or allow a larger ε")?;
    let epsilon_collusion = design.epsilon()?;
    design.cover_per_cell = cover_per_cell;
    let epsilon = design.epsilon()?.min(epsilon_collusion);
    let margin = |people| even_margin(cells, cover_per_cell, RANDOM_ANSWERS, people, scope);
    let people = match wanted {
        Some(wanted) => people_for(wanted / 100.0, MAX_PEOPLE, margin)
            .with_context(|| format!("±{wanted} points would take more than {MAX_PEOPLE} people"))?,
        None => people.context("give --people N for the margin, or --margin POINTS for the people that it takes")?,
    };
    let (margin, drowned) = (margin(people), margin(people) * cells as f64 >= 1.0);
    if json {
        let plan = json!({
            "people": people, "margin": margin, "drowned": drowned, "population": population, "tallies": tallies,
            "cells": cells, "cover_per_cell": cover_per_cell, "random_answers": RANDOM_ANSWERS, "epsilon": epsilon,
            "epsilon_collusion": epsilon_collusion, "delta": delta,
        });
        println!("{plan}");
        return Ok(());
    }
    let plan = format!(
        "With {people} people and {tallies} {} of {cells} cells, expect a 95% margin of {} on each share, {}. Each person \
         has ε = {}. Two colluding servers could read most answers (ε = {}).",
        if tallies == 1 { "tally" } else { "tallies" },
        points(margin),
        whom(scope),
        format_epsilon(epsilon),
        format_epsilon(epsilon_collusion)
    );
    print!("{}", wrap("", &plan));
    if drowned {
        println!("Warning: noise will drown cells so small. Use fewer cells or tallies, or ask more people.");
    }
    println!(
        "\n[privacy]\nunit = \"person\"\nepsilon = {budget:?}\ndelta = {delta:e}\ncover_per_cell = {cover_per_cell}\n\
         random_answers = {RANDOM_ANSWERS}\nrounds = 1\n\n[round]\nmode = \"drop-in\"\npeople = {people}"
    );
    Ok(())
}
