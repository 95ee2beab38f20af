//! The part of S1 and S2. The order of the steps here is what makes a crash safe.

use std::sync::Arc;

use camel_data::Examples;
use camel_protocol::shuffle::{Link, agree, hold};
use camel_protocol::wire::{PeerMessage, Phase, Standing};
use camel_protocol::{AttemptKeys, Name, Roster};
use tokio::time::Instant;

use super::begin::reconcile;
use super::collect::collect;
use super::evaluator::Evaluator;
use super::{Core, Part, harmless, out_of_turn};
use crate::StoreError;
use crate::door::intake::Intake;
use crate::links::channel::Interrupt;
use crate::storage::store::Checkpoint;

/// The places of a holder's peers among its channels.
const HOLDER: usize = 0;
const DEALER: usize = 1;

pub(super) struct Holder {
    intake: Arc<Intake>,
    agreed: Checkpoint,
    evaluator: Option<Evaluator>,
}

impl Holder {
    pub(super) fn new(core: &Core, intake: Arc<Intake>) -> Result<Self, StoreError> {
        if core.desk.deployment.rules.is_sealed() {
            core.desk.post_taken(core.store.taken()?);
        }
        Ok(Self { intake, agreed: core.store.agreed(&core.desk.deployment.task)?, evaluator: None })
    }

    pub(super) fn measure_on(&mut self, core: &Core, test: Examples) {
        let evaluator = Evaluator::start(core.desk.clone(), test);
        evaluator.offer(&*self.agreed.0);
        self.evaluator = Some(evaluator);
    }

    /// Charges `attempt`, records its roster as used, and erases the halves. Returns false, and does
    /// none of it, once the budget is spent.
    async fn spend(&self, core: &Core, attempt: u64, roster: &[Name]) -> Result<bool, StoreError> {
        let deployment = &core.desk.deployment;
        let allowed = core.store.spend(attempt, roster, deployment.task.privacy.rounds)?;
        if allowed && deployment.rules.is_sealed() {
            self.intake.erase(roster);
            self.intake.settle().await?;
        }
        Ok(allowed)
    }

    /// A roster that broke off is spent if a peer has recorded it, and otherwise goes back in line.
    /// Peers are believed about that one roster only, and each such attempt counts towards a halt.
    async fn settle_closed(&self, core: &mut Core) -> Result<(), Interrupt> {
        self.hear_of_closed(core, DEALER).await?;
        // The other holder hears of it too, in case S3 has told the two different things.
        core.channels[HOLDER].send(PeerMessage::Recorded(core.store.last_spent()?));
        self.hear_of_closed(core, HOLDER).await?;
        Ok(core.store.forget_closed()?)
    }

    async fn hear_of_closed(&self, core: &mut Core, peer: usize) -> Result<(), Interrupt> {
        let Some((attempt, roster)) = core.store.closed()? else { return Ok(()) };
        match core.channels[peer].receive().await.map_err(harmless)? {
            PeerMessage::Recorded(last) if last == attempt => Ok(_ = self.spend(core, attempt, &roster).await?),
            PeerMessage::Recorded(_) => Ok(()),
            other => Err(out_of_turn(core.channels[peer].peer(), &other)),
        }
    }

    /// Begins an attempt on the same model as the other holder. Returns its keys, and the budget spent.
    async fn begin(&mut self, core: &mut Core) -> Result<(AttemptKeys, u32), Interrupt> {
        let (round, candidate, spent) =
            (self.agreed.0.round(), core.store.candidate(&core.desk.deployment.task)?, core.store.record()?.spent);
        let own =
            Standing { spent, round, agreed: self.agreed.1, candidate: candidate.as_ref().map(|(_, digest)| *digest) };
        let (keys, [theirs, _]) = core.begin(Some(own)).await?;
        let theirs = theirs.expect("holders give their standing");
        let adopt = reconcile(&own, &theirs)?;
        if let Some(candidate) = candidate {
            core.store.settle(round + u32::from(adopt))?;
            if adopt {
                self.adopt(candidate);
            }
        }
        if core.desk.deployment.rules.is_sealed() {
            self.settle_closed(core).await?;
            // Receipts wait until now, so that signing them does not slow the last round down.
            core.desk.post_taken(core.store.taken()?);
        }
        let (round, spent) = (self.agreed.0.round(), core.store.record()?.spent.max(theirs.spent));
        core.desk.update(|status| (status.round, status.spent, status.admitted) = (round, spent, 0));
        Ok((keys, spent))
    }

