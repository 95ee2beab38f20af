//! One round's gradient, under each way of protecting it.

use camel_model::{ComputeError, Network};
use camel_privacy::DistributedGaussian;
use camel_protocol::{Generator, Report, Seed, mean_gradient, sample};
use camel_task::{Gradient, Task, Unit};
use camel_volunteer::Holding;
use pollster::block_on;
use rayon::prelude::*;

use crate::{kls21, noise};

/// Examples in one matrix product.
const BATCH: usize = 64;

/// What protects the gradients.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    /// Camel's reports.
    Camel,
    /// Gaussian noise of the same variance, which stands in for them.
    Fast,
    /// A trusted curator, who adds noise of this many clipping norms to each sum.
    Central(f64),
    /// Each volunteer's part of a discrete Gaussian, under a modular sum.
    Kls21(DistributedGaussian),
    /// Nothing. Gradients are still clipped, so that the task's learning rate applies.
    NoPrivacy,
}

/// The clipped vectors that one volunteer adds to a round.
pub(crate) fn terms(task: &Task) -> u32 {
    if task.privacy.unit == Unit::Person { 1 } else { task.privacy.reports }
}

/// Volunteers, and the model that they compute on.
pub(crate) struct Round<'a> {
    pub(crate) task: &'a Task,
    pub(crate) settings: &'a Gradient,
    pub(crate) volunteers: &'a [Holding],
    /// The places that liars take beside them. Their rows are random here.
    pub(crate) liars: usize,
    pub(crate) network: Network,
}

impl Round<'_> {
    pub(crate) fn gradient(&self, mode: Mode, generator: &mut Generator) -> Result<Vec<f32>, ComputeError> {
        let dimension = self.task.model.dimension();
        let (reports, count) = (terms(self.task) as usize, terms(self.task) as usize * self.volunteers.len());
        match mode {
            Mode::Camel => self.reported(generator),
            Mode::Fast => self.noisy_mean(self.stand_in_reports(), self.settings.design().noise(), generator),
            Mode::Central(noise) => self.noisy_mean(reports, noise / count as f64, generator),
            Mode::NoPrivacy => self.noisy_mean(reports, 0.0, generator),
            Mode::Kls21(settings) => {
                let round = kls21::Round::new(&settings, self.settings.clip, generator);
                let total = self.total(settings.length, generator, |holding, generator| {
                    Ok(round.encode(self.clipped_sum(holding, reports, generator)?, generator))
                })?;
                let sum = round.decode(&total, self.volunteers.len(), generator);
                Ok(sum[..dimension].iter().map(|value| value / count as f32).collect())
            }
        }
    }

    /// Runs `work` for each of `volunteers` in parallel, each with a stream of its own.
    fn each<T: Send>(
        volunteers: &[Holding],
        generator: &mut Generator,
        work: impl Fn(&Holding, &mut Generator) -> Result<T, ComputeError> + Sync,
    ) -> Result<Vec<T>, ComputeError> {
        let seeds: Vec<Seed> = volunteers.iter().map(|_| generator.seed()).collect();
        volunteers.par_iter().zip(seeds).map(|(holding, seed)| work(holding, &mut seed.generator())).collect()
    }

    /// The sum of the vectors that `work` gives, added in the volunteers' order.
    fn total<T: Copy + Default + Send + std::ops::AddAssign>(
        &self,
        length: usize,
        generator: &mut Generator,
        work: impl Fn(&Holding, &mut Generator) -> Result<Vec<T>, ComputeError> + Sync,
    ) -> Result<Vec<T>, ComputeError> {
        let mut total = vec![T::default(); length];
        // A few for each thread at a time bound the memory.
        for volunteers in self.volunteers.chunks(5 * rayon::current_num_threads()) {
            for part in Self::each(volunteers, generator, &work)? {
                total.iter_mut().zip(part).for_each(|(total, part)| *total += part);
            }
        }
        Ok(total)
    }

    fn reported(&self, generator: &mut Generator) -> Result<Vec<f32>, ComputeError> {
        let (privacy, randomiser) = (&self.task.privacy, self.settings.randomiser());
        let submit = |holding: &Holding, generator: &mut Generator| {
            block_on(holding.reports(self.task, (&randomiser, None), &self.network, generator))
        };
        let mut rows = Self::each(self.volunteers, generator, submit)?.concat();
        let random = privacy.cover() as usize + self.liars * privacy.reports as usize;
        rows.extend((0..random).map(|_| Report(generator.element())));
        if let Some(opened) = privacy.opened_reports {
            rows = sample(generator, rows.len(), opened as usize).into_iter().map(|index| rows[index]).collect();
        }
        Ok(mean_gradient(&rows, &randomiser, self.task.model.dimension()))
    }

    fn clipped_sum(
        &self,
        holding: &Holding,
        count: usize,
        generator: &mut Generator,
    ) -> Result<Vec<f32>, ComputeError> {
        let (mut sum, clip) = (vec![0.0; self.task.model.dimension()], self.settings.clip as f32);
        if self.task.privacy.unit == Unit::Person {
            let mean = block_on(holding.mean_gradient(self.task, &self.network))?;
            let shrink = (clip / mean.iter().map(|value| value * value).sum::<f32>().sqrt()).min(1.0);
            return Ok(mean.into_iter().map(|value| value * shrink).collect());
        }
        let examples = holding.examples();
        for batch in sample(generator, examples.len(), count).chunks(BATCH) {
            block_on(self.network.gradients(examples, batch))?.add_clipped(&mut sum, clip);
        }
        Ok(sum)
    }

    /// The mean of `count` clipped gradients from each volunteer, with noise of `deviation` clipping norms.
    fn noisy_mean(&self, count: usize, deviation: f64, generator: &mut Generator) -> Result<Vec<f32>, ComputeError> {
        let sum = |holding: &Holding, generator: &mut Generator| self.clipped_sum(holding, count, generator);
        let mut mean = self.total(self.task.model.dimension(), generator, sum)?;
        mean.iter_mut().for_each(|value| *value /= (count * (self.volunteers.len() + self.liars)) as f32);
        noise::add_gaussian(&mut mean, (deviation * self.settings.clip) as f32, generator);
        Ok(mean)
    }

    /// The gradients that the stand-in takes from each volunteer. A mean of n has a sampling error
    /// of at most L²/n in variance, over all coordinates together. So fewer than the task's reports
    /// do, while that is under a thousandth of the noise, and under twice one coordinate's.
    fn stand_in_reports(&self) -> usize {
        let enough = (1000.0 / self.task.model.dimension() as f64).max(0.5) / self.settings.design().noise().powi(2);
        (terms(self.task) as usize).min((enough / self.volunteers.len() as f64).ceil() as usize)
    }
}

