//! Queues in place of sockets.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use camel_model::{Layers, NetworkOn};
use camel_protocol::Role;
use camel_servers::{Caller, Desk, LinkEvent, Socket, converse};
use camel_task::{Deployment, Model, Models};
use camel_volunteer::{Connection, Event, Host, Ledger};
use futures::Stream;
use tokio::sync::mpsc::{self, Sender, UnboundedReceiver, UnboundedSender};
use tokio::task::spawn_local;

use super::{Network, Party, SharedLedger};

/// For each server and peer, the server's queue of events from that peer.
pub(super) type Inboxes = BTreeMap<(Role, Role), Sender<LinkEvent>>;

/// Makes the links of `role` anew, with each peer that has started.
pub(super) fn link_server(network: &Network, inboxes: &Inboxes, role: Role) {
    for (&(from, to), inbox) in inboxes.iter().filter(|((from, to), _)| [*from, *to].contains(&role)) {
        let Some(destination) = inboxes.get(&(to, from)).cloned() else { continue };
        let ((outbox, mut queue), network) = (mpsc::channel(1024), network.clone());
        assert!(inbox.try_send(LinkEvent::Up(outbox)).is_ok());
        spawn_local(async move {
            while let Some(bytes) = queue.recv().await {
                for bytes in network.carry(Party::Server(from), Party::Server(to), bytes) {
                    let _ = destination.send(LinkEvent::Frame(bytes)).await;
                }
            }
        });
    }
}

struct ServerEnd(UnboundedReceiver<Bytes>, UnboundedSender<Bytes>);

impl Socket for ServerEnd {
    async fn receive(&mut self) -> Option<Bytes> {
        self.0.recv().await
    }

    async fn send(&mut self, frame: Bytes) -> bool {
        self.1.send(frame).is_ok()
    }
}

type Heard = (Role, Result<Vec<u8>, String>);

pub struct VolunteerEnd {
    own: Party,
    network: Network,
    outgoing: [UnboundedSender<Bytes>; 3],
    incoming: UnboundedReceiver<Heard>,
}

impl Stream for VolunteerEnd {
    type Item = Heard;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Heard>> {
        self.incoming.poll_recv(context)
    }
}

impl Connection for VolunteerEnd {
    type Download = std::future::Ready<Result<Vec<u8>, String>>;

    fn download(&mut self, _: String, _: usize) -> Self::Download {
        std::future::ready(Err("these servers have no HTTP".to_owned()))
    }

    async fn send(&mut self, server: Role, frame: Vec<u8>) -> Result<(), String> {
        let delivered = self.network.carry(self.own, Party::Server(server), frame.into());
        delivered
            .into_iter()
            .try_for_each(|bytes| self.outgoing[server.index()].send(bytes))
            .map_err(|error| error.to_string())
    }
}

pub struct MemoryHost {
    pub(super) number: usize,
    pub(super) network: Network,
    pub(super) desks: [Arc<Desk>; 3],
    pub(super) ledger: SharedLedger,
    pub(super) events: Rc<RefCell<Vec<(usize, Event)>>>,
}

impl Host for MemoryHost {
    type Connection = VolunteerEnd;
    type Pause = tokio::time::Sleep;
    type Backend = Layers;

    fn network(&mut self, model: &Model, weights: &[f32]) -> NetworkOn<Layers> {
        NetworkOn::new(model, weights)
    }

    async fn connect(&mut self, _: &Deployment, _: Models) -> Result<VolunteerEnd, String> {
        let (own, (heard, incoming)) = (Party::Volunteer(self.number), mpsc::unbounded_channel());
        let outgoing = Role::ALL.map(|role| {
            let ((up, arrivals), (down, mut departures)) = (mpsc::unbounded_channel(), mpsc::unbounded_channel());
            let (desk, network, heard) = (self.desks[role.index()].clone(), self.network.clone(), heard.clone());
            spawn_local(async move { converse(&desk, ServerEnd(arrivals, down), Caller::default()).await });
            spawn_local(async move {
                while let Some(bytes) = departures.recv().await {
                    for bytes in network.carry(Party::Server(role), own, bytes) {
                        let _ = heard.send((role, Ok(bytes.into())));
                    }
                }
                let _ = heard.send((role, Err("closed".to_owned())));
            });
            up
        });
        Ok(VolunteerEnd { own, network: self.network.clone(), outgoing, incoming })
    }

    fn pause(&mut self, time: Duration) -> Self::Pause {
        tokio::time::sleep(time)
    }

    /// A submission takes a moment, so that volunteers who start together are all there for the first round.
    async fn update<T>(&mut self, change: impl FnOnce(&mut Ledger) -> T) -> Result<T, String> {
        let before = self.ledger.borrow().sent;
        let value = change(&mut self.ledger.borrow_mut());
        if self.ledger.borrow().sent > before {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        Ok(value)
    }

    fn notify(&mut self, event: Event) {
        self.events.borrow_mut().push((self.number, event));
    }
}
