//! Where the engine and the volunteers' connections meet.
//!
//! The engine posts to a board that keeps only the latest state, and each connection copies it out
//! at its own pace. So a slow reader misses states, and holds nobody up.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use camel_protocol::wire::{self, Announcement, MODEL_PART, Outcome, Phase, Score, Status, ToVolunteer};
use camel_protocol::{PublicKey, Role, Share, Weights};
use camel_task::Deployment;
use tokio::sync::{Notify, Semaphore, mpsc, oneshot, watch};

use crate::Limits;
use crate::metrics::Metrics;

/// Connections that one seat may hold. More than one lets it return before a dead one is noticed.
const CONNECTIONS_PER_SEAT: u32 = 4;

/// How often the head count is posted. Posting each arrival to everyone would be quadratic.
const HEAD_COUNT: Duration = Duration::from_millis(250);

/// Checked halves that may wait for the engine.
const QUEUE: usize = 256;

/// An announcement, with the frames that carry its model.
pub(crate) struct Notice {
    pub(crate) announcement: Announcement,
    pub(crate) parts: Vec<Bytes>,
}

#[derive(Clone, Default)]
pub(crate) struct Board {
    pub(crate) status: Status,
    pub(crate) notice: Option<Arc<Notice>>,
    pub(crate) scores: Arc<Vec<Score>>,
    pub(crate) revoked: Arc<HashSet<PublicKey>>,
}

/// A half whose signature and size are right. Dropping it tells the volunteer that it was late.
pub(crate) struct Submission {
    pub(crate) attempt: u64,
    pub(crate) seat: PublicKey,
    pub(crate) shares: Vec<Share>,
    pub(crate) receipt: oneshot::Sender<Outcome>,
}

/// One server's side towards volunteers.
pub struct Desk {
    pub(crate) deployment: Deployment,
    pub(crate) role: Role,
    pub(crate) limits: Limits,
    pub(crate) metrics: Metrics,
    pub(crate) board: watch::Sender<Board>,
    pub(crate) submissions: mpsc::Sender<Submission>,
    pub(crate) watchers: Semaphore,
    /// Wakes the engine when a seat leaves, which may complete a round.
    pub(crate) departure: Notify,
    present: Mutex<HashMap<PublicKey, u32>>,
}

/// Counts a seat as present while it lives.
pub(crate) struct Presence<'a>(&'a Desk, PublicKey);

impl Drop for Presence<'_> {
    fn drop(&mut self) {
        let mut present = self.0.present();
        if let Some(connections) = present.remove(&self.1).filter(|&connections| connections > 1) {
            present.insert(self.1, connections - 1);
        }
        self.0.departure.notify_one();
    }
}

impl Desk {
    pub(crate) fn new(deployment: Deployment, role: Role, limits: Limits) -> (Arc<Self>, mpsc::Receiver<Submission>) {
        let (submissions, queue) = mpsc::channel(QUEUE);
        let desk = Self {
            deployment,
            role,
            limits,
            metrics: Metrics::new(),
            board: watch::Sender::default(),
            submissions,
            watchers: Semaphore::new(limits.watchers as usize),
            departure: Notify::new(),
            present: Mutex::default(),
        };
        (Arc::new(desk), queue)
    }

    /// What volunteers are being told.
    pub fn status(&self) -> Status {
        self.board.borrow().status.clone()
    }

    /// The seats that are connected, and how many connections each has.
    pub(crate) fn present(&self) -> MutexGuard<'_, HashMap<PublicKey, u32>> {
        self.present.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn enter(&self, seat: PublicKey) -> Option<Presence<'_>> {
        let mut present = self.present();
        let connections = present.entry(seat).or_default();
        (*connections < CONNECTIONS_PER_SEAT).then(|| {
            *connections += 1;
            Presence(self, seat)
        })
    }

    /// Changes the status, and withdraws the announcement unless the phase still calls for one.
    pub(crate) fn update(&self, change: impl FnOnce(&mut Status)) {
        let present = self.present().len() as u32;
        self.board.send_if_modified(|board| {
            let before = board.status.clone();
            board.status.present = present;
            change(&mut board.status);
            if !matches!(board.status.phase, Phase::Collecting | Phase::Finished) {
                board.notice = None;
            }
            self.metrics.present.set(present.into());
            self.metrics.round.set(board.status.round.into());
            self.metrics.spent.set(board.status.spent.into());
            self.metrics.halted.set(matches!(board.status.phase, Phase::Halted(_)).into());
            board.status != before
        });
    }

    /// Asks for submissions to `attempt`, or with `None` hands out the final model.
    pub(crate) fn announce(&self, attempt: Option<u64>, round: u32, weights: &Weights) {
        let part = |(index, bytes): (usize, &[u8])| ToVolunteer::Model {
            offset: (index * MODEL_PART) as u32,
            bytes: bytes.to_vec(),
        };
        let parts =
            weights.bytes().chunks(MODEL_PART).enumerate().map(|item| wire::encode(&part(item)).into()).collect();
        let notice = Notice { announcement: Announcement { attempt, round, model: weights.digest() }, parts };
        self.board.send_modify(|board| {
            board.status.phase = if attempt.is_some() { Phase::Collecting } else { Phase::Finished };
            board.notice = Some(Arc::new(notice));
        });
    }

    pub(crate) fn post_score(&self, score: Score) {
        self.board.send_modify(|board| Arc::make_mut(&mut board.scores).push(score));
    }

    /// Replaces the list of barred seats. Their connections are closed.
    pub fn set_revoked(&self, seats: HashSet<PublicKey>) {
        self.board.send_if_modified(|board| *std::mem::replace(&mut board.revoked, Arc::new(seats)) != *board.revoked);
    }

    /// Keeps the posted head count fresh.
    pub(crate) async fn count_heads(&self) {
        loop {
            tokio::time::sleep(HEAD_COUNT).await;
            self.update(|_| {});
        }
    }
}
