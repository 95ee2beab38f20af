//! One set of connections to the three servers, from their welcomes until one is lost.

use std::pin::Pin;
use std::time::Duration;

use camel_protocol::wire::{self, Announcement, FromVolunteer, Traffic};
use camel_protocol::{Invitation, Role, SteerRequest, Terms};
use camel_task::Deployment;
use futures::future::OptionFuture;
use futures::{FutureExt, StreamExt, select_biased};

use crate::delivery::Kept;
use crate::download::Download;
use crate::sending::HOLDERS;
use crate::view::View;
use crate::{Connection, Ending, Event, Host, Ledger, Seat, VolunteerError};

/// A server speaks more often than this. One that is silent for two whole ticks is given up: one
/// could be this device's own doing, since a browser holds frames back while it computes.
const TICK: Duration = Duration::from_secs(30);

/// Someone who waits on a phone is told this soon which server has not answered.
const FIRST_TICK: Duration = Duration::from_secs(10);

pub(crate) enum Break {
    /// With the server at fault, if that is known.
    Lost(Option<Role>, String),
    /// The next session should take its models over the socket.
    NoDownload(String),
    Fatal(VolunteerError),
}

impl Break {
    fn lost(server: Role, reason: &str) -> Self {
        Self::Lost(Some(server), format!("{server}: {reason}"))
    }
}

