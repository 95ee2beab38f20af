//! Where the engine and the volunteers' connections meet.
//!
//! The engine posts to a board that keeps only the latest state, and each connection copies it out
//! at its own pace. So a slow reader misses states, and holds nobody up.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use camel_protocol::wire::{self, Announcement, Phase, Score, Status, ToVolunteer};
use camel_protocol::{Closure, PublicKey, Role, ServerSecret, Steering, Weights};
use camel_task::Deployment;
use tokio::sync::{Semaphore, SetOnce, watch};
use tokio_util::sync::CancellationToken;

use super::intake::Intake;
use super::models::{Parcel, Shelf};
use super::traffic::Turnstile;
use crate::locked;
use crate::operator::config::Limits;
use crate::operator::metrics::Metrics;

/// Connections that one seat may hold. More than one lets it return before a dead one is noticed.
const CONNECTIONS_PER_SEAT: u32 = 4;

/// How often the head count is posted. Posting each arrival to everyone would be quadratic.
const HEAD_COUNT: Duration = Duration::from_millis(250);

/// An announcement, with the frame that carries it, and its model.
pub(crate) struct Notice {
    pub(crate) announcement: Announcement,
    pub(crate) frame: Bytes,
    pub(super) parcel: Parcel,
}

#[derive(Clone, Default)]
pub(crate) struct Board {
    pub(crate) status: Status,
    pub(crate) notice: Option<Arc<Notice>>,
    pub(crate) scores: Arc<Vec<Score>>,
    pub(crate) revoked: Arc<HashSet<PublicKey>>,
    /// In a sealed deployment, the submissions that have been in rosters.
    pub(crate) taken: Option<u64>,
    /// In a task of format 2, the submissions that both holders had and that no round will hold.
    pub(crate) left_out: u64,
    /// Rises whenever halves leave the queue, so that each connection looks at its seat's receipt.
    pub(crate) departures: u64,
}

/// One training's side towards volunteers, at one server.
pub struct Desk {
    pub(crate) deployment: Deployment,
    pub(crate) role: Role,
    pub(crate) limits: Limits,
    pub(crate) metrics: Metrics,
    pub(crate) board: watch::Sender<Board>,
    pub(super) shelf: Shelf,
    /// S3 has none.
    pub(crate) intake: Option<Arc<Intake>>,
    /// An unsealed deployment uses none.
    pub(crate) secret: Option<ServerSecret>,
    pub(crate) watchers: Semaphore,
    /// Cancelled once the organiser has asked for the end.
    pub(crate) end: CancellationToken,
    /// The organiser's close as soon as it has come, and then once it is on disk.
    pub(crate) asked_to_close: SetOnce<Closure>,
    pub(crate) closure: OnceLock<Closure>,
    /// The same for the organiser's latest terms.
    pub(crate) asked_to_steer: watch::Sender<Option<Steering>>,
    pub(crate) steering: watch::Sender<Option<Steering>>,
    pub(crate) turnstile: Turnstile,
    present: Mutex<HashMap<PublicKey, u32>>,
}

/// Counts a seat as present while it lives.
pub(crate) struct Presence<'a>(&'a Desk, PublicKey);

impl Drop for Presence<'_> {
    fn drop(&mut self) {
        let mut present = self.0.present();
        if let Some(connections) = present.remove(&self.1).filter(|&connections| connections > 1) {
            present.insert(self.1, connections - 1);
        } else if let Some(intake) = &self.0.intake {
            intake.leave(&self.1);
        }
    }
}

impl Desk {
    pub(crate) fn new(deployment: Deployment, role: Role, limits: Limits, secret: Option<ServerSecret>) -> Self {
        Self {
            deployment,
            role,
            limits,
            metrics: Metrics::default(),
            shelf: Shelf::default(),
            board: watch::Sender::default(),
            intake: None,
            secret,
            watchers: Semaphore::new(limits.watchers as usize),
            end: CancellationToken::new(),
            asked_to_close: SetOnce::new(),
            closure: OnceLock::new(),
            asked_to_steer: watch::Sender::default(),
            steering: watch::Sender::default(),
            turnstile: Turnstile::default(),
            present: Mutex::default(),
        }
    }

