//! A tally study, with the real coin and cover. The shuffle does not change a count.

mod liars;

use camel_data::Examples;
use camel_model::{Breakdown, Evaluation, Features, Network};
use camel_privacy::{CentralSgd, DistributedGaussian};
use camel_protocol::tally::Counts;
use camel_protocol::{Generator, Seed, Weights, sample};
use camel_results::Estimates;
use camel_results::model::{self, Table};
use camel_task::{Privacy, Tallies, Task};
use pollster::block_on;

pub use self::liars::Sway;
use crate::{Mode, SimulationError, kls21, noise};

/// The counts once each of `people` has answered, in the order given, and the study is closed. Rounds take the
/// task's floor of them, and any that its rounds cannot hold are left out.
pub fn count(tallies: &Tallies, privacy: &Privacy, people: &Examples, generator: &mut Generator) -> Counts {
    count_with(Lies::default(), tallies, privacy, people, generator)
}

/// The first so many people send these cells, one for each lane, and toss no coin.
#[derive(Clone, Copy, Default)]
struct Lies<'a>(usize, &'a [usize]);

fn count_with(
    Lies(liars, lie): Lies<'_>,
    tallies: &Tallies,
    privacy: &Privacy,
    people: &Examples,
    generator: &mut Generator,
) -> Counts {
    let (mut counts, layout) = (tallies.empty(), tallies.layout());
    let people: Vec<_> = people.values().chunks(people.width()).zip(people.labels()).enumerate().collect();
    for roster in people.chunks(privacy.min_volunteers as usize).take(privacy.rounds as usize) {
        let mut answers: Vec<_> =
            roster.iter().map(|&(_, (inputs, &label))| tallies.answers(inputs, label, generator)).collect();
        // A liar's coin is tossed and thrown away, so that everyone else's falls as it would have.
        answers[..liars.saturating_sub(roster[0].0).min(roster.len())].fill(lie.to_vec());
        counts.add(roster.len() as u32, |lane| {
            let cells = layout.cells()[lane];
            let cover: Vec<_> = (0..tallies.cover_per_cell as usize * cells).map(|_| generator.below(cells)).collect();
            answers.iter().map(move |answers| answers[lane]).chain(cover)
        });
    }
    counts
}

/// A tally study's people, in the order in which they come.
pub struct Study<'a> {
    task: &'a Task,
    tallies: &'a Tallies,
    people: Examples,
    /// As the model's layer takes it.
    test: Option<Examples>,
    seed: u64,
}

/// What one way of counting gives.
pub struct Outcome {
    /// The privacy spent, if there is a guarantee.
    pub epsilon: Option<f64>,
    /// The root mean square of the errors in the tallies' shares.
    pub error: f64,
    /// The model, if the task has a label.
    pub weights: Option<Weights>,
    /// How that does on the test set, if there is one.
    pub quality: Option<(Evaluation, Breakdown)>,
}

impl<'a> Study<'a> {
    /// Draws so many `people` from `rows`. A `test` set must not be empty.
    pub fn new(
        task: &'a Task,
        rows: &Examples,
        test: Option<&Examples>,
        people: usize,
        seed: u64,
    ) -> Result<Self, SimulationError> {
        let tallies = task.tallies().ok_or(SimulationError::NoTallies)?;
        if rows.len() < people {
            return Err(SimulationError::TooFewExamples { found: rows.len(), volunteers: people as u64, each: 1 });
        }
        let people = rows.select(sample(&mut Seed::public("partition", seed).generator(), rows.len(), people));
        let test = test.filter(|_| task.has_model()).map(|test| Features::new(&task.model).apply(test));
        Ok(Self { task, tallies, people, test, seed })
    }

    /// The accountant of a curator, who counts everyone once.
    pub fn central(&self) -> CentralSgd {
        CentralSgd { sampling_rate: 1.0, rounds: 1, delta: self.task.privacy.delta }
    }

    /// KLS21 among so many `people`, with the guarantee of a curator who has this `noise_multiplier`.
    pub fn kls21(&self, noise_multiplier: f64, people: usize) -> DistributedGaussian {
        DistributedGaussian::new(self.tallies.layout().total(), people as u32, people as u32, 1, noise_multiplier)
    }

    /// What the servers publish if the study is closed after its first `people`.
    pub fn counts(&self, people: usize) -> Counts {
        self.counts_with(Lies::default(), people, "simulation")
    }

    fn counts_with(&self, lies: Lies<'_>, people: usize, stream: &str) -> Counts {
        let mut generator = Seed::public(stream, self.seed).generator();
        count_with(lies, self.tallies, &self.task.privacy, &self.people.select(0..people), &mut generator)
    }

