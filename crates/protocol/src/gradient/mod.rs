//! The mechanism in which a row is a direction and a sign, and a round is a step of a model.

mod directions;
mod optimiser;
mod randomiser;
mod sum;

pub use directions::Directions;
pub use optimiser::{Checkpoint, Optimiser, Schedule};
pub use randomiser::{Block, Randomiser};
pub use sum::{mean_gradient, sum_directions};

use crate::{Aggregate, Digest, Report, Weights};

/// A model in training, and how a round's rows move it.
#[derive(Clone)]
pub struct Descent {
    /// The model so far.
    pub checkpoint: Checkpoint,
    /// How it steps.
    pub optimiser: Optimiser,
    /// What made the rows.
    pub randomiser: Randomiser,
}

impl Aggregate for Descent {
    fn round(&self) -> u32 {
        self.checkpoint.round()
    }

    fn digest(&self) -> Digest {
        self.checkpoint.digest()
    }

    fn current(&self) -> Weights {
        Weights::new(self.checkpoint.weights())
    }

    fn result(&self) -> Weights {
        Weights::new(self.checkpoint.result())
    }

    fn after(&self, rows: &[Report]) -> Box<dyn Aggregate> {
        let mut next = self.clone();
        next.checkpoint.step(&self.optimiser, &mean_gradient(rows, &self.randomiser, self.checkpoint.weights().len()));
        Box::new(next)
    }

    fn encode(&self) -> std::io::Result<Vec<u8>> {
        borsh::to_vec(&self.checkpoint)
    }

    fn restore(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        borsh::from_slice(bytes).map(|checkpoint| self.checkpoint = checkpoint)
    }
}
