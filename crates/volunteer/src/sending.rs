//! Making submissions, and getting them to the holders.
//!
//! The ledger is asked before any work on the examples, and whatever has been computed is charged.
//! A server could otherwise time any number of samples.

use camel_protocol::wire::{Door, FromVolunteer, Receipt};
use camel_protocol::{Generator, Half, Name, Payload, Role, SealedHalf, Seed, Sharing};

use crate::delivery::{self, Kept, Next, Whereabouts};
use crate::ledger::{Charge, Outgoing};
use crate::session::{Break, Part, Session};
use crate::study::Study;
use crate::{Ending, Event, Host, Ledger, Seat, VolunteerError};

pub(crate) const HOLDERS: [Role; 2] = [Role::S1, Role::S2];

impl<H: Host> Session<'_, H> {
    /// Changes the stored ledger, and renews this session's copy.
    pub(crate) async fn amend<T: 'static>(
        &mut self,
        change: impl FnOnce(&mut Ledger) -> T + Send + 'static,
    ) -> Result<T, Break> {
        let study = self.ledger.study.clone().unwrap_or_else(|| Study::of(&self.deployment.task));
        let change = |ledger: &mut Ledger| {
            let value = change(ledger);
            if ledger.sent > 0 {
                ledger.study.get_or_insert(study);
            }
            (value, ledger.clone())
        };
        let changed = self.host.update(change).await;
        let value;
        (value, self.ledger) = changed.map_err(VolunteerError::Ledger)?;
        let seat = self.ledger.sender.filter(|&sender| Some(sender) == self.view.seat);
        self.kept = seat.zip(self.ledger.outgoing.as_ref()).map(|(seat, Outgoing { round, halves })| Kept {
            number: halves[0].number,
            round: *round,
            hashes: HOLDERS.map(|holder| halves[holder.index()].hash(seat, &self.deployment.rules, holder)),
        });
        Ok(value)
    }

    /// The shares of the fresh submission `name`, on the model that the holders announce.
    async fn compute(&mut self, seat: &Seat, name: Name, generator: &mut Generator) -> Result<[Payload; 2], Break> {
        let (task, weights) = (&self.deployment.task, self.view.weights().expect("a model is announced"));
        let sharing = Sharing::new(&self.deployment.rules, name, generator);
        let rows = seat.work.rows(task, (self.host, weights), sharing.bound(), generator).await?;
        Ok(sharing.split(&rows, generator))
    }

    fn tell_sent(&mut self) {
        self.host.notify(Event::Submitted { sent: self.ledger.sent, bytes: std::mem::take(&mut self.bytes) });
    }

    /// In an unsealed deployment, submits to `attempt` unless the ledger objects.
    pub(crate) async fn answer(&mut self, seat: &Seat, attempt: u64) -> Result<Option<Ending>, Break> {
        let (privacy, held) = (self.deployment.task.privacy, seat.held);
        match self.amend(move |ledger| ledger.charge(attempt, &privacy, held)).await? {
            Charge::Spent => return Ok(Some(Ending::BudgetSpent)),
            Charge::Repeat => return Ok(None),
            Charge::Allowed => {}
        }
        let key = seat.invitation.key();
        let payloads = self.compute(seat, Name::unnumbered(key.public()), &mut Seed::fresh().generator()).await?;
        for (holder, payload) in HOLDERS.into_iter().zip(payloads) {
            let half = Half::sign(payload, &key, &self.deployment.rules, attempt, holder);
            self.send(holder, &FromVolunteer::Submit(half)).await?;
        }
        self.tell_sent();
        Ok(None)
    }

    /// In a sealed deployment, makes a submission on the model of `round` if one is due.
    pub(crate) async fn make(&mut self, seat: &Seat, round: u32) -> Result<Option<Ending>, Break> {
        let (deployment, held) = (self.deployment, seat.held);
        let (privacy, is_over) = (deployment.task.privacy, |kept: Kept, receipts| kept.is_over(receipts, round));
        let receipts = self.view.receipts();
        let Some(receipts) = receipts.as_ref().filter(|receipts| self.kept.is_none_or(|kept| is_over(kept, receipts)))
        else {
            return Ok(None);
        };
        let number = match delivery::next(self.ledger.sent, privacy.max_submissions(), receipts) {
            Next::Number(_) if self.ledger.sender.is_some_and(|sender| Some(sender) != self.view.seat) => {
                return Err(VolunteerError::OtherSeat.into());
            }
            Next::Number(number) => number,
            Next::Spent => return Ok(Some(Ending::BudgetSpent)),
            Next::Waiting => return Ok(deployment.task.round.is_drop_in().then_some(Ending::StillWaiting)),
            Next::Disputed => {
                if !std::mem::replace(&mut self.told.dispute, true) {
                    let reason = "S1 and S2 disagree on what this seat has sent, so nothing is sent for now";
                    self.host.notify(Event::Dropped { reason: reason.to_owned() });
                }
                return Ok(None);
            }
        };
        if HOLDERS.into_iter().any(|holder| self.view.door(holder) != Door::Open) {
            return Ok(None);
        }
        let (key, mut generator) = (seat.invitation.key(), Seed::fresh().generator());
        let payloads = self.compute(seat, Name { seat: key.public(), number }, &mut generator).await?;
        let seal = |holder: Role| {
            let (keys, payload) = (deployment.server(holder).keys, &payloads[holder.index()]);
            let rules = &deployment.rules;
            keys.and_then(|keys| SealedHalf::seal(payload, (&key, number), rules, (holder, &keys), &mut generator))
                .expect("a sealed deployment has usable keys")
        };
        let outgoing = Outgoing { round, halves: HOLDERS.map(seal) };
        self.amend(move |ledger| ledger.keep(key.public(), outgoing, &privacy, held)).await?;
        if self.kept.is_some() {
            self.host.notify(Event::Sealed);
        }
        self.deliver().await
    }

    /// The door of any holder that lacks this seat's submission, and does not take it. At a finished study there is
    /// the result to wait for, unless a submission has been made.
    fn barrier(&self) -> Door {
        let (task, Some(receipts)) = (&self.deployment.task, self.view.receipts()) else { return Door::Open };
        let is_lacking = |holder: Role| match self.kept.map(|kept| kept.whereabouts(&receipts)) {
            Some(whereabouts) => matches!(whereabouts, Whereabouts::Due(due) if due[holder.index()]),
            None => {
                let next = delivery::next(self.ledger.sent, task.privacy.max_submissions(), &receipts);
                matches!(next, Next::Number(_)) && !self.view.is_finished(holder)
            }
        };
        let lacking = HOLDERS.into_iter().filter(|&holder| !self.view.sending[holder.index()] && is_lacking(holder));
        lacking.map(|holder| self.view.door(holder)).max().unwrap_or_default()
    }

    /// Tells a holder once that it has turned this visitor away, so that the organiser can see how many it has.
    pub(crate) async fn say_if_turned_away(&mut self) -> Result<(), Break> {
        for holder in HOLDERS {
            if self.view.door(holder) == Door::Crowded
                && !std::mem::replace(&mut self.told.turned_away[holder.index()], true)
            {
                self.send(holder, &FromVolunteer::TurnedAway).await?;
            }
        }
        Ok(())
    }

    /// Ends a visit that cannot count. A submission is kept for as long as the organiser may yet let it in.
    pub(crate) async fn give_up_if_barred(&mut self) -> Result<Option<Ending>, Break> {
        let (contributes, drop_in) =
            (matches!(self.part, Part::Contribute(_)), self.deployment.task.round.is_drop_in());
        match self.barrier() {
            Door::Crowded if contributes => return Ok(Some(Ending::Crowded)),
            Door::Paused if contributes && drop_in => return Ok(Some(Ending::Paused)),
            Door::Full | Door::Closed if drop_in && (contributes || self.kept.is_some()) => {}
            _ => return Ok(None),
        }
        // A later visit then has the results, as any other has.
        self.amend(|ledger| ledger.outgoing = None).await?;
        if !contributes {
            self.host.notify(Event::TooLate);
        }
        Ok(contributes.then_some(Ending::TooLate))
    }

    /// Whether a drop-in study has finished without this seat's last submission.
    pub(crate) fn was_left_out(&self) -> bool {
        let is_unused = |receipts: [Receipt; 2]| receipts.iter().all(|receipt| receipt.used < self.ledger.sent);
        self.deployment.task.round.is_drop_in()
            && self.ledger.sender == self.view.seat
            && self.view.receipts().is_some_and(is_unused)
    }

    /// Sends the ledger's submission to each holder that lacks it, and tells the host how far it is.
    pub(crate) async fn deliver(&mut self) -> Result<Option<Ending>, Break> {
        let (Some(kept), Some(receipts), Some(outgoing)) = (self.kept, self.view.receipts(), &self.ledger.outgoing)
        else {
            return Ok(None);
        };
        let whereabouts = kept.whereabouts(&receipts);
        if let Whereabouts::Due(due) = whereabouts {
            let is_ready = |holder: Role| !self.view.sending[holder.index()] && self.view.door(holder) == Door::Open;
            let due = HOLDERS.into_iter().filter(|&holder| due[holder.index()] && is_ready(holder));
            let due: Vec<_> = due.map(|holder| (holder, outgoing.halves[holder.index()].clone())).collect();
            let sends = !due.is_empty();
            for (holder, half) in due {
                self.view.sending[holder.index()] = true;
                self.send(holder, &FromVolunteer::SubmitSealed(half)).await?;
            }
            if sends {
                self.tell_sent();
            }
            return Ok(None);
        }
        if whereabouts == Whereabouts::Displaced {
            return Err(VolunteerError::InUseElsewhere.into());
        }
        // Holders of a drop-in task have it on disk. Others may lose it, and be sent it again.
        let drop_in = self.deployment.task.round.is_drop_in();
        if drop_in {
            self.amend(|ledger| ledger.outgoing = None).await?;
        }
        if std::mem::replace(&mut self.told.received, kept.number) != kept.number {
            self.host.notify(Event::Received);
        }
        if whereabouts == Whereabouts::Used && std::mem::replace(&mut self.told.admitted, kept.number) != kept.number {
            self.host.notify(Event::Admitted { number: kept.number.into(), reports: self.deployment.rules.reports });
        }
        Ok((drop_in && matches!(self.part, Part::Contribute(_))).then_some(Ending::Delivered))
    }
}
