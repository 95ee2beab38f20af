//! `output.bin`: a holder's sealed output, from its last check until the round is agreed.
//!
//! It is a header and then what `Output::seal` gives. It is written in place, so that erasing it leaves no copy.
//! S3 hears of it only once it is durable, so one that a crash tore was never cleared.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use camel_protocol::opening::Output;
use camel_protocol::wire::Envelope;

use super::{Problem, StoreError, destroy, private, sync_folder};
use crate::Desk;

const MAGIC: [u8; 12] = *b"camel output";
const VERSION: u32 = 1;

pub(crate) struct OutputFile(pub(crate) PathBuf);

impl OutputFile {
    fn failed(&self, problem: impl Into<Problem>) -> StoreError {
        StoreError::at(&self.0, problem)
    }

    /// Stores `output` durably. There must be none yet.
    pub(crate) fn put(&self, output: &Output, desk: &Desk) -> Result<(), StoreError> {
        let secret = desk.secret.as_ref().expect("outputs are stored in sealed deployments only");
        let write = |path: &Path| -> io::Result<()> {
            let mut file = private().write(true).create_new(true).open(path)?;
            file.write_all(&borsh::to_vec(&(MAGIC, VERSION))?)?;
            file.write_all(&output.seal(&desk.deployment.rules, desk.role, secret))?;
            file.sync_all()?;
            sync_folder(path.canonicalize()?.parent().unwrap_or(path))
        };
        write(&self.0).map_err(|error| self.failed(error))
    }

    /// The output, if there is one. What is not whole is erased.
    pub(crate) fn get(&self, desk: &Desk) -> Result<Option<Output>, StoreError> {
        let rules = &desk.deployment.rules;
        let Some(secret) = &desk.secret else { return Ok(None) };
        // Its shares and its names would each fit a frame.
        let bytes = match self.0.metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Ok(file) if file.len() > 2 * Envelope::limit(rules) as u64 => Vec::new(),
            _ => std::fs::read(&self.0).map_err(|error| self.failed(error))?,
        };
        let header = bytes.strip_prefix(&MAGIC).and_then(<[u8]>::split_first_chunk);
        let output = match header.map(|(version, sealed)| (u32::from_le_bytes(*version), sealed)) {
            Some((VERSION, sealed)) => Output::unseal(sealed, rules, desk.role, secret),
            Some((newer, _)) if newer > VERSION => return Err(self.failed(Problem::Newer(newer))),
            _ => None,
        };
        if output.is_none() {
            tracing::warn!("a stored output is not whole, and is erased");
            self.erase()?;
        }
        Ok(output)
    }

    /// Overwrites it durably, and removes it.
    pub(crate) fn erase(&self) -> Result<(), StoreError> {
        destroy(&self.0).map_err(|error| self.failed(error))
    }
}
