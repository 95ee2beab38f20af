//! One training's files: its deployment, store, queue and revoked seats.
//!
//! They are in `trainings/DIGEST` if the operator has accepted it. One training may be in the server's folder
//! itself, and is called the server's own.

use std::fs::File;
use std::path::{Path, PathBuf};

use camel_protocol::{Digest, PublicKey, Role};
use camel_task::{Deployment, Task, parse_versioned};
use serde::{Deserialize, Serialize};
use tracing::Span;

use super::config::Limits;
use super::folder::parse_file;
use super::keys::SEAL;
use super::revocation;
use super::test_set::TestSet;
use crate::links::tls::Identity;
use crate::storage::{destroy, sync_folder};
use crate::{ServerError, Store};

pub(super) const TRAININGS: &str = "trainings";
pub(super) const DEPLOYMENT: &str = "deployment.toml";
pub(super) const SETTINGS: &str = "training.toml";
pub(super) const STORE: &str = "state.sqlite";
/// The store that a recovery is building.
pub(super) const RECOVERED: &str = "state.sqlite.new";
const QUEUE: &str = "queue.bin";
const OUTPUT: &str = "output.bin";
const NETWORKS: &str = "networks.bin";
const REVOKED: &str = "revoked.txt";
/// An empty file.
const RETIRED: &str = "retired";

/// `training.toml`: what the operator chose when it accepted.
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    pub(super) format: u32,
    pub(super) test_data: Option<PathBuf>,
}

/// Where one of a server's trainings is kept.
#[derive(Clone)]
pub struct TrainingFolder {
    pub(crate) path: PathBuf,
    /// The digest that names the folder. The server's own training has none.
    pub(crate) accepted: Option<Digest>,
    /// The server's role.
    pub role: Role,
    pub(crate) limits: Limits,
    pub(super) server: PathBuf,
    /// From `server.toml`, for the server's own training.
    pub(super) test_data: Option<PathBuf>,
}

impl TrainingFolder {
    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn queue_path(&self) -> PathBuf {
        self.path.join(QUEUE)
    }

    pub(crate) fn output_path(&self) -> PathBuf {
        self.path.join(OUTPUT)
    }

    pub(crate) fn networks_path(&self) -> PathBuf {
        self.path.join(NETWORKS)
    }

    pub(crate) fn revoked_path(&self) -> PathBuf {
        self.path.join(REVOKED)
    }

    /// What names an accepted training in the log.
    pub(crate) fn span(&self) -> Span {
        self.accepted.map_or_else(Span::none, |digest| tracing::info_span!("training", id = format!("{digest:.12}")))
    }

    /// Whether a deployment file is there. The place of the server's own training may be empty.
    pub fn is_there(&self) -> bool {
        self.path.join(DEPLOYMENT).exists()
    }

    /// The deployment.
    pub fn deployment(&self) -> Result<Deployment, ServerError> {
        let path = self.path.join(DEPLOYMENT);
        if !self.is_there() {
            return Err(ServerError::file(&path, "it is missing; add a training with `camel operator accept`"));
        }
        let deployment: Deployment = parse_file(&path, str::parse)?;
        if self.accepted.is_some_and(|digest| digest != deployment.rules.deployment) {
            return Err(ServerError::file(
                &path,
                "it is not the deployment that was accepted; only addresses may change",
            ));
        }
        Ok(deployment)
    }

    /// Requires that `deployment` is for this server, and has no other store in it. A second would have a second budget.
    pub(crate) fn check(&self, deployment: &Deployment, identity: &Identity) -> Result<(), ServerError> {
        let twin = self.server.join(TRAININGS).join(deployment.rules.deployment.to_string());
        let problem = if deployment.server(self.role).certificate != identity.certificate {
            format!("its {} is not the server whose key is in this folder", self.role)
        } else if self.accepted.is_none() && twin.exists() {
            "this training has been accepted, and runs from there; delete this copy".to_owned()
        } else {
            return Ok(());
        };
        Err(ServerError::file(&self.path.join(DEPLOYMENT), problem))
    }

