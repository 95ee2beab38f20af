//! A link to one peer as the protocol sees it: the messages of the current attempt only.

use bytes::Bytes;
use camel_protocol::shuffle::{Link, Violation};
use camel_protocol::wire::{self, Envelope, PeerMessage};
use camel_protocol::{Role, Rules};
use tokio::sync::mpsc;

use crate::StoreError;

/// The furthest that a peer may move the attempt number at once, so that it cannot use them all up.
pub(crate) const LONGEST_JUMP: u64 = 1 << 24;

/// What a transport reports about one peer, in order.
pub enum LinkEvent {
    /// A new connection replaces any earlier one. Frames for the peer go into this queue, and the
    /// connection should close when the queue does.
    Up(mpsc::Sender<Bytes>),
    /// A frame has arrived.
    Frame(Bytes),
    /// The connection is gone.
    Down,
}

/// Why an attempt ends early.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Interrupt {
    #[error("the link to {0} was made or lost")]
    Link(Role),
    #[error("{0} began a later attempt")]
    Superseded(Role),
    #[error("{0} has halted")]
    PeerHalted(Role),
    #[error("the other servers took too long")]
    Timeout,
    #[error("it could not meet the floor")]
    Stuck,
    #[error("the organiser has ended the training")]
    Ended,
    #[error("the study is closed, and has nothing left to open")]
    Drained,
    #[error(
        "the study is closed, and {0} submissions, which are most of it, have not passed their check; resuming checks them once more, and then gives them up"
    )]
    Doubt(usize),
    /// A deviation at a point where it cannot have revealed anything.
    #[error("{0}")]
    Deviation(String),
    #[error(transparent)]
    Violation(#[from] Violation),
    #[error(transparent)]
    Store(#[from] StoreError),
}

pub(crate) struct Channel {
    peer: Role,
    events: mpsc::Receiver<LinkEvent>,
    outbox: Option<mpsc::Sender<Bytes>>,
    limit: usize,
    attempt: u64,
    /// The peer's opening of an attempt that this server has yet to begin.
    early: Option<Envelope>,
    /// Why the peer has halted, if it has said so.
    pub(crate) halt: Option<String>,
}

impl Channel {
    pub(crate) fn new(peer: Role, events: mpsc::Receiver<LinkEvent>, rules: &Rules, attempt: u64) -> Self {
        Self { peer, events, outbox: None, limit: Envelope::limit(rules), attempt, early: None, halt: None }
    }

    /// The attempt that the peer is known to have moved on to, or 0.
    pub(crate) fn ahead(&self) -> u64 {
        self.early.as_ref().map_or(0, |envelope| envelope.attempt)
    }

    pub(crate) fn enter(&mut self, attempt: u64) {
        self.attempt = attempt;
    }
}

impl Link for Channel {
    type Error = Interrupt;

    fn peer(&self) -> Role {
        self.peer
    }

    fn send(&mut self, message: PeerMessage) {
        let frame = wire::encode(&Envelope { attempt: self.attempt, message }).into();
        // A peer that lets the queue fill up loses its connection.
        self.outbox.take_if(|outbox| outbox.try_send(frame).is_err());
    }

    /// Safe to cancel: nothing is lost if the future is dropped.
    async fn receive(&mut self) -> Result<PeerMessage, Interrupt> {
        let (peer, attempt) = (self.peer, self.attempt);
        if let Some(early) = self.early.take_if(|early| early.attempt == attempt) {
            return Ok(early.message);
        }
        loop {
            let outbox = match self.events.recv().await {
                Some(LinkEvent::Frame(frame)) => {
                    let envelope: Envelope = wire::decode(&frame, self.limit)
                        .map_err(|_| Violation::Unexpected { from: peer, found: "malformed" })?;
                    match envelope.message {
                        PeerMessage::Halted(reason) => {
                            self.halt = Some(wire::plain_text(&reason));
                            return Err(Interrupt::PeerHalted(peer));
                        }
                        PeerMessage::Begin(_) if (attempt + 1..=attempt + LONGEST_JUMP).contains(&envelope.attempt) => {
                            (self.early, self.halt) = (Some(envelope), None);
                            return Err(Interrupt::Superseded(peer));
                        }
                        message if envelope.attempt == attempt => {
                            self.halt = None;
                            return Ok(message.named());
                        }
                        _ => continue,
                    }
                }
                Some(LinkEvent::Up(outbox)) => Some(outbox),
                Some(LinkEvent::Down) => None,
                None => std::future::pending().await,
            };
            (self.outbox, self.early, self.halt) = (outbox, None, None);
            return Err(Interrupt::Link(peer));
        }
    }
}
