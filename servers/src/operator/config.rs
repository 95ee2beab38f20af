//! `server.toml`: one operator's private settings (`docs/operating.md`).

use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use axum::http::Uri;
use camel_protocol::Role;
use camel_task::Task;
use ipnet::IpNet;
use rustls::pki_types::DnsName;
use serde::{Deserialize, Serialize};

/// Bounds on what others can make a server do.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Limits {
    /// Connections from volunteers and watchers.
    pub(crate) connections: NonZeroU32,
    /// Those from one address. `door::addresses` has the default of this and the next.
    pub(crate) connections_per_address: Option<NonZeroU32>,
    /// Connections from one address that submit to one training with open enrolment.
    pub(crate) visits_per_hour: Option<NonZeroU32>,
    /// Connections to one training that hold no seat.
    pub(crate) watchers: u32,
    /// Frames read from one connection in a second.
    pub(crate) frames_per_second: NonZeroU32,
    /// From a connection's first byte to its join, or to a link's greeting.
    pub(crate) handshake_seconds: NonZeroU32,
    /// From a closed roster to an agreed model.
    pub(crate) attempt_seconds: NonZeroU32,
    failed_attempts: Option<NonZeroU32>,
}

impl Default for Limits {
    fn default() -> Self {
        let positive = |value| NonZeroU32::new(value).expect("the defaults are positive");
        Self {
            connections: positive(12_000),
            connections_per_address: None,
            visits_per_hour: None,
            watchers: 1000,
            frames_per_second: positive(200),
            handshake_seconds: positive(10),
            attempt_seconds: positive(120),
            failed_attempts: None,
        }
    }
}

impl Limits {
    /// Attempts that may break off after their roster closed, before the server halts. In a drop-in
    /// task each can cost a roster of people who will not come again.
    pub(crate) fn failed_attempts(&self, task: &Task) -> u32 {
        self.failed_attempts.map_or(if task.round.is_drop_in() { 3 } else { 20 }, NonZeroU32::get)
    }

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

/// Where a certificate is ordered, and for whom.
#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Acme {
    /// The name that it is for.
    pub host: String,
    /// The operator's email address, for the authority.
    pub contact: String,
    /// The address of the authority's directory.
    #[serde(default = "lets_encrypt")]
    pub directory: String,
}

fn lets_encrypt() -> String {
    Acme::LETS_ENCRYPT.to_owned()
}

impl Acme {
    /// The usual directory.
    pub const LETS_ENCRYPT: &str = instant_acme::LetsEncrypt::Production.url();

    pub(crate) fn mailto(&self) -> String {
        format!("mailto:{}", self.contact.trim_start_matches("mailto:"))
    }

    /// Refuses what no authority would take.
    pub(crate) fn validate(&self) -> Result<(), String> {
        let Self { host, contact, directory } = self;
        let is_name = |name: &str| name.contains('.') && !name.ends_with('.') && DnsName::try_from(name).is_ok();
        let is_mailbox = |user: &str| !user.is_empty() && !user.contains([' ', ',', '<', '?']) && user.is_ascii();
        if !is_name(host) && host != "localhost" {
            Err(format!("a certificate is for a public name such as camel.example.org, and {host:?} is not one"))
        } else if !contact.split_once('@').is_some_and(|(user, domain)| is_mailbox(user) && is_name(domain)) {
            Err(format!("the contact must be one email address, and {contact:?} is not"))
        } else if !directory.parse().is_ok_and(|address: Uri| address.scheme_str() == Some("https")) {
            Err(format!("the authority's directory must be an https:// address, and {directory:?} is not"))
        } else {
            Ok(())
        }
    }
}

/// An address or a network whose word is taken for where a request comes from.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Proxy(pub(crate) IpNet);

impl TryFrom<String> for Proxy {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        network.map(Self).map_err(|_| format!("{text:?} is not an address such as \"127.0.0.1\" or \"10.0.0.0/8\""))
    }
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
    #[serde(default)]
    pub(crate) proxies: Vec<Proxy>,
    pub(crate) tls: Option<TlsFiles>,
    pub(crate) acme: Option<Acme>,
    #[serde(default)]
    pub(crate) limits: Limits,
}

impl Config {
    pub(crate) fn validate(&self) -> Result<(), String> {
        match (&self.tls, &self.acme) {
            (Some(_), Some(_)) => Err("the certificate comes from [tls] or from [acme]; take one out".to_owned()),
            (None, Some(acme)) => acme.validate(),
            (None, None) if !self.listen.ip().is_loopback() => {
                let problem = "`listen` is not a loopback address, so it needs a [tls] table or an [acme] one; or listen \
                               on 127.0.0.1 behind a proxy";
                Err(problem.to_owned())
            }
            _ => Ok(()),
        }
    }
}
