//! The locks that keep two processes from one folder. Each lasts until its file is dropped or its process ends.
//!
//! A server holds `server.lock`, and `training.lock` in each training that it runs. A server of the first release
//! holds only the former, and is told from a later one by leaving it empty.

use std::fs::{File, TryLockError};
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use crate::{Folder, ServerError, TrainingFolder};

const SERVER: &str = "server.lock";
const TRAINING: &str = "training.lock";

fn is_held(path: &Path) -> bool {
    File::open(path).is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

fn take(folder: &Path, name: &str, refusal: &str) -> Result<File, ServerError> {
    let path = folder.join(name);
    let file = File::options().write(true).create(true).truncate(false).open(&path);
    let file = file.map_err(|error| ServerError::file(&path, error))?;
    // A command that asks whether it is held holds it for an instant.
    for _ in 0..20 {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(10)),
            Err(error) => return Err(ServerError::file(&path, error)),
        }
    }
    Err(ServerError::file(folder, refusal))
}

impl Folder {
    /// Whether a server is running in the folder.
    pub fn is_running(&self) -> bool {
        is_held(&self.join(SERVER))
    }

    pub(crate) fn lock(&self) -> Result<File, ServerError> {
        let mut file = take(&self.path, SERVER, "another server is running in this folder")?;
        // On a full disk it stays empty, which only makes commands more careful.
        let _ = file.write_all(b"2\n");
        Ok(file)
    }
}

impl TrainingFolder {
    fn is_under_first_release(&self) -> bool {
        let path = self.path.join(SERVER);
        is_held(&path) && path.metadata().is_ok_and(|file| file.len() == 0)
    }

    pub(super) fn is_locked(&self) -> bool {
        is_held(&self.path.join(TRAINING)) || self.is_under_first_release()
    }

    /// Claims the training, for the server that holds its folder.
    pub(crate) fn lock(&self) -> Result<File, ServerError> {
        take(&self.path, TRAINING, "this training is running, or another command is at work on it; stop that first")
    }

    /// A server of the first release heeds neither a training's lock nor its retirement.
    pub(super) fn refuse_under_first_release(&self) -> Result<(), ServerError> {
        if self.is_under_first_release() {
            return Err(ServerError::file(&self.path, "a server is running in this folder; stop it first"));
        }
        Ok(())
    }

    /// Claims the training, for a command.
    pub(super) fn claim(&self) -> Result<File, ServerError> {
        self.refuse_under_first_release()?;
        self.lock()
    }
}
