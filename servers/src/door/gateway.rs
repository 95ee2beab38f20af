//! WebSockets for volunteers, with the limits on size, rate and silence.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use camel_protocol::wire::FromVolunteer;
use futures::{SinkExt, StreamExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, sleep_until, timeout, timeout_at};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::{WebSocketStream, accept_async_with_config};
use tokio_util::either::Either;

use super::listener;
use crate::{Desk, Socket, converse};

/// A connection is pinged after this much silence, and closed after as much again. A single frame
/// may take this long to leave.
const PATIENCE: Duration = Duration::from_secs(30);

/// Small buffers keep thousands of idle connections cheap.
const READ_BUFFER: usize = 2048;
const WRITE_BUFFER: usize = 4096;
const MAX_WRITE_BUFFER: usize = 128 << 10;

struct Gate {
    socket: WebSocketStream<Either<TcpStream, Box<TlsStream<TcpStream>>>>,
    frames_per_second: u32,
    /// The end of the current second, and the frames read in it.
    window: (Instant, u32),
    quiet_until: Instant,
    pinged: bool,
}

impl Socket for Gate {
    async fn receive(&mut self) -> Option<Bytes> {
        loop {
            if self.window.1 >= self.frames_per_second {
                sleep_until(self.window.0).await;
            }
            if Instant::now() >= self.window.0 {
                self.window = (Instant::now() + Duration::from_secs(1), 0);
            }
            let heard = timeout_at(self.quiet_until, self.socket.next()).await;
            self.quiet_until = Instant::now() + PATIENCE;
            self.window.1 += 1;
            match (std::mem::replace(&mut self.pinged, heard.is_err()), heard) {
                (_, Ok(Some(Ok(Message::Binary(frame))))) => return Some(frame),
                (_, Ok(Some(Ok(Message::Ping(_) | Message::Pong(_))))) => {}
                (false, Err(_)) => timeout(PATIENCE, self.socket.send(Message::Ping(Bytes::new()))).await.ok()?.ok()?,
                _ => return None,
            }
        }
    }

    async fn send(&mut self, frame: Bytes) -> bool {
        matches!(timeout(PATIENCE, self.socket.feed(Message::Binary(frame))).await, Ok(Ok(())))
    }

    async fn flush(&mut self) -> bool {
        matches!(timeout(PATIENCE, self.socket.flush()).await, Ok(Ok(())))
    }
}

pub(crate) async fn serve(desk: Arc<Desk>, listener: TcpListener, tls: Option<TlsAcceptor>) {
    let most = desk.limits.connections.get() as usize;
    listener::accept(listener, most, &desk, |stream| attend(desk.clone(), tls.clone(), stream)).await;
}

async fn attend(desk: Arc<Desk>, tls: Option<TlsAcceptor>, stream: TcpStream) {
    let limit = Some(FromVolunteer::limit(&desk.deployment.rules));
    let config = WebSocketConfig::default()
        .read_buffer_size(READ_BUFFER)
        .write_buffer_size(WRITE_BUFFER)
        .max_write_buffer_size(MAX_WRITE_BUFFER)
        .max_message_size(limit)
        .max_frame_size(limit);
    let handshake = async {
        let stream = match tls {
            Some(tls) => Either::Right(Box::new(tls.accept(stream).await.ok()?)),
            None => Either::Left(stream),
        };
        accept_async_with_config(stream, Some(config)).await.ok()
    };
    let Ok(Some(socket)) = timeout(desk.limits.handshake(), Box::pin(handshake)).await else {
        desk.metrics.refused.inc();
        return;
    };
    let (now, frames_per_second) = (Instant::now(), desk.limits.frames_per_second.get());
    converse(&desk, Gate { socket, frames_per_second, window: (now, 0), quiet_until: now + PATIENCE, pinged: false })
        .await;
}
