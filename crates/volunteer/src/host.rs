//! What a volunteer needs from its platform: sockets, a timer, storage and a display.

use std::time::Duration;

use camel_protocol::wire::{Score, Status};
use camel_protocol::{Role, Weights};
use camel_task::Deployment;
use futures::Stream;
use serde::{Deserialize, Serialize};

/// Sockets to all three servers. It yields each frame, or why a socket closed, with its server.
pub trait Connection: Stream<Item = (Role, Result<Vec<u8>, String>)> + Unpin {
    /// Sends a frame.
    fn send(&mut self, server: Role, frame: Vec<u8>) -> impl Future<Output = Result<(), String>>;
}

/// A volunteer's own record for one deployment. It trusts no server for this.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub struct Ledger {
    /// Submissions sent.
    pub sent: u32,
    /// The last attempt that one was sent to.
    pub attempt: u64,
}

/// Whether a submission may be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charge {
    /// Yes, and it is the one with this number.
    Allowed(u32),
    /// No: this attempt or a later one has had a submission from this device.
    Repeat,
    /// No: the budget is used up.
    Spent,
}

impl Ledger {
    /// Counts a submission to `attempt`, if fewer than `cap` have been sent.
    pub fn charge(&mut self, attempt: u64, cap: u32) -> Charge {
        if self.sent >= cap {
            Charge::Spent
        } else if attempt <= self.attempt {
            Charge::Repeat
        } else {
            *self = Self { sent: self.sent + 1, attempt };
            Charge::Allowed(self.sent)
        }
    }
}

/// Something to show the volunteer. None of it depends on the examples.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum Event {
    /// All three servers run the expected deployment.
    Connected,
    /// The connection is lost, and will be tried again.
    Disconnected {
        /// Why.
        reason: String,
    },
    /// S1's progress, or a halt at any server.
    Status(Status),
    /// New results on the public test set.
    Scores {
        /// The results.
        scores: Vec<Score>,
    },
    /// A submission has left.
    Submitted {
        /// How many have been sent to this deployment.
        sent: u32,
        /// Its size in bytes, with that of a join before it.
        bytes: usize,
    },
    /// S1 and S2 both have the submission in their roster.
    Admitted {
        /// The number of reports in it.
        reports: usize,
    },
    /// A server did not take the submission.
    Dropped {
        /// Why.
        reason: String,
    },
}

/// The platform.
pub trait Host {
    /// Its sockets.
    type Connection: Connection;

    /// Opens a socket to each server.
    fn connect(&mut self, deployment: &Deployment) -> impl Future<Output = Result<Self::Connection, String>>;

    /// Waits, and lets frames arrive meanwhile, even if `time` is zero.
    fn pause(&mut self, time: Duration) -> impl Future<Output = ()>;

    /// Applies [`Ledger::charge`] to the stored ledger, atomically, and stores the result durably.
    fn charge(&mut self, attempt: u64, cap: u32) -> impl Future<Output = Result<Charge, String>>;

    /// Shows an event.
    fn notify(&mut self, event: Event);

    /// Offers the model of a round, which S1 and S2 both vouch for.
    fn show_model(&mut self, _round: u32, _weights: &Weights) {}
}
