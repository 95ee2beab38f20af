//! `seal.key`, which opens this server's halves and signs its word, and `public.toml`, which names its keys.

use std::path::{Path, PathBuf};

use camel_protocol::{Seed, ServerSecret};
use camel_task::{Deployment, Server, read_text};
use serde::{Deserialize, Serialize};

use super::folder::PUBLIC;
use super::training::DEPLOYMENT;
use crate::storage::destroy;
use crate::{Folder, KeyFile, ServerError, TrainingFolder, write_new};

pub(super) const SEAL: &str = "seal.key";

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PublicFile {
    format: u32,
    pub(super) server: Server,
}

/// Makes a key in `folder`, and describes `server` with it. Returns the description's path.
pub(super) fn publish(folder: &Path, server: Server) -> Result<PathBuf, ServerError> {
    let (seed, public) = (Seed::fresh(), folder.join(PUBLIC));
    write_new(&folder.join(SEAL), KeyFile::text(&seed).as_bytes(), true)?;
    let server = Server { keys: Some(ServerSecret::new(&seed).public()), ..server };
    let text =
        toml::to_string(&PublicFile { format: server.format(), server }).expect("strings and tables are valid TOML");
    camel_task::replace(&public, text.as_bytes()).map_err(|error| ServerError::file(&public, error))?;
    Ok(public)
}

impl TrainingFolder {
    /// This server's secret, if `deployment` is sealed. The keys that it lists must be this server's own.
    pub fn secret(&self, deployment: &Deployment) -> Result<Option<ServerSecret>, ServerError> {
        let Some(listed) = deployment.server(self.role).keys else { return Ok(None) };
        let path = self.path.join(SEAL);
        let seed = KeyFile::parse(&read_text(&path)?)
            .ok_or_else(|| ServerError::file(&path, "it is damaged, or from a newer Camel"))?;
        let secret = ServerSecret::new(&seed);
        if secret.public() != listed {
            let problem = format!("the keys that it lists for {} are not those in {SEAL}", self.role);
            return Err(ServerError::file(&self.path.join(DEPLOYMENT), problem));
        }
        Ok(Some(secret))
    }
}

impl Folder {
    /// Destroys the sealing key if there is one, and makes another. Accepted trainings keep their copies, and
    /// the server's own is retired. Returns the file to hand to an organiser.
    pub fn rekey(&self) -> Result<PathBuf, ServerError> {
        let (server, path, own) = (self.description()?, self.join(SEAL), self.own());
        let deployment = (own.is_there() && !own.is_retired()).then(|| own.deployment()).transpose()?;
        if let Some(deployment) = deployment.filter(|deployment| matches!(own.secret(deployment), Ok(Some(_)))) {
            if !own.is_done(&deployment)? {
                return Err(ServerError::file(
                    &path,
                    "this folder's training is not finished, and needs this key; finish it, or retire it",
                ));
            } else if own.is_running() {
                return Err(ServerError::file(
                    &path,
                    "this folder's training still signs with this key; retire it first",
                ));
            }
            own.retire()?;
        }
        self.clear_drafts()?;
        destroy(&path).map_err(|error| ServerError::file(&path, error))?;
        publish(&self.path, server)
    }
}
