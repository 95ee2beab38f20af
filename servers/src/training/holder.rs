//! The part of S1 and S2, up to a closed roster and after the last one.

use std::collections::BTreeSet;
use std::sync::Arc;

use camel_protocol::opening::{Cleared, LastCleared};
use camel_protocol::shuffle::Link;
use camel_protocol::wire::{PeerMessage, Standing};
use camel_protocol::{AttemptKeys, Roster};

use super::collect::collect;
use super::evaluator::Evaluator;
use super::{Core, Part, harmless, out_of_turn};
use crate::door::intake::Intake;
use crate::links::channel::Interrupt;
use crate::operator::test_set::TestSet;
use crate::storage::output::OutputFile;
use crate::storage::store::Checkpoint;
use crate::{StoreError, TrainingFolder};

/// The places of a holder's peers among its channels.
pub(super) const HOLDER: usize = 0;
pub(super) const DEALER: usize = 1;

pub(super) struct Holder {
    pub(super) intake: Arc<Intake>,
    pub(super) output: OutputFile,
    pub(super) agreed: Checkpoint,
    evaluator: Option<Evaluator>,
}

/// A roster that has closed.
pub(super) enum Closed {
    Now(AttemptKeys, Roster),
    /// In an attempt that broke off once S3 had cleared it.
    Earlier(Cleared),
}

impl Holder {
    pub(super) fn new(core: &Core, intake: Arc<Intake>, folder: &TrainingFolder) -> Result<Self, StoreError> {
        if core.desk.deployment.rules.is_sealed() {
            core.desk.post_taken(core.store.taken()?);
        }
        let (output, agreed) = (OutputFile(folder.output_path()), core.store.agreed(&core.desk.deployment.task)?);
        Ok(Self { intake, output, agreed, evaluator: None })
    }

    pub(super) fn measure_on(&mut self, core: &Core, test: TestSet) {
        let evaluator = Evaluator::start(core.desk.clone(), test);
        evaluator.offer(&*self.agreed.0);
        self.evaluator = Some(evaluator);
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
        let mut heard = core.channels[peer].receive().await.map_err(harmless)?;
        // A holder that would open a stored output gives up on hearing that this one has none, and begins anew.
        if let PeerMessage::Reopen(..) = heard {
            heard = core.channels[peer].receive().await.map_err(harmless)?;
        }
        match heard {
            PeerMessage::Recorded(last) if last == attempt => Ok(_ = self.spend(core, attempt, &roster).await?),
            PeerMessage::Recorded(_) => Ok(()),
            other => Err(out_of_turn(core.channels[peer].peer(), &other)),
        }
    }

    /// Begins an attempt on the same model as the other holder. Returns its keys, and the budget that the other has spent.
    async fn begin(&mut self, core: &mut Core) -> Result<(AttemptKeys, u32), Interrupt> {
        let (round, candidate, spent) =
            (self.agreed.0.round(), core.store.candidate(&core.desk.deployment.task)?, core.store.record()?.spent);
        let own =
            Standing { spent, round, agreed: self.agreed.1, candidate: candidate.as_ref().map(|(_, digest)| *digest) };
        let (keys, [theirs, _]) = core.begin(Some(own)).await?;
        let theirs = theirs.expect("holders give their standing");
        let adopt = own.reconcile(&theirs)?;
        if let Some(candidate) = candidate {
            core.store.settle(round + u32::from(adopt))?;
            if adopt {
                self.adopt(candidate);
            }
        }
        Ok((keys, theirs.spent))
    }

    /// The stored output, if S3 has cleared it and its round is not agreed. Any other is erased.
    async fn unopened(&self, core: &mut Core) -> Result<Option<Cleared>, Interrupt> {
        if !core.desk.deployment.rules.stores_output {
            return Ok(None);
        }
        let word = LastCleared::hear(&mut core.channels[DEALER]).await.map_err(harmless)?;
        let Some(output) = self.output.get(&core.desk)? else { return Ok(None) };
        let attempt = output.attempt();
        let cleared = if core.store.has_agreed(attempt)? { None } else { output.clear_again(word) };
        if cleared.is_none() {
            tracing::info!(attempt, "erasing a stored output that is agreed already, or that S3 did not clear");
            self.output.erase()?;
        }
        Ok(cleared)
    }

