//! The loop of attempts, and what follows when one ends early (`docs/protocol.md`, "An attempt").
//!
//! Storage and arithmetic block the thread that runs the engine; the sockets live on other threads.

mod begin;
mod collect;
mod finish;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use camel_data::Examples;
use camel_protocol::shuffle::{Link, Violation};
use camel_protocol::wire::{PeerMessage, Phase};
use camel_protocol::{AttemptKeys, Checkpoint, Digest, Role, Roster, RosterSummary, Weights};
use camel_task::Deployment;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::channel::{Channel, Interrupt};
use crate::desk::Submission;
use crate::evaluator::Evaluator;
use crate::{Desk, Limits, LinkEvent, Store, StoreError};

/// The pause after an attempt ends early, so that a peer cannot make this server spin.
const BREATHER: Duration = Duration::from_millis(20);

/// How often a halted server looks whether its operator has resumed it.
const RESUME_POLL: Duration = Duration::from_millis(250);

/// What a server knows once a roster has closed.
enum Closed {
    Holder(Roster),
    Dealer(RosterSummary),
}

/// One server's part in a training.
pub struct Engine {
    desk: Arc<Desk>,
    submissions: mpsc::Receiver<Submission>,
    store: Store,
    /// In the order of [`Role::peers`].
    channels: [Channel; 2],
    agreed: (Checkpoint, Digest),
    evaluator: Option<Evaluator>,
}

impl Engine {
    /// Picks up where `store` left off. `links` are in the order of [`Role::peers`].
    pub fn new(
        deployment: Deployment,
        role: Role,
        limits: Limits,
        store: Store,
        links: [mpsc::Receiver<LinkEvent>; 2],
    ) -> Result<Self, StoreError> {
        let record = store.record()?;
        let agreed = store.agreed()?;
        let [first, second] = links;
        let channels = [(0, first), (1, second)]
            .map(|(i, events)| Channel::new(role.peers()[i], events, &deployment.rules, record.attempt));
        let (desk, submissions) = Desk::new(deployment, role, limits);
        desk.update(|status| (status.round, status.spent) = (record.round, record.spent));
        Ok(Self { desk, submissions, store, channels, agreed, evaluator: None })
    }

    /// The side towards volunteers.
    pub fn desk(&self) -> Arc<Desk> {
        self.desk.clone()
    }

    /// Measures the model on a public `test` set as training goes.
    pub(crate) fn measure_on(&mut self, test: Examples) {
        let evaluator = Evaluator::start(self.desk(), test);
        evaluator.offer(&self.agreed.0);
        self.evaluator = Some(evaluator);
    }

    /// Runs until `stop`. An attempt whose roster has closed is seen through first.
    pub async fn run(mut self, stop: CancellationToken) -> Result<(), StoreError> {
        loop {
            let Some(start) = stop.run_until_cancelled(self.until_closed()).await else { return Ok(()) };
            // Halves that came too late are discarded with the attempt.
            while self.submissions.try_recv().is_ok() {}
            let (closed, result) = match start {
                Ok((keys, closed)) => (true, self.after_closed(&keys, closed).await),
                Err(interrupt) => (false, Err(interrupt)),
            };
            if let Err(interrupt) = result {
                self.desk.update(|status| status.phase = Phase::Linking);
                self.recover(interrupt, closed)?;
                sleep(BREATHER).await;
            }
        }
    }

    async fn until_closed(&mut self) -> Result<(AttemptKeys, Closed), Interrupt> {
        self.wait_while_halted().await?;
        let (keys, budget_left) = self.begin().await?;
        if !budget_left {
            match self.rest().await? {}
        }
        let closed = if self.desk.role == Role::S3 {
            self.desk.update(|status| status.phase = Phase::Collecting);
            Closed::Dealer(self.deal(&keys).await?)
        } else {
            let checkpoint = &self.agreed.0;
            self.desk.announce(Some(keys.attempt()), checkpoint.round(), &Weights::new(checkpoint.weights()));
            Closed::Holder(self.collect(&keys).await?)
        };
        Ok((keys, closed))
    }

    async fn after_closed(&mut self, keys: &AttemptKeys, closed: Closed) -> Result<(), Interrupt> {
        let (start, patience) = (Instant::now(), Duration::from_secs(self.desk.limits.attempt_seconds.get().into()));
        timeout(patience, self.finish(keys, closed)).await.map_err(|_| Interrupt::Timeout)??;
        self.desk.metrics.round_seconds.observe(start.elapsed().as_secs_f64());
        Ok(())
    }

    fn recover(&self, interrupt: Interrupt, closed: bool) -> Result<(), StoreError> {
        let reason = match interrupt {
            Interrupt::Store(error) => return Err(error),
            Interrupt::Violation(violation) => violation.to_string(),
            // A cheater can go silent in place of failing a check, so these are counted.
            interrupt if closed => {
                tracing::warn!(cause = %interrupt, "an attempt broke off after its roster closed");
                self.desk.metrics.failed_attempts.inc();
                let failures = self.store.count_failure()?;
                if failures < self.desk.limits.failed_attempts.get() {
                    return Ok(());
                }
                format!("{failures} attempts broke off after their roster closed; the last because {interrupt}")
            }
            interrupt => {
                tracing::info!(cause = %interrupt, "starting a new attempt");
                return Ok(());
            }
        };
        tracing::error!(reason, "halted; `camel operator resume` lifts this");
        self.store.halt(&reason)
    }

    async fn wait_while_halted(&mut self) -> Result<(), Interrupt> {
        let mut untold = [true; 2];
        while let Some(reason) = self.store.record()?.halt {
            self.show_halt(self.desk.role, &reason);
            for (channel, untold) in self.channels.iter_mut().zip(&mut untold) {
                if std::mem::take(untold) {
                    channel.send(PeerMessage::Halted(reason.clone()));
                }
            }
            let [first, second] = &mut self.channels;
            tokio::select! {
                heard = first.receive() => untold[0] = matches!(heard, Err(Interrupt::Link(_))),
                heard = second.receive() => untold[1] = matches!(heard, Err(Interrupt::Link(_))),
                () = sleep(RESUME_POLL) => {}
            }
        }
        Ok(())
    }

    fn show_halt(&self, server: Role, reason: &str) {
        self.desk.update(|status| status.phase = Phase::Halted(format!("{server} has halted: {reason}")));
    }

    /// Hands out the final model until a link changes.
    async fn rest(&mut self) -> Result<Infallible, Interrupt> {
        let (checkpoint, digest) = &self.agreed;
        if self.desk.role == Role::S3 {
            self.desk.update(|status| status.phase = Phase::Finished);
        } else {
            if let Some(evaluator) = &self.evaluator {
                evaluator.finish(checkpoint).await;
            }
            self.desk.announce(None, checkpoint.round(), &Weights::new(checkpoint.result()));
            tracing::info!(round = checkpoint.round(), checkpoint = %digest, "training is finished");
        }
        let [first, second] = &mut self.channels;
        loop {
            tokio::select! {
                heard = first.receive() => heard.map_err(harmless)?,
                heard = second.receive() => heard.map_err(harmless)?,
            };
        }
    }
}

/// Before a roster closes, a message out of turn can have revealed nothing, so it only ends the attempt.
fn harmless(interrupt: Interrupt) -> Interrupt {
    match interrupt {
        Interrupt::Violation(unexpected @ Violation::Unexpected { .. }) => Interrupt::Deviation(unexpected.to_string()),
        other => other,
    }
}
