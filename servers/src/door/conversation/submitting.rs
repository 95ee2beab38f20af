//! A connection's halves, and the limits on its address and its network.

use camel_protocol::wire::{Door, Outcome, ToVolunteer};
use camel_protocol::{Half, PublicKey, SealedHalf};
use futures::FutureExt;

use super::{Caller, Conversation, End, Socket, refuse};
use crate::Desk;
use crate::door::addresses::Guest;
use crate::door::intake::Offered;
use crate::storage::networks::Visitor;

/// Who `caller` is, if its network has a total.
pub(super) fn visitor(
    Desk { deployment, secret, .. }: &Desk,
    caller: &Caller,
    seat: Option<PublicKey>,
) -> Option<Visitor> {
    let network = deployment.task.network_total().and(caller.guest.as_ref())?.network()?;
    let (secret, training) = (secret.as_ref()?, &deployment.rules.deployment);
    Some(Visitor::new(secret.disguise(training, &network), seat.map(|seat| secret.disguise(training, &seat))))
}

impl<S: Socket> Conversation<'_, S> {
    pub(super) fn count_turned_away(&mut self) {
        if !std::mem::replace(&mut self.is_turned_away, true) {
            self.desk.turnstile.count_turned_away();
            self.desk.metrics.turned_away.inc();
        }
    }

    /// Where anyone can make a seat, a connection's first submission counts as a visit from its address.
    fn guest(&self) -> Option<&Guest> {
        self.caller.guest.as_ref().filter(|_| self.desk.deployment.rules.organiser.is_none())
    }

    fn may_submit(&mut self) -> bool {
        let training = self.desk.deployment.rules.deployment;
        self.is_counted = self.is_counted || self.guest().is_none_or(|guest| guest.visit(training));
        self.desk.metrics.refused.inc_by(u64::from(!self.is_counted));
        self.is_counted
    }

    pub(super) fn submit(&mut self, seat: PublicKey, half: Half) -> Result<(), End> {
        let (desk, attempt) = (self.desk, half.attempt);
        let (Some(intake), None) = (&desk.intake, &desk.secret) else {
            return refuse("this server takes no unsealed submission");
        };
        if attempt > self.told.attempt {
            return refuse("a submission is for an attempt that was not announced");
        }
        if attempt <= std::mem::replace(&mut self.submitted, attempt) {
            return refuse("a submission was sent again");
        }
        if !self.may_submit() {
            self.outcomes.push_back(std::future::ready(ToVolunteer::Outcome(attempt, Outcome::Full)).boxed());
            return Ok(());
        }
        let payload = half.open(&seat, &desk.deployment.rules, desk.role).or_else(refuse)?;
        let outcome = intake.offer(seat, attempt, payload);
        self.outcomes.push_back(
            outcome.map(move |outcome| ToVolunteer::Outcome(attempt, outcome.unwrap_or(Outcome::Late))).boxed(),
        );
        Ok(())
    }

    /// As a rule the answer is the seat's receipt, which goes out when the board is next copied.
    pub(super) async fn submit_sealed(&mut self, seat: PublicKey, half: &SealedHalf) -> Result<(), End> {
        let desk = self.desk;
        let (Some(intake), Some(secret)) = (&desk.intake, &desk.secret) else {
            return refuse("this server takes no sealed submission");
        };
        let (full, is_first) = (ToVolunteer::Outcome(half.number.into(), Outcome::Full), !self.is_counted);
        // A flood from a network that has given its total costs no work on its halves, and nobody's visits.
        let offered = if self.visitor.is_some() && intake.door(self.visitor, Some(&seat)) == Door::Crowded {
            Offered::Crowded
        } else if self.may_submit() {
            let payload = half.open(seat, &desk.deployment.rules, desk.role, secret).or_else(refuse)?;
            intake.offer_sealed(seat, half, payload, self.visitor).ok_or(End::Closed)?
        } else {
            return self.send(&full).await;
        };
        let is_exempt = self.visitor.is_none() && desk.deployment.task.network_total().is_some();
        match offered {
            Offered::Answered => {}
            Offered::Queued => desk.turnstile.count_visit(is_exempt),
            Offered::Displacing => {
                desk.turnstile.count_visit(is_exempt);
                desk.metrics.expired.inc();
                desk.post_departures();
            }
            Offered::Crowded => self.count_turned_away(),
            Offered::Full => {
                // Those who wait for room come again and again, and would use up their address's visits.
                if let Some(guest) = self.guest().filter(|_| is_first) {
                    guest.give_back(desk.deployment.rules.deployment);
                    self.is_counted = false;
                }
                return self.send(&full).await;
            }
            Offered::TooLate => return Ok(()),
        }
        (self.told.departures, self.told.receipt) = (None, None);
        Ok(())
    }
}
