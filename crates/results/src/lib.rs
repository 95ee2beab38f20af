//! What a tally study's counts say. `docs/answers.md` gives the method.
//!
//! Start with [`Estimates`], the people in each cell. [`Results`] turns those into shares and means with intervals,
//! and [`Charts`] into words and bars. All of it is arithmetic on public numbers, which costs no privacy.

pub mod charts;
mod differences;
mod estimates;
mod figure;
mod grid;
mod interval;
mod layout;
pub mod model;
mod noise;
mod planning;
mod pooling;
mod results;

pub use charts::Charts;
pub use differences::{Difference, Subject};
pub use estimates::Estimates;
pub use figure::Scope;
pub use model::trained;
pub use planning::{Margin, even_margin, margins, people_for, rounds_for};
pub use results::{InGroup, Mean, Results, Share, Table};
