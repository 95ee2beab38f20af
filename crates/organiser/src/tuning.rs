//! Searching a task's learning rate, clip and rounds on public data.

use anyhow::{Context, Result, ensure};
use camel_data::{Examples, limits};
use camel_protocol::{Seed, sample};
use camel_simulate::{Partition, Simulation};
use camel_task::{Input, Task, Unit};
use toml_edit::{DocumentMut, Item, Value};

use crate::draft::plan_for_volunteers;
use crate::{fitting, two_digits};

/// The most trainings in a search.
pub const MOST_TRIALS: u32 = 20;
/// The most examples that are set aside to measure on.
const HELD_OUT: usize = 10_000;

/// The fewest examples to search with.
const FEWEST: usize = 40;

/// What a search found.
pub struct Tuned {
    /// The task as it was, with fixed features that fit its columns.
    pub before: Task,
    /// The task with the best settings, and with all its comments.
    pub after: Task,
    /// `None` if there were examples enough to fit the features, and too few to search.
    pub search: Option<Search>,
    /// Whether the fixed features had to be fitted anew.
    pub refitted: bool,
}

/// What the settings were compared on.
pub struct Search {
    /// The quality before and after, on the examples that were set aside.
    pub scores: [f64; 2],
    /// The examples that were set aside, that were trained on, and that the task's volunteers hold.
    pub examples: [usize; 3],
}

#[derive(Clone, Copy)]
enum Knob {
    Rate,
    Clip,
    Rounds,
}

/// Changes a value, and keeps the comments around it.
fn set(file: &mut DocumentMut, [table, key]: [&str; 2], value: impl Into<Value>) {
    let (item, mut value) = (&mut file[table][key], value.into());
    if let Some(old) = item.as_value() {
        *value.decor_mut() = old.decor().clone();
    }
    *item = Item::Value(value);
}

/// Sets the rounds, and what keeps the budget with them. `None` for a task that cannot be planned anew.
fn set_rounds(file: &mut DocumentMut, task: &Task, first: &Task, rounds: u32) -> Option<()> {
    let privacy = &task.privacy;
    let mut put = |key: &str, value: Value| set(file, ["privacy", key], value);
    put("rounds", i64::from(rounds).into());
    if privacy.unit == Unit::Person && privacy.max_submissions() == 1 {
        // The same people come, in larger or smaller groups.
        put("min_volunteers", ((first.privacy.people() / u64::from(rounds)) as i64).into());
    } else {
        let is_plain = privacy.unit == Unit::Example && privacy.opened_reports.is_none();
        let (audience, hiding) =
            ((privacy.min_volunteers, privacy.min_examples()), (privacy.crowd(), privacy.cover() > 0));
        let plan = plan_for_volunteers((privacy.epsilon, privacy.delta), audience, hiding, rounds)
            .ok()
            .filter(|_| is_plain)?;
        let choice =
            plan.choices.into_iter().find(|choice| choice.epsilon_collusion <= first.guarantee.epsilon_collusion)?;
        put("epsilon0", choice.epsilon0.into());
        put("reports", i64::from(choice.reports).into());
        if privacy.cover() > 0 {
            put("cover", i64::from(choice.cover).into());
        }
    }
    if let Some(from) = task.gradient()?.optimiser.average_from {
        let from = (u64::from(from) * u64::from(rounds)).div_ceil(privacy.rounds.into());
        set(file, ["optimiser", "average_from"], from as i64);
    }
    Some(())
}

/// `task` with one setting times `factor`. The learning rate makes up for the others, so that the
/// training goes as far. `None` if that is no valid task, or asks more of the volunteers than `first`.
fn turned(task: &Task, first: &Task, knob: Knob, factor: f64) -> Option<Task> {
    let (mut file, rate) =
        (task.text().parse::<DocumentMut>().ok()?, f64::from(task.gradient()?.optimiser.learning_rate));
    let rate = match knob {
        Knob::Rate => rate * factor,
        Knob::Clip => {
            set(&mut file, ["privacy", "clip"], two_digits(task.gradient()?.clip * factor));
            rate / factor
        }
        Knob::Rounds => {
            let rounds = (f64::from(task.privacy.rounds) * factor).round() as u32;
            let is_near = rounds != task.privacy.rounds && rounds <= 4 * first.privacy.rounds;
            set_rounds(&mut file, task, first, Some(rounds).filter(|_| is_near)?)?;
            rate / factor
        }
    };
    set(&mut file, ["optimiser", "learning_rate"], two_digits(rate));
    let asks_no_more = |task: &Task| {
        task.guarantee.epsilon_collusion <= first.guarantee.epsilon_collusion
            && task.privacy.people() <= first.privacy.people()
    };
    file.to_string().parse().ok().filter(asks_no_more)
}

