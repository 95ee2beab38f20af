//! The demo's three server processes and its page, for as long as they run.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, bail};
use camel_data::Examples;
use camel_protocol::Role;
use camel_servers::LocalServers;
use futures::future::select_all;
use tokio::net::TcpListener;
use tokio::process::Child;
use tokio_util::sync::CancellationToken;

use super::{Setup, site};
use crate::common::stop_on_hangup;
use crate::page;

pub(super) struct Stage<'a> {
    local: &'a LocalServers,
    servers: Vec<Child>,
    stop: CancellationToken,
    opened: Arc<AtomicBool>,
}

impl<'a> Stage<'a> {
    /// Starts the servers and the page, where visitors can take the `spare` examples.
    pub(super) async fn open(
        setup: &Setup<'_>,
        local: &'a LocalServers,
        encoder: Vec<(String, Vec<u8>)>,
        (natives, spare): (usize, Vec<Examples>),
        stop: CancellationToken,
    ) -> Result<Self> {
        let port = setup.arguments.port.unwrap_or(0);
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
            .await
            .with_context(|| format!("cannot serve the page on port {port}"))?;
        stop_on_hangup(&stop)?;
        let camel = std::env::current_exe()?;
        let servers = Role::ALL.iter().map(|&role| local.start(&camel, role)).collect::<Result<_, _>>()?;

        let opened = Arc::<AtomicBool>::default();
        eprintln!("{}: {natives} native volunteers, and sample data for {} visitors.", setup.task.name, spare.len());
        if let Some(page) = setup.page.clone() {
            println!("Open http://{}/ to watch or to join. Ctrl-C stops the demo.", listener.local_addr()?);
            let spare = spare.into_iter().map(|examples| (local.invite(), examples)).collect();
            let routes = site::routes(site::Files { page, encoder }, &local.deployment, spare, opened.clone());
            tokio::spawn(axum::serve(listener, routes).into_future());
        } else {
            eprintln!("Running with no page to open: {}.", page::ABSENT);
        }
        Ok(Self { local, servers, stop, opened })
    }

    /// Whether a browser has loaded the page.
    pub(super) fn has_audience(&self) -> bool {
        self.opened.load(Ordering::Relaxed)
    }

    /// What `work` comes to, unless the demo is stopped first.
    pub(super) async fn during<T>(&mut self, work: impl Future<Output = Result<T>>) -> Result<Option<T>> {
        tokio::select! {
            biased;
            () = self.stop.cancelled() => Ok(None),
            result = first_exit(self.local, &mut self.servers) => result.map(|()| None),
            result = work => result.map(Some),
        }
    }

    /// Returns once the servers are gone, so that their folders can be read or removed.
    pub(super) async fn close(self) -> Result<()> {
        for mut server in self.servers {
            server.kill().await?;
        }
        Ok(())
    }
}

/// Returns when a server ends. Ctrl-C reaches the servers too, and they then end with success.
async fn first_exit(local: &LocalServers, servers: &mut [Child]) -> Result<()> {
    let (status, index, _) = select_all(servers.iter_mut().map(|server| Box::pin(server.wait()))).await;
    let (status, role) = (status?, Role::ALL[index]);
    if !status.success() {
        bail!(
            "{role} ended ({status}): {}",
            std::fs::read_to_string(local.log(role))?.lines().last().unwrap_or_default()
        );
    }
    Ok(())
}
