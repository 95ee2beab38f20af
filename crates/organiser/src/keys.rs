//! The organiser's folder: its key, and the deployment that the key belongs to.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use camel_protocol::{CloseRequest, EndRequest, Invitation, SecretKey, Seed, SteerRequest, Terms};
use camel_servers::{KeyFile, write_new};
use camel_task::{Deployment, Server, Task, read_text};

const KEY: &str = "organiser.key";
const DEPLOYMENT: &str = "deployment.toml";

/// A deployment, with the key that invites to it and ends it.
pub struct Organiser {
    /// What the operators and the volunteers are given.
    pub deployment: Deployment,
    key: SecretKey,
}

impl Organiser {
    /// The secret key and the public deployment file in `folder`.
    pub fn files(folder: &Path) -> [PathBuf; 2] {
        [KEY, DEPLOYMENT].map(|name| folder.join(name))
    }

    /// Makes a key and a deployment, and writes them into `folder`. It replaces nothing.
    pub fn create(folder: &Path, name: String, task: Task, servers: Vec<Server>) -> Result<Self> {
        let (seed, [key_path, path]) = (Seed::fresh(), Self::files(folder));
        let key = SecretKey::new(&seed);
        let deployment = Deployment::new(task, name, key.public(), servers)?;
        let is_free = !key_path.exists() && !path.exists();
        ensure!(is_free, "{} already holds a deployment; choose another folder", folder.display());
        std::fs::create_dir_all(folder).with_context(|| format!("cannot make the folder {}", folder.display()))?;
        write_new(&key_path, KeyFile::text(&seed).as_bytes(), true)?;
        write_new(&path, deployment.to_toml().as_bytes(), false)?;
        Ok(Self { deployment, key })
    }

    /// The deployment in `folder`, which needs no key.
    pub fn deployment_in(folder: &Path) -> Result<Deployment> {
        let path = folder.join(DEPLOYMENT);
        read_text(&path)?.parse().with_context(|| path.display().to_string())
    }

    /// Reads a folder that [`Organiser::create`] made.
    pub fn open(folder: &Path) -> Result<Self> {
        let (deployment, path) = (Self::deployment_in(folder)?, folder.join(KEY));
        let seed = KeyFile::parse(&read_text(&path)?)
            .with_context(|| format!("{} is damaged, or from a newer Camel", path.display()))?;
        let key = SecretKey::new(&seed);
        ensure!(key.public() == deployment.organiser_key, "{} is not the key of this deployment", path.display());
        Ok(Self { deployment, key })
    }

    /// A new seat.
    pub fn invite(&self) -> Invitation {
        Invitation::issue(&self.key, &self.deployment.rules.deployment, Seed::fresh())
    }

    /// The request that closes the study, and has what waits opened.
    pub fn close_request(&self) -> CloseRequest {
        CloseRequest::new(&self.key, &self.deployment.rules.deployment)
    }

    /// The request that has the holders take submissions on these `terms`.
    pub fn steer_request(&self, terms: Terms) -> SteerRequest {
        SteerRequest::new(&self.key, &self.deployment.rules.deployment, terms)
    }

    /// The request that ends the training for good.
    pub fn end_request(&self) -> EndRequest {
        EndRequest::new(&self.key, &self.deployment.rules.deployment)
    }
}
