//! One volunteer's logic, the same in a browser and in the `camel` command.
//!
//! Start with [`run`], which takes part in a training, and [`Host`], which is what it needs from
//! the platform.

mod error;
mod host;
mod run;
mod seat;
mod view;
mod work;

pub use error::VolunteerError;
pub use host::{Charge, Connection, Event, Host, Ledger};
pub use run::{Ending, Model, fetch, run};
pub use seat::Seat;
pub use work::Holding;
