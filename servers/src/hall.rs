//! The trainings that one server hosts, as its ports find them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use camel_protocol::Digest;
use prometheus_client::metrics::counter::Counter;
use tokio_util::sync::CancellationToken;

use crate::door::certificate::Certificate;
use crate::links::Callers;
use crate::links::tls::Identity;
use crate::operator::config::Limits;
use crate::{Desk, TrainingFolder, locked};

/// A training whose engine runs.
pub(crate) struct Running {
    pub(crate) desk: Arc<Desk>,
    /// The text of its deployment file.
    pub(crate) file: Bytes,
    pub(crate) callers: Callers,
    /// Cancelled when the engine ends. All of the training's connections end with it.
    pub(crate) closed: CancellationToken,
}

/// Why a training does not run.
#[derive(Clone)]
pub(crate) enum Absence {
    Unknown,
    /// It is starting, or has failed and will be tried again.
    Down(String),
    Retired,
}

#[derive(Clone)]
pub(crate) struct Entry {
    /// Unknown while the deployment file in the server's own folder has not been read.
    pub(crate) digest: Option<Digest>,
    pub(crate) state: Result<Arc<Running>, Absence>,
}

/// What all of a server's trainings share.
pub(crate) struct Hall {
    pub(crate) limits: Limits,
    pub(crate) identity: Identity,
    pub(crate) certificate: Option<Arc<Certificate>>,
    /// Connections that were turned away before they reached a training.
    pub(crate) refused: Counter,
    /// By the digests that name their folders. The server's own has none.
    entries: Mutex<BTreeMap<Option<[u8; 32]>, Entry>>,
}

impl Hall {
    pub(crate) fn new(limits: Limits, identity: Identity, certificate: Option<Arc<Certificate>>) -> Self {
        Self { limits, identity, certificate, refused: Counter::default(), entries: Mutex::default() }
    }

    pub(crate) fn post(&self, folder: &TrainingFolder, state: Result<Arc<Running>, Absence>) {
        let (mut entries, key) = (locked(&self.entries), folder.accepted.map(|digest| digest.0));
        let digest = state.as_ref().ok().map(|running| running.desk.deployment.rules.deployment);
        let digest = folder.accepted.or(digest).or_else(|| entries.get(&key)?.digest);
        entries.insert(key, Entry { digest, state });
    }

    pub(crate) fn forget(&self, accepted: Option<Digest>) {
        locked(&self.entries).remove(&accepted.map(|digest| digest.0));
    }

    /// The training with this digest, or with `None` the one in the server's own folder.
    pub(crate) fn find(&self, digest: Option<Digest>) -> Result<Arc<Running>, Absence> {
        let entries = locked(&self.entries);
        // Until it has been read, the own training may be any.
        let may_be =
            |own: &&Entry| own.digest == digest || matches!((own.digest, &own.state), (None, Err(Absence::Down(_))));
        let entry = entries.get(&digest.map(|digest| digest.0)).or_else(|| entries.get(&None).filter(may_be));
        entry.map_or(Err(Absence::Unknown), |entry| entry.state.clone())
    }

    pub(crate) fn entries(&self) -> Vec<Entry> {
        locked(&self.entries).values().cloned().collect()
    }

    pub(crate) fn running(&self) -> impl Iterator<Item = Arc<Running>> {
        self.entries().into_iter().filter_map(|entry| entry.state.ok())
    }

    /// The number that run.
    pub(crate) fn count(&self) -> usize {
        locked(&self.entries).values().filter(|entry| entry.state.is_ok()).count()
    }
}
