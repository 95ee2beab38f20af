//! A draft's privacy settings and step size, for each way of taking part.

use anyhow::Result;
use camel_privacy::{Choice, Goal, Plan, Visits};
use camel_protocol::MAX_REPORTS;
use camel_task::Privacy;

use super::DELTA;
use crate::fitting::DEVIATION;

const ROUNDS: u32 = 300;
/// Divided by the root of a sample's size, this is the overall noise at which steps from it are halved. Longer steps
/// left some studies of Adult below their sample.
const SAMPLE_NOISE: f64 = 0.05;
const COVER: &str = "# Rows of noise that the servers hide each round's reports among.";

pub(super) struct Settings {
    pub(super) plan: Choice,
    pub(super) average_from: u32,
    /// The end of `[privacy]`, and what follows it.
    pub(super) lines: String,
    /// The examples that a person's gradient is the mean of, or `None` for volunteers who stay.
    per_person: Option<u32>,
}

pub(super) struct Steps {
    pub(super) clip: f64,
    pub(super) learning_rate: f64,
    pub(super) momentum: f64,
}

/// The ways to keep a budget with volunteers who stay, least noise first.
pub(crate) fn plan_for_volunteers(
    (epsilon, delta): (f64, f64),
    (volunteers, examples): (u32, u32),
    (colluding, cover): (Option<u32>, bool),
    rounds: u32,
) -> Result<Plan> {
    let (max_reports, max_rows, rounds) = (Privacy::max_reports(volunteers), MAX_REPORTS as u32, Some(rounds));
    Ok(camel_privacy::plan(&Goal {
        epsilon,
        delta,
        volunteers,
        examples,
        colluding,
        cover,
        rounds,
        max_reports,
        max_rows,
    })?)
}

impl Settings {
    pub(super) fn for_volunteers(epsilon: f64, volunteers: u32, examples: u32, cover: bool) -> Result<Self> {
        let colluding = (!cover).then_some(volunteers / 10);
        let Plan { choices, recommended } =
            plan_for_volunteers((epsilon, DELTA), (volunteers, examples), (colluding, cover), ROUNDS)?;
        let plan = choices[if cover { recommended } else { 0 }];
        let hiding = match colluding {
            None => format!("{COVER}\ncover = {}", plan.cover),
            Some(count) => format!("# How many in a round may side with an attacker.\ncolluding_volunteers = {count}"),
        };
        let lines = format!(
            "# The smallest volunteer and the smallest round.\nmin_examples = {examples}\n\
             min_volunteers = {volunteers}\n{hiding}"
        );
        Ok(Self { plan, average_from: ROUNDS / 2, lines, per_person: None })
    }

    pub(super) fn for_visits(epsilon: f64, people: u32, examples: u32, most_rounds: u32) -> Result<Self> {
        let planned = |rounds: Option<u32>| {
            let goal = Visits { epsilon, delta: DELTA, people, rounds, max_rows: MAX_REPORTS as u32 };
            camel_privacy::plan_visits(&goal).map(|Plan { choices, recommended }| choices[recommended])
        };
        let plan = planned(None)
            .and_then(|plan| if plan.rounds > most_rounds { planned(Some(most_rounds)) } else { Ok(plan) })?;
        let lines = format!(
            "{COVER}\ncover = {}\n\
             # All that one person gives is protected as a whole. A person comes once, and this many of its\n\
             # examples are used.\nunit = \"person\"\nmax_submissions = 1\nmax_examples = {examples}\n\
             # A round closes when this many people are waiting.\nmin_volunteers = {}\n\
             # Anyone with the link may take part. With \"invitation\", each person gets a link of their own.\n\
             enrolment = \"open\"\n\n[round]\nmode = \"drop-in\"",
            plan.cover, plan.volunteers
        );
        Ok(Self { plan, average_from: plan.rounds.div_ceil(3), lines, per_person: Some(examples) })
    }

    /// The steps of a model that starts from a sample of so many `examples`. The more noise there is beside the sample's
    /// own error, the less of the way they go.
    pub(super) fn after_start(&self, steps: Steps, examples: usize) -> Steps {
        let worth = examples as f64 * (self.plan.noise_overall / SAMPLE_NOISE).powi(2);
        Steps { learning_rate: (steps.learning_rate / (1.0 + worth)).max(1e-8), ..steps }
    }

    /// A mean of gradients is shorter than one of them, by this much.
    fn shortening(&self) -> f64 {
        f64::from(self.per_person.unwrap_or(1)).sqrt()
    }

    pub(super) fn for_pictures(&self, inputs: usize) -> Steps {
        // The step is how far a clipped gradient moves an output. With few rounds, each must go far.
        let (step, momentum) = match self.per_person {
            Some(_) => (21.0, 0.5),
            None => ((0.7 / self.plan.noise_per_round.max(0.05)).min(4.0), 0.0),
        };
        let norm = (inputs as f64).sqrt();
        let clip = 0.3 * norm / self.shortening();
        Steps { clip, learning_rate: step / (clip * norm), momentum }
    }

    /// For hashed words or an encoder's features, which all have this `norm`.
    ///
    /// The steps go on until the noise has moved an output by about 0.8. That was best on held-out
    /// parts of both IMDb and CIFAR-10.
    pub(super) fn for_even(&self, norm: f64) -> Steps {
        let (clip, momentum) = (0.5 * norm / self.shortening(), if self.per_person.is_some() { 0.5 } else { 0.9 });
        let travel = 0.8 / (clip * norm * self.plan.noise_overall);
        let rate = travel * (1.0 - momentum) / f64::from(self.plan.rounds);
        Steps { clip, learning_rate: rate.min(15.0 / (clip * norm)), momentum }
    }

    /// For whitened inputs of this `norm`, and the sample's scaled labels if they are `numbers`.
    ///
    /// What counts is the sum of all steps: noise makes it pay to stop early. The rules were fitted to
    /// held-out rows of the diamonds and Adult tables, over 20 times more and less noise.
    pub(super) fn for_table(&self, norm: f64, numbers: Option<&[f32]>) -> Steps {
        let (noise, momentum) = (self.plan.noise_overall, if self.per_person.is_some() { 0.5 } else { 0.9 });
        let (error, travel, fastest) = match numbers {
            // A short clip leans towards the median, which is worth it only against much noise.
            Some(labels) => (
                (0.01 / noise.powf(0.6)).clamp(0.5, 1.2) * deviation(labels).max(0.05),
                (0.35 / noise.powf(0.65)).min(60.0),
                1.2,
            ),
            None => (0.35, (0.0035 / noise.powf(1.65)).clamp(4.0, 1500.0), 5.0),
        };
        let rate = travel / DEVIATION.powi(2) * (1.0 - momentum) / f64::from(self.plan.rounds);
        Steps {
            clip: error * norm / self.shortening(),
            learning_rate: (rate * self.shortening()).min(fastest),
            momentum,
        }
    }
}

fn deviation(values: &[f32]) -> f64 {
    let mean = |power: i32| values.iter().map(|&value| f64::from(value).powi(power)).sum::<f64>() / values.len() as f64;
    (mean(2) - mean(1).powi(2)).max(0.0).sqrt()
}