#[cfg(test)]
mod tests {
    use camel_data::Examples;
    use camel_model::Features;

    use super::*;

    #[test]
    fn the_stand_in_has_the_mean_and_the_variance_of_the_real_mechanism() {
        const ROUNDS: usize = 100;
        let (crowd, person) = ("colluding_volunteers = 0", "cover = 3000\nunit = 'person'");
        for hiding in ["cover = 3000", crowd, &format!("{crowd}\nopened_reports = 400"), person] {
            let task: Task = format!(
                "format = 1\nname = 'test'\noptimiser.learning_rate = 1\n\
                 data = {{ kind = 'image', channels = 1, height = 20, width = 25, classes = ['a', 'b'] }}\n\
                 model = {{ layers = [{{ type = 'dense', outputs = 2 }}], initial = 'zeros' }}\n\
                 [privacy]\nepsilon = 1e6\ndelta = 1e-5\nepsilon0 = 2\nclip = 3\nrounds = 1\nreports = 200\n\
                 min_examples = 300\nmin_volunteers = 4\n{hiding}"
            )
            .parse()
            .unwrap();
            let mut generator = Seed::public("stand-in", 0).generator();
            let mut examples =
                || Examples::new(500, (0..150_000).map(|_| 1.0 + generator.symmetric()).collect(), vec![0.0; 300]);
            let volunteers = [(); 4].map(|()| examples());
            let volunteers =
                volunteers.map(|own| Holding::new(&task, &Features::new(&task.model), &own, &mut generator));
            let network = Network::new(&task.model, &task.model.initial_weights());
            let settings = task.gradient().unwrap();
            let round = Round { task: &task, settings, volunteers: &volunteers, liars: 0, network };
            assert!(round.stand_in_reports() < 100);

            let exact = round.gradient(Mode::NoPrivacy, &mut generator).unwrap();
            let squared: f32 = exact.iter().map(|value| value * value).sum();
            let predicted = (3.0 * settings.design().noise() as f32).powi(2);
            for mode in [Mode::Camel, Mode::Fast] {
                let found: Vec<f32> = (0..ROUNDS).flat_map(|_| round.gradient(mode, &mut generator).unwrap()).collect();
                let pairs = || found.iter().zip(exact.iter().cycle());
                let variance = pairs().map(|(found, exact)| (found - exact).powi(2)).sum::<f32>() / found.len() as f32;
                let along = pairs().map(|(found, exact)| found * exact).sum::<f32>() / (ROUNDS as f32 * squared);
                assert!(
                    (variance / predicted - 1.0).abs() < 0.02,
                    "{hiding}, {mode:?}: {variance} against {predicted}"
                );
                assert!((along - 1.0).abs() < 0.06, "{hiding}, {mode:?}: {along} of the gradient");
            }
        }
    }
}
