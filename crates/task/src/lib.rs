//! The two public files that every party holds: the [`Task`], which says what is learnt and how
//! privately, and the [`Deployment`], which adds who runs it. `docs/tasks.md` describes the first.

mod bins;
mod canonical;
mod data;
mod deployment;
mod encoder;
mod error;
mod feature;
mod file;
mod form;
mod gaps;
mod gradient;
mod mark;
mod model;
mod names;
mod pins;
mod privacy;
mod round;
mod route;
mod table;
pub mod tally;
mod task;
mod typography;

pub use bins::{Edge, Stretch};
pub use camel_form::Day;
pub use camel_shapes::{Feed, Layer, Placed, Shape};
pub use data::{Data, Fit, Input, Picture, Target};
pub use deployment::{Deployment, Server, is_loopback};
pub use encoder::Encoder;
pub use error::TaskError;
pub use feature::Feature;
#[cfg(not(target_family = "wasm"))]
pub use file::replace;
pub use file::{MAX_FILE_BYTES, parse_versioned, read_text};
pub use form::Hash;
pub use gaps::Gaps;
pub use gradient::Gradient;
pub use model::{Initial, Model};
pub use names::{Names, fold, fold_title};
pub use pins::{Pinned, Pins, Refusal};
pub use privacy::{Enrolment, Guarantee, Privacy, Security, Unit};
pub use round::Round;
pub use route::{Models, Route};
pub use table::{Column, Content, Range, Separator, Table};
pub use tally::Tallies;
pub use task::{MAX_HELD_VALUES, Mechanism, Task};
