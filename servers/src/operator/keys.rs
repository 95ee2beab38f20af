//! `seal.key`, which opens this server's halves and signs its word, and `public.toml`, which names its keys.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::{Path, PathBuf};

use camel_protocol::{Seed, ServerSecret};
use camel_task::{Deployment, Server, read_text};
use serde::{Deserialize, Serialize};

use super::folder::{DEPLOYMENT, PUBLIC};
use crate::{Folder, KeyFile, ServerError, write_new};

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
    let (text, partial) =
        (toml::to_string(&PublicFile { format: server.format(), server }), public.with_extension("new"));
    (std::fs::write(&partial, text.expect("strings and tables are valid TOML"))
        .and_then(|()| std::fs::rename(&partial, &public)))
    .map_err(|error| ServerError::file(&public, error))?;
    Ok(public)
}

/// Overwrites a key before it is deleted.
fn destroy(path: &Path) -> std::io::Result<()> {
    let mut file = OpenOptions::new().write(true).open(path)?;
    file.write_all(&[0; 4096])?;
    file.sync_all()?;
    std::fs::remove_file(path)
}

impl Folder {
    /// This server's secret, if `deployment` is sealed. The keys that it lists must be this server's own.
    pub fn secret(&self, deployment: &Deployment) -> Result<Option<ServerSecret>, ServerError> {
        let Some(listed) = deployment.server(self.role()).keys else { return Ok(None) };
        let path = self.join(SEAL);
        let seed = KeyFile::parse(&read_text(&path)?)
            .ok_or_else(|| ServerError::file(&path, "it is damaged, or from a newer Camel"))?;
        let secret = ServerSecret::new(&seed);
        if secret.public() != listed {
            let problem = format!("the keys that it lists for {} are not those in {SEAL}", self.role());
            return Err(ServerError::file(&self.join(DEPLOYMENT), problem));
        }
        Ok(Some(secret))
    }

    /// Destroys the sealing key if there is one, and makes another. Returns the file to hand to an organiser.
    pub fn rekey(&self) -> Result<PathBuf, ServerError> {
        let (server, path) = (Self::read_description(&self.join(PUBLIC))?, self.join(SEAL));
        let deployment = self.join(DEPLOYMENT).exists().then(|| self.deployment()).transpose()?;
        if let Some(deployment) = deployment.filter(|deployment| matches!(self.secret(deployment), Ok(Some(_)))) {
            let (_lock, store) = (self.lock()?, self.store(&deployment)?);
            if store.record()?.spent < deployment.task.privacy.rounds && !store.is_ended()? {
                return Err(ServerError::file(&path, "this folder's training is not finished, and needs this key"));
            }
        }
        if path.exists() {
            destroy(&path).map_err(|error| ServerError::file(&path, error))?;
        }
        publish(&self.path, server)
    }
}
