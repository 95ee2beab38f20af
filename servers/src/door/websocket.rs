//! WebSockets for volunteers, with the limits on size, rate and silence.

use std::time::Duration;

use bytes::Bytes;
use futures::{SinkExt, StreamExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep_until, timeout, timeout_at};
use tokio_rustls::server::TlsStream;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::{Role, WebSocketConfig};
use tokio_util::either::Either;

use crate::Socket;

pub(super) type Stream = Either<TcpStream, Box<TlsStream<TcpStream>>>;

/// A connection is pinged after this much silence, and closed after as much again. A single frame
/// may take this long to leave.
pub(super) const PATIENCE: Duration = Duration::from_secs(30);

/// Small buffers keep thousands of idle connections cheap.
const READ_BUFFER: usize = 2048;
const WRITE_BUFFER: usize = 4096;
const MAX_WRITE_BUFFER: usize = 128 << 10;

pub(super) struct Gate {
    socket: WebSocketStream<Stream>,
    frames_per_second: u32,
    /// The end of the current second, and the frames read in it.
    window: (Instant, u32),
    quiet_until: Instant,
    pinged: bool,
}

impl Gate {
    /// Goes on from a handshake, after which `early` bytes had come. No frame may be longer than `limit`.
    pub(super) async fn new(stream: Stream, early: Vec<u8>, limit: usize, frames_per_second: u32) -> Self {
        let config = WebSocketConfig::default()
            .read_buffer_size(READ_BUFFER)
            .write_buffer_size(WRITE_BUFFER)
            .max_write_buffer_size(MAX_WRITE_BUFFER)
            .max_message_size(Some(limit))
            .max_frame_size(Some(limit));
        let socket = WebSocketStream::from_partially_read(stream, early, Role::Server, Some(config)).await;
        let now = Instant::now();
        Self { socket, frames_per_second, window: (now, 0), quiet_until: now + PATIENCE, pinged: false }
    }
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
