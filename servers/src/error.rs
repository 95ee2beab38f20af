//! Why a server, or a command on its folder, stops.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use crate::StoreError;

fn remedy(error: &std::io::Error) -> &'static str {
    match error.kind() {
        std::io::ErrorKind::PermissionDenied if cfg!(target_os = "linux") => {
            "; a port below 1024 needs deploy/camel.service, or `sudo setcap cap_net_bind_service=+ep` on this program"
        }
        _ => "",
    }
}

/// A reason to stop that an operator must act on.
#[derive(Debug, thiserror::Error)]
pub enum ServerError {
    /// A file is missing or wrong.
    #[error("{}: {problem}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong, and what to do.
        problem: String,
    },
    /// A file or a description does not parse or validate.
    #[error(transparent)]
    Task(#[from] camel_task::TaskError),
    /// The test set cannot be read.
    #[error("{0}")]
    Data(String),
    /// An address cannot be bound.
    #[error("cannot listen on {address}: {cause}{}", remedy(.1), address = .0, cause = .1)]
    Listen(SocketAddr, std::io::Error),
    /// The store failed.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// The stored rounds do not replay.
    #[error("the audit trail fails: {0}")]
    Audit(String),
}

impl ServerError {
    pub(crate) fn file(path: &Path, problem: impl ToString) -> Self {
        Self::File { path: path.to_owned(), problem: problem.to_string() }
    }
}
