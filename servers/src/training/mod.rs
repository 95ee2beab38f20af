//! The loop of attempts, and what follows when one ends early (`docs/protocol.md`, "An attempt").
//!
//! Storage and arithmetic block the thread that runs the engine; the sockets live on other threads.

pub(crate) mod audit;
mod begin;
mod closure;
mod collect;
mod dealer;
mod evaluator;
mod holder;
pub(crate) mod hosting;
mod opening;
mod steering;
mod waste;

use std::convert::Infallible;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use camel_protocol::Role;
use camel_protocol::shuffle::{Link, Violation};
use camel_protocol::wire::{PeerMessage, Phase};
use camel_task::Deployment;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use self::dealer::Dealer;
use self::holder::Holder;
use self::waste::Waste;
use crate::door::intake::Intake;
use crate::door::traffic::Turnstile;
use crate::links::channel::{Channel, Interrupt};
use crate::operator::test_set::TestSet;
use crate::{Desk, LinkEvent, ServerError, Store, StoreError, TrainingFolder};

/// The pause after an attempt ends early, so that a peer cannot make this server spin.
const BREATHER: Duration = Duration::from_millis(20);

/// How often a halted server looks whether its operator has resumed it.
const RESUME_POLL: Duration = Duration::from_millis(250);

/// What a role does in an attempt.
trait Part {
    /// What it knows once a roster has closed.
    type Closed;

    /// Begins an attempt, and runs it until its roster closes. It may be cancelled.
    async fn until_closed(&mut self, core: &mut Core) -> Result<Self::Closed, Interrupt>;

    /// Runs the rest of the attempt.
    async fn finish(&mut self, core: &mut Core, closed: Self::Closed) -> Result<(), Interrupt>;

    /// Erases all that waits to be opened, now that nothing more will be.
    async fn erase_all(&self, _core: &Core) -> Result<(), StoreError> {
        Ok(())
    }

    /// Follows an attempt that did not close. Returns whether it cost volunteers a submission.
    fn abandon(&mut self, _core: &Core) -> bool {
        false
    }
}

/// What every role has.
struct Core {
    desk: Arc<Desk>,
    store: Rc<Store>,
    /// In the order of [`Role::peers`].
    channels: [Channel; 2],
    /// Whether the organiser's end is on disk.
    ended: bool,
    /// Whether S1 has halted once for the halves that a close would give up.
    has_doubted: bool,
}

/// One server's part in a training.
pub struct Engine {
    core: Core,
    /// `None` at S3.
    holder: Option<Holder>,
}

impl Engine {
    /// Picks up where the training in `folder` left off. `links` are in the order of [`Role::peers`].
    pub fn new(
        folder: &TrainingFolder,
        deployment: Deployment,
        links: [mpsc::Receiver<LinkEvent>; 2],
    ) -> Result<Self, ServerError> {
        // The keys are checked before the store is made, which binds the folder to the deployment.
        let (role, secret) = (folder.role, folder.secret(&deployment)?);
        let store = folder.store(&deployment)?;
        let (record, [first, second]) = (store.record()?, links);
        let channels = [(0, first), (1, second)]
            .map(|(i, events)| Channel::new(role.peers()[i], events, &deployment.rules, record.attempt));
        let mut desk = Desk::new(deployment, role, folder.limits, secret);
        if role != Role::S3 {
            desk.intake = Some(Arc::new(Intake::open(&desk, &store, folder)?));
        }
        if desk.deployment.rules.can_close() {
            desk.turnstile = Turnstile::new(store.traffic()?);
        }
        store.steering(&desk.deployment)?.into_iter().for_each(|steering| desk.steer(steering));
        desk.update(|status| (status.round, status.spent) = (record.round, record.spent));
        store.closure(&desk.deployment)?.into_iter().for_each(|closure| desk.close(closure));
        let core = Core {
            desk: Arc::new(desk),
            ended: store.is_ended()?,
            has_doubted: false,
            store: Rc::new(store),
            channels,
        };
        let holder = core.desk.intake.clone().map(|intake| Holder::new(&core, intake, folder)).transpose()?;
        Ok(Self { core, holder })
    }

    /// The side towards volunteers.
    pub fn desk(&self) -> Arc<Desk> {
        self.core.desk.clone()
    }

    /// Has a holder measure the model on a public `test` set as training goes.
    pub(crate) fn measure_on(&mut self, test: TestSet) {
        if let Some(holder) = &mut self.holder {
            holder.measure_on(&self.core, test);
        }
    }

