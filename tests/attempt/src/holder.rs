//! The steps of S1 and S2, as `servers/src/training/holder.rs` and `opening.rs` take them.

use camel_protocol::Role::{self, S1, S3};

use crate::state::{ALL, Roster, Server, State, Step, Store};
use crate::{Rule, Scenario, queue};

/// The states after one step of the honest holder `role`.
pub(crate) fn steps(scenario: &Scenario, state: &State, role: Role) -> Vec<State> {
    let holder = Holder { scenario, state, role, peer: role.peers()[0], own: state.server(role) };
    match holder.own.step {
        Step::Greet => holder.greet(),
        Step::HearLastCleared => holder.hear_last_cleared(),
        Step::HearDealersRecord => holder.hear_of_closed(S3, |own| {
            own.said.recorded = Some(own.disk.store.last_spent());
            Step::HearHoldersRecord
        }),
        Step::HearHoldersRecord => holder.hear_of_closed(holder.peer, |own| {
            own.disk.store.closed = None;
            let spent = own.disk.store.spent.count_ones().max(holder.theirs().said.standing.spent.count_ones());
            if scenario.goes_on(spent) { Step::Collect } else { Step::Finished }
        }),
        Step::Collect => holder.close(),
        Step::Shuffle(roster) => holder.shuffle(roster),
        Step::AwaitClearance(roster) => holder.await_clearance(roster),
        Step::ChargeAgain(roster) => vec![holder.charge_again(roster)],
        Step::Match(roster) => holder.match_outputs(roster),
        Step::Release(roster) => vec![holder.release(roster)],
        Step::Open(roster) => holder.open(roster),
        Step::Agree => holder.agree(),
        Step::EraseOutput => vec![state.after(role, give_up)],
        Step::Over | Step::Finished | Step::Halted => Vec::new(),
    }
}

struct Holder<'a> {
    scenario: &'a Scenario,
    state: &'a State,
    role: Role,
    peer: Role,
    own: &'a Server,
}

/// Erases the output, and ends the attempt.
fn give_up(own: &mut Server) -> Step {
    own.disk.output = None;
    Step::Over
}

