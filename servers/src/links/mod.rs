//! The links between servers: length-prefixed frames over pinned TLS. The higher role dials. Each
//! training has links of its own, and the caller's greeting says which one a connection is for.

pub(crate) mod channel;
pub(crate) mod tls;

use std::io;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use camel_protocol::wire::{self, Envelope};
use camel_protocol::{Digest, Role};
use futures::{FutureExt, SinkExt, StreamExt};
use prometheus_client::metrics::counter::Counter;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout};
use tokio_rustls::{TlsAcceptor, TlsConnector, TlsStream};
use tokio_util::codec::{Framed, LengthDelimitedCodec};
use tokio_util::io::InspectWriter;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use self::tls::{Identity, LINK_NAME};
use crate::door::addresses::{Origin, Tally};
use crate::door::listener;
use crate::hall::Hall;
use crate::{Desk, LinkEvent, locked};

/// An idle link carries an empty frame this often, and one that takes `SILENCE` over a frame is dead.
const HEARTBEAT: Duration = Duration::from_secs(5);
const SILENCE: Duration = Duration::from_secs(60);

const FIRST_RETRY: Duration = Duration::from_millis(50);
const LONGEST_RETRY: Duration = Duration::from_secs(2);

/// Handshakes under way at once, and from one address. A peer that dials for more trainings than that tries again.
const HANDSHAKES: usize = 256;
const HANDSHAKES_PER_ADDRESS: u32 = 32;

/// The most bytes of a greeting, and the least time between two complaints of one.
const GREETING: usize = 1024;
const COMPLAINTS: Duration = Duration::from_secs(60);

/// Frames that may wait for the engine. Beyond that the peer is simply not read.
const INBOX: usize = 4;

type Metered = InspectWriter<TcpStream, Box<dyn FnMut(&[u8]) + Send>>;
type Wire = Framed<TlsStream<Metered>, LengthDelimitedCodec>;

/// Counts the bytes sent, from when it is known whose they are.
fn metered(stream: TcpStream, sent: Arc<OnceLock<Counter>>) -> Metered {
    InspectWriter::new(stream, Box::new(move |bytes| _ = sent.get().map(|sent| sent.inc_by(bytes.len() as u64))))
}

/// The peers that call this server for one training: each one's certificate, and where its connections go.
pub(crate) type Callers = Vec<(Vec<u8>, mpsc::Sender<Wire>)>;

/// One peer's end of the queue to the engine.
type Events = mpsc::Sender<LinkEvent>;

/// The queues for both links, in the order of [`Role::peers`].
pub(crate) fn queues() -> ([Events; 2], [mpsc::Receiver<LinkEvent>; 2]) {
    let [(first, first_queue), (second, second_queue)] = [mpsc::channel(INBOX), mpsc::channel(INBOX)];
    ([first, second], [first_queue, second_queue])
}

/// Keeps both links of a training up in the background, until it is `closed`.
pub(crate) fn start(desk: &Arc<Desk>, identity: &Identity, events: [Events; 2], closed: &CancellationToken) -> Callers {
    let mut callers = Vec::new();
    for (peer, events) in desk.role.peers().into_iter().zip(events) {
        let certificate = desk.deployment.server(peer).certificate.clone();
        let work = if peer < desk.role {
            dial(desk.clone(), peer, identity.connector(certificate), events).boxed()
        } else {
            let (arrivals, queue) = mpsc::channel(1);
            callers.push((certificate, arrivals));
            follow_arrivals(desk.clone(), peer, queue, events).boxed()
        };
        tokio::spawn(closed.clone().run_until_cancelled_owned(work).in_current_span());
    }
    callers
}

