//! Camel's three server roles, over tokio.
//!
//! Start with [`Engine`], which runs attempt after attempt, and [`Desk`], where it meets the
//! volunteers. Neither knows what carries its frames; [`serve`] gives them TLS and WebSockets.

mod admin;
mod audit;
mod channel;
mod config;
mod conversation;
mod desk;
mod engine;
mod error;
mod evaluator;
mod folder;
mod gateway;
mod link;
mod listener;
mod local;
mod metrics;
mod revocation;
mod server;
mod store;
mod tls;

pub use audit::{Audit, verify};
pub use channel::LinkEvent;
pub use config::Limits;
pub use conversation::{Socket, converse};
pub use desk::Desk;
pub use engine::Engine;
pub use error::ServerError;
pub use folder::{Folder, NewServer, write_new};
pub use local::LocalServers;
pub use server::serve;
pub use store::{Record, Store, StoreError};
