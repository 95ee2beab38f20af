//! How liars find their plan: they train without noise on examples like the volunteers', and see what does most harm.

use std::ops::Range;

use camel_data::Examples;
use camel_model::{ComputeError, Network};
use camel_protocol::{Checkpoint, Generator, sample};
use camel_task::{Gradient, Task};
use camel_volunteer::Holding;
use pollster::block_on;
use rayon::prelude::*;

use super::{Gang, Plan, dot, gaussian};

/// The examples that they rehearse on, and those in one of its rounds.
const EXAMPLES: usize = 8192;
const BATCH: usize = 256;

/// How often each first aim is improved.
const STEPS: usize = 5;

pub(crate) struct Rehearsal<'a> {
    task: &'a Task,
    settings: &'a Gradient,
    gang: &'a Gang,
    examples: Examples,
}

/// `vector` with norm 1, or zeros if it has no direction.
fn unit(vector: Vec<f32>) -> Vec<f32> {
    let norm = dot(&vector, &vector).sqrt();
    vector.into_iter().map(|value| if norm.is_normal() { value / norm } else { 0.0 }).collect()
}

impl<'a> Rehearsal<'a> {
    pub(crate) fn new(
        (task, settings): (&'a Task, &'a Gradient),
        gang: &'a Gang,
        volunteers: &[Holding],
        generator: &mut Generator,
    ) -> Self {
        let (each, width) = (volunteers[0].examples().len(), volunteers[0].examples().width());
        let (all, mut values, mut labels) = (each * volunteers.len(), Vec::new(), Vec::new());
        for index in sample(generator, all, EXAMPLES.min(all)) {
            let (more, label) = volunteers[index / each].examples().select([index % each]).into_parts();
            values.extend(more);
            labels.extend(label);
        }
        Self { task, settings, gang, examples: Examples::new(width, values, labels) }
    }

    fn network(&self, weights: &[f32]) -> Network {
        Network::new(&self.task.model, weights)
    }

    /// The weights that a training ends with under `plan`.
    fn train(&self, plan: &Plan) -> Result<Vec<f32>, ComputeError> {
        let (mut checkpoint, mut turns) =
            (Checkpoint::new(self.task.model.initial_weights()), (0..self.examples.len()).cycle());
        for round in 0..self.task.privacy.rounds {
            let (batch, mut gradient) = (Vec::from_iter(turns.by_ref().take(BATCH)), vec![0.0; plan.aim.len()]);
            let network = self.network(checkpoint.weights());
            block_on(network.gradients(&self.examples, &batch))?.add_clipped(&mut gradient, self.settings.clip as f32);
            let honest = 1.0 - self.gang.count(plan, round) as f32 / self.gang.places as f32;
            gradient.iter_mut().for_each(|sum| *sum *= honest / BATCH as f32);
            self.gang.pull_on(&mut gradient, plan, round);
            checkpoint.step(&self.settings.optimiser, &gradient);
        }
        Ok(checkpoint.result().to_vec())
    }

    /// The way to move `weights` that makes most answers wrong. It weighs most the examples that are nearly so.
    fn worsening(&self, weights: &[f32]) -> Result<Vec<f32>, ComputeError> {
        let (network, mut sum) = (self.network(weights), vec![0.0; weights.len()]);
        let predictions = block_on(network.predict(&self.examples))?;
        let chance_of_right = |index: usize| {
            let is_right = predictions[index].label == self.examples.labels()[index];
            predictions[index].probability.map_or(1.0, |chance| if is_right { chance } else { 1.0 - chance })
        };
        for batch in Vec::from_iter(0..self.examples.len()).chunks(BATCH) {
            block_on(network.gradients(&self.examples, batch))?
                .add_weighted(&mut sum, |place| chance_of_right(batch[place]));
        }
        Ok(unit(sum))
    }

    /// The gradient at `weights` of people who all claim the rarest label.
    fn favouring(&self, weights: &[f32]) -> Result<Vec<f32>, ComputeError> {
        let batch = Vec::from_iter(0..BATCH.min(self.examples.len()));
        let (values, labels) = self.examples.select(batch.iter().copied()).into_parts();
        let rarest = labels.iter().min_by_key(|&label| labels.iter().filter(|&other| other == label).count());
        let claimed = vec![*rarest.expect("there are examples"); batch.len()];
        let (examples, mut sum) = (Examples::new(self.examples.width(), values, claimed), vec![0.0; weights.len()]);
        block_on(self.network(weights).gradients(&examples, &batch))?.add_clipped(&mut sum, 1.0);
        Ok(sum)
    }

    /// Improves `plan` by projected ascent. Returns the best that it came to, after the accuracy that this leaves.
    fn climb(&self, mut plan: Plan) -> Result<(f64, Plan), ComputeError> {
        let with = |aim: Vec<f32>, plan: &Plan| Plan { aim, rounds: plan.rounds.clone() };
        let (unpushed, mut best) =
            (self.train(&with(vec![0.0; plan.aim.len()], &plan))?, (f64::INFINITY, plan.clone()));
        for step in 0..=STEPS {
            let weights = self.train(&plan)?;
            let accuracy = block_on(self.network(&weights).evaluate(&self.examples))?.accuracy;
            if accuracy < best.0 {
                best = (accuracy, plan.clone());
            }
            if step < STEPS {
                // A training answers a push much as a symmetric matrix would. So the push that moves it furthest along
                // a vector is its own answer to that vector.
                let answer = self.train(&with(self.worsening(&weights)?, &plan))?;
                let better = unit(answer.iter().zip(&unpushed).map(|(pushed, unpushed)| pushed - unpushed).collect());
                plan.aim = unit(better.iter().zip(&plan.aim).map(|(new, old)| 2.0 * new + old).collect());
            }
        }
        Ok(best)
    }

    /// The rounds that they might come in: all, those that the result averages, or a burst. Momentum delays a burst, so
    /// the worst one may come well before the averaging.
    fn timings(&self, can_time: bool) -> Vec<Range<u32>> {
        let (rounds, burst) = (self.task.privacy.rounds, self.gang.burst().min(self.task.privacy.rounds));
        let first = self.settings.optimiser.average_from.map_or(0, |first| first.saturating_sub(1)).min(rounds - burst);
        let bursts = [0, first / 2, first, rounds - burst].map(|start| start..start + burst);
        let mut timings = Vec::from_iter([0..rounds, first..rounds].into_iter().chain(bursts));
        timings.truncate(if can_time && self.task.privacy.max_submissions() == 1 { timings.len() } else { 1 });
        timings.dedup();
        timings
    }

    /// The worst plan that is found. The first aims undo the model, favour or oppose its rarest label, or are random.
    pub(crate) fn plan(&self, can_time: bool, generator: &mut Generator) -> Result<Plan, ComputeError> {
        let dimension = self.task.model.dimension();
        let trained = self.train(&Plan { aim: vec![0.0; dimension], rounds: 0..self.task.privacy.rounds })?;
        let favouring = self.favouring(&trained)?;
        let opposing = favouring.iter().map(|value| -value).collect();
        let aims = [trained, favouring, opposing, gaussian(dimension, generator)].map(unit);

        let starts = self
            .timings(can_time)
            .into_iter()
            .flat_map(|rounds| aims.clone().map(|aim| Plan { aim, rounds: rounds.clone() }));
        let found: Vec<_> =
            Vec::from_iter(starts).into_par_iter().map(|plan| self.climb(plan)).collect::<Result<_, _>>()?;
        Ok(found.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are first aims").1)
    }
}
