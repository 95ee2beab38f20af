//! The links between servers: length-prefixed frames over pinned TLS. The higher role dials.

pub(crate) mod channel;
pub(crate) mod tls;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use camel_protocol::wire::{self, Envelope};
use camel_protocol::{Digest, Role};
use futures::{SinkExt, StreamExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use tokio_rustls::{TlsAcceptor, TlsConnector, TlsStream};
use tokio_util::codec::{Framed, LengthDelimitedCodec};
use tokio_util::io::InspectWriter;

use self::tls::{Identity, LINK_NAME};
use crate::door::listener;
use crate::{Desk, LinkEvent};

/// An idle link carries an empty frame this often, and one that takes `SILENCE` over a frame is dead.
const HEARTBEAT: Duration = Duration::from_secs(5);
const SILENCE: Duration = Duration::from_secs(60);

const FIRST_RETRY: Duration = Duration::from_millis(50);
const LONGEST_RETRY: Duration = Duration::from_secs(2);

/// Handshakes under way at once.
const HANDSHAKES: usize = 256;

/// Frames that may wait for the engine. Beyond that the peer is simply not read.
const INBOX: usize = 4;

type Metered = InspectWriter<TcpStream, Box<dyn FnMut(&[u8]) + Send>>;
type Wire = Framed<TlsStream<Metered>, LengthDelimitedCodec>;

fn metered(desk: &Desk, stream: TcpStream) -> Metered {
    let sent = desk.metrics.link_bytes.clone();
    InspectWriter::new(stream, Box::new(move |bytes| _ = sent.inc_by(bytes.len() as u64)))
}

/// One peer's end of the queue to the engine.
type Events = mpsc::Sender<LinkEvent>;

/// The queues for both links, in the order of [`Role::peers`].
pub(crate) fn queues() -> ([Events; 2], [mpsc::Receiver<LinkEvent>; 2]) {
    let [(first, first_queue), (second, second_queue)] = [mpsc::channel(INBOX), mpsc::channel(INBOX)];
    ([first, second], [first_queue, second_queue])
}

/// Keeps both links up in the background. Fails if the key is not the deployment's for this role.
pub(crate) fn start(
    desk: &Arc<Desk>,
    identity: &Identity,
    listener: TcpListener,
    events: [Events; 2],
) -> Result<(), rustls::Error> {
    let mut callers = Vec::new();
    for (peer, events) in desk.role.peers().into_iter().zip(events) {
        let certificate = desk.deployment.server(peer).certificate.clone();
        if peer < desk.role {
            tokio::spawn(dial(desk.clone(), peer, identity.connector(certificate)?, events));
        } else {
            let (arrivals, queue) = mpsc::channel(1);
            callers.push((certificate, arrivals));
            tokio::spawn(follow_arrivals(desk.clone(), peer, queue, events));
        }
    }
    let acceptor = identity.acceptor(callers.iter().map(|(certificate, _)| certificate.clone()).collect())?;
    let (desk, callers) = (desk.clone(), Arc::new(callers));
    tokio::spawn(async move {
        listener::accept(listener, HANDSHAKES, &desk, |stream| {
            answer(desk.clone(), acceptor.clone(), callers.clone(), stream)
        })
        .await;
    });
    Ok(())
}

/// Exchanges protocol versions and deployment digests.
async fn greet(desk: &Desk, stream: TlsStream<Metered>) -> io::Result<Wire> {
    let rules = &desk.deployment.rules;
    let mut link = LengthDelimitedCodec::builder().max_frame_length(Envelope::limit(rules)).new_framed(stream);
    link.send(Bytes::from(wire::encode(&rules.deployment))).await?;
    let frame = link.next().await.ok_or(io::ErrorKind::UnexpectedEof)??;
    if wire::decode::<Digest>(&frame, Envelope::limit(rules)).map_err(io::Error::other)? != rules.deployment {
        return Err(io::Error::other("it has a different deployment file or task"));
    }
    Ok(link)
}

async fn dial(desk: Arc<Desk>, peer: Role, connector: TlsConnector, events: Events) {
    let (mut retry, mut last_complaint) = (FIRST_RETRY, String::new());
    loop {
        let connect = async {
            let stream = TcpStream::connect(&desk.deployment.server(peer).link).await?;
            stream.set_nodelay(true)?;
            let name = LINK_NAME.try_into().map_err(io::Error::other)?;
            greet(&desk, connector.connect(name, metered(&desk, stream)).await?.into()).await
        };
        match timeout(desk.limits.handshake(), connect).await.unwrap_or_else(|elapsed| Err(elapsed.into())) {
            Ok(link) => {
                (retry, last_complaint) = (FIRST_RETRY, String::new());
                carry(&desk, peer, link, &events).await;
            }
            Err(error) if error.to_string() != last_complaint => {
                last_complaint = error.to_string();
                tracing::warn!(%peer, %error, "cannot link; trying again");
            }
            Err(_) => {}
        }
        sleep(retry).await;
        retry = LONGEST_RETRY.min(2 * retry);
    }
}

/// Hands a connection to the task of the peer whose certificate it shows.
async fn answer(
    desk: Arc<Desk>,
    acceptor: TlsAcceptor,
    callers: Arc<Vec<(Vec<u8>, mpsc::Sender<Wire>)>>,
    stream: TcpStream,
) {
    let handshake = async {
        let stream = acceptor.accept(metered(&desk, stream)).await.ok()?;
        let shown = stream.get_ref().1.peer_certificates()?.first()?;
        let (_, arrivals) = callers.iter().find(|(certificate, _)| certificate == shown.as_ref())?;
        let link = greet(&desk, stream.into())
            .await
            .inspect_err(|error| tracing::warn!(%error, "refused a server's link"))
            .ok()?;
        arrivals.send(link).await.ok()
    };
    // Strangers are counted and not logged, so that they cannot fill the disk.
    if timeout(desk.limits.handshake(), handshake).await.ok().flatten().is_none() {
        desk.metrics.refused.inc();
    }
}

/// A peer that calls again replaces its earlier connection, which may be dead without showing it.
async fn follow_arrivals(desk: Arc<Desk>, peer: Role, mut arrivals: mpsc::Receiver<Wire>, events: Events) {
    let mut current = arrivals.recv().await;
    while let Some(link) = current {
        current = tokio::select! {
            newer = arrivals.recv() => newer,
            () = carry(&desk, peer, link, &events) => arrivals.recv().await,
        };
    }
}

/// Counts a link as up while it lives.
struct Counted<'a>(&'a Desk);

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.0.metrics.links.dec();
    }
}

