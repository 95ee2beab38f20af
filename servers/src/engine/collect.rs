//! Admission and the cover, until the roster closes.

use std::collections::HashMap;
use std::time::Duration;

use camel_protocol::admission::{Action, Admission};
use camel_protocol::check::{self, Check};
use camel_protocol::cover::{self, Cover};
use camel_protocol::shuffle::{Link, Violation};
use camel_protocol::wire::{CheckMessage, Outcome, PeerMessage};
use camel_protocol::{AttemptKeys, Role, Roster, RosterSummary};
use tokio::time::{MissedTickBehavior, interval, sleep};

use super::{Engine, harmless};
use crate::channel::Interrupt;

/// The number admitted is posted once it has stood still this long. Each post goes to every
/// volunteer, so posting while a large crowd submits would slow it down.
const PROGRESS: Duration = Duration::from_millis(500);

fn out_of_turn(from: Role, message: &PeerMessage) -> Interrupt {
    harmless(Violation::Unexpected { from, found: message.name() }.into())
}

impl Engine {
    /// The part of S1 and S2. S1 closes the roster once the cover has passed, the roster meets the
    /// floor, and either everyone present has been decided on or the deadline has passed.
    pub(super) async fn collect(&mut self, keys: &AttemptKeys) -> Result<Roster, Interrupt> {
        let desk = &self.desk;
        let (rules, leading) = (&desk.deployment.rules, desk.role == Role::S1);
        let [holder, dealer] = &mut self.channels;
        let mut admission = Admission::new(keys, rules);
        let mut receipts = HashMap::new();
        let mut deadline = std::pin::pin!(sleep(Duration::from_secs_f64(desk.deployment.task.round.deadline_seconds)));
        let mut progress = interval(PROGRESS);
        progress.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (mut overdue, mut decided, mut counted) = (false, 0, 0);
        let (mut cover, first) = Cover::start(keys, rules);
        first.into_iter().for_each(|message| holder.send(message));

        let seats = loop {
            let everyone_decided = || {
                let present = desk.present();
                decided >= present.len() && present.keys().all(|seat| admission.is_decided(seat))
            };
            if leading && cover.is_ready() && admission.admitted() >= rules.floor && (overdue || everyone_decided()) {
                let seats = admission.passed();
                holder.send(PeerMessage::Roster(seats.clone()));
                break seats;
            }
            let (mut actions, mut heard) = (Vec::new(), None);
            tokio::select! {
                message = holder.receive() => heard = Some((holder.peer(), message)),
                message = dealer.receive() => heard = Some((Role::S3, message)),
                Some(submission) = self.submissions.recv() => if submission.attempt == keys.attempt() {
                    match admission.submit(submission.seat, submission.shares) {
                        Ok(first) => {
                            actions = first;
                            receipts.insert(submission.seat, submission.receipt);
                        }
                        Err(outcome) => drop(submission.receipt.send(outcome)),
                    }
                },
                () = &mut deadline, if !overdue => {
                    overdue = true;
                    if !cover.is_ready() {
                        tracing::warn!("the deadline has passed, and another server has not done its part of the cover");
                    }
                }
                () = desk.departure.notified() => {}
                _ = progress.tick() => if std::mem::replace(&mut counted, admission.admitted()) == counted {
                    desk.update(|status| status.admitted = counted as u32);
                },
            }
            if let Some((from, message)) = heard {
                actions = match message.map_err(harmless)? {
                    PeerMessage::Admit(seat, step) => {
                        admission.receive(from, seat, step).map_err(|error| Interrupt::Deviation(error.to_string()))?
                    }
                    message @ (PeerMessage::CoverTerms(_) | PeerMessage::Cover(_)) => {
                        let replies = cover.receive(from, message).map_err(|violation| harmless(violation.into()))?;
                        replies.into_iter().map(|reply| Action::Send(holder.peer(), reply)).collect()
                    }
                    PeerMessage::Roster(seats) if from == Role::S1 => break seats,
                    other => return Err(out_of_turn(from, &other)),
                };
            }
            for action in actions {
                match action {
                    Action::Send(Role::S3, message) => dealer.send(message),
                    Action::Send(_, message) => holder.send(message),
                    Action::Decided(seat, passed) => {
                        decided += 1;
                        if !passed && let Some(receipt) = receipts.remove(&seat) {
                            desk.metrics.invalid.inc();
                            let _ = receipt.send(Outcome::Invalid);
                        }
                    }
                }
            }
        };

        let roster = admission.close(seats, cover).map_err(Violation::from)?;
        for receipt in roster.seats().iter().filter_map(|seat| receipts.remove(seat)) {
            desk.metrics.admitted.inc();
            let _ = receipt.send(Outcome::Admitted);
        }
        Ok(roster)
    }

    /// The part of S3: deals the cover, and then for S2's admission checks until S2 says that the
    /// roster has closed. Whatever ends the attempt at S1 reaches S3 through S2.
    pub(super) async fn deal(&mut self, keys: &AttemptKeys) -> Result<RosterSummary, Interrupt> {
        let rules = &self.desk.deployment.rules;
        let [_, second] = &mut self.channels;
        cover::deal(keys, rules).into_iter().for_each(|message| second.send(message));
        let mut dealt = 0;
        loop {
            match second.receive().await.map_err(harmless)? {
                PeerMessage::DealRequest(seat) if dealt < rules.capacity => {
                    dealt += 1;
                    let deal = check::deal(keys, Check::Admission, &seat.0, rules.reports);
                    second.send(PeerMessage::Admit(seat, CheckMessage::Deal(deal)));
                }
                PeerMessage::Closed(summary) => return Ok(summary),
                other => return Err(out_of_turn(Role::S2, &other)),
            }
        }
    }
}
