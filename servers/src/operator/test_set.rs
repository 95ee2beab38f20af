//! The public test set that a holder measures the model on.

use std::path::{Path, PathBuf};

use camel_data::{Answers, Purpose, Reading, Split};
use camel_encoders::{Loaded, Source, read_unencoded};
use camel_task::Task;

use crate::ServerError;

/// A public test set that is there, for a task whose encoder is there too.
pub(crate) struct TestSet {
    server: PathBuf,
    path: PathBuf,
}

fn unusable(error: impl std::fmt::Display) -> ServerError {
    ServerError::Data(format!("{error:#}"))
}

/// Why a server under `deploy/camel.service` would not see `path`, if it would not.
pub fn hidden_from_service(path: &Path) -> Option<String> {
    let hidden = [("ProtectHome", &["/home", "/root", "/run/user"][..]), ("PrivateTmp", &["/tmp", "/var/tmp"])];
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    hidden.into_iter().find_map(|(setting, folders)| {
        let folder = folders.iter().find(|folder| path.starts_with(folder))?;
        Some(format!(
            "under systemd, `{setting}` in camel.service hides {folder} from the server, so keep the test set in the \
             server's folder"
        ))
    })
}

impl TestSet {
    const WANTED: (Split, Purpose) = (Split::Test, Purpose::Learn);

    /// It reads none of the set, so it is quick.
    pub(super) fn find(server: &Path, task: &Task, path: &Path) -> Result<Self, ServerError> {
        if !task.has_model() {
            return Err(ServerError::Data(
                "this task has no label, so there is no model for a test set to measure".to_owned(),
            ));
        }
        let (server, path) = (server.join(""), server.join(path));
        path.metadata().map_err(|error| {
            // systemd sets this for every service.
            let why = hidden_from_service(&path).filter(|_| std::env::var_os("INVOCATION_ID").is_some());
            let why = why.map_or_else(String::new, |why| format!("; {why}"));
            ServerError::Data(format!("{}: {error}{why}", path.display()))
        })?;
        Loaded::of_task(task, &server).map_err(unusable)?;
        Ok(Self { server, path })
    }

    /// Refuses a set that gives no example. It encodes none.
    pub(super) fn check(&self, task: &Task) -> Result<(), ServerError> {
        read_unencoded(task, &self.path, Self::WANTED, &Answers::default()).map(drop).map_err(unusable)
    }

    pub(crate) fn read(&self, task: &Task) -> Result<Reading, ServerError> {
        let source = Source { task, beside: &self.server, is_public: true };
        source.read(&self.path, Self::WANTED, &Answers::default(), drop).map_err(unusable)
    }
}
