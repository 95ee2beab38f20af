//! `server.toml`: one operator's private settings (`docs/operating.md`).

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use camel_protocol::Role;
use serde::Deserialize;

/// Bounds on what others can make a server do.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Limits {
    /// Connections from volunteers and watchers.
    pub connections: NonZeroU32,
    /// Those of them that hold no seat.
    pub watchers: u32,
    /// Frames read from one connection in a second.
    pub frames_per_second: NonZeroU32,
    /// From a connection's first byte to its join, or to a link's greeting.
    pub handshake_seconds: NonZeroU32,
    /// From a closed roster to an agreed model.
    pub attempt_seconds: NonZeroU32,
    /// Attempts that may break off after their roster closed, before the server halts.
    pub failed_attempts: NonZeroU32,
}

impl Default for Limits {
    fn default() -> Self {
        let positive = |value| NonZeroU32::new(value).expect("the defaults are positive");
        Self {
            connections: positive(12_000),
            watchers: 1000,
            frames_per_second: positive(200),
            handshake_seconds: positive(10),
            attempt_seconds: positive(120),
            failed_attempts: positive(20),
        }
    }
}

impl Limits {
    pub(crate) fn handshake(&self) -> Duration {
        Duration::from_secs(self.handshake_seconds.get().into())
    }
}

/// The PEM files for serving wss directly.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TlsFiles {
    pub(crate) certificate: PathBuf,
    pub(crate) key: PathBuf,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    #[serde(rename = "format")]
    _format: u32,
    pub(crate) role: Role,
    pub(crate) listen: SocketAddr,
    pub(crate) link_listen: SocketAddr,
    pub(crate) admin_listen: Option<SocketAddr>,
    pub(crate) test_data: Option<PathBuf>,
    pub(crate) tls: Option<TlsFiles>,
    #[serde(default)]
    pub(crate) limits: Limits,
}