    fn adopt(&mut self, agreed: Checkpoint) {
        self.evaluator.iter().for_each(|evaluator| evaluator.offer(&*agreed.0));
        self.agreed = agreed;
    }

    async fn hand_out_result(&self, core: &Core) -> Result<(), StoreError> {
        let (checkpoint, digest) = &self.agreed;
        if let Some(evaluator) = &self.evaluator {
            evaluator.finish(&**checkpoint).await;
        }
        // The other holder's word that the budget is spent may be taken back, so it erases nothing.
        if !core.goes_on(core.store.record()?.spent) {
            self.intake.finish().await?;
        }
        core.desk.announce(None, checkpoint.round(), checkpoint.result());
        tracing::info!(round = checkpoint.round(), checkpoint = %digest, "training is finished");
        Ok(())
    }
}

impl Part for Holder {
    type Closed = (AttemptKeys, Roster);

    async fn until_closed(&mut self, core: &mut Core) -> Result<Self::Closed, Interrupt> {
        let (keys, spent) = self.begin(core).await?;
        if !core.goes_on(spent) {
            self.hand_out_result(core).await?;
            match core.rest().await? {}
        }
        let checkpoint = &self.agreed.0;
        self.intake.begin(keys.attempt());
        core.desk.announce(Some(keys.attempt()), checkpoint.round(), checkpoint.current());
        let roster = collect(core, &self.intake, &keys).await?;
        self.intake.end(Some(roster.names()));
        core.desk.metrics.admitted.inc_by(roster.names().len() as u64);
        Ok((keys, roster))
    }

    async fn finish(&mut self, core: &mut Core, (keys, roster): Self::Closed) -> Result<(), Interrupt> {
        let desk = core.desk.clone();
        let (task, rules, turnout) = (&desk.deployment.task, &desk.deployment.rules, roster.names().len() as u32);
        desk.update(|status| (status.phase, status.admitted, status.turnout) = (Phase::Shuffling, turnout, turnout));

        let mut last = Instant::now();
        let mut lap = || std::mem::replace(&mut last, Instant::now()).elapsed().as_micros() as u64;
        if rules.is_sealed() {
            core.store.close(keys.attempt(), roster.names())?;
        }
        let [holder, dealer] = &mut core.channels;
        let cleared = hold(&keys, rules, &roster, holder, dealer).await?;
        let shuffle_us = lap();
        if !self.spend(core, keys.attempt(), roster.names()).await? {
            return Err(Interrupt::Deviation("the budget is spent".to_owned()));
        }
        drop(roster);
        let charge_us = lap();
        let [holder, _] = &mut core.channels;
        let rows = cleared.open(holder).await?;
        tracing::info!(attempt = keys.attempt(), reports = rows.len() - rules.cover, cover = rules.cover, "opened");
        let open_us = lap();

        let candidate = self.agreed.0.after(&rows);
        let digest = candidate.digest();
        let aggregate_us = lap();
        let count = (rules.cover > 0).then_some(turnout * task.privacy.reports);
        core.store.propose(keys.attempt(), &rows, count, &*candidate, &digest)?;
        let store_us = lap();
        agree(holder, digest).await?;
        // Both holders have the candidate on disk, so a crash from here on cannot undo the round.
        tracing::info!(
            round = candidate.round(), attempt = keys.attempt(), turnout, checkpoint = %digest,
            shuffle_us, charge_us, open_us, aggregate_us, store_us, agree_us = lap(), "agreed"
        );
        core.store.settle(candidate.round())?;
        self.adopt((candidate, digest));
        Ok(())
    }

    /// An unnumbered submission expires with its attempt, and every seat that is here has made one.
    fn abandon(&mut self, core: &Core) -> bool {
        let answered = self.intake.len() > 0 || core.desk.heads() > 0;
        self.intake.end(None) && answered && !core.desk.deployment.rules.is_sealed()
    }
}
