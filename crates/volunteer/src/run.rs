//! Taking part in a training from start to end, across lost connections.

use std::time::Duration;

use camel_data::Examples;
use camel_model::{ComputeError, Device, Features, Network};
use camel_protocol::wire::{self, FromVolunteer};
use camel_protocol::{Half, Invitation, Role, Seed, Weights, split};
use camel_task::{Deployment, Task};
use futures::{FutureExt, StreamExt};

use crate::view::View;
use crate::{Charge, Connection, Event, Host, make_reports};

const FIRST_RETRY: Duration = Duration::from_millis(100);
const LONGEST_RETRY: Duration = Duration::from_secs(5);

/// The most feature values that a volunteer holds: 1 GiB, which a browser can still address.
const MAX_VALUES: usize = 1 << 28;

/// Why a volunteer stops for good.
#[derive(Debug, thiserror::Error)]
pub enum VolunteerError {
    /// The guarantee is not proved for so few examples.
    #[error("this task needs at least {needed} examples from each volunteer, and there are {found}; add more")]
    TooFewExamples {
        /// The task's minimum.
        needed: u32,
        /// The number held.
        found: usize,
    },
    /// Their features would not fit in memory.
    #[error("one volunteer can hold at most {most} examples for this task, and there are {found}; use fewer")]
    TooManyExamples {
        /// The most that fit.
        most: usize,
        /// The number held.
        found: usize,
    },
    /// A server states another task digest.
    #[error("{0} runs a different task than the one you were shown, so nothing was sent to it")]
    OtherTask(Role),
    /// A server states another deployment digest or role.
    #[error("the server at the address of {0} is not the one in this deployment, so nothing was sent to it")]
    OtherDeployment(Role),
    /// S1 and S2 contradict each other.
    #[error("S1 and S2 announce different models for the same attempt; one of them is cheating")]
    OtherModels,
    /// A server broke the protocol.
    #[error("{0} broke the protocol: {1}")]
    Misbehaved(Role, String),
    /// A server turned the volunteer away.
    #[error("{0} refused: {1}")]
    Refused(Role, String),
    /// Nothing is sent that cannot be counted.
    #[error("cannot record the spent budget, so nothing more is sent: {0}")]
    Ledger(String),
    /// The device failed.
    #[error(transparent)]
    Compute(#[from] ComputeError),
}

/// A volunteer that is ready to contribute.
pub struct Seat {
    invitation: Invitation,
    examples: Examples,
    device: Device,
}

impl Seat {
    /// Checks that the task can take `examples`.
    pub fn check(deployment: &Deployment, examples: &Examples) -> Result<(), VolunteerError> {
        let Task { privacy, model, .. } = &deployment.task;
        let (found, needed, most) = (examples.len(), privacy.min_examples, MAX_VALUES / model.layers[0].input.size());
        if found < needed as usize {
            Err(VolunteerError::TooFewExamples { needed, found })
        } else if found > most {
            Err(VolunteerError::TooManyExamples { most, found })
        } else {
            Ok(())
        }
    }

    /// Computes the features of `examples`, if the task can take them.
    pub fn new(
        deployment: &Deployment,
        invitation: Invitation,
        examples: &Examples,
        device: Device,
    ) -> Result<Self, VolunteerError> {
        Self::check(deployment, examples)?;
        Ok(Self { invitation, examples: Features::new(&deployment.task.model).apply(examples), device })
    }
}

/// How a volunteer's part ended.
pub enum Ending {
    /// Training is over. A volunteer with a seat has the model that S1 and S2 both vouch for.
    Finished(Option<Weights>),
    /// The volunteer has sent as many submissions as it allows itself.
    BudgetSpent,
}

enum Break {
    Lost(String),
    Fatal(VolunteerError),
}

impl<E: Into<VolunteerError>> From<E> for Break {
    fn from(error: E) -> Self {
        Self::Fatal(error.into())
    }
}

/// Contributes from `seat` until training ends, or only watches if there is no seat. Dropping the
/// future leaves at once.
pub async fn run<H: Host>(
    deployment: &Deployment,
    seat: Option<&Seat>,
    host: &mut H,
) -> Result<Ending, VolunteerError> {
    let mut retry = FIRST_RETRY;
    loop {
        let result = match host.connect(deployment).await {
            Ok(connection) => {
                // Half of the volunteers download from each holder.
                let source = seat.map(|seat| Role::ALL[usize::from(seat.invitation.key().public().0[0] & 1)]);
                let mut session = Session { deployment, host, connection, view: View::new(deployment, source) };
                let result = session.follow(seat, source).await;
                if session.view.challenges().is_some() {
                    retry = FIRST_RETRY;
                }
                result
            }
            Err(reason) => Err(Break::Lost(reason)),
        };
        match result {
            Ok(ending) => return Ok(ending),
            Err(Break::Fatal(error)) => return Err(error),
            Err(Break::Lost(reason)) => host.notify(Event::Disconnected { reason }),
        }
        // Jitter keeps a crowd from returning to a restarted server all at once.
        host.pause(retry.mul_f32(1.0 + Seed::fresh().generator().symmetric() / 2.0)).await;
        retry = LONGEST_RETRY.min(2 * retry);
    }
}

struct Session<'a, H: Host> {
    deployment: &'a Deployment,
    host: &'a mut H,
    connection: H::Connection,
    view: View<'a>,
}

