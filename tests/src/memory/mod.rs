//! The real engines and the real volunteer logic in one thread, over a transport that lets a test
//! see and change every frame. Time is simulated.

mod transport;

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use camel_protocol::wire::{self, Envelope, FromVolunteer, PeerMessage, Phase, ToVolunteer};
use camel_protocol::{Invitation, Name, PublicKey, Role, SteerRequest, Terms};
use camel_servers::{Desk, Engine, Folder, LinkEvent, LocalServers, Record, Store};
use camel_task::{Deployment, Task};
use camel_volunteer::{Ending, Event, Ledger, Seat, VolunteerError};
use tokio::sync::mpsc;
use tokio::task::{JoinHandle, spawn_local};
use tokio_util::sync::CancellationToken;

use crate::fixtures::{seat, unseal};
use crate::processes::edit;
pub use transport::MemoryHost;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Party {
    Server(Role),
    Volunteer(usize),
}

#[derive(Clone)]
pub struct Frame {
    pub from: Party,
    pub to: Party,
    pub bytes: Bytes,
}

impl Frame {
    pub fn envelope(&self) -> Option<Envelope> {
        matches!((self.from, self.to), (Party::Server(_), Party::Server(_)))
            .then(|| wire::decode(&self.bytes, usize::MAX).unwrap())
    }

    pub fn to_volunteer(&self) -> Option<ToVolunteer> {
        matches!(self.to, Party::Volunteer(_)).then(|| wire::decode(&self.bytes, usize::MAX).unwrap())
    }

    pub fn to_server(&self) -> Option<FromVolunteer> {
        matches!(self.from, Party::Volunteer(_)).then(|| wire::decode(&self.bytes, usize::MAX).unwrap())
    }

    pub fn kind(&self) -> &'static str {
        match (self.envelope(), self.to_volunteer(), self.to_server()) {
            (Some(envelope), ..) => envelope.message.name(),
            (_, Some(ToVolunteer::Welcome(_)), _) => "welcome",
            (_, Some(ToVolunteer::Refused(_)), _) => "refused",
            (_, Some(ToVolunteer::Model { .. }), _) => "model",
            (_, Some(ToVolunteer::Announce(None)), _) => "withdrawal",
            (_, Some(ToVolunteer::Announce(_) | ToVolunteer::SignedAnnounce(_)), _) => "announcement",
            (_, Some(ToVolunteer::Status(_)), _) => "status",
            (_, Some(ToVolunteer::Scores(_)), _) => "scores",
            (_, Some(ToVolunteer::Receipt(..) | ToVolunteer::EmptyReceipt), _) => "receipt",
            (_, Some(ToVolunteer::Outcome(..)), _) => "outcome",
            (_, Some(ToVolunteer::Taken(_)), _) => "taken",
            (_, Some(ToVolunteer::Intake(_)), _) => "intake",
            (.., Some(FromVolunteer::Submit(_) | FromVolunteer::SubmitSealed(_))) => "half",
            (.., Some(FromVolunteer::End(_))) => "end",
            (.., Some(FromVolunteer::Close(_))) => "close",
            (.., Some(FromVolunteer::Steer(_))) => "steer",
            (.., Some(FromVolunteer::TurnedAway)) => "turned away",
            (_, Some(ToVolunteer::Traffic(..)), _) | (.., Some(FromVolunteer::AskTraffic)) => "traffic",
            _ => "join",
        }
    }

    pub fn unchanged(&self) -> Vec<Bytes> {
        vec![self.bytes.clone()]
    }

    /// The frame with `change` applied, if it runs between servers.
    pub fn rewritten(&self, change: impl FnOnce(&mut PeerMessage)) -> Vec<Bytes> {
        let Some(mut envelope) = self.envelope() else { return self.unchanged() };
        change(&mut envelope.message);
        vec![wire::encode(&envelope).into()]
    }
}

/// Takes a frame and all that were sent before it, and returns what is delivered in its place.
pub type Interceptor = Box<dyn FnMut(&Frame, &[Frame]) -> Vec<Bytes>>;

struct Tap {
    sent: Vec<Frame>,
    interceptor: Interceptor,
}

#[derive(Clone)]
struct Network(Rc<RefCell<Tap>>);

impl Network {
    fn carry(&self, from: Party, to: Party, bytes: Bytes) -> Vec<Bytes> {
        let (Tap { sent, interceptor }, frame) = (&mut *self.0.borrow_mut(), Frame { from, to, bytes });
        let delivered = interceptor(&frame, sent);
        sent.push(frame);
        delivered
    }
}

pub type Volunteering = JoinHandle<Result<Ending, VolunteerError>>;

