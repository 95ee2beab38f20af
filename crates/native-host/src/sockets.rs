//! WebSockets to the three servers.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use camel_protocol::Role;
use camel_protocol::wire::ToVolunteer;
use camel_task::{Deployment, Models, Server};
use camel_volunteer::Connection;
use futures::future::{BoxFuture, try_join_all};
use futures::stream::{BoxStream, SelectAll, SplitSink, SplitStream, unfold};
use futures::{SinkExt, Stream, StreamExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::{Connector, MaybeTlsStream, WebSocketStream, connect_async_tls_with_config};

use crate::Web;
use crate::web::TLS;

/// Servers ping a quiet connection well within this.
const SILENCE: Duration = Duration::from_secs(90);
const CONNECT: Duration = Duration::from_secs(20);

type Socket = WebSocketStream<MaybeTlsStream<TcpStream>>;
type Heard = (Role, Result<Vec<u8>, String>);

/// One open socket to each server. Certificates are checked against the system's roots.
pub struct Sockets {
    sinks: Vec<SplitSink<Socket, Message>>,
    frames: SelectAll<BoxStream<'static, Heard>>,
    /// Made on the first download.
    web: Option<Web>,
}

async fn open(server: &Server, url: String) -> Result<Socket, String> {
    let limit = Some(ToVolunteer::LIMIT);
    let config = WebSocketConfig::default().read_buffer_size(16 << 10).max_message_size(limit).max_frame_size(limit);
    let failed = |cause: String| format!("cannot reach {} at {}: {cause}", server.role, server.url);
    let tls = server.url.starts_with("wss").then(|| Connector::Rustls(TLS.clone()));
    let result = timeout(CONNECT, Box::pin(connect_async_tls_with_config(url, Some(config), true, tls))).await;
    Ok(result.map_err(|_| failed("no answer".to_owned()))?.map_err(|error| failed(error.to_string()))?.0)
}

async fn next_frame(stream: &mut SplitStream<Socket>) -> Result<Vec<u8>, String> {
    loop {
        match timeout(SILENCE, stream.next()).await.map_err(|_| "it has gone silent")? {
            Some(Ok(Message::Binary(frame))) => return Ok(frame.into()),
            Some(Ok(Message::Ping(_) | Message::Pong(_))) => {}
            Some(Err(error)) => return Err(error.to_string()),
            _ => return Err("it closed the connection".to_owned()),
        }
    }
}

impl Sockets {
    /// The first frame that the server with `role` sends to a volunteer.
    pub async fn greeting(deployment: &Deployment, role: Role) -> Result<Vec<u8>, String> {
        let socket = open(deployment.server(role), deployment.socket_url(role, Models::Http)).await?;
        next_frame(&mut socket.split().1).await.map_err(|cause| format!("{role} does not greet volunteers: {cause}"))
    }

    /// Opens all three.
    pub async fn connect(deployment: &Deployment, models: Models) -> Result<Self, String> {
        let mut sockets = Self { sinks: Vec::new(), frames: SelectAll::new(), web: None };
        let opening = deployment.servers.iter().map(|server| open(server, deployment.socket_url(server.role, models)));
        for (role, socket) in Role::ALL.into_iter().zip(try_join_all(opening).await?) {
            let (sink, stream) = socket.split();
            sockets.sinks.push(sink);
            sockets.frames.push(
                unfold(stream, move |mut stream| async move { Some(((role, next_frame(&mut stream).await), stream)) })
                    .boxed(),
            );
        }
        Ok(sockets)
    }
}

impl Stream for Sockets {
    type Item = Heard;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Heard>> {
        self.frames.poll_next_unpin(context)
    }
}

impl Connection for Sockets {
    type Download = BoxFuture<'static, Result<Vec<u8>, String>>;

    fn download(&mut self, url: String, bytes: usize) -> Self::Download {
        let download = self.web.get_or_insert_default().clone().get(url, bytes);
        Box::pin(async { download.await.map_err(|error| error.to_string()) })
    }

    async fn send(&mut self, server: Role, frame: Vec<u8>) -> Result<(), String> {
        let sent = timeout(SILENCE, self.sinks[server.index()].send(Message::Binary(frame.into()))).await;
        sent.map_err(|_| "it does not read")?.map_err(|error| error.to_string())
    }
}
