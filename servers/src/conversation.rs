//! One volunteer's connection, from the welcome on.

use bytes::Bytes;
use camel_protocol::wire::{self, Announcement, FromVolunteer, Outcome, Status, ToVolunteer, Welcome};
use camel_protocol::{Digest, Half, Hasher, PublicKey, Seed};
use futures::StreamExt;
use futures::future::{BoxFuture, FutureExt};
use futures::stream::FuturesOrdered;
use tokio::sync::oneshot;

use crate::Desk;
use crate::desk::{Board, Submission};

/// What carries a volunteer's frames.
pub trait Socket: Send {
    /// The next frame, or `None` once the connection is unusable. Must be safe to cancel.
    fn receive(&mut self) -> impl Future<Output = Option<Bytes>> + Send;

    /// Sends a frame. Returns false once the connection is unusable.
    fn send(&mut self, frame: Bytes) -> impl Future<Output = bool> + Send;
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

struct Conversation<'a, S> {
    desk: &'a Desk,
    socket: S,
    /// What the volunteer has been told.
    status: Option<Status>,
    announcement: Option<Announcement>,
    model: Option<Digest>,
    scores: usize,
    /// The last attempt announced on this connection, and the last one it submitted to.
    offered: u64,
    submitted: u64,
    receipts: FuturesOrdered<BoxFuture<'static, ToVolunteer>>,
}

/// Serves one connection until it ends.
pub async fn converse(desk: &Desk, socket: impl Socket) {
    let receipts = FuturesOrdered::new();
    let mut conversation = Conversation {
        desk,
        socket,
        status: None,
        announcement: None,
        model: None,
        scores: 0,
        offered: 0,
        submitted: 0,
        receipts,
    };
    if let Err(End::Refused(reason)) = conversation.run().await {
        desk.metrics.refused.inc();
        let _ = conversation.send(&ToVolunteer::Refused(wire::plain_text(&reason))).await;
    }
}

impl<S: Socket> Conversation<'_, S> {
    async fn send(&mut self, message: &ToVolunteer) -> Result<(), End> {
        self.send_frame(wire::encode(message).into()).await
    }

    async fn send_frame(&mut self, frame: Bytes) -> Result<(), End> {
        self.socket.send(frame).await.then_some(()).ok_or(End::Closed)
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
            FromVolunteer::Submit(_) => refuse("a submission came before the join"),
        }
    }

    async fn run(&mut self) -> Result<(), End> {
        let desk = self.desk;
        let (seat, wants_model) = self.greet().await?;
        let _place = match seat {
            Some(seat) => (Some(desk.enter(seat).ok_or(End::Closed)?), None),
            None => (None, Some(desk.watchers.try_acquire().map_err(|_| End::Closed)?)),
        };
        let mut board = desk.board.subscribe();
        board.mark_changed();
        loop {
            tokio::select! {
                // Receipts go first, so that none trails the final model.
                biased;
                Some(receipt) = self.receipts.next() => self.send(&receipt).await?,
                Ok(()) = board.changed() => {
                    let latest = board.borrow_and_update().clone();
                    if seat.is_some_and(|seat| latest.revoked.contains(&seat)) {
                        return refuse("your invitation has been revoked");
                    }
                    self.copy_out(latest, wants_model).await?;
                }
                frame = self.socket.receive() => match (self.decode(frame)?, seat) {
                    (FromVolunteer::Submit(half), Some(seat)) => self.submit(seat, &half).await?,
                    _ => return refuse("only submissions from a seat may follow the join"),
                },
            }
        }
    }

    /// Sends what has changed since the last time.
    async fn copy_out(&mut self, board: Board, wants_model: bool) -> Result<(), End> {
        if self.status.as_ref() != Some(&board.status) {
            self.status = Some(board.status.clone());
            self.send(&ToVolunteer::Status(board.status)).await?;
        }
        if self.scores < board.scores.len() {
            let unsent = std::mem::replace(&mut self.scores, board.scores.len());
            self.send(&ToVolunteer::Scores(board.scores[unsent..].to_vec())).await?;
        }
        let announcement = board.notice.as_ref().map(|notice| notice.announcement);
        if let Some(notice) = board.notice.filter(|notice| wants_model && self.model != Some(notice.announcement.model))
        {
            self.model = Some(notice.announcement.model);
            for part in &notice.parts {
                self.send_frame(part.clone()).await?;
            }
        }
        if std::mem::replace(&mut self.announcement, announcement) != announcement {
            self.offered = announcement.and_then(|new| new.attempt).unwrap_or(self.offered);
            self.send(&ToVolunteer::Announce(announcement)).await?;
        }
        Ok(())
    }

    async fn submit(&mut self, seat: PublicKey, half: &Half) -> Result<(), End> {
        let (desk, attempt) = (self.desk, half.attempt);
        if attempt > self.offered {
            return refuse("a submission is for an attempt that was not announced");
        }
        if attempt <= std::mem::replace(&mut self.submitted, attempt) {
            return refuse("a submission was sent again");
        }
        let (receipt, outcome) = oneshot::channel();
        self.receipts.push_back(
            outcome.map(move |outcome| ToVolunteer::Receipt(attempt, outcome.unwrap_or(Outcome::Late))).boxed(),
        );
        if self.announcement.is_some_and(|current| current.attempt == Some(attempt)) {
            let shares = half.shares(&seat, &desk.deployment.rules, desk.role).or_else(refuse)?;
            desk.submissions.send(Submission { attempt, seat, shares, receipt }).await.map_err(|_| End::Closed)?;
        }
        Ok(())
    }
}
