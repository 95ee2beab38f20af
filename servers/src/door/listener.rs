//! Accepting a bounded number of TCP connections.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use prometheus_client::metrics::counter::Counter;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::ServerError;

/// Room for a crowd that reconnects together.
const BACKLOG: u32 = 4096;

pub(crate) fn bind(address: SocketAddr) -> Result<TcpListener, ServerError> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // A restarted server must get its port back at once. Windows gives the flag another meaning.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    listen().map_err(|error| ServerError::Listen(address, error))
}

/// Runs `handle` as a task for each connection, with a permit for it to hold. While `most` permits are held,
/// connections are closed. Those count as `refused`, and so do those for which `handle` gives `None`.
pub(crate) async fn accept<F>(
    listener: TcpListener,
    most: usize,
    refused: &Counter,
    handle: impl Fn(TcpStream, OwnedSemaphorePermit) -> F,
) where
    F: Future<Output = Option<()>> + Send + 'static,
{
    let permits = Arc::new(Semaphore::new(most));
    loop {
        match (listener.accept().await, permits.clone().try_acquire_owned()) {
            (Ok((stream, _)), Ok(permit)) => {
                // Rounds are bound by latency. If this fails the connection is already gone.
                let _ = stream.set_nodelay(true);
                let (work, refused) = (handle(stream, permit), refused.clone());
                // Strangers are counted and not logged, so that they cannot fill the disk. An async block
                // around `work` would take its memory twice.
                tokio::spawn(work.map(move |outcome| outcome.unwrap_or_else(|| _ = refused.inc())));
            }
            (Ok(_), Err(_)) => drop(refused.inc()),
            (Err(error), _) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
}
