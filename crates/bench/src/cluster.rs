//! Three `camel serve` processes with TLS on every port, and what they report.

use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use camel_protocol::Role;
use camel_servers::LocalServers;
use camel_task::Task;
use rustls::RootCertStore;
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};
use tokio::sync::mpsc;
use tokio_rustls::TlsConnector;

use crate::Network;

/// A crowd that shares the servers' cores is slow to connect, and the largest rounds are slow.
const SETTINGS: &str = "
[tls]
certificate = '../certificate.pem'
key = '../key.pem'
[limits]
handshake_seconds = 300
attempt_seconds = 3600
";

/// What a server logs when a round can no longer be timed.
const BROKEN: &str = "an attempt broke off after its roster closed";

/// A line of a server's log, or `None` when it ends, with the time that it was heard.
type Heard = (Role, Instant, Option<String>);

pub(crate) struct Cluster {
    pub(crate) local: LocalServers,
    /// Trusts these servers' certificate.
    pub(crate) connector: TlsConnector,
    children: Vec<Child>,
    logs: mpsc::UnboundedReceiver<Heard>,
    _root: tempfile::TempDir,
}

impl Cluster {
    pub(crate) async fn start(camel: &Path, task: Task, network: Network) -> Result<Self> {
        let root = tempfile::Builder::new().prefix("camel-bench-").tempdir()?;
        let local = LocalServers::create(root.path(), task, None)?;
        let tls = rcgen::generate_simple_self_signed(["localhost".to_owned()])?;
        let write = |name: &str, label: &str, der: &[u8]| {
            std::fs::write(root.path().join(name), pem::encode(&pem::Pem::new(label, der)))
        };
        write("certificate.pem", "CERTIFICATE", tls.cert.der())?;
        write("key.pem", "PRIVATE KEY", &tls.signing_key.serialize_der())?;
        let mut roots = RootCertStore::empty();
        roots.add(tls.cert.der().clone())?;
        let connector = camel_native_host::trusting(roots).into();

        let mut deployment = local.deployment.clone();
        for server in &mut deployment.servers {
            server.link = network.path_to(server.link.parse()?).await?.to_string();
        }
        let ((sender, logs), mut children) = (mpsc::unbounded_channel(), Vec::new());
        for role in Role::ALL {
            local.edit(role, "server.toml", |text| text + SETTINGS)?;
            local.edit(role, "deployment.toml", |_| deployment.to_toml())?;
            let mut command = Command::new(camel);
            command.args(["serve", "--json"]).arg(local.folder(role)).stdin(Stdio::null()).stderr(Stdio::piped());
            let mut child = command.kill_on_drop(true).spawn()?;
            let (mut lines, sender) = (BufReader::new(child.stderr.take().context("no log")?).lines(), sender.clone());
            tokio::spawn(async move {
                while let Ok(Some(line)) = lines.next_line().await {
                    let _ = sender.send((role, Instant::now(), Some(line)));
                }
                sender.send((role, Instant::now(), None))
            });
            children.push(child);
        }
        let mut cluster = Self { local, connector, children, logs, _root: root };
        cluster.hear("linked", &Role::ALL).await?;
        Ok(cluster)
    }

    /// Waits until each of `roles` logs `message`. Returns when each did, and its fields.
    pub(crate) async fn hear(&mut self, message: &str, roles: &[Role]) -> Result<Vec<(Instant, Value)>> {
        let mut found = vec![None; roles.len()];
        while found.contains(&None) {
            let (role, time, line) = self.logs.recv().await.context("the servers have ended")?;
            let line = line.with_context(|| format!("{role} has ended"))?;
            let is_sound = |event: &Value| event["level"] != "ERROR" && event["message"] != BROKEN;
            let Some(event) = serde_json::from_str::<Value>(&line).ok().filter(is_sound) else {
                bail!("{role} says: {line}");
            };
            if let (true, Some(index)) = (event["message"] == message, roles.iter().position(|&wanted| wanted == role))
            {
                found[index] = Some((time, event));
            }
        }
        Ok(found.into_iter().flatten().collect())
    }

    /// Bytes that the servers have sent each other.
    pub(crate) async fn link_bytes(&self) -> Result<u64> {
        let mut total = 0;
        for role in Role::ALL {
            total += self.local.metric(role, "link_bytes_total").await.context("no count of bytes")?;
        }
        Ok(total)
    }

    /// The most memory that any server has held, where Linux's `/proc` tells.
    pub(crate) fn peak_mib(&self) -> Option<u64> {
        let peak = |child| LocalServers::kibibytes(child, "VmHWM:");
        self.children.iter().filter_map(peak).max().map(|kib| kib.div_ceil(1024))
    }

    /// Ends the servers before their folders go.
    pub(crate) async fn stop(mut self) -> Result<()> {
        for child in &mut self.children {
            child.kill().await?;
        }
        Ok(())
    }
}