/// A ledger that outlives its volunteer.
pub type SharedLedger = Rc<RefCell<Ledger>>;

/// Whether the deployment names its servers' keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Sealed,
    Unsealed,
}

impl Kind {
    pub const ALL: [Self; 2] = [Self::Sealed, Self::Unsealed];
}

/// Limits under which a silent server is given up within one [`settle`].
pub const IMPATIENT: &str = "attempt_seconds = 2\nfailed_attempts = 3";

pub struct Cluster {
    pub deployment: Deployment,
    pub desks: [Arc<Desk>; 3],
    /// Each volunteer's seat, by its number.
    pub seats: Vec<PublicKey>,
    pub events: Rc<RefCell<Vec<(usize, Event)>>>,
    pub local: LocalServers,
    network: Network,
    inboxes: transport::Inboxes,
    engines: [JoinHandle<()>; 3],
    _root: tempfile::TempDir,
}

/// Runs `test` with a clock that jumps ahead whenever every task is waiting.
pub fn simulate<T>(test: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    tokio::task::LocalSet::new().block_on(&runtime, test)
}

/// Long enough for any of the tiny trainings here to end or get stuck.
pub async fn settle() {
    tokio::time::sleep(Duration::from_secs(30)).await;
}

/// Starts the engine of `role` on what its folder holds, and links it.
fn launch(
    local: &LocalServers,
    role: Role,
    network: &Network,
    inboxes: &mut transport::Inboxes,
) -> (Arc<Desk>, JoinHandle<()>) {
    let links = role.peers().map(|peer| {
        let (inbox, events) = mpsc::channel(64);
        inboxes.insert((role, peer), inbox);
        events
    });
    let engine =
        Engine::new(&Folder::open(&local.folder(role)).unwrap().own(), local.deployment.clone(), links).unwrap();
    transport::link_server(network, inboxes, role);
    (engine.desk(), spawn_local(async { engine.run(CancellationToken::new()).await.unwrap() }))
}

impl Cluster {
    /// A sealed deployment with [`IMPATIENT`] servers.
    pub fn start(task: Task, interceptor: impl FnMut(&Frame, &[Frame]) -> Vec<Bytes> + 'static) -> Self {
        Self::new(Kind::Sealed, IMPATIENT, task, interceptor)
    }

    /// `limits` is each server's `[limits]` table.
    pub fn new(
        kind: Kind,
        limits: &str,
        task: Task,
        interceptor: impl FnMut(&Frame, &[Frame]) -> Vec<Bytes> + 'static,
    ) -> Self {
        let root = tempfile::tempdir().unwrap();
        let mut local = LocalServers::create(root.path(), task, None).unwrap();
        if kind == Kind::Unsealed {
            unseal(&mut local);
        }
        let network = Network(Rc::new(RefCell::new(Tap { sent: Vec::new(), interceptor: Box::new(interceptor) })));
        let mut inboxes = transport::Inboxes::new();
        let started = Role::ALL.map(|role| {
            edit(&local.folder(role).join("server.toml"), |text| format!("{text}\n[limits]\n{limits}"));
            launch(&local, role, &network, &mut inboxes)
        });
        Self {
            deployment: local.deployment.clone(),
            desks: started.each_ref().map(|(desk, _)| desk.clone()),
            engines: started.map(|(_, engine)| engine),
            inboxes,
            seats: Vec::new(),
            events: Rc::default(),
            local,
            network,
            _root: root,
        }
    }

    /// Stops `role` where it is. Its peers find out when it is back.
    pub fn crash(&mut self, role: Role) {
        self.engines[role.index()].abort();
        self.inboxes.retain(|(owner, _), _| *owner != role);
    }

    /// Crashes `role`, and starts it again. Volunteers who are there stay with its old desk.
    pub fn restart(&mut self, role: Role) {
        self.crash(role);
        (self.desks[role.index()], self.engines[role.index()]) =
            launch(&self.local, role, &self.network, &mut self.inboxes);
    }

    /// Hands `to` a `message` of the current attempt that `from` did not send.
    pub async fn pretend(&self, from: Role, to: Role, message: PeerMessage) {
        let frame = wire::encode(&Envelope { attempt: self.record(to).attempt, message });
        self.inboxes[&(to, from)].send(LinkEvent::Frame(frame.into())).await.unwrap();
    }

    /// Has `people` visit a drop-in study at once, and get their receipts.
    pub async fn visit(&mut self, people: u32) {
        for visit in (0..people).map(|_| self.join()).collect::<Vec<_>>() {
            assert!(matches!(visit.await, Ok(Ok(Ending::Delivered))));
        }
    }

