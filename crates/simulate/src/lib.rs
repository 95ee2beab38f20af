//! A whole training in one process, with the real randomiser and aggregation but no shares or
//! sockets: the shuffle does not change a sum. Start with [`Simulation`] for gradients, and [`tally::Study`] for tallies.

mod gradient;
mod kls21;
mod liars;
mod noise;
mod partition;
mod simulation;
pub mod tally;

pub use gradient::Mode;
pub use liars::{Harm, Liars};
pub use partition::{Partition, partition};
pub use simulation::{Point, Simulation, SimulationError};