    /// Runs until `stop`. An attempt whose roster has closed is seen through first.
    pub async fn run(self, stop: CancellationToken) -> Result<(), StoreError> {
        let (desk, store) = (self.core.desk.clone(), self.core.store.clone());
        let attempts = async {
            match self.holder {
                Some(holder) => self.core.run(holder, stop).await,
                None => {
                    let dealer = Dealer::new(&self.core)?;
                    self.core.run(dealer, stop).await
                }
            }
        };
        tokio::select! {
            result = attempts => result,
            Err(error) = closure::listen(&desk, &store) => Err(error),
            Err(error) = steering::listen(&desk, &store) => Err(error),
        }
    }
}

impl Core {
    async fn run(mut self, mut part: impl Part, stop: CancellationToken) -> Result<(), StoreError> {
        let desk = self.desk.clone();
        let mut waste = Waste::new(&desk.deployment.task.privacy);
        loop {
            let ended = self.ended;
            if ended {
                part.erase_all(&self).await?;
            }
            let start = tokio::select! {
                biased;
                () = stop.cancelled() => {
                    steering::save_traffic(&desk, &self.store)?;
                    return self.store.fold_journal();
                }
                () = desk.end.cancelled(), if !ended => Err(Interrupt::Ended),
                start = async { self.wait_while_halted().await?; part.until_closed(&mut self).await } => start,
            };
            let (closed, result) = match start {
                Ok(closed) => (true, self.after_closed(&mut part, closed).await),
                Err(interrupt) => (false, Err(interrupt)),
            };
            match result {
                Ok(()) => waste.forgive(),
                Err(interrupt) => {
                    let wasted = !closed && part.abandon(&self);
                    desk.update(|status| status.phase = Phase::Linking);
                    self.recover(interrupt, closed, wasted.then_some(&mut waste))?;
                    sleep(BREATHER).await;
                }
            }
        }
    }

    async fn after_closed<P: Part>(&mut self, part: &mut P, closed: P::Closed) -> Result<(), Interrupt> {
        let (start, patience) = (Instant::now(), Duration::from_secs(self.desk.limits.attempt_seconds.get().into()));
        timeout(patience, part.finish(self, closed)).await.map_err(|_| Interrupt::Timeout)??;
        self.desk.metrics.round_seconds.0.observe(start.elapsed().as_secs_f64());
        Ok(())
    }

    /// Deals with an attempt that broke off. `waste` is given if that cost volunteers a submission.
    fn recover(&mut self, interrupt: Interrupt, closed: bool, waste: Option<&mut Waste>) -> Result<(), StoreError> {
        let reason = match interrupt {
            Interrupt::Store(error) => return Err(error),
            Interrupt::Violation(violation) => violation.to_string(),
            doubt @ Interrupt::Doubt(_) => doubt.to_string(),
            Interrupt::Ended => {
                tracing::info!("the organiser has ended the training");
                self.ended = true;
                return self.store.end();
            }
            // A cheater can go silent in place of failing a check, so these are counted.
            interrupt if closed => {
                tracing::warn!(cause = %interrupt, "an attempt broke off after its roster closed");
                self.desk.metrics.failed_attempts.inc();
                let failures = self.store.count_failure()?;
                if failures < self.desk.limits.failed_attempts(&self.desk.deployment.task) {
                    return Ok(());
                }
                format!("{failures} attempts broke off after their roster closed; the last because {interrupt}")
            }
            interrupt => {
                tracing::info!(cause = %interrupt, "starting a new attempt");
                let Some(wasted) = waste.and_then(Waste::count) else { return Ok(()) };
                format!("{wasted} attempts broke off and wasted volunteers' submissions; the last because {interrupt}")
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

    /// Whether another roster may be closed, if a peer says that `spent` attempts have been opened.
    fn goes_on(&self, spent: u32) -> Result<bool, StoreError> {
        let deployment = &self.desk.deployment;
        Ok(spent < deployment.task.privacy.rounds && !self.store.is_finished(deployment)?)
    }

    /// Waits, once training is over, until a link changes.
    async fn rest(&mut self) -> Result<Infallible, Interrupt> {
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

fn out_of_turn(from: Role, message: &PeerMessage) -> Interrupt {
    harmless(Violation::Unexpected { from, found: message.name() }.into())
}