    pub(super) fn adopt(&mut self, agreed: Checkpoint) {
        self.evaluator.iter().for_each(|evaluator| evaluator.offer(&*agreed.0));
        self.agreed = agreed;
    }

    /// The submissions that both holders were left with. Each had both receipts, or would have been given them.
    async fn left_waiting(&self, core: &mut Core) -> Result<u64, Interrupt> {
        let (own, most) = (core.store.left_out()?, core.desk.deployment.rules.most_left_out());
        let holder = &mut core.channels[HOLDER];
        holder.send(PeerMessage::Waiting(own.iter().copied().take(most).collect()));
        loop {
            if let PeerMessage::Waiting(theirs) = holder.receive().await.map_err(harmless)? {
                return Ok(own.intersection(&BTreeSet::from_iter(theirs)).count() as u64);
            }
        }
    }

    async fn hand_out_result(&self, core: &mut Core) -> Result<(), Interrupt> {
        let (checkpoint, digest) = &self.agreed;
        if let Some(evaluator) = &self.evaluator {
            evaluator.finish(&**checkpoint).await;
        }
        // The other holder's word that the budget is spent may be taken back, so it erases nothing.
        if core.store.is_finished(&core.desk.deployment)? {
            self.erase_all(core).await?;
        }
        if core.desk.deployment.rules.can_close() {
            core.tell_if_drained()?;
            let waiting = self.left_waiting(core).await?;
            core.desk.post_left_out(core.store.lost()? + waiting);
        }
        core.desk.announce(None, checkpoint.round(), checkpoint.result());
        tracing::info!(round = checkpoint.round(), checkpoint = %digest, "training is finished");
        Ok(())
    }
}

impl Part for Holder {
    type Closed = Closed;

    async fn until_closed(&mut self, core: &mut Core) -> Result<Closed, Interrupt> {
        let (keys, spent_there) = self.begin(core).await?;
        // This comes before the budget is tested, since its own charge may have used that up.
        if let Some(cleared) = self.unopened(core).await? {
            return Ok(Closed::Earlier(cleared));
        }
        if core.desk.deployment.rules.is_sealed() {
            self.settle_closed(core).await?;
            // Receipts wait until now, so that signing them does not slow the last round down.
            core.desk.post_taken(core.store.taken()?);
        }
        let (checkpoint, spent) = (&self.agreed.0, core.store.record()?.spent.max(spent_there));
        core.desk.update(|status| (status.round, status.spent, status.admitted) = (checkpoint.round(), spent, 0));
        if !core.goes_on(spent)? {
            self.hand_out_result(core).await?;
            match core.rest().await? {}
        }
        if core.desk.deployment.rules.can_close() {
            core.desk.post_left_out(core.store.lost()?);
        }
        self.intake.begin(keys.attempt());
        core.desk.announce(Some(keys.attempt()), checkpoint.round(), checkpoint.current());
        let roster = collect(core, &self.intake, &keys).await?;
        self.intake.end(Some(roster.names()));
        core.desk.metrics.admitted.inc_by(roster.names().len() as u64);
        Ok(Closed::Now(keys, roster))
    }

    async fn finish(&mut self, core: &mut Core, closed: Closed) -> Result<(), Interrupt> {
        match closed {
            Closed::Now(keys, roster) => self.shuffle(core, &keys, roster).await,
            Closed::Earlier(cleared) => self.resume(core, cleared).await,
        }
    }

    async fn erase_all(&self, core: &Core) -> Result<(), StoreError> {
        if core.desk.deployment.rules.can_close() {
            self.intake.close();
            let names = [self.intake.take_dropped(), self.intake.names()].concat();
            core.store.leave_out(&names, core.desk.deployment.rules.most_left_out())?;
        }
        self.output.erase()?;
        self.intake.finish().await
    }

    /// An unnumbered submission expires with its attempt, and every seat that is here has made one.
    fn abandon(&mut self, core: &Core) -> bool {
        let answered = self.intake.len() > 0 || core.desk.heads() > 0;
        self.intake.end(None) && answered && !core.desk.deployment.rules.is_sealed()
    }
}
