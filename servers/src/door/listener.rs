//! Accepting a bounded number of TCP connections.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::Semaphore;

use crate::{Desk, ServerError};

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

/// Runs `handle` as a task for each connection. Beyond `most` at a time, connections are closed.
pub(crate) async fn accept<F>(listener: TcpListener, most: usize, desk: &Desk, handle: impl Fn(TcpStream) -> F)
where
    F: Future<Output = ()> + Send + 'static,
{
    let places = Arc::new(Semaphore::new(most));
    loop {
        match (listener.accept().await, places.clone().try_acquire_owned()) {
            (Ok((stream, _)), Ok(place)) => {
                // Rounds are bound by latency. If this fails the connection is already gone.
                let _ = stream.set_nodelay(true);
                let work = handle(stream);
                tokio::spawn(async move {
                    work.await;
                    drop(place);
                });
            }
            (Ok(_), Err(_)) => drop(desk.metrics.refused.inc()),
            (Err(error), _) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
}
