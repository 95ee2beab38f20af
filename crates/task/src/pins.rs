//! What a neutral page knows of its three servers, and the studies that it therefore shows (`docs/protocol.md`, "The
//! neutral page").

use camel_protocol::{Digest, Role, ServerKeys};
use http::Uri;
use serde::{Deserialize, Serialize};

use crate::{Deployment, Server, TaskError};

const FORMAT: u32 = 1;

/// One server, by the word of the page's publisher.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Pinned {
    /// Who runs it.
    pub operator: String,
    /// The only address at which the page reaches it.
    pub url: String,
    /// Each that it has had. A study keeps those that it began with.
    pub keys: Vec<ServerKeys>,
}

impl Pinned {
    /// The host in `url`, with any port.
    pub fn host(&self) -> String {
        self.url.parse::<Uri>().unwrap_or_default().authority().map(ToString::to_string).unwrap_or_default()
    }

    fn add(&mut self, keys: ServerKeys) {
        if !self.keys.contains(&keys) {
            self.keys.push(keys);
        }
    }
}

/// All that a neutral page is published with.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Pins {
    format: u32,
    /// In the order of their roles.
    pub servers: [Pinned; 3],
    /// The files of the encoders that are on the page.
    pub encoders: Vec<String>,
}

/// Why a neutral page shows nothing of a study. It quotes no word of the study's.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    /// A server's copy is not the deployment that was asked for.
    #[error("the server at {0} gives another study than this link names, so it is faulty or cheating")]
    Lie(String),
    /// No copy can be read.
    #[error("this page cannot read the study, which may be for a newer Camel; the page must be published again")]
    Unreadable,
    /// The deployment has no keys.
    #[error("the study is unsealed, and this page shows sealed ones only")]
    Unsealed,
    /// The deployment lists keys that are not pinned.
    #[error(
        "the study has a key for {1} that this page does not know; if that server's operator has replaced its key, the \
         page must be published again"
    )]
    Keys(Role, String),
    /// The task's encoder is not on the page.
    #[error("the study needs an encoder that is not on this page")]
    Encoder,
}

/// A security policy must be able to name the host, and to name nothing more.
fn check_host(pinned: &Pinned) -> Result<(), TaskError> {
    if pinned.host().bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-:".contains(&byte)) {
        return Ok(());
    }
    Err(TaskError::value("url", format!("a page cannot be bound to {:?}; give the server a host name", pinned.url)))
}

impl Pins {
    /// From one or more `descriptions` of each server. The first of each gives its name and address.
    pub fn new(descriptions: &[Server]) -> Result<Self, TaskError> {
        let refuse = |advice: String| TaskError::value("servers", advice);
        let pin = |role: Role| {
            let mut own = descriptions.iter().filter(|server| server.role == role).peekable();
            let first = own.peek().ok_or_else(|| refuse(format!("none is {role}; give a file for each role")))?;
            let mut pinned = Pinned { operator: first.operator.clone(), url: first.url.clone(), keys: Vec::new() };
            for server in own {
                server.validate("")?;
                let keyless = || refuse(format!("{role} has no keys; its operator runs `camel operator rekey`"));
                pinned.add(server.keys.ok_or_else(keyless)?);
            }
            check_host(&pinned).map(|()| pinned)
        };
        let servers = [pin(Role::S1)?, pin(Role::S2)?, pin(Role::S3)?];
        let clash = |a: &Pinned, b: &Pinned| a.url == b.url || a.keys.iter().any(|keys| b.keys.contains(keys));
        if [(0, 1), (0, 2), (1, 2)].into_iter().any(|(a, b)| clash(&servers[a], &servers[b])) {
            return Err(refuse("two servers share a key or a URL; each needs its own".to_owned()));
        }
        Ok(Self { format: FORMAT, servers, encoders: Vec::new() })
    }

    /// Whether this program knows their format, and they are as [`Pins::new`] makes them.
    pub fn is_sound(&self) -> bool {
        self.format == FORMAT && self.servers.iter().all(|pinned| check_host(pinned).is_ok())
    }

    /// Adds what an `earlier` edition of the page had, so that its studies go on. A server with another name and another
    /// address is another server.
    pub fn keep(&mut self, earlier: Self) {
        for (own, earlier) in self.servers.iter_mut().zip(earlier.servers) {
            if own.operator == earlier.operator || own.url == earlier.url {
                earlier.keys.into_iter().for_each(|keys| own.add(keys));
            }
        }
        self.encoders.extend(earlier.encoders);
        self.encoders.sort();
        self.encoders.dedup();
    }

    /// `deployment` with the pinned names and addresses in place of its own, if the page can show it.
    pub fn admit(&self, mut deployment: Deployment) -> Result<Deployment, Refusal> {
        for (server, pinned) in deployment.servers.iter_mut().zip(&self.servers) {
            if !pinned.keys.contains(&server.keys.ok_or(Refusal::Unsealed)?) {
                return Err(Refusal::Keys(server.role, pinned.host()));
            }
            (server.operator, server.url) = (pinned.operator.clone(), pinned.url.clone());
        }
        let lacks = |name: String| !self.encoders.contains(&name);
        let lacks_encoder = deployment.task.model.encoder().is_some_and(|(step, _)| lacks(step.file_name()));
        if lacks_encoder { Err(Refusal::Encoder) } else { Ok(deployment) }
    }

    /// The study that a link names by its `digest`, from the three servers' `copies` of it.
    pub fn open(&self, digest: Digest, copies: [&str; 3]) -> Result<Deployment, Refusal> {
        let first: Option<Deployment> = copies[0].parse().ok();
        let digest_of = |deployment: &Deployment| deployment.rules.deployment;
        // Reading one runs the accountant.
        let found = copies.map(|copy| {
            if copy == copies[0] { first.as_ref().map(digest_of) } else { copy.parse().ok().as_ref().map(digest_of) }
        });
        match (found.iter().position(|&found| found != Some(digest)), first) {
            (None, Some(deployment)) => self.admit(deployment),
            (Some(liar), _) if found.iter().any(Option::is_some) => {
                // Where none is right, one that cannot be read may be honest, and from a newer Camel.
                let other = found.iter().position(|found| found.is_some_and(|found| found != digest));
                Err(Refusal::Lie(self.servers[other.unwrap_or(liar)].host()))
            }
            _ => Err(Refusal::Unreadable),
        }
    }
}