impl<H: Host> Session<'_, H> {
    async fn follow(&mut self, seat: Option<&Seat>, source: Option<Role>) -> Result<Ending, Break> {
        let challenges = loop {
            self.receive().await?;
            if let Some(challenges) = self.view.challenges() {
                break challenges;
            }
        };
        for (server, challenge) in Role::ALL.into_iter().zip(challenges) {
            let credential =
                seat.map(|seat| seat.invitation.credential(&self.deployment.rules.deployment, server, &challenge));
            self.send(server, &FromVolunteer::Join { credential, wants_model: source == Some(server) }).await?;
        }
        self.host.notify(Event::Connected);

        let mut answered = 0;
        loop {
            self.catch_up()?;
            match (self.view.agreed().map(|agreed| agreed.attempt), seat.zip(self.view.weights())) {
                (Some(None), _) => return Ok(Ending::Finished(self.view.weights().cloned())),
                (Some(Some(attempt)), Some((seat, weights))) if attempt > answered => {
                    answered = attempt;
                    let network = Network::new(&self.deployment.task.model, &weights.values(), &seat.device);
                    if self.contribute(seat, network, attempt).await? == Charge::Spent {
                        return Ok(Ending::BudgetSpent);
                    }
                }
                _ => self.receive().await?,
            }
        }
    }

    async fn contribute(&mut self, seat: &Seat, network: Network, attempt: u64) -> Result<Charge, Break> {
        let Deployment { task, rules, .. } = self.deployment;
        let mut generator = Seed::fresh().generator();
        let reports = make_reports(&network, &seat.examples, &task.privacy, &mut generator).await?;

        // Reports for an attempt that closed meanwhile are dropped unsent, and cost nothing.
        self.host.pause(Duration::ZERO).await;
        self.catch_up()?;
        if self.view.agreed().is_none_or(|agreed| agreed.attempt != Some(attempt)) {
            return Ok(Charge::Repeat);
        }
        let charge = self.host.charge(attempt, task.privacy.max_submissions()).await.map_err(VolunteerError::Ledger)?;
        if let Charge::Allowed(sent) = charge {
            let (key, mut bytes) = (seat.invitation.key(), 0);
            for (server, payload) in Role::ALL.into_iter().zip(split(&reports, &mut generator)) {
                bytes += self
                    .send(server, &FromVolunteer::Submit(Half::sign(payload, &key, rules, attempt, server)))
                    .await?;
            }
            self.host.notify(Event::Submitted { sent, bytes });
        }
        Ok(charge)
    }

    async fn send(&mut self, server: Role, message: &FromVolunteer) -> Result<usize, Break> {
        let frame = wire::encode(message);
        let size = frame.len();
        self.connection.send(server, frame).await.map_err(|reason| Break::Lost(format!("{server}: {reason}")))?;
        Ok(size)
    }

    async fn receive(&mut self) -> Result<(), Break> {
        let item = self.connection.next().await;
        self.handle(item)
    }

    /// Handles what has already arrived.
    fn catch_up(&mut self) -> Result<(), Break> {
        while let Some(item) = self.connection.next().now_or_never() {
            self.handle(item)?;
        }
        Ok(())
    }

    fn handle(&mut self, item: Option<(Role, Result<Vec<u8>, String>)>) -> Result<(), Break> {
        let (server, frame) = item.ok_or_else(|| Break::Lost("the connection closed".to_owned()))?;
        let frame = frame.map_err(|reason| Break::Lost(format!("{server}: {reason}")))?;
        if let Some(event) = self.view.receive(server, &frame)? {
            self.host.notify(event);
        }
        Ok(())
    }
}
