//! Camel's three server roles, over tokio.
//!
//! Start with [`Engine`], which runs attempt after attempt, and [`Desk`], where it meets the
//! volunteers. Neither knows what carries its frames; [`serve`] gives them TLS and WebSockets,
//! and runs one of each for every training in a server's folder.

mod door;
mod error;
mod hall;
mod links;
mod operator;
mod server;
mod storage;
mod supervisor;
mod training;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use door::conversation::{Caller, Socket, converse};
pub use door::desk::Desk;
pub use error::ServerError;
pub use links::channel::LinkEvent;
pub use operator::config::Acme;
pub use operator::folder::{Folder, NewServer, write_new};
pub use operator::key_file::KeyFile;
pub use operator::local::LocalServers;
pub use operator::recovery::{Recovery, recover};
pub use operator::test_set::hidden_from_service;
pub use operator::training::TrainingFolder;
pub use server::serve;
pub use storage::StoreError;
pub use storage::store::{Record, Store};
pub use training::Engine;
pub use training::audit::{Audit, verify};

/// A panic in one task must not spread to the others that share `mutex`.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
