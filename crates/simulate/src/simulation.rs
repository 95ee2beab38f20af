//! The training loop.

use camel_data::Examples;
use camel_model::{ComputeError, Device, Features, Network};
use camel_privacy::{CentralSgd, OutOfRange};
use camel_protocol::{Checkpoint, Generator, Seed, mean_gradient, sample};
use camel_task::{Task, TaskError};
use camel_volunteer::{make_reports, visit_sample};
use pollster::block_on;
use rayon::prelude::*;
use serde::Serialize;

use crate::{Partition, baseline, partition};

/// Points on a run's curve.
const POINTS: u32 = 20;

/// Why a simulation cannot run.
#[derive(Debug, thiserror::Error)]
pub enum SimulationError {
    /// The data does not give each volunteer a round's worth.
    #[error("{found} examples are too few for {volunteers} volunteers who each send {reports} reports")]
    TooFewExamples {
        /// Examples given.
        found: usize,
        /// The task's floor.
        volunteers: u32,
        /// The task's reports.
        reports: u32,
    },
    /// The accountant refused.
    #[error(transparent)]
    Task(#[from] TaskError),
    /// The baseline's accountant refused.
    #[error(transparent)]
    Range(#[from] OutOfRange),
    /// The device failed.
    #[error(transparent)]
    Compute(#[from] ComputeError),
}

/// What protects the gradients.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    /// Camel's reports.
    Camel,
    /// A trusted curator, who adds noise of this many clipping norms to each sum.
    Central(f64),
    /// Nothing. Gradients are still clipped, so that the task's learning rate applies.
    NoPrivacy,
}

/// A model's quality, and the privacy spent on it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Point {
    /// Rounds so far.
    pub round: u32,
    /// ε so far, if there is a guarantee.
    pub epsilon: Option<f64>,
    /// The share of right answers.
    pub accuracy: f64,
    /// The mean cross-entropy.
    pub loss: f64,
}

/// A task's smallest crowd, with its examples.
pub struct Simulation<'a> {
    task: &'a Task,
    volunteers: Vec<Examples>,
    test: Examples,
    seed: u64,
}

impl<'a> Simulation<'a> {
    /// Deals `train` to the task's floor of volunteers, and computes all features.
    pub fn new(
        task: &'a Task,
        train: &Examples,
        test: &Examples,
        how: Partition,
        seed: u64,
    ) -> Result<Self, SimulationError> {
        let (volunteers, reports) = (task.privacy.min_volunteers, task.privacy.reports);
        if train.len() < (volunteers * reports) as usize {
            return Err(SimulationError::TooFewExamples { found: train.len(), volunteers, reports });
        }
        let features = Features::new(&task.model);
        let slices = partition(train, volunteers as usize, how, &mut Seed::public("partition", seed).generator());
        let volunteers = slices.iter().map(|slice| features.apply(slice)).collect();
        Ok(Self { task, volunteers, test: features.apply(test), seed })
    }

    /// The examples that each volunteer is charged for: the task's minimum, or fewer if it holds fewer.
    pub fn examples_each(&self) -> u32 {
        self.volunteers[0].len().min(self.task.privacy.min_examples as usize) as u32
    }

    /// The accountant of the central baseline after `rounds`.
    pub fn central(&self, rounds: u32) -> CentralSgd {
        let privacy = &self.task.privacy;
        CentralSgd {
            sampling_rate: f64::from(privacy.reports) / f64::from(self.examples_each()),
            rounds,
            delta: privacy.delta,
        }
    }

    /// Trains, calling `progress` after each round with the latest point. The same seed gives the
    /// same curve on any number of threads.
    pub fn run(
        &self,
        mode: Mode,
        mut progress: impl FnMut(Option<&Point>),
    ) -> Result<(Vec<Point>, Checkpoint), SimulationError> {
        let Task { model, optimiser, privacy, .. } = self.task;
        let device = Device::flex();
        let mut generator = Seed::public("simulation", self.seed).generator();
        let mut checkpoint = Checkpoint::new(model.initial_weights());
        let mut curve = Vec::new();
        for round in 1..=privacy.rounds {
            let network = Network::new(model, checkpoint.weights(), &device);
            let gradient = match mode {
                Mode::Camel => self.reported_gradient(&network, &mut generator)?,
                Mode::Central(noise) => self.curated_gradient(&network, noise, &mut generator)?,
                Mode::NoPrivacy => self.curated_gradient(&network, 0.0, &mut generator)?,
            };
            checkpoint.step(optimiser, &gradient);
            if round % privacy.rounds.div_ceil(POINTS) == 0 || round == privacy.rounds {
                let result = block_on(Network::new(model, checkpoint.result(), &device).evaluate(&self.test))?;
                let epsilon = match mode {
                    Mode::Camel => Some(privacy.guarantee_after(self.examples_each(), round)?.epsilon),
                    Mode::Central(noise) => Some(self.central(round).epsilon(noise)?),
                    Mode::NoPrivacy => None,
                };
                curve.push(Point { round, epsilon, accuracy: result.accuracy, loss: result.loss });
            }
            progress(curve.last());
        }
        Ok((curve, checkpoint))
    }

    /// Runs `work` for each volunteer in parallel, each with a stream of its own.
    fn for_each_volunteer<T: Send>(
        &self,
        generator: &mut Generator,
        work: impl Fn(&Examples, &mut Generator) -> Result<T, ComputeError> + Sync,
    ) -> Result<Vec<T>, ComputeError> {
        let seeds: Vec<Seed> = self.volunteers.iter().map(|_| generator.seed()).collect();
        self.volunteers.par_iter().zip(seeds).map(|(examples, seed)| work(examples, &mut seed.generator())).collect()
    }

    fn reported_gradient(&self, network: &Network, generator: &mut Generator) -> Result<Vec<f32>, ComputeError> {
        let privacy = &self.task.privacy;
        let submit = |examples: &Examples, generator: &mut Generator| {
            block_on(make_reports(network, examples, privacy, generator))
        };
        let mut reports = self.for_each_volunteer(generator, submit)?.concat();
        if let Some(opened) = privacy.opened_reports {
            reports =
                sample(generator, reports.len(), opened as usize).into_iter().map(|index| reports[index]).collect();
        }
        Ok(mean_gradient(&reports, &privacy.randomiser(), self.task.model.dimension()))
    }

    fn curated_gradient(
        &self,
        network: &Network,
        noise: f64,
        generator: &mut Generator,
    ) -> Result<Vec<f32>, ComputeError> {
        let (privacy, dimension) = (&self.task.privacy, self.task.model.dimension());
        let sums = self.for_each_volunteer(generator, |examples, generator| {
            let mut sum = vec![0.0; dimension];
            block_on(visit_sample(network, examples, privacy.reports as usize, generator, |gradient, _| {
                baseline::add_clipped(&mut sum, gradient, privacy.clip as f32);
            }))?;
            Ok(sum)
        })?;
        let mut total = vec![0.0; dimension];
        baseline::add_noise(&mut total, (noise * privacy.clip) as f32, generator);
        for sum in sums {
            total.iter_mut().zip(sum).for_each(|(total, part)| *total += part);
        }
        let count = (privacy.min_volunteers * privacy.reports) as f32;
        Ok(total.into_iter().map(|value| value / count).collect())
    }
}
