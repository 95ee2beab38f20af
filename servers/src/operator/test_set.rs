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
        path.metadata().map_err(|error| ServerError::Data(format!("{}: {error}", path.display())))?;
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
