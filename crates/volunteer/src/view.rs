//! What the three servers have said over one connection, and whether it agrees
//! (`docs/protocol.md`, "An attempt", Announce).

use camel_protocol::wire::{
    self, Announcement, Door, Intake, Outcome, Phase, Receipt, Status, ToVolunteer, Traffic, WireError,
};
use camel_protocol::{Digest, ModelKey, PublicKey, Role, Signed, Statement, Terms, Weights};
use camel_task::Deployment;

use crate::{Event, VolunteerError};

pub(crate) struct View<'a> {
    deployment: &'a Deployment,
    challenges: [Option<Digest>; 3],
    announcements: [Option<Announcement>; 3],
    statuses: [Option<Status>; 3],
    /// The last attempt in which each server said that it had admitted an unnumbered submission.
    admissions: [Option<u64>; 3],
    receipts: [Option<Receipt>; 3],
    intakes: [Option<Intake>; 3],
    /// What each holder has answered when asked for its traffic.
    pub(crate) traffic: [Option<(Traffic, Terms)>; 3],
    /// Whether a sealed half is on its way to each server, or its answer is.
    pub(crate) sending: [bool; 3],
    /// A holder that has no room for a sealed half.
    pub(crate) full: Option<Role>,
    /// Whether each server is known to repeat its status when it has nothing else to say.
    beats: [bool; 3],
    pub(crate) seat: Option<PublicKey>,
    /// The server that sends the models, if any does.
    pub(crate) source: Option<Role>,
    /// The parts of a model that is coming over the socket.
    parts: Vec<u8>,
    /// The latest model that the source has given the key to, and whether the session has yet to hear of it.
    pub(crate) offer: Option<(Digest, ModelKey)>,
    pub(crate) is_offer_new: bool,
    pub(crate) model: Option<(Digest, Weights)>,
}

impl<'a> View<'a> {
    pub(crate) fn new(deployment: &'a Deployment, seat: Option<PublicKey>) -> Self {
        Self {
            deployment,
            challenges: [None; 3],
            announcements: [None; 3],
            statuses: Default::default(),
            admissions: [None; 3],
            receipts: [None; 3],
            intakes: [None; 3],
            traffic: Default::default(),
            sending: [false; 3],
            full: None,
            beats: [deployment.rules.is_sealed(); 3],
            seat,
            // Half of the volunteers download from each holder.
            source: seat.map(|seat| Role::ALL[usize::from(seat.0[0] & 1)]),
            parts: Vec::new(),
            offer: None,
            is_offer_new: false,
            model: None,
        }
    }

    /// Whether silence from `server` means that the connection is dead.
    pub(crate) fn should_speak(&self, server: Role) -> bool {
        self.beats[server.index()] || !self.has_welcomed(server)
    }

    pub(crate) fn has_welcomed(&self, server: Role) -> bool {
        self.challenges[server.index()].is_some()
    }

    /// Whether every server has given its status.
    pub(crate) fn is_complete(&self) -> bool {
        self.statuses.iter().all(Option::is_some)
    }

    /// The latest receipts of S1 and S2.
    pub(crate) fn receipts(&self) -> Option<[Receipt; 2]> {
        Some([self.receipts[0]?, self.receipts[1]?])
    }

    /// Whether `holder` takes halves, as far as it has said.
    pub(crate) fn door(&self, holder: Role) -> Door {
        self.intakes[holder.index()].unwrap_or_default().door
    }

    /// Whether `holder` has said that training is over.
    pub(crate) fn is_finished(&self, holder: Role) -> bool {
        self.statuses[holder.index()].as_ref().is_some_and(|status| status.phase == Phase::Finished)
    }

