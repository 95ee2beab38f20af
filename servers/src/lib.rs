//! Camel's three server roles, over tokio.
//!
//! Start with [`Engine`], which runs attempt after attempt, and [`Desk`], where it meets the
//! volunteers. Neither knows what carries its frames; [`serve`] gives them TLS and WebSockets.

mod door;
mod error;
mod links;
mod operator;
mod server;
mod storage;
mod training;

pub use door::conversation::{Socket, converse};
pub use door::desk::Desk;
pub use error::ServerError;
pub use links::channel::LinkEvent;
pub use operator::folder::{Folder, NewServer, write_new};
pub use operator::key_file::KeyFile;
pub use operator::local::LocalServers;
pub use operator::recovery::{Recovery, recover};
pub use server::serve;
pub use storage::StoreError;
pub use storage::store::{Record, Store};
pub use training::Engine;
pub use training::audit::{Audit, verify};
