//! Taking part in a training from start to end, across lost connections.

use std::time::Duration;

use camel_model::Network;
use camel_protocol::wire::{self, Announcement, FromVolunteer};
use camel_protocol::{Half, Invitation, Role, Seed, Weights, split};
use camel_task::Deployment;
use futures::{FutureExt, StreamExt};

use crate::view::View;
use crate::{Charge, Connection, Event, Host, Seat, VolunteerError};

const FIRST_RETRY: Duration = Duration::from_millis(100);
const LONGEST_RETRY: Duration = Duration::from_secs(5);

/// Weights, and the number of rounds that went into them.
pub type Model = (u32, Weights);

/// How a volunteer's part ended.
pub enum Ending {
    /// Training is over. A volunteer with a seat has the model that S1 and S2 both vouch for.
    Finished(Option<Model>),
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
    attend(deployment, seat.map_or(Part::Watch, Part::Contribute), host).await
}

/// The latest model that S1 and S2 both announce. Nothing is submitted.
pub async fn fetch<H: Host>(
    deployment: &Deployment,
    invitation: &Invitation,
    host: &mut H,
) -> Result<Model, VolunteerError> {
    match attend(deployment, Part::Fetch(invitation), host).await? {
        Ending::Finished(Some(model)) => Ok(model),
        _ => unreachable!("a fetch spends nothing, and ends only with a model"),
    }
}

#[derive(Clone, Copy)]
enum Part<'a> {
    Watch,
    Fetch(&'a Invitation),
    Contribute(&'a Seat),
}

impl<'a> Part<'a> {
    fn invitation(self) -> Option<&'a Invitation> {
        match self {
            Self::Watch => None,
            Self::Fetch(invitation) | Self::Contribute(Seat { invitation, .. }) => Some(invitation),
        }
    }
}

async fn attend<H: Host>(deployment: &Deployment, part: Part<'_>, host: &mut H) -> Result<Ending, VolunteerError> {
    let mut retry = FIRST_RETRY;
    loop {
        let result = match host.connect(deployment).await {
            Ok(connection) => {
                // Half of the volunteers download from each holder.
                let source =
                    part.invitation().map(|invitation| Role::ALL[usize::from(invitation.key().public().0[0] & 1)]);
                let mut session =
                    Session { deployment, host, connection, view: View::new(deployment, source), bytes: 0 };
                let result = session.follow(part, source).await;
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
    /// Sent since the host was last told.
    bytes: usize,
}

impl<H: Host> Session<'_, H> {
    async fn follow(&mut self, part: Part<'_>, source: Option<Role>) -> Result<Ending, Break> {
        let challenges = loop {
            self.receive().await?;
            if let Some(challenges) = self.view.challenges() {
                break challenges;
            }
        };
        for (server, challenge) in Role::ALL.into_iter().zip(challenges) {
            let credential = part
                .invitation()
                .map(|invitation| invitation.credential(&self.deployment.rules.deployment, server, &challenge));
            self.send(server, &FromVolunteer::Join { credential, wants_model: source == Some(server) }).await?;
        }
        self.host.notify(Event::Connected);

        let mut answered = 0;
        loop {
            self.catch_up()?;
            let Some(Announcement { attempt, round, .. }) = self.view.agreed() else {
                self.receive().await?;
                continue;
            };
            match (attempt, part, self.view.weights()) {
                (None, Part::Watch, _) => return Ok(Ending::Finished(None)),
                (None, _, Some(weights)) | (_, Part::Fetch(_), Some(weights)) => {
                    return Ok(Ending::Finished(Some((round, weights.clone()))));
                }
                (Some(attempt), Part::Contribute(seat), Some(weights)) if attempt > answered => {
                    answered = attempt;
                    self.host.show_model(round, weights);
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
        let reports = seat.holding.reports(task, &network, &mut generator).await?;

        // Reports for an attempt that closed meanwhile are dropped unsent, and cost nothing.
        self.host.pause(Duration::ZERO).await;
        self.catch_up()?;
        if self.view.agreed().is_none_or(|agreed| agreed.attempt != Some(attempt)) {
            return Ok(Charge::Repeat);
        }
        let charge = self.host.charge(attempt, task.privacy.max_submissions()).await.map_err(VolunteerError::Ledger)?;
        if let Charge::Allowed(sent) = charge {
            let key = seat.invitation.key();
            for (server, payload) in Role::ALL.into_iter().zip(split(&reports, &mut generator)) {
                self.send(server, &FromVolunteer::Submit(Half::sign(payload, &key, rules, attempt, server))).await?;
            }
            self.host.notify(Event::Submitted { sent, bytes: std::mem::take(&mut self.bytes) });
        }
        Ok(charge)
    }

    async fn send(&mut self, server: Role, message: &FromVolunteer) -> Result<(), Break> {
        let frame = wire::encode(message);
        self.bytes += frame.len();
        self.connection.send(server, frame).await.map_err(|reason| Break::Lost(format!("{server}: {reason}")))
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
