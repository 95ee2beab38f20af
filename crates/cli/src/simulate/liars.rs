//! `camel simulate --liars`.

use anyhow::{Result, ensure};
use camel_protocol::Directions;
use camel_simulate::tally::Study;
use camel_simulate::{Harm, Liars, Mode, Simulation};
use camel_task::Task;
use clap::Args;
use serde_json::{Value, json};

use crate::common::progress_bar;
use crate::figures::percent;

#[derive(Args)]
#[group(id = "lying")]
pub(super) struct Arguments {
    /// Also run with this share of the volunteers doing their worst within the rules: 0.01, or 1%
    #[arg(long, value_name = "SHARE", value_parser = share, allow_hyphen_values = true)]
    liars: Option<f64>,
    /// With gradients, the seeds that each liar tries for a submission
    #[arg(long, value_name = "N", requires = "liars", default_value_t = 1 << 20, value_parser = clap::value_parser!(u64).range(1..))]
    liar_tries: u64,
}

fn share(text: &str) -> Result<f64> {
    let (number, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let share = number.trim().parse().map_or(f64::NAN, |number: f64| number / whole);
    ensure!((0.0..=0.5).contains(&share), "give a share from 0 to 0.5, such as 0.01, or a percentage such as 1%");
    Ok(share)
}

/// A share with no more digits than it needs.
fn plain(share: f64) -> String {
    format!("{}%", (1e6 * share).round() / 1e4)
}

/// The model's quality with liars, beside that in the `summary` of the run without them.
fn compared(task: &Task, accuracy: f64, summary: &Value) -> String {
    let honest = percent(summary["accuracy"].as_f64().unwrap_or(f64::NAN));
    format!("The {} is then {}, against {honest} with no liars.", task.data.measure(), percent(accuracy))
}

impl Arguments {
    /// Trains with the liars, if there are any. Adds that to `summary`, and returns it in words.
    pub(super) fn train(
        &self,
        task: &Task,
        simulation: &Simulation<'_>,
        mode: Mode,
        summary: &mut Value,
    ) -> Result<Option<String>> {
        let (Some(share), tries) = (self.liars, self.liar_tries) else { return Ok(None) };
        let attack = |can_time| {
            let bar = progress_bar("liars", task.privacy.rounds);
            let harm = simulation.attack(mode, &Liars { share, tries, can_time }, || bar.inc(1));
            bar.finish_and_clear();
            harm
        };
        let Harm { accuracy, pull, .. } = attack(false)?;
        summary["liars"] = json!({ "share": share, "tries": tries, "pull": pull, "accuracy": accuracy });
        let mut words = format!(
            "Suppose that {} of each round's volunteers lie. {}",
            plain(share),
            compared(task, accuracy, summary)
        );
        if task.privacy.max_submissions() == 1 && task.privacy.rounds > 1 {
            let Harm { accuracy, rounds, .. } = attack(true)?;
            let (first, last) = (rounds.start + 1, rounds.end);
            summary["liars"]["timed"] = json!({ "accuracy": accuracy, "first_round": first, "last_round": last });
            let when = if first == last { format!("round {last}") } else { format!("rounds {first} to {last}") };
            if rounds.len() < task.privacy.rounds as usize {
                words += &format!(" If the liars all come together in {when}, it is {}.", percent(accuracy));
            }
        }
        words += &format!(
            " Each liar picks the most harmful of its tries ({tries}), and then weighs as much as {pull:.1} honest people."
        );
        if task.directions() == Directions::Chosen {
            words += " This task has format 1, in which liars choose their directions; with `format = 2` they cannot.";
        }
        Ok(Some(words))
    }

    /// The same for a study that counts answers.
    pub(super) fn count(&self, task: &Task, study: &Study<'_>, summary: &mut Value) -> Result<Option<String>> {
        let Some(share) = self.liars else { return Ok(None) };
        let sway = study.attack(share)?;
        if sway.liars == 0 && share > 0.0 {
            eprintln!("warning: {} of these people is less than one, so nobody lies", plain(share));
        }
        let (accuracy, error) = (sway.outcome.quality.map(|(evaluation, _)| evaluation.accuracy), sway.outcome.error);
        summary["liars"] = json!({
            "share": share, "people": sway.liars, "accuracy": accuracy, "error": error, "largest_shift": sway.shift,
        });
        let honest = summary["error"].as_f64().unwrap_or(f64::NAN);
        let [error, honest, shift] = [error, honest, sway.shift].map(|share| 100.0 * share);
        Ok(Some(format!(
            "The other figures are with no liars. Suppose that {} of the people lie, which is {} of them.{} A typical \
             share is off by {error:.2} points, against {honest:.2} from noise alone. The liars move a share of all \
             the people by up to {shift:.2} points, and a share within a group further: twice as far in a group of half.",
            plain(share),
            sway.liars,
            accuracy.map_or_else(String::new, |accuracy| format!(" {}", compared(task, accuracy, summary))),
        )))
    }
}
