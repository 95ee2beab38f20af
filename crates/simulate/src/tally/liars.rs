//! People who answer as falsely as they can. Each has one vote in each lane, and they all vote alike.

use camel_model::{Features, Network};
use camel_results::{Estimates, model};
use pollster::block_on;

use super::{Lies, Outcome, Study};
use crate::{Mode, SimulationError};

/// The most models that liars fit to find their votes, and the people that they judge each on.
const FITS: usize = 500;
const JUDGES: usize = 4096;

/// What liars have done to a study.
pub struct Sway {
    /// Their number.
    pub liars: usize,
    /// What the study then gives.
    pub outcome: Outcome,
    /// The furthest that they moved a cell's share of all the people.
    pub shift: f64,
}

impl Study<'_> {
    /// The emptiest cell of each lane. A vote there replaces a true one elsewhere most often.
    fn rarest(&self) -> Vec<usize> {
        let (layout, mut truth) = (self.tallies.layout(), vec![0; self.tallies.layout().total()]);
        self.cells(self.people.len()).flatten().for_each(|cell| truth[cell] += 1);
        let rarest = |lane: &[u32]| (0..lane.len()).min_by_key(|&cell| lane[cell]).unwrap_or_default();
        layout.spans(0, truth.len()).map(|lane| rarest(&truth[lane])).collect()
    }

    /// Changes `lie` one lane at a time, to whichever cell leaves the model worst in a rehearsal with other noise.
    fn worsen(&self, liars: usize, mut lie: Vec<usize>) -> Result<Vec<usize>, SimulationError> {
        let (task, people, layout) = (self.task, self.people.len(), self.tallies.layout());
        let judges = Features::new(&task.model).apply(&self.people.select(0..people.min(JUDGES)));
        let accuracy = |lie: &[usize]| {
            let counts = self.counts_with(Lies(liars, lie), people, "liars");
            let weights = model::from_estimates(task, &Estimates::new(self.tallies, &counts));
            block_on(Network::new(&task.model, &weights.values()).evaluate(&judges)).map(|found| found.accuracy)
        };
        let changes =
            layout.cells().iter().enumerate().flat_map(|(lane, &cells)| (0..cells).map(move |cell| (lane, cell)));
        let (mut worst, stride) = (accuracy(&lie)?, layout.total().div_ceil(FITS));
        for (lane, cell) in changes.step_by(stride) {
            let before = std::mem::replace(&mut lie[lane], cell);
            match accuracy(&lie)? {
                found if found < worst => worst = found,
                _ => lie[lane] = before,
            }
        }
        Ok(lie)
    }

    /// Counts everyone, of whom this `share` lies: against the model if there is one, and otherwise against the shares.
    pub fn attack(&self, share: f64) -> Result<Sway, SimulationError> {
        let people = self.people.len();
        let liars = (share * people as f64).round() as usize;
        let lie = if self.task.has_model() && liars > 0 { self.worsen(liars, self.rarest())? } else { self.rarest() };
        let [honest, swayed] = [Lies::default(), Lies(liars, &lie)]
            .map(|lies| Estimates::new(self.tallies, &self.counts_with(lies, people, "simulation")));
        let pairs = (0..lie.len()).flat_map(|lane| honest.unbiased(lane).iter().zip(swayed.unbiased(lane)));
        let shift = pairs.map(|(honest, swayed)| (honest - swayed).abs()).fold(0.0, f64::max) / people as f64;
        Ok(Sway { liars, outcome: self.run_with(Lies(liars, &lie), Mode::Camel, people)?, shift })
    }
}