impl Holder<'_> {
    fn theirs(&self) -> &Server {
        self.state.server(self.peer)
    }

    /// A state for each of the things that may be `heard`.
    fn each<T>(&self, heard: Vec<T>, change: impl Fn(&mut Server, T) -> Step) -> Vec<State> {
        heard.into_iter().map(|heard| self.state.after(self.role, |own| change(own, heard))).collect()
    }

    /// Whether `peer` has said `expected`, as a liar always may.
    fn confirms<T: Copy + PartialEq>(&self, peer: Role, said: Option<T>, expected: T) -> bool {
        self.scenario.hear(peer, said, [expected]).contains(&expected)
    }

    fn greet(&self) -> Vec<State> {
        let standing = self.own.said.standing;
        let lies = [standing, Store { candidate: None, ..standing }];
        self.each(self.scenario.hear(self.peer, Some(self.theirs().said.standing), lies), |own, theirs| {
            let (store, Some(adopts)) = (&mut own.disk.store, standing.standing().reconcile(&theirs.standing()).ok())
            else {
                return Step::Halted;
            };
            let adopted = store.candidate.take().filter(|_| adopts && self.scenario.has(Rule::Reconcile));
            store.agreed = adopted.unwrap_or(store.agreed);
            if self.scenario.stores_output { Step::HearLastCleared } else { Step::HearDealersRecord }
        })
    }

    fn hear_last_cleared(&self) -> Vec<State> {
        let (said, output) = (self.state.server(S3).said.last_cleared, self.own.disk.output);
        self.each(self.scenario.hear(S3, said, [None, output]), |own, word| {
            let is_cleared = word == output || !self.scenario.has(Rule::StoredOutputNeedsClearance);
            own.disk.output = output.filter(|roster| is_cleared && own.disk.store.agreed >> roster.attempt & 1 == 0);
            own.disk.output.map_or(Step::HearDealersRecord, Step::ChargeAgain)
        })
    }

    /// A roster that broke off is spent if `peer` has recorded it.
    fn hear_of_closed(&self, peer: Role, then: impl Fn(&mut Server) -> Step) -> Vec<State> {
        let Some(roster) = self.own.disk.store.closed else { return vec![self.state.after(self.role, then)] };
        self.each(self.scenario.hear(peer, self.state.server(peer).said.recorded, [0, roster.attempt]), |own, last| {
            if last == roster.attempt {
                own.disk.store.spend(roster, self.scenario);
            }
            then(own)
        })
    }

    /// S1 proposes a roster, and S2 takes one whose every name has passed.
    fn close(&self) -> Vec<State> {
        let proposed = match self.role {
            S1 => queue::verdict(self.scenario, self.state).into_iter().collect(),
            _ => self.scenario.hear(S1, self.theirs().said.closed.map(|roster| roster.names), 1..=ALL),
        };
        self.each(proposed.into_iter().filter(|names| names & !self.state.passed == 0).collect(), |own, names| {
            let roster = Roster { attempt: self.state.attempt, names };
            (own.disk.store.closed, own.said.closed) = (Some(roster), Some(roster));
            Step::Shuffle(roster)
        })
    }

    /// The shuffle's checks pass only if all three servers shuffle the same roster.
    fn shuffle(&self, roster: Roster) -> Vec<State> {
        let is_joined =
            self.role.peers().iter().all(|&peer| self.confirms(peer, self.state.server(peer).said.closed, roster));
        self.each(is_joined.then_some(roster).into_iter().collect(), |own, roster| {
            (own.disk.output, own.said.ready) = (Some(roster).filter(|_| self.scenario.stores_output), Some(roster));
            Step::AwaitClearance(roster)
        })
    }

    fn await_clearance(&self, roster: Roster) -> Vec<State> {
        let is_cleared = self.confirms(S3, self.state.server(S3).said.ready, roster);
        let goes_on = is_cleared || !self.scenario.has(Rule::WaitForClearance);
        self.each(goes_on.then_some(roster).into_iter().collect(), |own, roster| {
            let is_charged =
                !self.scenario.has(Rule::ChargeBeforeOpening) || own.disk.store.spend(roster, self.scenario);
            if is_charged { Step::Release(roster) } else { Step::Over }
        })
    }

    /// `Store::spend_again`.
    fn charge_again(&self, roster: Roster) -> State {
        self.state.after(self.role, |own| {
            let (store, last) = (&mut own.disk.store, self.own.disk.store.last_spent());
            if last == roster.attempt {
                store.record(roster);
            } else if last > roster.attempt || store.used & roster.names != 0 || !store.spend(roster, self.scenario) {
                return give_up(own);
            }
            own.said.reopen = Some(roster);
            Step::Match(roster)
        })
    }

    fn match_outputs(&self, roster: Roster) -> Vec<State> {
        let said = self.theirs().said;
        let matches = said.reopen.map(|theirs| theirs == roster).or(said.recorded.map(|_| false));
        self.each(self.scenario.hear(self.peer, matches, [true, false]), |own, matches| {
            if matches { Step::Release(roster) } else { give_up(own) }
        })
    }

    /// A liar that has these shares has the rows, whatever it does next.
    fn release(&self, roster: Roster) -> State {
        let next = self.state.after(self.role, |own| {
            own.said.opening = Some(roster);
            Step::Open(roster)
        });
        if Some(self.peer) == self.scenario.liar { next.revealing(roster) } else { next }
    }

    fn open(&self, roster: Roster) -> Vec<State> {
        let is_sent = self.confirms(self.peer, self.theirs().said.opening, roster);
        let opened = self.each(is_sent.then_some(roster).into_iter().collect(), |own, roster| {
            if !self.scenario.has(Rule::ChargeBeforeOpening) {
                own.disk.store.spend(roster, self.scenario);
            }
            let candidate = Some(own.disk.store.agreed | 1 << roster.attempt);
            (own.disk.store.candidate, own.said.candidate) = (candidate, candidate);
            Step::Agree
        });
        opened.into_iter().map(|next| next.revealing(roster)).collect()
    }

    fn agree(&self) -> Vec<State> {
        self.each(
            self.scenario.hear(self.peer, self.theirs().said.candidate, self.own.said.candidate),
            |own, theirs| {
                if own.said.candidate != Some(theirs) {
                    return Step::Halted;
                }
                (own.disk.store.agreed, own.disk.store.candidate) = (theirs, None);
                Step::EraseOutput
            },
        )
    }
}