/// Answers the link port, for all trainings.
pub(crate) async fn serve(hall: Arc<Hall>, listener: TcpListener) {
    let (known, complained, callers) = (hall.clone(), Arc::new(Mutex::new(None)), Tally::default());
    let acceptor = hall.identity.acceptor(move |shown: &[u8]| {
        known.running().any(|running| running.callers.iter().any(|(certificate, _)| certificate == shown))
    });
    listener::accept(listener, HANDSHAKES, &hall.refused, |stream, permit| {
        let (hall, acceptor, complained) = (hall.clone(), acceptor.clone(), complained.clone());
        let counted =
            stream.peer_addr().ok().and_then(|peer| callers.count(Origin::of(peer.ip()), HANDSHAKES_PER_ADDRESS));
        // One that is refused gives its place up at once, and not when its task runs.
        let places = counted.map(|counted| (counted, permit));
        async move {
            let _places = places?;
            timeout(hall.limits.handshake(), answer(&hall, acceptor, stream, &complained)).await.ok()?
        }
    })
    .await;
}

fn framed(stream: TlsStream<Metered>) -> Wire {
    LengthDelimitedCodec::builder().max_frame_length(GREETING).new_framed(stream)
}

/// Tells the protocol version and the deployment's digest, and lets the link carry that one's frames.
async fn greet(link: &mut Wire, desk: &Desk) -> io::Result<()> {
    link.codec_mut().set_max_frame_length(Envelope::limit(&desk.deployment.rules));
    link.send(Bytes::from(wire::encode(&desk.deployment.rules.deployment))).await
}

async fn greeting(link: &mut Wire) -> io::Result<Digest> {
    wire::decode(&link.next().await.ok_or(io::ErrorKind::UnexpectedEof)??, GREETING).map_err(io::Error::other)
}

const STRANGE: &str = "it has a different deployment file or task, or one of the two has yet to accept it";

async fn dial(desk: Arc<Desk>, peer: Role, connector: TlsConnector, events: Events) {
    let (mut retry, mut last_complaint) = (FIRST_RETRY, String::new());
    loop {
        let connect = async {
            let stream = TcpStream::connect(&desk.deployment.server(peer).link).await?;
            stream.set_nodelay(true)?;
            let name = LINK_NAME.try_into().map_err(io::Error::other)?;
            let stream = metered(stream, Arc::new(desk.metrics.link_bytes.clone().into()));
            let mut link = framed(connector.connect(name, stream).await?.into());
            greet(&mut link, &desk).await?;
            let is_same = greeting(&mut link).await? == desk.deployment.rules.deployment;
            is_same.then_some(link).ok_or_else(|| io::Error::other(STRANGE))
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

/// Hands a connection to the training that it names, if it shows the certificate of one of that one's callers.
async fn answer(
    hall: &Hall,
    acceptor: TlsAcceptor,
    stream: TcpStream,
    complained: &Mutex<Option<Instant>>,
) -> Option<()> {
    let sent = Arc::new(OnceLock::new());
    let stream = acceptor.accept(metered(stream, sent.clone())).await.ok()?;
    let shown = stream.get_ref().1.peer_certificates()?.first()?.to_vec();
    let mut link = framed(stream.into());
    let found = greeting(&mut link).await.and_then(|digest| {
        let find = || {
            let running = hall.find(Some(digest)).ok()?;
            let (_, arrivals) = running.callers.iter().find(|(certificate, _)| *certificate == shown)?;
            Some((running.desk.clone(), arrivals.clone()))
        };
        find().ok_or_else(|| io::Error::other(STRANGE))
    });
    match found {
        Ok((desk, arrivals)) => {
            sent.get_or_init(|| desk.metrics.link_bytes.clone());
            greet(&mut link, &desk).await.ok()?;
            arrivals.send(link).await.ok()
        }
        Err(error) => {
            if locked(complained).is_none_or(|last| last.elapsed() >= COMPLAINTS) {
                *locked(complained) = Some(Instant::now());
                tracing::warn!(%error, "refused a server's link");
            }
            // No deployment has this digest, so the caller can tell its operator why.
            link.send(Bytes::from(wire::encode(&Digest([0; 32])))).await.ok().and(None)
        }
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
