//! A round's work on gradients: sample, differentiate, randomise.

use camel_data::Examples;
use camel_model::{BATCH, Backend, ComputeError, Features, NetworkOn};
use camel_protocol::{Block, Generator, Randomiser, Report, sample};
use camel_task::Task;

/// A volunteer's examples, after the model's features.
pub struct Holding {
    examples: Examples,
    /// How many are the volunteer's own. The rest are padding.
    own: usize,
}

impl Holding {
    /// Computes the features of `examples`, of which there must be some. Where the unit is the
    /// person, their number is private. So they are cut or padded to the task's, before any work.
    pub fn new(task: &Task, features: &Features, examples: &Examples, generator: &mut Generator) -> Self {
        let Some(fixed) = task.privacy.max_examples().map(|fixed| fixed as usize) else {
            return Self { examples: features.apply(examples), own: examples.len() };
        };
        let own = examples.len().min(fixed);
        let chosen = sample(generator, examples.len(), own).into_iter().cycle().take(fixed);
        Self { examples: features.apply(&examples.select(chosen)), own }
    }

    /// The examples, padding included.
    pub fn examples(&self) -> &Examples {
        &self.examples
    }

    /// The mean of the volunteer's gradients. Padding is worked on like the rest, and counts for nothing.
    pub async fn mean_gradient(
        &self,
        task: &Task,
        network: &NetworkOn<impl Backend>,
    ) -> Result<Vec<f32>, ComputeError> {
        let mut mean = vec![0.0; task.model.dimension()];
        for batch in (0..self.examples.len()).collect::<Vec<_>>().chunks(BATCH) {
            let weight = |index: usize| f32::from(batch[index] < self.own) / self.own as f32;
            network.gradients(&self.examples, batch).await?.add_weighted(&mut mean, weight);
        }
        Ok(mean)
    }

    /// One submission's reports. Each has its own coin, and its own direction: that of its `bound` row, or a fresh one.
    ///
    /// A person's are all about its mean gradient. Otherwise each is about one example, and those are
    /// drawn afresh, without replacement and in random order. The accounting relies on all three.
    pub async fn reports(
        &self,
        task: &Task,
        (randomiser, bound): (&Randomiser, Option<&[Report]>),
        network: &NetworkOn<impl Backend>,
        generator: &mut Generator,
    ) -> Result<Vec<Report>, ComputeError> {
        let (count, mut bound) = (task.privacy.reports as usize, bound.into_iter().flatten());
        let mut report = |gradient: &[Block<'_>], generator: &mut Generator| match bound.next() {
            Some(&row) => randomiser.flip(row, gradient, generator),
            None => randomiser.report(gradient, generator),
        };
        if task.privacy.max_examples().is_some() {
            let mean = self.mean_gradient(task, network).await?;
            return Ok((0..count).map(|_| report(&[Block::flat(&mean)], generator)).collect());
        }
        let mut reports = Vec::new();
        for batch in sample(generator, self.own, count).chunks(network.best_batch()) {
            let gradients = network.gradients(&self.examples, batch).await?;
            reports.extend(gradients.iter().map(|gradient| report(&gradient, generator)));
        }
        Ok(reports)
    }
}
