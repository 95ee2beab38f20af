//! The training loop.

use camel_data::Examples;
use camel_model::{Breakdown, ComputeError, Evaluation, Features, Network};
use camel_privacy::{CentralSgd, DistributedGaussian, OutOfRange};
use camel_protocol::{Checkpoint, Seed};
use camel_task::{Task, TaskError, Unit};
use camel_volunteer::Holding;
use pollster::block_on;
use serde::Serialize;

use crate::gradient::{Round, terms};
use crate::liars::{Gang, Plan, Rehearsal};
use crate::{Harm, Liars, Mode, Partition, partition};

/// Points on a run's curve.
const POINTS: u32 = 20;

/// Why a simulation cannot run.
#[derive(Debug, thiserror::Error)]
pub enum SimulationError {
    /// The data does not give each volunteer a round's worth.
    #[error("{found} examples are too few for {volunteers} volunteers who each need {each}")]
    TooFewExamples {
        /// Examples given.
        found: usize,
        /// Those that fill the task's rounds.
        volunteers: u64,
        /// The fewest that one can take part with.
        each: u32,
    },
    /// The task counts answers.
    #[error("this task has tallies, and no gradients to train on")]
    NoGradients,
    /// The task trains on gradients.
    #[error("this task has gradients, and no tallies to count")]
    NoTallies,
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
    volunteers: Vec<Holding>,
    test: Examples,
    seed: u64,
}

impl<'a> Simulation<'a> {
    /// Deals `train` to as many volunteers as fill each round to the task's floor, and computes all features.
    pub fn new(
        task: &'a Task,
        train: &Examples,
        test: &Examples,
        how: Partition,
        seed: u64,
    ) -> Result<Self, SimulationError> {
        task.gradient().ok_or(SimulationError::NoGradients)?;
        let (volunteers, each) = (task.privacy.people(), terms(task));
        if (train.len() as u64) < volunteers.saturating_mul(each.into()) {
            return Err(SimulationError::TooFewExamples { found: train.len(), volunteers, each });
        }
        let (features, mut generator) = (Features::new(&task.model), Seed::public("partition", seed).generator());
        let slices = partition(train, volunteers as usize, how, &mut generator);
        let volunteers = slices.iter().map(|slice| Holding::new(task, &features, slice, &mut generator)).collect();
        Ok(Self { task, volunteers, test: features.apply(test), seed })
    }

    /// The examples that each volunteer is charged for: the task's minimum, or fewer if it holds fewer.
    pub fn examples_each(&self) -> u32 {
        self.volunteers[0].examples().len().min(self.task.privacy.min_examples() as usize) as u32
    }

    /// The accountant of the central baseline after `rounds`.
    pub fn central(&self, rounds: u32) -> CentralSgd {
        let privacy = &self.task.privacy;
        let sampled = f64::from(privacy.reports) / f64::from(self.examples_each());
        let sampling_rate = if privacy.unit == Unit::Person { 1.0 } else { sampled };
        CentralSgd { sampling_rate, rounds: rounds.min(privacy.max_submissions()), delta: privacy.delta }
    }

    /// KLS21 with the guarantee of a curator who adds noise of `noise_multiplier` clipping norms.
    /// It always counts on a crowd: on every volunteer, unless the task says that some collude.
    pub fn kls21(&self, noise_multiplier: f64) -> DistributedGaussian {
        let Task { model, privacy, .. } = self.task;
        let (volunteers, honest) = (privacy.min_volunteers, privacy.min_volunteers - privacy.crowd().unwrap_or(0));
        DistributedGaussian::new(model.dimension(), volunteers, honest, terms(self.task), noise_multiplier)
    }