    /// The true cells of each of the first `people`, numbered through all lanes.
    fn cells(&self, people: usize) -> impl Iterator<Item = Vec<usize>> {
        let (Tallies { axes, lanes, .. }, mut generator) = (self.tallies, Seed::public("truth", self.seed).generator());
        let rows = self.people.values().chunks(self.people.width()).zip(self.people.labels()).take(people);
        rows.map(move |(inputs, &label)| {
            let (own, mut next) = (Vec::from_iter(axes.iter().map(|axis| axis.cell(inputs, label, &mut generator))), 0);
            let mut cells = Vec::new();
            for lane in lanes {
                cells.push(next + lane.axes.iter().fold(0, |cell, &axis| cell * axes[axis].cells.len() + own[axis]));
                next += self.tallies.cells(lane);
            }
            cells
        })
    }

    /// The counts under KLS21, and the deviation of their noise. A person's vector has a 1 in each lane.
    fn summed(&self, settings: &DistributedGaussian, people: usize, generator: &mut Generator) -> (Vec<f32>, f64) {
        let (clip, cells) = ((self.tallies.lanes.len() as f64).sqrt(), self.tallies.layout().total());
        let (round, mut total) = (kls21::Round::new(settings, clip, generator), vec![0; settings.length]);
        for own in self.cells(people) {
            let mut vector = vec![0.0; cells];
            own.into_iter().for_each(|cell| vector[cell] = 1.0);
            total.iter_mut().zip(round.encode(vector, generator)).for_each(|(total, part)| *total += part);
        }
        let crowd = f64::from(settings.honest);
        (
            round.decode(&total, settings.honest as usize, generator),
            (crowd * settings.variance).sqrt() * clip / settings.scale,
        )
    }

    /// Counts the first `people`, of whom there must be some, and works out the model. Nothing stands in for Camel's coin and cover, which
    /// are quick. The baselines have all their noise however few have come.
    pub fn run(&self, mode: Mode, people: usize) -> Result<Outcome, SimulationError> {
        self.run_with(Lies::default(), mode, people)
    }

    fn run_with(&self, lies: Lies<'_>, mode: Mode, people: usize) -> Result<Outcome, SimulationError> {
        let (task, tallies, layout) = (self.task, self.tallies, self.tallies.layout());
        let (mut truth, lanes) = (vec![0.0; layout.total()], Vec::from_iter(layout.spans(0, layout.total())));
        self.cells(people).flatten().for_each(|cell| truth[cell] += 1.0);
        let mut generator = Seed::public("simulation", self.seed).generator();
        let baseline = |(cells, deviation): (Vec<f32>, f64), epsilon| {
            let cells: Vec<_> = cells.into_iter().map(f64::from).collect();
            let table =
                |lane: usize| Table { cells: cells[lanes[lane].clone()].to_vec(), variance: deviation * deviation };
            (model::weights(task, people as f64, &table), cells, epsilon)
        };
        let (weights, found, epsilon) = match mode {
            Mode::Camel | Mode::Fast => {
                let counts = self.counts_with(lies, people, "simulation");
                let estimates = Estimates::new(tallies, &counts);
                let found = (0..lanes.len()).flat_map(|lane| estimates.unbiased(lane)).copied().collect();
                let epsilon = task.guarantee_after(1, counts.round())?.epsilon;
                (model::from_estimates(task, &estimates), found, Some(epsilon))
            }
            Mode::Central(multiplier) => {
                // Another person moves two cells of each lane by 1, and the multiplier is of half that distance.
                let (mut noisy, deviation) = (truth.clone(), multiplier * (lanes.len() as f64 / 2.0).sqrt());
                noise::add_gaussian(&mut noisy, deviation as f32, &mut generator);
                baseline((noisy, deviation), Some(self.central().epsilon(multiplier)?))
            }
            Mode::Kls21(settings) => {
                let epsilon = settings.epsilon(&self.central(), settings.honest)?;
                baseline(self.summed(&settings, people, &mut generator), Some(epsilon))
            }
            Mode::NoPrivacy => baseline((truth.clone(), 0.0), None),
        };
        // The cells of a mean are rounded at random, so they have no one truth. They serve only where there are no others.
        let judged = tallies.counts.last().map_or(truth.len(), |tally| lanes[tally.lanes.end - 1].end);
        let squares = found.iter().zip(&truth[..judged]).map(|(found, &truth)| (found - f64::from(truth)).powi(2));
        let error = (squares.sum::<f64>() / judged as f64).sqrt() / people as f64;
        let measure = |test| block_on(Network::new(&task.model, &weights.values()).break_down(test));
        let quality = self.test.as_ref().map(measure).transpose()?;
        Ok(Outcome { epsilon, error, weights: task.has_model().then_some(weights), quality })
    }
}
