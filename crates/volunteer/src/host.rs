//! What a volunteer needs from its platform: sockets, a timer, Burn, storage and a display.

use std::time::Duration;

use camel_protocol::wire::{Intake, Score, Status};
use camel_protocol::{Role, Weights};
use camel_task::{Deployment, Models};
use futures::Stream;
use serde::Serialize;

use crate::Ledger;

/// Sockets to all three servers. It yields each frame, or why a socket closed, with its server.
pub trait Connection: Stream<Item = (Role, Result<Vec<u8>, String>)> + Unpin {
    /// A request by HTTP. A later one may cancel it.
    type Download: Future<Output = Result<Vec<u8>, String>>;

    /// Fetches `url`, and takes no more than `bytes` of it.
    fn download(&mut self, url: String, bytes: usize) -> Self::Download;

    /// Sends a frame.
    fn send(&mut self, server: Role, frame: Vec<u8>) -> impl Future<Output = Result<(), String>>;
}

/// Something to show the volunteer. None of it depends on the examples.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum Event {
    /// All three servers run the expected deployment.
    Connected,
    /// The connection is lost, and will be tried again.
    Disconnected {
        /// The server at fault, if that is known.
        server: Option<Role>,
        /// Why.
        reason: String,
    },
    /// A server has not said a word since the socket was asked for. It is still waited for.
    Unanswered {
        /// Which.
        server: Role,
    },
    /// S1's progress, or a halt at any server.
    Status(Status),
    /// In a task of format 2, whether the holders take more, and what they have.
    Intake(Intake),
    /// New results on the public test set.
    Scores {
        /// The results.
        scores: Vec<Score>,
    },
    /// Submissions that have been in rosters, by S1's word.
    Taken {
        /// Their number.
        submissions: u64,
    },
    /// A submission is sealed, and the ledger keeps it. What it was made of is no longer needed.
    Sealed,
    /// A submission has left, or has been sent again.
    Submitted {
        /// How many have been sent to this deployment.
        sent: u32,
        /// Its size in bytes, with that of a join before it.
        bytes: usize,
    },
    /// S1 and S2 have both given a receipt for it.
    Received,
    /// S1 and S2 both have the submission in their roster.
    Admitted {
        /// Its number, or in an unsealed deployment its attempt's. A new run may tell of one again.
        number: u64,
        /// The number of reports in it.
        reports: usize,
    },
    /// The submission of an earlier visit is not counted: the study filled, closed or ended without it.
    TooLate,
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

    /// Its timer.
    type Pause: Future<Output = ()>;

    /// Its way to Burn.
    #[cfg(feature = "gradients")]
    type Backend: camel_model::Backend;

    /// Opens a socket to each server, at [`Deployment::socket_url`].
    fn connect(
        &mut self,
        deployment: &Deployment,
        models: Models,
    ) -> impl Future<Output = Result<Self::Connection, String>>;

    /// Makes `model` ready to compute with `weights`.
    #[cfg(feature = "gradients")]
    fn network(&mut self, model: &camel_task::Model, weights: &[f32]) -> camel_model::NetworkOn<Self::Backend>;

    /// A timer that ends after `time`.
    fn pause(&mut self, time: Duration) -> Self::Pause;

    /// Applies `change` to the stored ledger, atomically. If it differs then, it is stored durably.
    fn update<T: 'static>(
        &mut self,
        change: impl FnOnce(&mut Ledger) -> T + Send + 'static,
    ) -> impl Future<Output = Result<T, String>>;

    /// Shows an event.
    fn notify(&mut self, event: Event);

    /// Offers the model of a round, which S1 and S2 both vouch for.
    fn show_model(&mut self, _round: u32, _weights: &Weights) {}
}
