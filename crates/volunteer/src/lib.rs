//! One volunteer's logic, the same in a browser and in the `camel` command.
//!
//! Start with [`run`], which takes part in a training, and [`Host`], which is what it needs from
//! the platform.

mod delivery;
mod download;
mod error;
mod host;
mod ledger;
mod run;
mod seat;
mod sending;
mod session;
mod study;
mod total;
mod view;
mod work;

pub use error::VolunteerError;
pub use host::{Connection, Event, Host};
pub use ledger::Ledger;
pub use run::{Ending, Model, close, end, fetch, follow, look, run};
pub use seat::Seat;
pub use total::Total;
#[cfg(feature = "gradients")]
pub use work::Holding;
