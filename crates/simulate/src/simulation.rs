//! The training loop.

use camel_data::Examples;
use camel_model::{ComputeError, Device, Features, Network};
use camel_privacy::{CentralSgd, DistributedGaussian, OutOfRange};
use camel_protocol::{Checkpoint, Seed};
use camel_task::{Task, TaskError};
use pollster::block_on;
use serde::Serialize;

use crate::gradient::Round;
use crate::{Mode, Partition, partition};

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

    /// KLS21 with the guarantee of a curator who adds noise of `noise_multiplier` clipping norms.
    /// It always counts on a crowd: on every volunteer, unless the task says that some collude.
    pub fn kls21(&self, noise_multiplier: f64) -> DistributedGaussian {
        let Task { model, privacy, .. } = self.task;
        let (volunteers, honest) = (privacy.min_volunteers, privacy.min_volunteers - privacy.crowd().unwrap_or(0));
        DistributedGaussian::new(model.dimension(), volunteers, honest, privacy.reports, noise_multiplier)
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
            let gradient =
                Round { task: self.task, volunteers: &self.volunteers, network }.gradient(mode, &mut generator)?;
            checkpoint.step(optimiser, &gradient);
            if round % privacy.rounds.div_ceil(POINTS) == 0 || round == privacy.rounds {
                let result = block_on(Network::new(model, checkpoint.result(), &device).evaluate(&self.test))?;
                let epsilon = match mode {
                    Mode::Camel | Mode::Fast => Some(privacy.guarantee_after(self.examples_each(), round)?.epsilon),
                    Mode::Central(noise) => Some(self.central(round).epsilon(noise)?),
                    Mode::Kls21(settings) => Some(settings.epsilon(&self.central(round), settings.honest)?),
                    Mode::NoPrivacy => None,
                };
                curve.push(Point { round, epsilon, accuracy: result.accuracy, loss: result.loss });
            }
            progress(curve.last());
        }
        Ok((curve, checkpoint))
    }
}