    /// The name of each volunteer's first submission.
    pub fn names(&self) -> Vec<Name> {
        self.seats.iter().map(|&seat| Name { seat, number: 1 }).collect()
    }

    /// The organiser's host, which hears only its own events.
    fn organiser(&self) -> MemoryHost {
        let (network, desks) = (self.network.clone(), self.desks.clone());
        MemoryHost { number: usize::MAX, network, desks, ledger: Rc::default(), events: Rc::default() }
    }

    /// Closes the study. If it is over within one [`settle`], gives its rounds, the people in its tallies if it has
    /// any, and those left out.
    pub async fn close(&self) -> Option<(u32, u32, u64)> {
        let (mut host, invitation) = (self.organiser(), self.invite());
        let closing = camel_volunteer::close(&self.deployment, &invitation, self.local.close_request(), &mut host);
        let (round, published) = tokio::select! { result = closing => result.ok()?, () = settle() => return None };
        let people = self.deployment.task.tallies().map_or(0, |all| all.read(round, &published).unwrap().people());
        let left_out =
            |(_, event): &(_, Event)| if let Event::Intake(intake) = event { Some(intake.left_out) } else { None };
        let left_out = host.events.borrow().iter().rev().find_map(left_out).unwrap();
        // S3 hears of the end a moment after the holders.
        tokio::time::sleep(Duration::from_secs(1)).await;
        Some((round, people, left_out))
    }

    /// Passes `request` on, and gives the terms that each holder then has.
    pub async fn steer(&self, request: Option<SteerRequest>) -> Result<Vec<Terms>, VolunteerError> {
        let holders = camel_volunteer::look(&self.deployment, None, request, &mut self.organiser()).await?;
        Ok(holders.into_iter().map(|(_, terms)| terms).collect())
    }

    /// Asks for the end, and waits for it for one [`settle`].
    pub async fn end(&self) {
        let (mut host, invitation) = (self.organiser(), self.invite());
        let ending = camel_volunteer::end(&self.deployment, &invitation, self.local.end_request(), &mut host);
        tokio::select! { _ = ending => {}, () = settle() => {} }
    }

    pub fn invite(&self) -> Invitation {
        self.local.invite()
    }

    pub fn join(&mut self) -> Volunteering {
        self.join_as(self.invite(), SharedLedger::default())
    }

    pub fn join_as(&mut self, invitation: Invitation, ledger: SharedLedger) -> Volunteering {
        self.join_with(invitation.key().public(), seat(&self.deployment, invitation), ledger)
    }

    pub fn join_with(&mut self, key: PublicKey, seat: Seat, ledger: SharedLedger) -> Volunteering {
        let (network, desks, events) = (self.network.clone(), self.desks.clone(), self.events.clone());
        let mut host = MemoryHost { number: self.seats.len(), network, desks, ledger, events };
        self.seats.push(key);
        let deployment = self.deployment.clone();
        spawn_local(async move { camel_volunteer::run(&deployment, Some(&seat), &mut host).await })
    }

    /// How many of the events so far `pick` takes.
    pub fn count_events(&self, pick: impl Fn(&Event) -> bool) -> usize {
        self.events.borrow().iter().filter(|(_, event)| pick(event)).count()
    }

    /// The frames of one `kind` so far.
    pub fn count_frames(&self, kind: &str) -> usize {
        self.network.0.borrow().sent.iter().filter(|frame| frame.kind() == kind).count()
    }

    /// Every frame so far, as its sender made it.
    pub fn sent(&self) -> Vec<Frame> {
        self.network.0.borrow().sent.clone()
    }

    /// The attempts whose output shares `role` has released, then or later.
    pub fn openings(&self, role: Role) -> Vec<u64> {
        let (mut openings, mut resumed) = (Vec::new(), None);
        for envelope in self.sent().iter().filter(|frame| frame.from == Party::Server(role)).filter_map(Frame::envelope)
        {
            match envelope.message {
                PeerMessage::Begin(_) => resumed = None,
                PeerMessage::Reopen(attempt, _) => resumed = Some(attempt),
                PeerMessage::Opening(_) | PeerMessage::OpeningSeed(_) => {
                    openings.push(resumed.unwrap_or(envelope.attempt))
                }
                _ => {}
            }
        }
        openings
    }

    pub fn store_path(&self, role: Role) -> PathBuf {
        self.local.folder(role).join("state.sqlite")
    }

    pub fn store(&self, role: Role) -> Store {
        Store::open(&self.store_path(role), &self.deployment, role).unwrap()
    }

    pub fn record(&self, role: Role) -> Record {
        self.store(role).record().unwrap()
    }

    pub fn is_finished(&self) -> bool {
        self.desks.iter().all(|desk| desk.status().phase == Phase::Finished)
    }
}
