//! What an operator sets up, watches and repairs.

mod accepting;
pub(crate) mod admin;
pub(crate) mod config;
pub(crate) mod folder;
pub(crate) mod key_file;
pub(crate) mod keys;
pub(crate) mod local;
mod lock;
pub(crate) mod metrics;
pub(crate) mod recovery;
pub(crate) mod revocation;
pub(crate) mod test_set;
pub(crate) mod training;