    /// What both holders say. A submission needs both.
    fn intake(&self) -> Option<Intake> {
        let (a, b) = (self.intakes[0]?, self.intakes[1]?);
        Some(Intake {
            door: a.door.max(b.door),
            waiting: a.waiting.min(b.waiting),
            left_out: a.left_out.max(b.left_out),
        })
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
                let size = self.deployment.task.published_bytes();
                if self.source != Some(server)
                    || offset as usize != self.parts.len()
                    || offset as usize + bytes.len() > size
                {
                    return Err(misbehaved("it sent a model that does not fit the task"));
                }
                self.parts.extend(bytes);
                if self.parts.len() == size {
                    let weights = Weights::from_bytes(std::mem::take(&mut self.parts));
                    self.model = Some((weights.digest(), weights));
                }
            }
            ToVolunteer::ModelKey(..) if self.source != Some(server) => {
                return Err(misbehaved("it sent a model unasked"));
            }
            ToVolunteer::ModelKey(digest, key) => (self.offer, self.is_offer_new) = (Some((digest, key)), true),
            ToVolunteer::Announce(Some(_)) if self.deployment.rules.is_sealed() => {
                return Err(misbehaved("an announcement has no signature"));
            }
            ToVolunteer::Announce(announcement) => self.announce(server, announcement)?,
            ToVolunteer::SignedAnnounce(signed) => self.announce(server, Some(self.verify(server, signed)?))?,
            ToVolunteer::Receipt(signed) => {
                let receipt = self.verify(server, signed)?;
                if Some(receipt.seat) != self.seat {
                    return Err(misbehaved("it sent a receipt for another seat"));
                }
                (self.receipts[index], self.sending[index]) = (Some(receipt), false);
            }
            ToVolunteer::EmptyReceipt => {
                (self.receipts[index], self.sending[index]) = (self.seat.map(Receipt::empty), false);
            }
            ToVolunteer::Status(status) if self.statuses[index].as_ref() == Some(&status) => self.beats[index] = true,
            ToVolunteer::Status(status) => {
                self.statuses[index] = Some(status);
                return Ok(self.status().map(Event::Status));
            }
            ToVolunteer::Intake(intake) => {
                self.intakes[index] = Some(intake);
                return Ok(self.intake().map(Event::Intake));
            }
            ToVolunteer::Traffic(traffic, request) => {
                let forged = || misbehaved("it shows terms that the organiser did not sign");
                let steering =
                    request.map(|request| self.deployment.steering(request).ok_or_else(forged)).transpose()?;
                self.traffic[index] = Some((traffic, steering.map(|steering| steering.terms()).unwrap_or_default()));
            }
            ToVolunteer::Scores(scores) => return Ok(Some(Event::Scores { scores })),
            ToVolunteer::Taken(submissions) => return Ok((server == Role::S1).then_some(Event::Taken { submissions })),
            ToVolunteer::Outcome(..) if self.deployment.rules.is_sealed() => self.full = Some(server),
            ToVolunteer::Outcome(attempt, outcome) => return Ok(self.outcome(server, attempt, outcome)),
        }
        Ok(None)
    }

    fn verify<T: Statement>(&self, server: Role, signed: Signed<T>) -> Result<T, VolunteerError> {
        let keys = self.deployment.server(server).keys;
        keys.and_then(|keys| signed.verify(&keys, &self.deployment.rules.deployment)).ok_or_else(|| {
            VolunteerError::Misbehaved(server, "its signature is wrong, so someone else may be answering".to_owned())
        })
    }

    fn announce(&mut self, server: Role, announcement: Option<Announcement>) -> Result<(), VolunteerError> {
        let sent = [self.model.as_ref().map(|(digest, _)| *digest), self.offer.as_ref().map(|(digest, _)| *digest)];
        if self.source == Some(server) && announcement.is_some_and(|new| !sent.contains(&Some(new.model))) {
            let what = "the model it sent is not the one it announced";
            return Err(VolunteerError::Misbehaved(server, what.to_owned()));
        }
        self.announcements[server.index()] = announcement;
        match self.announcements {
            [Some(first), Some(second), _] if first.attempt == second.attempt && first != second => {
                Err(VolunteerError::OtherModels)
            }
            _ => Ok(()),
        }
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

    fn outcome(&mut self, server: Role, attempt: u64, outcome: Outcome) -> Option<Event> {
        let reason = match outcome {
            Outcome::Admitted => {
                let news = self.admissions[server.index()].replace(attempt) != Some(attempt);
                let both = news && server != Role::S3 && self.admissions[0] == self.admissions[1];
                return both.then_some(Event::Admitted { number: attempt, reports: self.deployment.rules.reports });
            }
            Outcome::Invalid => "it failed the admission check",
            Outcome::Late => "the round closed first",
            Outcome::Repeated => "this seat had already submitted; the invitation may be in use elsewhere",
            Outcome::Full => "the round was full",
        };
        Some(Event::Dropped { reason: format!("{server} did not take the submission: {reason}") })
    }
}
