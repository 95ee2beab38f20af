//! From a closed roster to an agreed model. The order of the steps here is what makes a crash safe.

use camel_protocol::AttemptKeys;
use camel_protocol::shuffle::{agree, assist, hold};
use camel_protocol::wire::Phase;
use tokio::time::Instant;

use super::{Closed, Engine};
use crate::audit::advance;
use crate::channel::Interrupt;

impl Engine {
    pub(super) async fn finish(&mut self, keys: &AttemptKeys, closed: Closed) -> Result<(), Interrupt> {
        let (task, rules) = (&self.desk.deployment.task, &self.desk.deployment.rules);
        let [first, second] = &mut self.channels;
        let roster = match closed {
            // S3 shows no shuffling phase: its status goes to every volunteer, and none needs it.
            Closed::Dealer(summary) => return assist(keys, rules, summary, first, second).await,
            Closed::Holder(roster) => roster,
        };
        let turnout = roster.seats().len() as u32;
        self.desk
            .update(|status| (status.phase, status.admitted, status.turnout) = (Phase::Shuffling, turnout, turnout));

        let mut last = Instant::now();
        let mut lap = || std::mem::replace(&mut last, Instant::now()).elapsed().as_micros() as u64;
        let cleared = hold(keys, rules, &roster, first, second).await?;
        let shuffle_us = lap();
        if !self.store.spend(keys.attempt(), task.privacy.rounds)? {
            return Err(Interrupt::Deviation("the budget is spent".to_owned()));
        }
        let charge_us = lap();
        let rows = cleared.open(first).await?;
        tracing::info!(attempt = keys.attempt(), reports = rows.len() - rules.cover, cover = rules.cover, "opened");
        let open_us = lap();

        let mut candidate = self.agreed.0.clone();
        advance(task, &mut candidate, &rows);
        let digest = candidate.digest();
        let aggregate_us = lap();
        let count = (rules.cover > 0).then_some(turnout * task.privacy.reports);
        self.store.propose(keys.attempt(), &rows, count, &candidate, &digest)?;
        let store_us = lap();
        agree(first, digest).await?;
        // Both holders have the candidate on disk, so a crash from here on cannot undo the round.
        tracing::info!(
            round = candidate.round(), attempt = keys.attempt(), turnout, checkpoint = %digest,
            shuffle_us, charge_us, open_us, aggregate_us, store_us, agree_us = lap(), "agreed"
        );
        self.store.settle(candidate.round())?;
        if let Some(evaluator) = &self.evaluator {
            evaluator.offer(&candidate);
        }
        self.agreed = (candidate, digest);
        Ok(())
    }
}
