//! A holder's steps from a closed roster to an agreed round. Their order is what makes a crash safe.

use camel_protocol::opening::Cleared;
use camel_protocol::shuffle::{agree, hold};
use camel_protocol::wire::Phase;
use camel_protocol::{AttemptKeys, Name, Roster};
use tokio::time::Instant;

use super::Core;
use super::holder::{HOLDER, Holder};
use crate::StoreError;
use crate::links::channel::Interrupt;

/// Microseconds from one step to the next, for the log.
struct Laps(Instant);

impl Laps {
    fn lap(&mut self) -> u64 {
        std::mem::replace(&mut self.0, Instant::now()).elapsed().as_micros() as u64
    }
}

impl Holder {
    /// Charges `attempt`, records its roster as used, and erases the halves. Returns false, and does
    /// none of it, once the budget is spent.
    pub(super) async fn spend(&self, core: &Core, attempt: u64, roster: &[Name]) -> Result<bool, StoreError> {
        let allowed = core.store.spend(attempt, roster, core.desk.deployment.task.privacy.rounds)?;
        self.erase_if(allowed, core, roster).await
    }

    async fn erase_if(&self, is_spent: bool, core: &Core, roster: &[Name]) -> Result<bool, StoreError> {
        if is_spent && core.desk.deployment.rules.is_sealed() {
            self.intake.erase(roster, core.store.record()?.spent);
            self.intake.settle().await?;
        }
        Ok(is_spent)
    }

    /// Shuffles `roster`, and opens it.
    pub(super) async fn shuffle(
        &mut self,
        core: &mut Core,
        keys: &AttemptKeys,
        roster: Roster,
    ) -> Result<(), Interrupt> {
        let (desk, mut laps) = (core.desk.clone(), Laps(Instant::now()));
        let (rules, turnout) = (&desk.deployment.rules, roster.names().len() as u32);
        desk.update(|status| (status.phase, status.admitted, status.turnout) = (Phase::Shuffling, turnout, turnout));
        if rules.is_sealed() {
            core.store.close(keys.attempt(), roster.names())?;
        }
        let [holder, dealer] = &mut core.channels;
        let output = hold(keys, rules, roster, holder, dealer).await?;
        let cleared = output.clear(rules, dealer, |output| Ok(self.output.put(output, &desk)?)).await?;
        let shuffle_us = laps.lap();
        if !self.spend(core, keys.attempt(), cleared.names()).await? {
            return Err(Interrupt::Deviation("the budget is spent".to_owned()));
        }
        self.open(core, cleared, shuffle_us, laps).await
    }

    /// Finishes the opening of an earlier attempt, or else erases its output.
    pub(super) async fn resume(&mut self, core: &mut Core, cleared: Cleared) -> Result<(), Interrupt> {
        let (attempt, laps) = (cleared.attempt(), Laps(Instant::now()));
        core.desk.update(|status| (status.phase, status.turnout) = (Phase::Shuffling, cleared.names().len() as u32));
        let stands = core.store.spend_again(attempt, cleared.names(), core.desk.deployment.task.privacy.rounds)?;
        let lost = if !self.erase_if(stands, core, cleared.names()).await? {
            "the stored output cannot be charged"
        } else if !cleared.is_matched(&mut core.channels[HOLDER]).await? {
            "the other holder has no stored output for the roster that S3 cleared"
        } else {
            tracing::info!(attempt, "finishing a stored opening");
            return self.open(core, cleared, 0, laps).await;
        };
        self.output.erase()?;
        Err(Interrupt::Deviation(lost.to_owned()))
    }

    /// Opens an output whose attempt is charged, and agrees on what its rows come to.
    async fn open(
        &mut self,
        core: &mut Core,
        cleared: Cleared,
        shuffle_us: u64,
        mut laps: Laps,
    ) -> Result<(), Interrupt> {
        let (rules, holder) = (&core.desk.deployment.rules, &mut core.channels[HOLDER]);
        let (attempt, turnout, charge_us) = (cleared.attempt(), cleared.names().len(), laps.lap());
        let rows = match cleared.open(holder).await {
            Err(Interrupt::Violation(violation)) => {
                self.output.erase()?;
                return Err(violation.into());
            }
            rows => rows?,
        };
        tracing::info!(attempt, reports = rows.len() - rules.cover, cover = rules.cover, "opened");
        let open_us = laps.lap();

        let candidate = self.agreed.0.after(&rows);
        let (digest, aggregate_us) = (candidate.digest(), laps.lap());
        let count = (rules.cover > 0).then_some((turnout * rules.reports) as u32);
        core.store.propose(attempt, &rows, count, &*candidate, &digest)?;
        let store_us = laps.lap();
        agree(holder, digest).await?;
        // Both holders have the candidate on disk, so a crash from here on cannot undo the round.
        tracing::info!(
            round = candidate.round(), attempt, turnout, checkpoint = %digest,
            shuffle_us, charge_us, open_us, aggregate_us, store_us, agree_us = laps.lap(), "agreed"
        );
        core.store.settle(candidate.round())?;
        self.adopt((candidate, digest));
        Ok(self.output.erase()?)
    }
}