async fn carry(desk: &Desk, peer: Role, link: Wire, events: &Events) {
    // An attempt sends at most three frames for each admission check, and a few more.
    let (outbox, mut queue) = mpsc::channel(4 * desk.deployment.rules.checks() + 64);
    desk.metrics.links.inc();
    let counted = Counted(desk);
    tracing::info!(%peer, "linked");
    let (mut sink, mut stream) = link.split();
    let reading = async {
        events.send(LinkEvent::Up(outbox)).await.map_err(io::Error::other)?;
        while let Some(frame) = timeout(SILENCE, stream.next()).await?.transpose()? {
            if !frame.is_empty() {
                events.send(LinkEvent::Frame(frame.freeze())).await.map_err(io::Error::other)?;
            }
        }
        Err::<(), io::Error>(io::ErrorKind::UnexpectedEof.into())
    };
    let writing = async {
        while let Some(frame) = timeout(HEARTBEAT, queue.recv()).await.unwrap_or(Some(Bytes::new())) {
            timeout(SILENCE, sink.feed(frame)).await??;
            if queue.is_empty() {
                timeout(SILENCE, sink.flush()).await??;
            }
        }
        Err::<(), io::Error>(io::Error::other("it does not read what it is sent"))
    };
    if let Err(error) = tokio::try_join!(reading, writing) {
        tracing::warn!(%peer, %error, "link lost");
    }
    drop((counted, sink, stream));
    let _ = events.send(LinkEvent::Down).await;
}
