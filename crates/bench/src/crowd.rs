//! Volunteers that send random reports over real sockets. They compute no gradient and fetch no model.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result, bail};
use camel_protocol::wire::{self, FromVolunteer, ToVolunteer};
use camel_protocol::{Name, Report, SealedHalf, SecretKey, Seed, Sharing};
use camel_task::Deployment;
use futures::{SinkExt, StreamExt};
use tokio::net::TcpStream;
use tokio_rustls::client::TlsStream;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_util::io::{InspectReader, InspectWriter};

use crate::cluster::Cluster;

type Meter = Box<dyn FnMut(&[u8]) + Send>;
type Socket = WebSocketStream<TlsStream<InspectWriter<InspectReader<TcpStream, Meter>, Meter>>>;

pub(crate) struct Volunteer {
    key: SecretKey,
    sockets: Vec<Socket>,
}

async fn receive(socket: &mut Socket) -> Result<ToVolunteer> {
    loop {
        if let Message::Binary(frame) = socket.next().await.context("a server closed a connection")?? {
            return Ok(wire::decode(&frame, ToVolunteer::LIMIT)?);
        }
    }
}

impl Volunteer {
    /// Joins. Every byte to or from it, with TLS and WebSocket framing, is added to `bytes`.
    pub(crate) async fn join(cluster: &Cluster, bytes: &Arc<AtomicU64>) -> Result<Self> {
        let (invitation, deployment, mut sockets) = (cluster.local.invite(), &cluster.local.deployment, Vec::new());
        let meter = || -> Meter {
            let bytes = bytes.clone();
            Box::new(move |passed| _ = bytes.fetch_add(passed.len() as u64, Ordering::Relaxed))
        };
        // S3 tells a volunteer nothing between rounds.
        for server in &deployment.servers[..2] {
            let stream = TcpStream::connect(server.url.trim_start_matches("ws://")).await?;
            stream.set_nodelay(true)?;
            let stream = InspectWriter::new(InspectReader::new(stream, meter()), meter());
            let stream = cluster.connector.connect("localhost".try_into()?, stream).await?;
            let config = WebSocketConfig::default().read_buffer_size(4096);
            let mut socket = tokio_tungstenite::client_async_with_config(&server.url, stream, Some(config)).await?.0;
            let ToVolunteer::Welcome(welcome) = receive(&mut socket).await? else {
                bail!("{} gave no welcome", server.role)
            };
            let credential = Some(invitation.credential(&deployment.rules.deployment, server.role, &welcome.challenge));
            socket.send(wire::encode(&FromVolunteer::Join { credential, wants_model: false }).into()).await?;
            sockets.push(socket);
        }
        Ok(Self { key: invitation.key(), sockets })
    }

    /// Reads on until both holders announce the model of `round`.
    pub(crate) async fn await_round(&mut self, deployment: &Deployment, round: u32) -> Result<()> {
        for (socket, server) in self.sockets.iter_mut().zip(&deployment.servers) {
            loop {
                let ToVolunteer::SignedAnnounce(signed) = receive(socket).await? else { continue };
                let announcement = server.keys.and_then(|keys| signed.verify(&keys, &deployment.rules.deployment));
                if announcement.context("an announcement is forged")?.round == round {
                    break;
                }
            }
        }
        Ok(())
    }

    pub(crate) async fn submit(&mut self, deployment: &Deployment, number: u32) -> Result<()> {
        let (rules, mut generator) = (&deployment.rules, Seed::fresh().generator());
        let sharing = Sharing::new(rules, Name { seat: self.key.public(), number }, &mut generator);
        let random = || (0..rules.reports).map(|_| Report(generator.element())).collect();
        let reports = sharing.bound().map_or_else(random, <[Report]>::to_vec);
        let payloads = sharing.split(&reports, &mut generator);
        for ((payload, server), socket) in payloads.iter().zip(&deployment.servers).zip(&mut self.sockets) {
            let seal =
                |keys| SealedHalf::seal(payload, (&self.key, number), rules, (server.role, &keys), &mut generator);
            let half = server.keys.and_then(seal).context("a server has no key")?;
            socket.send(wire::encode(&FromVolunteer::SubmitSealed(half)).into()).await?;
        }
        Ok(())
    }
}