    /// What volunteers are being told.
    pub fn status(&self) -> Status {
        self.board.borrow().status.clone()
    }

    /// The seats that are connected, and how many connections each has.
    fn present(&self) -> MutexGuard<'_, HashMap<PublicKey, u32>> {
        locked(&self.present)
    }

    /// The number of seats that are connected.
    pub(crate) fn heads(&self) -> u32 {
        self.present().len() as u32
    }

    pub(crate) fn enter(&self, seat: PublicKey) -> Option<Presence<'_>> {
        let mut present = self.present();
        let connections = present.entry(seat).or_default();
        (*connections < CONNECTIONS_PER_SEAT).then(|| {
            *connections += 1;
            self.intake.iter().for_each(|intake| intake.enter(seat));
            Presence(self, seat)
        })
    }

    /// Changes the status, and withdraws the announcement unless the phase still calls for one.
    pub(crate) fn update(&self, change: impl FnOnce(&mut Status)) {
        let present = self.heads();
        self.metrics.queued.set(self.intake.as_ref().map_or(0, |intake| intake.len() as i64));
        self.board.send_if_modified(|board| {
            let mut before = board.status.clone();
            board.status.present = present;
            if self.deployment.task.round.is_drop_in() {
                // No visitor waits for others, so the head count is not worth a message to each.
                before.present = present;
            }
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
    pub(crate) fn announce(&self, attempt: Option<u64>, round: u32, weights: Weights) {
        let parcel = self.shelf.put(weights);
        let announcement = Announcement { attempt, round, model: parcel.digest };
        let message = match &self.secret {
            Some(secret) => ToVolunteer::SignedAnnounce(secret.sign(&self.deployment.rules.deployment, announcement)),
            None => ToVolunteer::Announce(Some(announcement)),
        };
        let notice = Notice { announcement, frame: wire::encode(&message).into(), parcel };
        self.board.send_modify(|board| {
            board.status.phase = if attempt.is_some() { Phase::Collecting } else { Phase::Finished };
            board.notice = Some(Arc::new(notice));
        });
    }

    /// Has each connection send its seat's receipt, if that has changed.
    pub(crate) fn post_departures(&self) {
        self.board.send_modify(|board| board.departures += 1);
    }

    pub(crate) fn post_taken(&self, taken: u64) {
        self.board.send_modify(|board| (board.taken, board.departures) = (Some(taken), board.departures + 1));
    }

    pub(crate) fn post_left_out(&self, left_out: u64) {
        self.board.send_if_modified(|board| std::mem::replace(&mut board.left_out, left_out) != left_out);
    }

    /// Takes no more halves, and tells the volunteers. `closure` must be on disk.
    pub(crate) fn close(&self, closure: Closure) {
        self.intake.iter().for_each(|intake| intake.close());
        self.closure.get_or_init(|| closure);
        self.post_departures();
    }

    /// Only the holders of a task of format 2 have terms and traffic.
    pub(crate) fn is_steered(&self) -> bool {
        self.intake.is_some() && self.deployment.rules.can_close()
    }

    /// Returns once `steering` is in force, or later terms are.
    pub(super) async fn ask_to_steer(&self, steering: Steering) {
        self.asked_to_steer
            .send_if_modified(|asked| steering.replaces(asked.as_ref()).then(|| *asked = Some(steering)).is_some());
        let _ = self.steering.subscribe().wait_for(|current| !steering.replaces(current.as_ref())).await;
    }

    /// Puts terms that are on disk in force, and tells the volunteers.
    pub(crate) fn steer(&self, steering: Steering) {
        self.intake.iter().for_each(|intake| intake.steer(steering.terms()));
        self.steering.send_replace(Some(steering));
        self.board.send_modify(|_| {});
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
