//! The part of S3: it deals, checks the shuffle, and keeps its own record of what is spent.

use camel_protocol::shuffle::{Link, Violation, assist};
use camel_protocol::wire::{PeerMessage, Phase};
use camel_protocol::{AttemptKeys, Name, Role, RosterError, RosterSummary, admission, cover};

use super::{Core, Part, closure, harmless, out_of_turn};
use crate::StoreError;
use crate::links::channel::Interrupt;
use crate::storage::names::UsedNames;

pub(super) struct Dealer {
    /// `None` in an unsealed deployment.
    used: Option<UsedNames>,
}

pub(super) struct Closed {
    keys: AttemptKeys,
    summary: RosterSummary,
    /// Empty in an unsealed deployment.
    names: Vec<Name>,
}

impl Dealer {
    pub(super) fn new(core: &Core) -> Result<Self, StoreError> {
        Ok(Self { used: core.desk.deployment.rules.is_sealed().then(|| core.store.used_names()).transpose()? })
    }

    fn any_used(&self, names: &[Name]) -> Result<bool, StoreError> {
        self.used.as_ref().map_or(Ok(false), |used| used.contains(names))
    }

    /// Deals the cover, and then for S2's admission checks until S2 says that the roster has closed.
    /// Whatever ends the attempt at S1 reaches S3 through S2.
    async fn deal(&self, core: &mut Core, keys: AttemptKeys) -> Result<Closed, Interrupt> {
        let (rules, [_, s2]) = (&core.desk.deployment.rules, &mut core.channels);
        cover::deal(&keys, rules).into_iter().for_each(|message| s2.send(message));
        let (mut asked, mut listed) = (0, None);
        loop {
            match s2.receive().await.map_err(harmless)? {
                PeerMessage::NamedDealRequest(name) if asked < rules.checks() => {
                    asked += 1;
                    // Without a deal, a holder that has forgotten a used name reveals nothing of it.
                    if rules.allows(name) && !self.any_used(&[name])? {
                        s2.send(admission::deal(&keys, rules, name));
                    }
                }
                PeerMessage::NamedRoster(names) if rules.is_sealed() && listed.is_none() => listed = Some(names),
                PeerMessage::Closed(summary) => return Ok(Closed { keys, summary, names: listed.unwrap_or_default() }),
                PeerMessage::Close(request) => closure::hear(request, false, &core.desk, &core.store)?,
                PeerMessage::Drained(request) => closure::hear(request, true, &core.desk, &core.store)?,
                other => return Err(out_of_turn(Role::S2, &other)),
            }
        }
    }
}

impl Part for Dealer {
    type Closed = Closed;

    async fn until_closed(&mut self, core: &mut Core) -> Result<Closed, Interrupt> {
        let (keys, standings) = core.begin(None).await?;
        let [s1, s2] = standings.map(|standing| standing.expect("holders give their standing"));
        let mut spent = s1.spent.max(s2.spent);
        // In an unsealed deployment, the holders do not charge what S3 alone has cleared.
        if self.used.is_some() {
            spent = spent.max(core.store.record()?.spent);
            if core.desk.deployment.rules.stores_output {
                // Holders who have agreed on as many rounds as there were rosters have nothing left to open.
                if s1.round.min(s2.round) >= spent {
                    core.store.forget_cleared()?;
                }
                let last = core.store.last_cleared()?;
                core.channels.iter_mut().for_each(|holder| holder.send(PeerMessage::LastCleared(last)));
            }
            let last = core.store.last_spent()?;
            core.channels.iter_mut().for_each(|holder| holder.send(PeerMessage::Recorded(last)));
        }
        let goes_on = core.goes_on(spent)?;
        // S3 shows no shuffling phase: its status goes to every volunteer, and none needs it.
        let phase = if goes_on { Phase::Collecting } else { Phase::Finished };
        core.desk.update(|status| (status.phase, status.round, status.spent) = (phase, s1.round, spent));
        if !goes_on {
            match core.rest().await? {}
        }
        self.deal(core, keys).await
    }

    async fn finish(&mut self, core: &mut Core, Closed { keys, summary, names }: Closed) -> Result<(), Interrupt> {
        let (deployment, store) = (&core.desk.deployment, &core.store);
        let (rules, budget) = (&deployment.rules.given(core.desk.closure.get()), deployment.task.privacy.rounds);
        if rules.is_sealed() && RosterSummary::of(&names, rules).map_err(Violation::from)? != summary {
            return Err(Violation::RosterMismatch.into());
        }
        if self.any_used(&names)? {
            return Err(Violation::from(RosterError::Unusable).into());
        }
        let spend = || match rules.stores_output {
            true => store.spend_and_clear((keys.attempt(), summary.digest), &names, budget),
            false => store.spend(keys.attempt(), &names, budget),
        };
        let record = || match spend()? {
            false if rules.is_sealed() => Err(Interrupt::Deviation("the budget is spent".to_owned())),
            _ => Ok(()),
        };
        assist(&keys, rules, summary, core.channels.each_mut(), record).await
    }
}
