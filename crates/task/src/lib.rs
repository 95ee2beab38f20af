//! The two public files that every party holds: the [`Task`], which says what is trained and how
//! privately, and the [`Deployment`], which adds who runs it. `docs/tasks.md` describes the first.

mod canonical;
mod data;
mod deployment;
mod encoder;
mod error;
mod file;
mod model;
mod names;
mod privacy;
mod route;
mod table;
mod task;

pub use camel_layers::{Layer, Placed, Shape};
pub use data::{Data, Fit, Input, Picture, Target};
pub use deployment::{Deployment, Server};
pub use encoder::Encoder;
pub use error::TaskError;
pub use file::{parse_versioned, read_text};
pub use model::{Feature, Initial, Model};
pub use names::{Names, fold, fold_title};
pub use privacy::{Enrolment, Guarantee, Privacy, Security, Unit};
pub use route::{Models, Route};
pub use table::{Column, Content, Day, Range, Table};
pub use task::{MAX_HELD_VALUES, Round, Task};
