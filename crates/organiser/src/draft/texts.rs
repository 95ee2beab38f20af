//! Drafting a task that may have texts: through the encoder for English, or as hashed words.

use std::collections::HashSet;

use anyhow::{Result, ensure};
use camel_data::{Examples, Pending, Purpose, Reader, Split, read_encoded};
use camel_encoders::published::ENGLISH;
use camel_model::Regression;
use camel_protocol::{Seed, sample};
use camel_task::{Encoder, Input, Task};

use super::{Drafted, Outline, Request, gradient};

/// They are about a fifth of any English text, and rare in other languages.
const COMMON: [&str; 16] =
    ["the", "and", "of", "to", "it", "that", "with", "for", "not", "this", "my", "very", "but", "have", "they", "were"];
const LEAST_COMMON: f64 = 0.06;
const FOLDS: usize = 4;
const MOST_ROWS: usize = 1000;
/// Divided by the root of the rows, this is about what chance puts between two scores.
const CHANCE: f64 = 0.6;

/// Whether the texts that `task` has for its encoder are English.
fn is_english(request: &Request<'_>, task: &Task) -> Result<bool> {
    let (common, mut counts) = (HashSet::from(COMMON), [0_u64; 2]);
    let count = |texts: Vec<Pending>| {
        for text in texts.iter().map(|text| String::from_utf8_lossy(&text.bytes).to_lowercase()) {
            for word in text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()) {
                // Some scripts have no spaces, so a long run counts as several words.
                counts[usize::from(common.contains(word))] += word.len().div_ceil(12) as u64;
            }
        }
        Ok(())
    };
    let reader = Reader::for_task(task, Purpose::Learn, request.answers.clone());
    read_encoded(&task.data, request.sample, Split::All, reader, count)?;
    Ok(counts[1] as f64 > LEAST_COMMON * (counts[0] + counts[1]) as f64)
}

/// How well a regression on the task's inputs does on rows that it has not seen, and the number of those.
fn held_out(task: &Task, all: &Examples) -> (f64, usize) {
    let rows = sample(&mut Seed::public("texts", 0).generator(), all.len(), all.len().min(MOST_ROWS));
    let score = |fold: usize| {
        let part =
            |is_held| all.select((0..rows.len()).filter(|at| (at % FOLDS == fold) == is_held).map(|at| rows[at]));
        Regression::fit(task, &part(false)).break_down(&part(true)).0.accuracy.max(0.0)
    };
    (if rows.len() < 2 * FOLDS { 0.0 } else { (0..FOLDS).map(score).sum::<f64>() / FOLDS as f64 }, rows.len())
}

/// By how many times chance the encoder must lead. A small sample shows little, so its language counts too. Beside other
/// columns, the encoder has to show that it is worth everyone's download.
fn needed_lead(is_english: bool, is_alone: bool) -> f64 {
    match (is_english, is_alone) {
        (true, true) => -2.0,
        (true, false) => 1.0,
        (false, _) => 2.0,
    }
}

/// `outline` gives the task's, with an encoder or without.
pub(super) fn draft(
    request: &Request<'_>,
    mut outline: impl FnMut(Option<&Encoder>) -> Result<Outline>,
    why: String,
    mut progress: impl FnMut(usize),
) -> Result<Drafted> {
    let (hashed, step) = (gradient::draft(request, &outline(None)?, 1, why.clone(), &mut progress)?, ENGLISH.step());
    let Input::Table(table) = &hashed.task.data.input else { return Ok(hashed) };
    if let Some(chosen) = request.encoder {
        ensure!(chosen.picture.is_none(), "that encoder takes pictures, and the sample has none");
        ensure!(table.text_inputs() > 0, "that encoder takes texts, and the draft has no column of free text");
        return gradient::draft(request, &outline(Some(&chosen.step))?, 1, why, progress);
    }
    if request.format == 1 || table.text_inputs() == 0 || !(request.has_encoder)(&step) {
        return Ok(hashed);
    }
    let encoded = gradient::draft(request, &outline(Some(&step))?, 1, why, progress)?;
    let [(words, rows), (own, _)] = [&hashed, &encoded]
        .map(|Drafted { task, reading, .. }| held_out(task, &reading.as_ref().expect("a table is read").examples));
    let (is_english, measure) = (is_english(request, &encoded.task)?, hashed.task.data.measure());
    let lead = needed_lead(is_english, table.text_inputs() == table.inputs()) * CHANCE / (rows as f64).sqrt();
    let (mut drafted, verdict) = if own - words > lead {
        (
            encoded,
            "The draft has the encoder, which each volunteer downloads once (35 MB). --no-encoder keeps the words.",
        )
    } else if is_english {
        (hashed, "The encoder gains too little to be worth its download, so the draft has hashed words.")
    } else {
        (hashed, "The encoder knows English alone, and the texts do not look English, so the draft has hashed words.")
    };
    let scores = format!(
        "On held-out parts of the sample, the {measure} is {:.0}% with the encoder {}, and {:.0}% with hashed words. ",
        100.0 * own,
        ENGLISH.name,
        100.0 * words
    );
    drafted.notes.push(format!("{}{verdict}", if rows < 2 * FOLDS { "" } else { &scores }));
    Ok(drafted)
}
