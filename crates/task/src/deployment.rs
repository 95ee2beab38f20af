//! The deployment file: a task, its three servers and its organiser. All of it is public.

use std::net::IpAddr;
use std::str::FromStr;

use camel_protocol::{Hasher, PublicKey, Role, Rules};
use http::Uri;
use serde::{Deserialize, Serialize};

use crate::error::{TaskError, one_line};
use crate::file::parse_versioned;
use crate::{Enrolment, Security, Task};

/// What an operator publishes about its server.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Server {
    /// Which of the three it is.
    pub role: Role,
    /// Who runs it, as shown to volunteers.
    pub operator: String,
    /// Where volunteers connect.
    pub url: String,
    /// The host and port where the other servers connect.
    pub link: String,
    /// The DER certificate that its links are pinned to.
    #[serde(with = "hex::serde")]
    pub certificate: Vec<u8>,
}

impl Server {
    /// Checks the description. Errors name keys under `prefix`.
    pub fn validate(&self, prefix: &str) -> Result<(), TaskError> {
        one_line(&format!("{prefix}operator"), &self.operator, 1..=100)?;
        let url: Uri = self.url.parse().unwrap_or_default();
        let host = url.host().unwrap_or_default();
        let loopback =
            host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
        let private = url.scheme_str() == Some("wss") || (url.scheme_str() == Some("ws") && loopback);
        if !private || self.url.contains('@') {
            let advice =
                "use wss://HOST[:PORT]; plain ws:// is for loopback only, because shares would be readable on the way";
            return Err(TaskError::value(&format!("{prefix}url"), advice));
        }
        if !self.link.parse().is_ok_and(|link: http::uri::Authority| link.port().is_some()) {
            return Err(TaskError::value(&format!("{prefix}link"), "use HOST:PORT"));
        }
        Ok(())
    }
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct DeploymentFile {
    format: u32,
    organiser: String,
    organiser_key: PublicKey,
    task: String,
    servers: Vec<Server>,
}

/// A task and who runs it.
#[derive(Clone, Debug)]
pub struct Deployment {
    /// The task.
    pub task: Task,
    /// Who is asking, as shown to volunteers.
    pub organiser: String,
    /// The key that signs invitations.
    pub organiser_key: PublicKey,
    /// The servers, in the order of their roles.
    pub servers: [Server; 3],
    /// What the protocol enforces, with the digest that all parties compare. Addresses are not in
    /// that digest, so a server can move without starting a new training.
    pub rules: Rules,
}

impl Deployment {
    /// Puts a deployment together, from one description of each role.
    pub fn new(
        task: Task,
        organiser: String,
        organiser_key: PublicKey,
        mut servers: Vec<Server>,
    ) -> Result<Self, TaskError> {
        one_line("organiser", &organiser, 1..=100)?;
        servers.sort_by_key(|server| server.role);
        let servers = (<[Server; 3]>::try_from(servers).ok())
            .filter(|servers| servers.each_ref().map(|server| server.role) == Role::ALL)
            .ok_or_else(|| {
                TaskError::value("servers", "give exactly one server for each of the roles s1, s2 and s3")
            })?;
        let mut hasher = Hasher::new("deployment").with(&task.digest).with(&organiser).with(&organiser_key);
        for (index, server) in servers.iter().enumerate() {
            server.validate(&format!("servers[{index}]."))?;
            if servers[..index].iter().any(|other| other.certificate == server.certificate || other.url == server.url) {
                return Err(TaskError::value(
                    "servers",
                    "two servers share a certificate or a URL; each needs its own",
                ));
            }
            hasher = hasher.with(&server.operator).with(&server.certificate);
        }
        let rules = Rules {
            deployment: hasher.finish(),
            organiser: (task.privacy.enrolment == Enrolment::Invitation).then_some(organiser_key),
            reports: task.privacy.reports as usize,
            run: 1,
            floor: task.privacy.min_volunteers as usize,
            capacity: task.capacity() as usize,
            cover: task.privacy.cover() as usize,
            opened: task.privacy.opened_reports.map(|opened| opened as usize),
            verified: task.privacy.security == Security::Malicious,
        };
        Ok(Self { task, organiser, organiser_key, servers, rules })
    }

    /// The server with `role`.
    pub fn server(&self, role: Role) -> &Server {
        &self.servers[role.index()]
    }

    /// The text of the deployment file.
    pub fn to_toml(&self) -> String {
        let file = DeploymentFile {
            format: 1,
            organiser: self.organiser.clone(),
            organiser_key: self.organiser_key,
            task: self.task.text().to_owned(),
            servers: self.servers.to_vec(),
        };
        toml::to_string(&file).expect("strings and tables are valid TOML")
    }
}

impl FromStr for Deployment {
    type Err = TaskError;

    fn from_str(text: &str) -> Result<Self, TaskError> {
        let file: DeploymentFile = parse_versioned(text)?;
        Self::new(file.task.parse()?, file.organiser, file.organiser_key, file.servers)
    }
}