    /// The public test set, if the operator has named one.
    pub(crate) fn test_set(&self, task: &Task) -> Result<Option<TestSet>, ServerError> {
        let path = match self.accepted {
            None => self.test_data.clone(),
            Some(_) => parse_file(&self.path.join(SETTINGS), |text| parse_versioned::<Settings>(text, 1))?.test_data,
        };
        path.map(|path| TestSet::find(&self.server, task, &path)).transpose()
    }

    /// The store, which is made on first use.
    pub(crate) fn store(&self, deployment: &Deployment) -> Result<Store, ServerError> {
        // An empty store would have forgotten all that is spent.
        if !self.has_run() && self.path.join(RECOVERED).exists() {
            let advice = "a recovery did not finish; run it again, and name any state.sqlite.old file with --own";
            return Err(ServerError::file(&self.path, advice));
        }
        Ok(Store::open(&self.path.join(STORE), deployment, self.role)?)
    }

    /// Whether it has a store.
    pub fn has_run(&self) -> bool {
        self.path.join(STORE).exists()
    }

    /// The store of a training that has run.
    pub fn existing_store(&self, deployment: &Deployment) -> Result<Store, ServerError> {
        if !self.has_run() {
            return Err(ServerError::file(&self.path, "this server has not run yet; start it with `camel serve`"));
        }
        self.store(deployment)
    }

    /// Whether this server can open no further attempt.
    pub fn is_finished(&self, deployment: &Deployment) -> Result<bool, ServerError> {
        Ok(self.has_run() && self.store(deployment)?.is_finished(deployment)? && !self.output_path().exists())
    }

    /// Whether retiring it loses nothing: it is finished, and if this is S3, no holder can still need its word.
    pub fn is_done(&self, deployment: &Deployment) -> Result<bool, ServerError> {
        let is_awaited = || Ok::<_, ServerError>(self.store(deployment)?.last_cleared()?.is_some());
        Ok(self.is_finished(deployment)? && !(deployment.rules.stores_output && is_awaited()?))
    }

    /// Whether a server is running it.
    pub fn is_running(&self) -> bool {
        self.is_locked() && !self.is_retired()
    }

    /// Bars a seat. A running server notices within seconds.
    pub fn revoke(&self, seat: &str) -> Result<PublicKey, ServerError> {
        revocation::append(&self.revoked_path(), seat)
    }

    /// Whether the operator has retired it.
    pub fn is_retired(&self) -> bool {
        self.path.join(RETIRED).exists()
    }

    /// Stops it for good. Its store stays, so that its budget can never start afresh.
    pub fn retire(&self) -> Result<(), ServerError> {
        self.refuse_under_first_release()?;
        let path = self.path.join(RETIRED);
        let mark = |file: File| file.sync_all().and_then(|()| sync_folder(&self.path));
        File::create(&path).and_then(mark).map_err(|error| ServerError::file(&path, error))?;
        self.clear_if_stopped().map(drop)
    }

    /// Returns whether a retired training's secrets are erased by now. While it runs, that is left to the server.
    pub fn clear_if_stopped(&self) -> Result<bool, ServerError> {
        if self.is_retired() && !self.is_locked() {
            self.clear()?;
        }
        Ok(self.secrets().next().is_none())
    }

    /// The key in the server's folder is the server's, and outlives its own training.
    fn secrets(&self) -> impl Iterator<Item = PathBuf> {
        let key = self.accepted.map(|_| self.path.join(SEAL));
        key.into_iter()
            .chain([self.queue_path(), self.output_path(), self.networks_path()])
            .filter(|path| path.exists())
    }

    /// Erases the queue, the output, the networks' counts and the key of a training that is retired, and no longer runs.
    pub(crate) fn clear(&self) -> Result<(), ServerError> {
        self.secrets().try_for_each(|path| destroy(&path).map_err(|error| ServerError::file(&path, error)))
    }
}
