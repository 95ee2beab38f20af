//! Taking part in a training from start to end, across lost connections.

use std::time::Duration;

use camel_protocol::wire::{FromVolunteer, Traffic};
use camel_protocol::{CloseRequest, EndRequest, Invitation, Seed, SteerRequest, Terms, Weights};
use camel_task::{Deployment, Models};

use crate::session::{Break, Part, Session, Told};
use crate::{Event, Host, Seat, VolunteerError};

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
    /// In a drop-in task, both holders have given a receipt.
    Delivered,
    /// In a drop-in task, the seat's last submission is still in the queue, so nothing was sent.
    StillWaiting,
    /// A drop-in study is full or closed, so this visit is not counted.
    TooLate,
    /// The organiser has paused a drop-in study. The ledger keeps any submission that was made.
    Paused,
    /// This network has given its total. The ledger keeps any submission that was made.
    Crowded,
}

/// Contributes from `seat` until training ends, or in a drop-in task until one submission is
/// delivered. With no seat it only watches. Dropping the future leaves at once.
pub async fn run<H: Host>(
    deployment: &Deployment,
    seat: Option<&Seat>,
    host: &mut H,
) -> Result<Ending, VolunteerError> {
    attend(deployment, seat.map_or(Part::Watch, Part::Contribute), host).await
}

/// Shows the models of a drop-in task until training ends. No submission is made, but one that the
/// ledger still keeps is delivered.
pub async fn follow<H: Host>(
    deployment: &Deployment,
    invitation: &Invitation,
    host: &mut H,
) -> Result<Ending, VolunteerError> {
    attend(deployment, Part::Follow(invitation), host).await
}

/// Tells `host` of the progress, once. In a task of format 2 it passes on any `request` first, and returns each holder's
/// visits over time, with the terms that it then has. With an `invitation` it needs no place among the watchers.
pub async fn look<H: Host>(
    deployment: &Deployment,
    invitation: Option<&Invitation>,
    request: Option<SteerRequest>,
    host: &mut H,
) -> Result<Vec<(Traffic, Terms)>, VolunteerError> {
    let mut told = Told::default();
    attend_with(deployment, Part::Look(invitation, request), host, &mut told).await.map(|_| told.traffic)
}

/// The latest model that S1 and S2 both announce. Nothing is submitted.
pub async fn fetch<H: Host>(
    deployment: &Deployment,
    invitation: &Invitation,
    host: &mut H,
) -> Result<Model, VolunteerError> {
    attend(deployment, Part::Fetch(invitation), host).await.map(model)
}

/// Passes the organiser's `request` to the servers, and returns the final model.
pub async fn end<H: Host>(
    deployment: &Deployment,
    invitation: &Invitation,
    request: EndRequest,
    host: &mut H,
) -> Result<Model, VolunteerError> {
    attend(deployment, Part::Request(invitation, &FromVolunteer::End(request)), host).await.map(model)
}

/// Passes the organiser's `request` to the servers, waits until they have opened what they hold, and returns the result.
pub async fn close<H: Host>(
    deployment: &Deployment,
    invitation: &Invitation,
    request: CloseRequest,
    host: &mut H,
) -> Result<Model, VolunteerError> {
    attend(deployment, Part::Request(invitation, &FromVolunteer::Close(request)), host).await.map(model)
}

fn model(ending: Ending) -> Model {
    match ending {
        Ending::Finished(Some(model)) => model,
        _ => unreachable!("a seat that submits nothing ends only with a model"),
    }
}

async fn attend<H: Host>(deployment: &Deployment, part: Part<'_>, host: &mut H) -> Result<Ending, VolunteerError> {
    attend_with(deployment, part, host, &mut Told::default()).await
}

async fn attend_with<H: Host>(
    deployment: &Deployment,
    part: Part<'_>,
    host: &mut H,
    told: &mut Told,
) -> Result<Ending, VolunteerError> {
    let (mut retry, mut models) = (FIRST_RETRY, Models::Http);
    loop {
        let result = match host.connect(deployment, models).await {
            Ok(connection) => {
                let mut session = Session::new(deployment, part, host, connection, told);
                let result = session.follow().await;
                if session.view.full.is_some() {
                    retry = LONGEST_RETRY;
                } else if session.view.is_complete() {
                    retry = FIRST_RETRY;
                }
                result
            }
            Err(reason) => Err(Break::Lost(None, reason)),
        };
        models = if matches!(result, Err(Break::NoDownload(_))) { Models::Socket } else { Models::Http };
        match result {
            Ok(ending) => return Ok(ending),
            Err(Break::Fatal(error)) => return Err(error),
            Err(Break::Lost(_, reason)) if matches!(part, Part::Look(..)) => {
                return Err(VolunteerError::Unreachable(reason));
            }
            Err(Break::Lost(server, reason)) => host.notify(Event::Disconnected { server, reason }),
            Err(Break::NoDownload(reason)) => host.notify(Event::Disconnected { server: None, reason }),
        }
        // Jitter keeps a crowd from returning to a restarted server all at once.
        host.pause(retry.mul_f32(1.0 + Seed::fresh().generator().symmetric() / 2.0)).await;
        retry = LONGEST_RETRY.min(2 * retry);
    }
}
