//! A whole training in one process, with the real randomiser and aggregation but no shares or
//! sockets: the shuffle does not change a sum. Start with [`Simulation`].

mod baseline;
mod partition;
mod simulation;

pub use partition::{Partition, partition};
pub use simulation::{Mode, Point, Simulation, SimulationError};
