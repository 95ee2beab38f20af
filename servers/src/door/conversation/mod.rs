//! One volunteer's connection, from the welcome on.

mod submitting;

use std::time::Duration;

use bytes::Bytes;
use camel_protocol::wire::{self, Announcement, Door, FromVolunteer, Intake, Receipt, Status, ToVolunteer, Welcome};
use camel_protocol::{Digest, Hasher, PublicKey, Seed};
use camel_task::Models;
use futures::StreamExt;
use futures::future::BoxFuture;
use futures::stream::FuturesOrdered;
use tokio::time::{Instant, MissedTickBehavior, interval_at};

use super::addresses::Guest;
use super::desk::{Board, Desk};
use super::models::Parcel;
use crate::storage::networks::Visitor;

/// The status is repeated this often. A page cannot see pings, so this shows it a live connection.
const HEARTBEAT: Duration = Duration::from_secs(20);

/// What carries a volunteer's frames.
pub trait Socket: Send {
    /// The next frame, or `None` once the connection is unusable. Must be safe to cancel.
    fn receive(&mut self) -> impl Future<Output = Option<Bytes>> + Send;

    /// Sends a frame, by the next flush at the latest. Returns false once the connection is unusable.
    fn send(&mut self, frame: Bytes) -> impl Future<Output = bool> + Send;

    /// Sends the frames that have been held back to go out together.
    fn flush(&mut self) -> impl Future<Output = bool> + Send {
        async { true }
    }
}

/// What is known of a connection before it speaks.
#[derive(Default)]
pub struct Caller {
    pub(super) models: Models,
    /// `None` if its address is not known.
    pub(super) guest: Option<Guest>,
}

/// Why a conversation ends.
enum End {
    /// The volunteer may come back.
    Closed,
    /// The volunteer is told why not to.
    Refused(String),
}

fn refuse<T>(reason: impl ToString) -> Result<T, End> {
    Err(End::Refused(reason.to_string()))
}

/// What a volunteer has been told.
#[derive(Default)]
struct Told {
    status: Option<Status>,
    announcement: Option<Announcement>,
    model: Option<Digest>,
    scores: usize,
    taken: Option<u64>,
    intake: Option<(Door, u64)>,
    traffic: bool,
    departures: Option<u64>,
    receipt: Option<Receipt>,
    /// The last attempt announced.
    attempt: u64,
}

struct Conversation<'a, S> {
    desk: &'a Desk,
    socket: S,
    caller: Caller,
    /// Whether a visit has been counted against the caller's address.
    is_counted: bool,
    /// Who this is, if its network has a total.
    visitor: Option<Visitor>,
    is_turned_away: bool,
    told: Told,
    /// The last attempt that an unnumbered half was sent to, and what becomes of such halves.
    submitted: u64,
    outcomes: FuturesOrdered<BoxFuture<'static, ToVolunteer>>,
}

/// Serves one connection until it ends.
pub async fn converse(desk: &Desk, socket: impl Socket, caller: Caller) {
    let mut conversation = Conversation {
        desk,
        socket,
        caller,
        visitor: None,
        is_counted: false,
        is_turned_away: false,
        told: Told::default(),
        submitted: 0,
        outcomes: FuturesOrdered::new(),
    };
    if let Err(End::Refused(reason)) = conversation.run().await {
        desk.metrics.refused.inc();
        let _ = conversation.send(&ToVolunteer::Refused(wire::plain_text(&reason))).await;
        let _ = conversation.flush().await;
    }
}

