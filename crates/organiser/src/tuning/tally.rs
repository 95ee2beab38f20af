//! Fitting a tally task's cover to its tallies, and its `[model]` to public data.

use anyhow::{Context, Result, ensure};
use camel_data::{Examples, limits};
use camel_simulate::Mode;
use camel_simulate::tally::Study;
use camel_task::Task;
use toml_edit::DocumentMut;

use super::{Search, Tuned, least_gain, set, split};
use crate::{covariance, start};

/// One study is noisy, so a score is the mean of this many.
const SEEDS: u64 = 5;
/// Cover that is at most this much more than the budget needs is left as it is.
const SPARE_COVER: f64 = 1.05;

/// The cover that the tallies of `file` need, if it has too little, or clearly too much.
fn better_cover(file: &DocumentMut) -> Result<Option<u32>> {
    let setting = |key: &str| file.get("privacy")?.get(key);
    let budget = setting("epsilon").and_then(|item| item.as_float().or(item.as_integer().map(|whole| whole as f64)));
    let Some((budget, stated)) = budget.zip(setting("cover_per_cell").and_then(|item| item.as_integer())) else {
        return Ok(None);
    };
    // With no budget to keep, the task shows its lanes.
    let mut free = file.clone();
    free.remove("model");
    set(&mut free, ["privacy", "epsilon"], 1e6);
    set(&mut free, ["privacy", "cover_per_cell"], 1);
    let task: Task = free.to_string().parse()?;
    let (tallies, privacy) = (task.tallies().context("the task has no tallies")?, &task.privacy);
    let least = tallies.design(privacy.rounds.min(privacy.max_submissions()), privacy.delta).least_cover(budget)?;
    Ok(least.filter(|&least| !(f64::from(least)..=SPARE_COVER * f64::from(least)).contains(&(stated as f64))))
}

/// The task with this `text`, with the cover that its tallies need, if it has any.
pub(crate) fn covered(text: &str) -> Result<Task> {
    let mut file: DocumentMut = text.parse()?;
    if let Some(cover) = better_cover(&file)? {
        set(&mut file, ["privacy", "cover_per_cell"], i64::from(cover));
    }
    Ok(file.to_string().parse()?)
}

fn score(task: &Task, people: &Examples, test: &Examples) -> Result<f64> {
    let one = |seed| {
        let outcome = Study::new(task, people, Some(test), people.len(), seed)?.run(Mode::Camel, people.len())?;
        anyhow::Ok(outcome.quality.context("the task has no model")?.0.accuracy / SEEDS as f64)
    };
    (0..SEEDS).map(one).sum()
}

pub(super) fn tune(
    mut file: DocumentMut,
    read: impl FnOnce(&Task) -> Result<Examples>,
    mut progress: impl FnMut(f64),
) -> Result<Tuned> {
    let cover_per_cell = better_cover(&file)?;
    cover_per_cell.iter().for_each(|&cover| set(&mut file, ["privacy", "cover_per_cell"], i64::from(cover)));
    let stated = file.to_string().parse::<Task>().ok();
    let taken = file.remove("model");
    let has = |key: &str| taken.as_ref().is_some_and(|model| model.get(key).is_some());
    let bare: Task = file.to_string().parse()?;
    // A task that shows nothing of a sample must not come to.
    if !bare.has_model() || !(has("start") || has("covariance")) {
        return Ok(Tuned { before: bare.clone(), after: bare, search: None, refitted: false, cover_per_cell });
    }
    let all = read(&bare)?;
    let fit =
        |sample: &Examples| if has("start") { start::added(&bare, sample) } else { covariance::added(&bare, sample) };
    let (test, train) = split(all.len());
    let Some(before) = stated.clone().filter(|_| !test.is_empty()) else {
        let (refitted, task) = (stated.is_none(), stated.map_or_else(|| fit(&all), Ok)?);
        return Ok(Tuned { before: task.clone(), after: task, search: None, refitted, cover_per_cell });
    };
    let held = before.round.people.map_or(train.len().min(before.privacy.places() as usize), |people| people as usize);
    ensure!(held <= limits::VALUES / all.width(), "the task's {held} people are too many to simulate in memory");
    let (people, test) = (all.select(train.iter().copied().cycle().take(held)), all.select(test));
    let (refit, first) = (fit(&all.select(train.iter().copied()))?, score(&before, &people, &test)?);
    progress(first);
    let second = score(&refit, &people, &test)?;
    let refitted = second > first + least_gain(test.len());
    let (after, best) = if refitted { (refit, second) } else { (before.clone(), first) };
    progress(best);
    let search = Some(Search { scores: [first, best], examples: [test.len(), train.len(), held] });
    Ok(Tuned { before, after, search, refitted, cover_per_cell })
}