    /// Trains `task`, and shows `each` the model after every round.
    fn train(
        &self,
        task: &Task,
        mode: Mode,
        attack: Option<(&Gang, &Plan)>,
        mut each: impl FnMut(&Checkpoint) -> Result<(), SimulationError>,
    ) -> Result<Checkpoint, SimulationError> {
        let settings = task.gradient().ok_or(SimulationError::NoGradients)?;
        let mut generator = Seed::public("simulation", self.seed).generator();
        let mut checkpoint = Checkpoint::new(task.model.initial_weights());
        // Where a volunteer sends fewer submissions than there are rounds, crowds take turns.
        let crowds = self.volunteers.chunks(task.privacy.min_volunteers as usize).cycle();
        for (round, crowd) in (0..task.privacy.rounds).zip(crowds) {
            let network = Network::new(&task.model, checkpoint.weights());
            let liars = attack.map_or(0, |(gang, plan)| gang.count(plan, round));
            let mut gradient =
                Round { task, settings, volunteers: &crowd[liars..], liars, network }.gradient(mode, &mut generator)?;
            attack.into_iter().for_each(|(gang, plan)| gang.push(&mut gradient, plan, round));
            checkpoint.step(&settings.optimiser, &gradient);
            each(&checkpoint)?;
        }
        Ok(checkpoint)
    }

    fn evaluate(&self, checkpoint: &Checkpoint) -> Result<Evaluation, ComputeError> {
        block_on(Network::new(&self.task.model, checkpoint.result()).evaluate(&self.test))
    }

    /// The quality of a trained model on the test set, with the figures behind it.
    pub fn break_down(&self, checkpoint: &Checkpoint) -> Result<(Evaluation, Breakdown), ComputeError> {
        block_on(Network::new(&self.task.model, checkpoint.result()).break_down(&self.test))
    }

    /// The quality that `variant` reaches with Gaussian noise for the reports. It must have this task's
    /// data and model, and need no more volunteers.
    pub fn score(&self, variant: &Task) -> Result<Evaluation, SimulationError> {
        Ok(self.evaluate(&self.train(variant, Mode::Fast, None, |_| Ok(()))?)?)
    }

    /// Trains with `liars` among the volunteers, calling `progress` after each round. `mode` is Camel's or its stand-in.
    pub fn attack(&self, mode: Mode, liars: &Liars, mut progress: impl FnMut()) -> Result<Harm, SimulationError> {
        let (task, mut generator) = (self.task, Seed::public("liars", self.seed).generator());
        let settings = task.gradient().ok_or(SimulationError::NoGradients)?;
        let gang = Gang::new(liars, task, settings, &mut generator);
        let rehearsal = Rehearsal::new((task, settings), &gang, &self.volunteers, &mut generator);
        let plan = rehearsal.plan(liars.can_time, &mut generator)?;
        let checkpoint = self.train(task, mode, Some((&gang, &plan)), |_| {
            progress();
            Ok(())
        })?;
        Ok(Harm {
            accuracy: self.evaluate(&checkpoint)?.accuracy,
            pull: gang.pull() / settings.clip,
            rounds: plan.rounds,
        })
    }

    /// Trains, calling `progress` after each round with the latest point. The same seed gives the
    /// same curve on any number of threads.
    pub fn run(
        &self,
        mode: Mode,
        mut progress: impl FnMut(Option<&Point>),
    ) -> Result<(Vec<Point>, Checkpoint), SimulationError> {
        let (privacy, mut curve) = (&self.task.privacy, Vec::new());
        let checkpoint = self.train(self.task, mode, None, |checkpoint| {
            let round = checkpoint.round();
            if round % privacy.rounds.div_ceil(POINTS) == 0 || round == privacy.rounds {
                let result = self.evaluate(checkpoint)?;
                let epsilon = match mode {
                    Mode::Camel | Mode::Fast => Some(self.task.guarantee_after(self.examples_each(), round)?.epsilon),
                    Mode::Central(noise) => Some(self.central(round).epsilon(noise)?),
                    Mode::Kls21(settings) => Some(settings.epsilon(&self.central(round), settings.honest)?),
                    Mode::NoPrivacy => None,
                };
                curve.push(Point { round, epsilon, accuracy: result.accuracy, loss: result.loss });
            }
            progress(curve.last());
            Ok(())
        })?;
        Ok((curve, checkpoint))
    }
}