impl<E: Into<VolunteerError>> From<E> for Break {
    fn from(error: E) -> Self {
        Self::Fatal(error.into())
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Part<'a> {
    /// Passes any request of the organiser's on, and asks for the progress.
    Look(Option<&'a Invitation>, Option<SteerRequest>),
    Watch,
    Fetch(&'a Invitation),
    /// Passes the organiser's request on, and waits for the end.
    Request(&'a Invitation, &'a FromVolunteer),
    Follow(&'a Invitation),
    Contribute(&'a Seat),
}

impl<'a> Part<'a> {
    fn invitation(self) -> Option<&'a Invitation> {
        match self {
            Self::Watch => None,
            Self::Look(invitation, _) => invitation,
            Self::Fetch(invitation)
            | Self::Request(invitation, _)
            | Self::Follow(invitation)
            | Self::Contribute(Seat { invitation, .. }) => Some(invitation),
        }
    }
}

/// What outlives a session. Its numbers are the last for which the host has had each event.
#[derive(Default)]
pub(crate) struct Told {
    pub(crate) received: u32,
    pub(crate) admitted: u32,
    pub(crate) dispute: bool,
    /// Whether each holder has heard that it turned this visitor away.
    pub(crate) turned_away: [bool; 2],
    /// What a look has found at each holder.
    pub(crate) traffic: Vec<(Traffic, Terms)>,
}

pub(crate) struct Session<'a, H: Host> {
    pub(crate) deployment: &'a Deployment,
    pub(crate) part: Part<'a>,
    pub(crate) host: &'a mut H,
    pub(crate) view: View<'a>,
    pub(crate) told: &'a mut Told,
    /// A copy of the stored ledger, and the submission that it keeps for this seat.
    pub(crate) ledger: Ledger,
    pub(crate) kept: Option<Kept>,
    /// Sent since the host was last told.
    pub(crate) bytes: usize,
    pub(crate) download: Option<Download<H::Connection>>,
    pub(crate) connection: H::Connection,
    tick: Pin<Box<H::Pause>>,
    /// Ticks since each server spoke.
    silence: [u8; 3],
}

impl<'a, H: Host> Session<'a, H> {
    pub(crate) fn new(
        deployment: &'a Deployment,
        part: Part<'a>,
        host: &'a mut H,
        connection: H::Connection,
        told: &'a mut Told,
    ) -> Self {
        let mut view = View::new(deployment, part.invitation().map(|invitation| invitation.key().public()));
        view.source = view.source.filter(|_| !matches!(part, Part::Look(..)));
        let (tick, ledger) = (Box::pin(host.pause(FIRST_TICK)), Ledger::default());
        Self {
            deployment,
            part,
            host,
            view,
            told,
            ledger,
            kept: None,
            bytes: 0,
            download: None,
            connection,
            tick,
            silence: [0; 3],
        }
    }

    async fn join(&mut self) -> Result<(), Break> {
        let challenges = loop {
            self.receive().await?;
            if let Some(challenges) = self.view.challenges() {
                break challenges;
            }
        };
        for (server, challenge) in Role::ALL.into_iter().zip(challenges) {
            let digest = &self.deployment.rules.deployment;
            let credential = self.part.invitation().map(|seat| seat.credential(digest, server, &challenge));
            let wants_model = self.view.source == Some(server);
            self.send(server, &FromVolunteer::Join { credential, wants_model }).await?;
            if let Part::Request(_, request) = self.part {
                self.send(server, request).await?;
            }
        }
        if let Part::Look(_, request) = self.part {
            for &holder in self.steered() {
                for message in request.map(FromVolunteer::Steer).into_iter().chain([FromVolunteer::AskTraffic]) {
                    self.send(holder, &message).await?;
                }
            }
        }
        self.host.notify(Event::Connected);
        Ok(())
    }

    /// The servers that have terms and traffic.
    fn steered(&self) -> &'static [Role] {
        if self.deployment.rules.can_close() { &HOLDERS } else { &[] }
    }

    pub(crate) async fn follow(&mut self) -> Result<Ending, Break> {
        let sends = matches!(self.part, Part::Follow(_) | Part::Contribute(_));
        if sends {
            self.amend(|_| {}).await?;
        }
        self.join().await?;
        let mut shown = None;
        loop {
            self.catch_up()?;
            if sends && let Some(ending) = self.deliver().await? {
                return Ok(ending);
            }
            if matches!(self.part, Part::Watch | Part::Contribute(_)) {
                self.say_if_turned_away().await?;
            }
            if sends && let Some(ending) = self.give_up_if_barred().await? {
                return Ok(ending);
            }
            match (self.part, self.view.agreed(), self.view.weights()) {
                (Part::Look(..), ..) => {
                    let traffic = self.steered().iter().map(|holder| self.view.traffic[holder.index()].clone());
                    if let Some(traffic) = traffic.collect::<Option<_>>().filter(|_| self.view.is_complete()) {
                        self.told.traffic = traffic;
                        return Ok(Ending::Finished(None));
                    }
                }
                (Part::Watch, Some(Announcement { attempt: None, .. }), _) => return Ok(Ending::Finished(None)),
                (_, Some(Announcement { attempt: None, round, .. }), Some(weights))
                | (Part::Fetch(_), Some(Announcement { round, .. }), Some(weights)) => {
                    let model = (round, weights.clone());
                    if self.ledger.is_sending() {
                        self.amend(|ledger| ledger.outgoing = None).await?;
                    }
                    if self.was_left_out() {
                        self.host.notify(Event::TooLate);
                    }
                    return Ok(Ending::Finished(Some(model)));
                }
                (_, Some(Announcement { attempt: Some(attempt), round, .. }), Some(weights)) if sends => {
                    let is_new = shown.replace(attempt) != Some(attempt);
                    if is_new {
                        self.host.show_model(round, weights);
                    }
                    let ending = match self.part {
                        Part::Contribute(seat) if self.deployment.rules.is_sealed() => self.make(seat, round).await?,
                        Part::Contribute(seat) if is_new => self.answer(seat, attempt).await?,
                        _ => None,
                    };
                    if let Some(ending) = ending {
                        return Ok(ending);
                    }
                }
                _ => {}
            }
            self.receive().await?;
        }
    }

    pub(crate) async fn send(&mut self, server: Role, message: &FromVolunteer) -> Result<(), Break> {
        let frame = wire::encode(message);
        self.bytes += frame.len();
        self.connection.send(server, frame).await.map_err(|reason| Break::lost(server, &reason))
    }

    async fn receive(&mut self) -> Result<(), Break> {
        loop {
            let mut body = OptionFuture::from(self.download.as_mut().map(|download| download.body.as_mut().fuse()));
            select_biased! {
                fetched = body => if let Some(result) = fetched { return self.end_download(result) },
                item = self.connection.next().fuse() => return self.handle(item),
                () = self.tick.as_mut().fuse() => {}
            }
            self.tick_download()?;
            self.tick.set(self.host.pause(TICK));
            for (server, silence) in Role::ALL.into_iter().zip(&mut self.silence) {
                *silence = silence.saturating_add(1);
                if !self.view.has_welcomed(server) {
                    self.host.notify(Event::Unanswered { server });
                }
                if *silence > 2 && self.view.should_speak(server) {
                    return Err(Break::lost(server, "it has gone silent"));
                }
            }
        }
    }

    /// Handles what has already arrived.
    fn catch_up(&mut self) -> Result<(), Break> {
        while let Some(item) = self.connection.next().now_or_never() {
            self.handle(item)?;
        }
        Ok(())
    }

    fn handle(&mut self, item: Option<(Role, Result<Vec<u8>, String>)>) -> Result<(), Break> {
        let (server, frame) = item.ok_or_else(|| Break::Lost(None, "the connection closed".to_owned()))?;
        let frame = frame.map_err(|reason| Break::lost(server, &reason))?;
        self.silence[server.index()] = 0;
        if let Some(event) = self.view.receive(server, &frame)? {
            self.host.notify(event);
        }
        if std::mem::take(&mut self.view.is_offer_new) {
            self.start_download();
        }
        self.view.full.map_or(Ok(()), |holder| Err(Break::lost(holder, "it takes no more submissions for now")))
    }
}
