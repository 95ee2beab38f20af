//! Volunteers who do their worst within the rules, in a training on gradients (`docs/results.md`, "Liars").
//!
//! They all push the gradient one way. [`rehearsal`] finds which way and when, and [`search`] how hard each can.

mod rehearsal;
mod search;

use std::ops::Range;

use camel_protocol::direction::MEAN_SQUARE;
use camel_protocol::{Directions, Generator};
use camel_task::{Gradient, Task};

use crate::noise;

pub(crate) use rehearsal::Rehearsal;

/// Who lies.
#[derive(Clone, Copy, Debug)]
pub struct Liars {
    /// Their share of the volunteers.
    pub share: f64,
    /// The seeds that each tries for a submission.
    pub tries: u64,
    /// Whether people who come once may choose their rounds. Otherwise every round has its share of them.
    pub can_time: bool,
}

/// What liars have done to a model.
#[derive(Clone, Debug)]
pub struct Harm {
    /// Its accuracy on the test set.
    pub accuracy: f64,
    /// How hard one of them pulls, in clipping norms. An honest volunteer pulls by 1 at most.
    pub pull: f64,
    /// The rounds that they came in, counted from 0.
    pub rounds: Range<u32>,
}

/// What the liars have agreed on.
#[derive(Clone)]
pub(crate) struct Plan {
    /// The way that they push the gradient. Its norm is 1.
    aim: Vec<f32>,
    pub(crate) rounds: Range<u32>,
}

/// The liars of one task.
pub(crate) struct Gang {
    /// The volunteers in a round.
    places: usize,
    /// The liars' submissions in the whole training.
    submissions: f64,
    /// What turns a direction of standard Gaussians into a report's estimate.
    scale: f64,
    /// The mean of ⟨sign · direction, aim⟩ over a liar's reports, for such a direction.
    reach: f64,
    /// Where directions are chosen, they all repeat the best that any has found. This is the rest of it.
    repeated: Option<Vec<f32>>,
}

fn dot(left: &[f32], right: &[f32]) -> f32 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

fn gaussian(dimension: usize, generator: &mut Generator) -> Vec<f32> {
    let mut values = vec![0.0; dimension];
    noise::add_gaussian(&mut values, 1.0, generator);
    values
}

impl Gang {
    pub(crate) fn new(liars: &Liars, task: &Task, settings: &Gradient, generator: &mut Generator) -> Self {
        let (submissions, tries) = (liars.share * task.privacy.places() as f64, liars.tries as f64);
        let (reach, repeated) = match settings.directions {
            Directions::Bound => (search::best_mean(task.privacy.reports, tries), None),
            Directions::Chosen => {
                (search::best_mean(1, tries * submissions.max(1.0)), Some(gaussian(task.model.dimension(), generator)))
            }
        };
        let scale = settings.randomiser().scale() * MEAN_SQUARE.sqrt();
        Self { places: task.privacy.min_volunteers as usize, submissions, scale, reach, repeated }
    }

    /// The length of one liar's estimate along the aim.
    pub(crate) fn pull(&self) -> f64 {
        self.scale * self.reach
    }

    /// The fewest rounds that have room for them.
    fn burst(&self) -> u32 {
        (self.submissions / self.places as f64).ceil().max(1.0) as u32
    }

    /// How many of them are in `round`. A part of a liar is carried over to the next.
    pub(crate) fn count(&self, plan: &Plan, round: u32) -> usize {
        let before = |round: u32| {
            let gone = round.clamp(plan.rounds.start, plan.rounds.end) - plan.rounds.start;
            (self.submissions * f64::from(gone) / plan.rounds.len() as f64).round() as usize
        };
        (before(round + 1) - before(round)).min(self.places)
    }

    /// Adds their pull along the aim to the mean `gradient` of `round`.
    fn pull_on(&self, gradient: &mut [f32], plan: &Plan, round: u32) {
        let length = (self.pull() * self.count(plan, round) as f64 / self.places as f64) as f32;
        gradient.iter_mut().zip(&plan.aim).for_each(|(sum, aim)| *sum += length * aim);
    }

    /// Adds all that sets their reports apart from random ones.
    pub(crate) fn push(&self, gradient: &mut [f32], plan: &Plan, round: u32) {
        self.pull_on(gradient, plan, round);
        let Some(rest) = &self.repeated else { return };
        let (length, along) =
            ((self.scale * self.count(plan, round) as f64 / self.places as f64) as f32, dot(rest, &plan.aim));
        gradient
            .iter_mut()
            .zip(rest.iter().zip(&plan.aim))
            .for_each(|(sum, (rest, aim))| *sum += length * (rest - along * aim));
    }
}
