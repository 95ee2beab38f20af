//! Three server processes on this machine, set up as three operators would. For the demo, the benchmark and tests.

use std::fs::File;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use camel_protocol::{CloseRequest, EndRequest, Invitation, Role, SecretKey, Seed, SteerRequest, Terms};
use camel_task::{Deployment, Task};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::process::{Child, Command};

use super::training::DEPLOYMENT;
use crate::{Folder, NewServer, ServerError, write_new};

/// Three servers' folders, and their organiser.
pub struct LocalServers {
    /// The deployment in each folder.
    pub deployment: Deployment,
    /// Each server's health and metrics.
    pub admin: [SocketAddr; 3],
    root: PathBuf,
    organiser: SecretKey,
}

/// Holds a free port below the range that systems use for outgoing connections, so that none of
/// those takes it before its server starts.
fn reserve() -> io::Result<TcpListener> {
    let mut generator = Seed::fresh().generator();
    let mut attempt = || TcpListener::bind((Ipv4Addr::LOCALHOST, 10_000 + (generator.next_u64() % 22_000) as u16));
    (0..100).find_map(|_| attempt().ok()).map_or_else(attempt, Ok)
}

impl LocalServers {
    /// Sets the folders up under `root`. S1 measures accuracy on `test_data`.
    pub fn create(root: &Path, task: Task, test_data: Option<&Path>) -> Result<Self, ServerError> {
        let no_port = |error| ServerError::Listen((Ipv4Addr::LOCALHOST, 0).into(), error);
        let reserved: Vec<_> = (0..9).map(|_| reserve()).collect::<Result<_, _>>().map_err(no_port)?;
        let addresses: Vec<_> =
            reserved.iter().map(TcpListener::local_addr).collect::<Result<_, _>>().map_err(no_port)?;
        let mut servers = Vec::new();
        for (role, &[listen, link_listen, admin]) in Role::ALL.into_iter().zip(addresses.as_chunks().0) {
            let new = NewServer {
                role,
                operator: format!("Local operator {}", role.index() + 1),
                url: format!("ws://{listen}"),
                link: link_listen.to_string(),
                listen,
                link_listen,
                admin_listen: Some(admin),
                test_data: test_data.filter(|_| role == Role::S1).map(Path::to_owned),
                acme: None,
            };
            servers.push(Folder::read_description(&Folder::create(&root.join(role.to_string()), &new)?)?);
        }
        let organiser = SecretKey::new(&Seed::fresh());
        let deployment = Deployment::new(task, "The Camel demo".to_owned(), organiser.public(), servers)?;
        let local = Self { deployment, admin: [2, 5, 8].map(|i| addresses[i]), root: root.to_owned(), organiser };
        for role in Role::ALL {
            write_new(&local.folder(role).join(DEPLOYMENT), local.deployment.to_toml().as_bytes(), false)?;
        }
        Ok(local)
    }

    /// The folder of `role`.
    pub fn folder(&self, role: Role) -> PathBuf {
        self.root.join(role.to_string())
    }

    /// The file that `role` logs to.
    pub fn log(&self, role: Role) -> PathBuf {
        self.folder(role).join("server.log")
    }

    /// Changes the text of a file in the folder of `role`.
    pub fn edit(&self, role: Role, name: &str, change: impl FnOnce(String) -> String) -> io::Result<()> {
        let path = self.folder(role).join(name);
        std::fs::write(&path, change(std::fs::read_to_string(&path)?))
    }

    /// The whole response of an admin route.
    pub async fn get(&self, role: Role, route: &str) -> io::Result<String> {
        let (mut stream, mut response) = (TcpStream::connect(self.admin[role.index()]).await?, String::new());
        stream.write_all(format!("GET {route} HTTP/1.0\r\n\r\n").as_bytes()).await?;
        stream.read_to_string(&mut response).await.map(|_| response)
    }

    /// The metric `camel_NAME`, if the server answers with it.
    pub async fn metric(&self, role: Role, name: &str) -> Option<u64> {
        let (text, prefix) = (self.get(role, "/metrics").await.ok()?, format!("camel_{name} "));
        text.lines().find_map(|line| line.strip_prefix(&prefix))?.parse().ok()
    }

    /// A `field` of a started server's status, such as `VmHWM:`, where Linux's `/proc` tells.
    pub fn kibibytes(server: &Child, field: &str) -> Option<u64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", server.id()?)).ok()?;
        status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse().ok())
    }

    /// A new seat.
    pub fn invite(&self) -> Invitation {
        Invitation::issue(&self.organiser, &self.deployment.rules.deployment, Seed::fresh())
    }

    /// The organiser's request to close the study.
    pub fn close_request(&self) -> CloseRequest {
        CloseRequest::new(&self.organiser, &self.deployment.rules.deployment)
    }

    /// The organiser's request for new `terms`.
    pub fn steer_request(&self, terms: Terms) -> SteerRequest {
        SteerRequest::new(&self.organiser, &self.deployment.rules.deployment, terms)
    }

    /// The organiser's request to end it.
    pub fn end_request(&self) -> EndRequest {
        EndRequest::new(&self.organiser, &self.deployment.rules.deployment)
    }

    /// Starts `camel serve` for `role`. Dropping the child kills it.
    pub fn start(&self, camel: &Path, role: Role) -> io::Result<Child> {
        let log = File::options().create(true).append(true).open(self.log(role))?;
        Command::new(camel)
            .arg("serve")
            .arg(self.folder(role))
            .stdin(Stdio::null())
            .stderr(log)
            .kill_on_drop(true)
            .spawn()
    }
}
