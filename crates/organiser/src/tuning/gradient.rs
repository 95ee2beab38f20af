//! Searching a task's learning rate, clip and rounds on public data.

use anyhow::{Context, Result, ensure};
use camel_data::{Examples, limits};
use camel_simulate::{Partition, Simulation};
use camel_task::{Input, Task, Unit};
use toml_edit::{DocumentMut, Value};

use super::{FEWEST, MOST_TRIALS, Search, Tuned, least_gain, set, split};
use crate::draft::plan_for_volunteers;
use crate::{fitting, start, two_digits};

#[derive(Clone, Copy)]
enum Knob {
    Rate,
    Clip,
    Rounds,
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

/// What a draft had fitted on its sample, and is taken out because it no longer fits the columns.
#[derive(Clone, Copy, Default)]
struct Stale {
    features: bool,
    start: bool,
}

fn parse(text: &str) -> Result<(Task, Stale)> {
    let error = match text.parse() {
        Ok(task) => return Ok((task, Stale::default())),
        Err(error) => error,
    };
    let bare = |features: bool| {
        let mut file: DocumentMut = text.parse().ok()?;
        let model = file.get_mut("model")?.as_table_mut()?;
        let start = model.remove("start").is_some();
        if features {
            let mut steps = model.remove("features")?.into_array_of_tables().ok()?;
            let kind = |step: &toml_edit::Table| step.get("type").and_then(|kind| kind.as_str()).map(str::to_owned);
            let kinds: Vec<_> = steps.iter().map(kind).collect::<Option<_>>()?;
            let focused = kinds.iter().take_while(|kind| ["encoder", "focus"].contains(&kind.as_str())).count();
            let rest = &kinds[focused..];
            (rest == ["bins", "whiten"] || (focused > 1 && (rest.is_empty() || rest == ["channel-norm"])))
                .then_some(())?;
            steps.retain(|step| kind(step).as_deref() == Some("encoder"));
            model.insert("features", steps.into());
        }
        let task = file
            .to_string()
            .parse::<Task>()
            .ok()
            .filter(|task| !features || matches!(task.data.input, Input::Table(_)) || task.model.encoder().is_some())
            .filter(|task| !start || (task.format > 1 && task.model.layers.len() == 1))?;
        Some((task, Stale { features, start }))
    };
    Ok(bare(true).or_else(|| bare(false)).ok_or(error)?)
}

/// Gaussian noise stands in for the reports, with the same seed each time.
pub(super) fn tune(
    text: &str,
    read: impl FnOnce(&Task) -> Result<Examples>,
    progress: impl FnMut(f64),
) -> Result<Tuned> {
    let (mut first, stale) = parse(text)?;
    let (all, refitted) = (read(&first)?, stale.features || stale.start);
    let (test, train) = split(all.len());
    let can_search = !test.is_empty();
    ensure!(can_search || refitted, "tuning needs at least {FEWEST} examples, and there are {}", all.len());
    if let Some(gradient) = first.gradient().filter(|_| stale.features) {
        let noise = gradient.design().noise() / f64::from(first.privacy.rounds).sqrt();
        let (sample, encoder) = (all.select(train.iter().copied()), first.model.encoder().map(|(step, _)| step));
        let features = match (&first.data.input, encoder) {
            (Input::Table(table), _) => fitting::fit(table, encoder, &sample, noise).text,
            (Input::Image(_), Some(encoder)) => fitting::fit_pictures(encoder, &sample, noise).text,
            (Input::Image(_), None) => String::new(),
        };
        first = format!("{}{features}", first.text()).parse().context("the features cannot be fitted anew")?;
    }
    if stale.start {
        first = start::added(&first, &all.select(train.iter().copied()))?;
    }
    if !can_search {
        return Ok(Tuned { before: first.clone(), after: first, search: None, refitted, cover_per_cell: None });
    }
    let held = first.privacy.people().saturating_mul(first.privacy.typical_examples().into());
    let width = all.width().max(first.model.layers[0].input.size());
    ensure!(held <= (limits::VALUES / width) as u64, "the task's {held} examples are too many to simulate in memory");
    let dealt = all.select(train.iter().copied().cycle().take(held as usize));
    let simulation = Simulation::new(&first, &dealt, &all.select(test.iter().copied()), Partition::Even, 0)?;

    let (after, scores) = search(&simulation, &first, least_gain(test.len()), progress)?;
    let search = Some(Search { scores, examples: [test.len(), train.len(), held as usize] });
    Ok(Tuned { before: first.clone(), after, search, refitted, cover_per_cell: None })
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
