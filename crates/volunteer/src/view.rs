//! What the three servers have said over one connection, and whether it agrees
//! (`docs/protocol.md`, "An attempt", Announce).

use camel_protocol::wire::{self, Announcement, Outcome, Phase, Status, ToVolunteer, WireError};
use camel_protocol::{Digest, Role, Weights};
use camel_task::Deployment;

use crate::{Event, VolunteerError};

pub(crate) struct View<'a> {
    deployment: &'a Deployment,
    challenges: [Option<Digest>; 3],
    announcements: [Option<Announcement>; 3],
    statuses: [Option<Status>; 3],
    receipts: [Option<u64>; 3],
    /// The server that sends the models, if any does.
    source: Option<Role>,
    download: Vec<u8>,
    model: Option<(Digest, Weights)>,
}

impl<'a> View<'a> {
    pub(crate) fn new(deployment: &'a Deployment, source: Option<Role>) -> Self {
        let (challenges, announcements, receipts) = ([None; 3], [None; 3], [None; 3]);
        let statuses = Default::default();
        Self { deployment, challenges, announcements, statuses, receipts, source, download: Vec::new(), model: None }
    }

    /// Each server's challenge, once all three have named the expected task and deployment.
    pub(crate) fn challenges(&self) -> Option<[Digest; 3]> {
        Some([self.challenges[0]?, self.challenges[1]?, self.challenges[2]?])
    }

    /// What S1 and S2 both announce.
    pub(crate) fn agreed(&self) -> Option<Announcement> {
        self.announcements[0].filter(|_| self.announcements[0] == self.announcements[1])
    }

    /// The weights behind [`View::agreed`].
    pub(crate) fn weights(&self) -> Option<&Weights> {
        let (digest, weights) = self.model.as_ref()?;
        (*digest == self.agreed()?.model).then_some(weights)
    }

    pub(crate) fn receive(&mut self, server: Role, frame: &[u8]) -> Result<Option<Event>, VolunteerError> {
        let misbehaved = |what: &str| VolunteerError::Misbehaved(server, what.to_owned());
        let message = wire::decode(frame, ToVolunteer::LIMIT).map_err(|error| match error {
            WireError::Version(_) => VolunteerError::Refused(server, error.to_string()),
            _ => misbehaved(&error.to_string()),
        })?;
        let index = server.index();
        match message {
            ToVolunteer::Refused(reason) => return Err(VolunteerError::Refused(server, wire::plain_text(&reason))),
            ToVolunteer::Welcome(welcome) if welcome.task != self.deployment.task.digest => {
                return Err(VolunteerError::OtherTask(server));
            }
            ToVolunteer::Welcome(welcome)
                if (welcome.deployment, welcome.role) != (self.deployment.rules.deployment, server) =>
            {
                return Err(VolunteerError::OtherDeployment(server));
            }
            ToVolunteer::Welcome(welcome) => self.challenges[index] = Some(welcome.challenge),
            _ if self.challenges().is_none() => return Err(misbehaved("it spoke out of turn")),
            ToVolunteer::Model { offset, bytes } => {
                let size = 4 * self.deployment.task.model.dimension();
                if self.source != Some(server)
                    || offset as usize != self.download.len()
                    || offset as usize + bytes.len() > size
                {
                    return Err(misbehaved("it sent a model that does not fit the task"));
                }
                self.download.extend(bytes);
                if self.download.len() == size {
                    let weights = Weights::from_bytes(std::mem::take(&mut self.download));
                    self.model = Some((weights.digest(), weights));
                }
            }
            ToVolunteer::Announce(announcement) => {
                let downloaded = self.model.as_ref().map(|(digest, _)| *digest);
                if self.source == Some(server) && announcement.is_some_and(|new| Some(new.model) != downloaded) {
                    return Err(misbehaved("the model it sent is not the one it announced"));
                }
                self.announcements[index] = announcement;
                if let [Some(first), Some(second), _] = self.announcements
                    && first.attempt == second.attempt
                    && first != second
                {
                    return Err(VolunteerError::OtherModels);
                }
            }
            ToVolunteer::Status(status) => {
                self.statuses[index] = Some(status);
                return Ok(self.status().map(Event::Status));
            }
            ToVolunteer::Scores(scores) => return Ok(Some(Event::Scores { scores })),
            ToVolunteer::Receipt(attempt, outcome) => return Ok(self.receipt(server, attempt, outcome)),
        }
        Ok(None)
    }

    /// S1's status, except that no server can hide another's halt.
    fn status(&self) -> Option<Status> {
        let halt = self.statuses.iter().flatten().find_map(|status| match &status.phase {
            Phase::Halted(reason) => Some(Phase::Halted(wire::plain_text(reason))),
            _ => None,
        });
        let first = self.statuses[0].clone().or_else(|| halt.is_some().then(Status::default))?;
        Some(Status { phase: halt.unwrap_or(first.phase), ..first })
    }

    fn receipt(&mut self, server: Role, attempt: u64, outcome: Outcome) -> Option<Event> {
        let reason = match outcome {
            Outcome::Admitted => {
                let news = self.receipts[server.index()].replace(attempt) != Some(attempt);
                let both = news && server != Role::S3 && self.receipts[0] == self.receipts[1];
                return both.then_some(Event::Admitted { reports: self.deployment.rules.reports });
            }
            Outcome::Invalid => "it failed the admission check",
            Outcome::Late => "the round closed first",
            Outcome::Repeated => "this seat had already submitted; the invitation may be in use elsewhere",
            Outcome::Full => "the round was full",
        };
        Some(Event::Dropped { reason: format!("{server} did not take the submission: {reason}") })
    }
}
