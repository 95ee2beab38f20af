//! The deployment file: a task, its three servers and its organiser. All of it is public.

use std::net::IpAddr;
use std::str::FromStr;

use camel_protocol::{CloseRequest, Closure, Hasher, PublicKey, Role, Rules, ServerKeys, SteerRequest, Steering};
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
    /// What volunteers seal halves to, and check its word against. Files of format 1 have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub keys: Option<ServerKeys>,
}

/// Whether `host` is the machine itself, so that nobody is on the way to it.
pub fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}

impl Server {
    /// The format of a file that describes this server.
    pub fn format(&self) -> u32 {
        if self.keys.is_some() { 2 } else { 1 }
    }

    /// The host in `url`. Unlike the operator's name, it is vouched for by TLS.
    pub fn host(&self) -> String {
        self.url.parse::<Uri>().unwrap_or_default().host().unwrap_or_default().to_owned()
    }

    /// Checks the description. Errors name keys under `prefix`.
    pub fn validate(&self, prefix: &str) -> Result<(), TaskError> {
        one_line(&format!("{prefix}operator"), &self.operator, 1..=100)?;
        let url: Uri = self.url.parse().unwrap_or_default();
        let loopback = is_loopback(&self.host());
        let private = url.scheme_str() == Some("wss") || (url.scheme_str() == Some("ws") && loopback);
        if !private || self.url.contains('@') {
            let advice =
                "use wss://HOST[:PORT]; plain ws:// is for loopback only, because shares would be readable on the way";
            return Err(TaskError::value(&format!("{prefix}url"), advice));
        }
        if !self.link.parse().is_ok_and(|link: http::uri::Authority| link.port().is_some()) {
            return Err(TaskError::value(&format!("{prefix}link"), "use HOST:PORT"));
        }
        // Found only when sealing, it would let its server time work that the ledger never charges.
        if self.keys.is_some_and(|keys| !keys.can_seal()) {
            return Err(TaskError::value(&format!("{prefix}keys"), "this sealing key hides nothing; make a new one"));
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
    /// Puts a deployment together, from one description of each role. It is sealed if all three have keys.
    pub fn new(
        task: Task,
        organiser: String,
        organiser_key: PublicKey,
        mut servers: Vec<Server>,
    ) -> Result<Self, TaskError> {
        one_line("organiser", &organiser, 1..=100)?;
        servers.sort_by_key(|server| server.role);
        let keyless = servers.iter().find(|server| server.keys.is_none()).map(|server| server.role);
        if let Some(role) = keyless {
            if task.round.is_drop_in() || task.format > 1 {
                let (what, otherwise) = if task.round.is_drop_in() {
                    ("a drop-in study", "")
                } else {
                    ("a task of format 2", ". Or draft the task with `camel task new --format 1`")
                };
                let advice = format!(
                    "{what} needs every server's keys, and {role} has none; its operator runs \
                     `camel operator rekey`, and sends the new public.toml{otherwise}"
                );
                return Err(TaskError::value("servers", advice));
            }
            servers.iter_mut().for_each(|server| server.keys = None);
        }
        let servers = (<[Server; 3]>::try_from(servers).ok())
            .filter(|servers| servers.each_ref().map(|server| server.role) == Role::ALL)
            .ok_or_else(|| {
                TaskError::value("servers", "give exactly one server for each of the roles s1, s2 and s3")
            })?;
        let label = if keyless.is_none() { "sealed deployment" } else { "deployment" };
        let mut hasher = Hasher::new(label).with(&task.digest).with(&organiser).with(&organiser_key);
        for (index, server) in servers.iter().enumerate() {
            server.validate(&format!("servers[{index}]."))?;
            let shares_a_key = |other: &Server| {
                other.keys.zip(server.keys).is_some_and(|(a, b)| a.signing == b.signing || a.sealing == b.sealing)
            };
            let clashes = |other: &Server| {
                other.certificate == server.certificate || other.url == server.url || shares_a_key(other)
            };
            if servers[..index].iter().any(clashes) {
                return Err(TaskError::value(
                    "servers",
                    "two servers share a certificate, a key or a URL; each needs its own",
                ));
            }
            hasher = hasher.with(&server.operator).with(&server.certificate);
            if let Some(keys) = &server.keys {
                hasher = hasher.with(keys);
            }
        }
        let rules = Rules {
            deployment: hasher.finish(),
            organiser: (task.privacy.enrolment == Enrolment::Invitation).then_some(organiser_key),
            reports: task.privacy.reports as usize,
            directions: task.directions(),
            lanes: task.lanes(),
            run: 1,
            floor: task.privacy.min_volunteers as usize,
            capacity: task.capacity() as usize,
            cover: task.privacy.cover() as usize,
            opened: task.privacy.opened_reports.map(|opened| opened as usize),
            verified: task.privacy.security == Security::Malicious,
            numbers: keyless.is_none().then_some(task.privacy.max_submissions()),
            floor_once_closed: task.floor_once_closed(),
            stores_output: task.format > 1 && task.round.is_drop_in(),
        };
        Ok(Self { task, organiser, organiser_key, servers, rules })
    }

    /// The server with `role`.
    pub fn server(&self, role: Role) -> &Server {
        &self.servers[role.index()]
    }

    /// The closure, if the organiser made `request` and the task can be closed.
    pub fn closure(&self, request: CloseRequest) -> Option<Closure> {
        request.verify(&self.organiser_key, &self.rules.deployment).filter(|_| self.rules.can_close())
    }

    /// The steering, if the organiser made `request` and the task has format 2.
    pub fn steering(&self, request: SteerRequest) -> Option<Steering> {
        request.verify(&self.organiser_key, &self.rules.deployment).filter(|_| self.rules.can_close())
    }

    /// The longest that a round which meets the floor waits for the rest.
    pub fn deadline(&self) -> std::time::Duration {
        std::time::Duration::from_secs_f64(self.task.round.deadline_seconds)
    }

    /// The text of the deployment file.
    pub fn to_toml(&self) -> String {
        let file = DeploymentFile {
            format: self.servers[0].format(),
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
        let file: DeploymentFile = parse_versioned(text, 2)?;
        if file.servers.iter().any(|server| server.format() != file.format) {
            return Err(TaskError::value("servers", "in format 2 every server has `keys`, and in format 1 none has"));
        }
        Self::new(file.task.parse()?, file.organiser, file.organiser_key, file.servers)
    }
}