impl<S: Socket> Conversation<'_, S> {
    async fn send(&mut self, message: &ToVolunteer) -> Result<(), End> {
        self.send_frame(wire::encode(message).into()).await
    }

    async fn send_frame(&mut self, frame: Bytes) -> Result<(), End> {
        self.socket.send(frame).await.then_some(()).ok_or(End::Closed)
    }

    async fn flush(&mut self) -> Result<(), End> {
        self.socket.flush().await.then_some(()).ok_or(End::Closed)
    }

    fn decode(&self, frame: Option<Bytes>) -> Result<FromVolunteer, End> {
        wire::decode(&frame.ok_or(End::Closed)?, FromVolunteer::limit(&self.desk.deployment.rules)).or_else(refuse)
    }

    /// Returns the seat, unless this is a watcher, and whether it wants models.
    async fn greet(&mut self) -> Result<(Option<PublicKey>, bool), End> {
        let Desk { deployment, role, limits, .. } = self.desk;
        let challenge = Hasher::new("challenge").with(&Seed::fresh()).finish();
        let welcome =
            Welcome { role: *role, task: deployment.task.digest, deployment: deployment.rules.deployment, challenge };
        self.send(&ToVolunteer::Welcome(welcome)).await?;
        self.flush().await?;
        let frame = tokio::time::timeout(limits.handshake(), self.socket.receive()).await.unwrap_or(None);
        match self.decode(frame)? {
            FromVolunteer::Join { credential: None, .. } => Ok((None, false)),
            FromVolunteer::Join { credential: Some(credential), wants_model } => {
                match credential.verify(&deployment.rules, *role, &challenge) {
                    None => refuse(
                        "this task needs an invitation from its organiser, and yours is missing or is for another training",
                    ),
                    seat => Ok((seat, wants_model)),
                }
            }
            _ => refuse("a message came before the join"),
        }
    }

    async fn run(&mut self) -> Result<(), End> {
        let desk = self.desk;
        let (seat, wants_model) = self.greet().await?;
        self.visitor = submitting::visitor(desk, &self.caller, seat);
        let _place = match seat {
            Some(seat) => (Some(desk.enter(seat).ok_or(End::Closed)?), None),
            None => (None, Some(desk.watchers.try_acquire().map_err(|_| End::Closed)?)),
        };
        let mut board = desk.board.subscribe();
        board.mark_changed();
        let mut heartbeat = interval_at(Instant::now() + HEARTBEAT, HEARTBEAT);
        heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            self.flush().await?;
            tokio::select! {
                // Outcomes go first, so that none trails the final model.
                biased;
                Some(outcome) = self.outcomes.next() => self.send(&outcome).await?,
                Ok(()) = board.changed() => {
                    let departures = Some(board.borrow().departures);
                    let moved = std::mem::replace(&mut self.told.departures, departures) != departures;
                    let receipt = self.receipt(seat.filter(|_| moved)).await?;
                    // The board is read after the receipt, so that no volunteer answers a stale model.
                    let latest = board.borrow_and_update().clone();
                    if seat.is_some_and(|seat| latest.revoked.contains(&seat)) {
                        return refuse("your invitation has been revoked");
                    }
                    if Some(latest.departures) != departures {
                        board.mark_changed();
                    }
                    let receipt = receipt.filter(|_| receipt != self.told.receipt);
                    self.copy_out(latest, (seat, receipt), wants_model).await?;
                }
                frame = self.socket.receive() => match (self.decode(frame)?, seat) {
                    (FromVolunteer::Submit(half), Some(seat)) => self.submit(seat, half)?,
                    (FromVolunteer::SubmitSealed(half), Some(seat)) => {
                        self.submit_sealed(seat, &half).await?;
                        board.mark_changed();
                    }
                    (message, _) => self.hear(message).await?,
                },
                _ = heartbeat.tick() => self.send(&ToVolunteer::Status(self.told.status.clone().unwrap_or_default())).await?,
            }
        }
    }

    /// Takes a message that needs no seat.
    async fn hear(&mut self, message: FromVolunteer) -> Result<(), End> {
        let (desk, deployment) = (self.desk, &self.desk.deployment);
        let is_steered = desk.is_steered();
        match message {
            FromVolunteer::End(request) if request.is_from(&deployment.organiser_key, &deployment.rules.deployment) => {
                desk.end.cancel()
            }
            FromVolunteer::End(_) => return refuse("only the organiser can end the training"),
            FromVolunteer::Close(request) => match deployment.closure(request) {
                Some(closure) => _ = desk.asked_to_close.set(closure),
                None => return refuse("only the organiser can close a study, and only one of format 2"),
            },
            FromVolunteer::Steer(request) => match deployment.steering(request).filter(|_| is_steered) {
                Some(steering) => desk.ask_to_steer(steering).await,
                None => return refuse("only the organiser can pause or limit a study, and only one of format 2"),
            },
            FromVolunteer::AskTraffic if is_steered && !std::mem::replace(&mut self.told.traffic, true) => {
                let terms = desk.steering.borrow().map(|steering| steering.request());
                self.send(&ToVolunteer::Traffic(desk.turnstile.traffic(), terms)).await?;
            }
            FromVolunteer::TurnedAway if is_steered => {
                if matches!(self.told.intake, Some((Door::Crowded, _))) {
                    self.count_turned_away();
                }
            }
            _ => return refuse("only submissions from a seat may follow the join"),
        }
        Ok(())
    }

    /// What a holder of a sealed deployment has of `seat`, all of which is on disk if it need be.
    async fn receipt(&mut self, seat: Option<PublicKey>) -> Result<Option<Receipt>, End> {
        match (seat, &self.desk.intake, &self.desk.secret) {
            (Some(seat), Some(intake), Some(_)) => intake.receipt(seat).await.map(Some).ok_or(End::Closed),
            _ => Ok(None),
        }
    }

    /// Sends what has changed since the last time.
    async fn copy_out(
        &mut self,
        board: Board,
        (seat, receipt): (Option<PublicKey>, Option<Receipt>),
        wants_model: bool,
    ) -> Result<(), End> {
        if self.told.scores < board.scores.len() {
            let unsent = std::mem::replace(&mut self.told.scores, board.scores.len());
            self.send(&ToVolunteer::Scores(board.scores[unsent..].to_vec())).await?;
        }
        if let Some(taken) = board.taken.filter(|&taken| self.told.taken.replace(taken) != Some(taken)) {
            self.send(&ToVolunteer::Taken(taken)).await?;
        }
        if let Some(queue) = self.desk.intake.as_ref().filter(|_| self.desk.deployment.rules.can_close()) {
            let door = queue.door(self.visitor, seat.as_ref());
            let intake = Intake { door, waiting: queue.len() as u32, left_out: board.left_out };
            if self.told.intake.replace((intake.door, intake.left_out)) != self.told.intake {
                self.send(&ToVolunteer::Intake(intake)).await?;
            }
        }
        if self.told.status.as_ref() != Some(&board.status) {
            self.told.status = Some(board.status.clone());
            self.send(&ToVolunteer::Status(board.status)).await?;
        }
        // A receipt follows the withdrawal of its attempt, and comes before the next announcement.
        let announcement = board.notice.as_ref().map(|notice| notice.announcement);
        let changed = self.told.announcement != announcement;
        if changed && (announcement.is_none() || receipt.is_some()) && self.told.announcement.take().is_some() {
            self.send(&ToVolunteer::Announce(None)).await?;
        }
        if let Some((receipt, secret)) = receipt.zip(self.desk.secret.as_ref()) {
            self.told.receipt = Some(receipt);
            let signed = || ToVolunteer::Receipt(secret.sign(&self.desk.deployment.rules.deployment, receipt));
            let is_empty = receipt == Receipt::empty(receipt.seat);
            self.send(&if is_empty { ToVolunteer::EmptyReceipt } else { signed() }).await?;
        }
        let Some(notice) = board.notice.filter(|_| changed) else { return Ok(()) };
        if wants_model && self.told.model.replace(notice.announcement.model) != Some(notice.announcement.model) {
            self.send_model(&notice.parcel).await?;
        }
        self.told.announcement = announcement;
        self.told.attempt = notice.announcement.attempt.unwrap_or(self.told.attempt);
        self.send_frame(notice.frame.clone()).await
    }

    async fn send_model(&mut self, parcel: &Parcel) -> Result<(), End> {
        if self.caller.models == Models::Http && !parcel.is_small() {
            return self.send(&ToVolunteer::ModelKey(parcel.digest, parcel.key.clone())).await;
        }
        self.desk.metrics.model_downloads.inc();
        for (offset, bytes) in parcel.parts() {
            self.send(&ToVolunteer::Model { offset: offset as u32, bytes: bytes.ok_or(End::Closed)? }).await?;
        }
        Ok(())
    }
}