/// The task in `text`, without its features if they are a draft's and no longer fit its columns.
fn parse(text: &str) -> Result<(Task, bool)> {
    let error = match text.parse() {
        Ok(task) => return Ok((task, false)),
        Err(error) => error,
    };
    let bare = || {
        let mut file: DocumentMut = text.parse().ok()?;
        let features = file.get_mut("model")?.as_table_mut()?.remove("features")?.into_array_of_tables().ok()?;
        let kinds = features.iter().map(|feature| feature.get("type")?.as_str());
        kinds.eq(["bins", "whiten"].map(Some)).then(|| file.to_string().parse().ok())?
    };
    Ok((bare().ok_or(error)?, true))
}

/// Tunes the task in `text` on the examples that `read` gives. `progress` hears the best score after
/// each training. Gaussian noise stands in for the reports, with the same seed each time.
pub fn tune(text: &str, read: impl FnOnce(&Task) -> Result<Examples>, progress: impl FnMut(f64)) -> Result<Tuned> {
    let (mut first, refitted) = parse(text)?;
    let all = read(&first)?;
    let can_search = all.len() >= FEWEST;
    ensure!(can_search || refitted, "tuning needs at least {FEWEST} examples, and there are {}", all.len());
    let order = sample(&mut Seed::public("tuning", 0).generator(), all.len(), all.len());
    let (test, train) = order.split_at(if can_search { HELD_OUT.min(all.len() / 5) } else { 0 });
    if let (Input::Table(table), true) = (&first.data.input, refitted) {
        let noise = first.gradient().context("the task has no gradients")?.design().noise()
            / f64::from(first.privacy.rounds).sqrt();
        let features = fitting::fit(table, &all.select(train.iter().copied()), noise).text;
        first = format!("{}{features}", first.text()).parse().context("the features cannot be fitted anew")?;
    }
    if !can_search {
        return Ok(Tuned { before: first.clone(), after: first, search: None, refitted });
    }
    let held = first.privacy.people().saturating_mul(first.privacy.typical_examples().into());
    let width = all.width().max(first.model.layers[0].input.size());
    ensure!(held <= (limits::VALUES / width) as u64, "the task's {held} examples are too many to simulate in memory");
    let dealt = all.select(train.iter().copied().cycle().take(held as usize));
    let simulation = Simulation::new(&first, &dealt, &all.select(test.iter().copied()), Partition::Even, 0)?;

    // A smaller gain is as likely to be chance.
    let least_gain = (0.1 / (test.len() as f64).sqrt()).max(1.5 / test.len() as f64);
    let (after, scores) = search(&simulation, &first, least_gain, progress)?;
    let search = Some(Search { scores, examples: [test.len(), train.len(), held as usize] });
    Ok(Tuned { before: first.clone(), after, search, refitted })
}

/// Turns one knob at a time, for as long as that helps. Returns the best task, and the scores of both.
fn search(
    simulation: &Simulation<'_>,
    first: &Task,
    least_gain: f64,
    mut progress: impl FnMut(f64),
) -> Result<(Task, [f64; 2])> {
    let start = simulation.score(first)?;
    let (mut best, mut high, mut tried) = (first.clone(), start, vec![first.digest]);
    progress(start.accuracy);
    // The wide steps come first, to get out of a rate that learns nothing.
    let moves = [(Knob::Rate, 4.0), (Knob::Clip, 2.0), (Knob::Rate, 2.0), (Knob::Rounds, 2.0), (Knob::Clip, 2.0)];
    for (knob, step) in moves {
        let before = best.digest;
        for factor in [step, 1.0 / step] {
            while let Some(task) = turned(&best, first, knob, factor) {
                if tried.len() == MOST_TRIALS as usize || tried.contains(&task.digest) {
                    break;
                }
                tried.push(task.digest);
                let score = simulation.score(&task)?;
                progress(score.accuracy.max(high.accuracy));
                // While a model is no better than a guess, only its loss shows the way.
                let gains_in_loss = score.accuracy >= high.accuracy && score.loss < 0.98 * high.loss;
                if score.accuracy <= high.accuracy + least_gain && !gains_in_loss {
                    break;
                }
                (best, high) = (task, score);
            }
            if best.digest != before {
                break;
            }
        }
    }
    Ok((best, [start.accuracy, high.accuracy]))
}
