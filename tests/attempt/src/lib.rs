//! A model of the servers' attempts, whose every schedule stateright explores (`docs/security.md`, "The model").
//!
//! Start with [`Scenario`]. `holder` and `dealer` follow `servers/src/training` step by step, where a step is one write
//! to disk or one message heard. `queue` and the holders' reconciling run the real code. Cryptography is taken as
//! sound, so a liar can say anything or nothing, but cannot forge what an honest server checks.

mod dealer;
mod faults;
mod holder;
mod queue;
mod state;

use std::fmt;

use camel_protocol::Role;
use stateright::{Checker, HasDiscoveries, Model, Property};

use state::{NAMES, State, Step};

/// A rule of the protocol that a scenario can go without.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// A holder queues no half whose name it has recorded.
    HoldersRefuseUsedNames,
    /// S3 neither deals for such a name, nor clears it.
    DealerRefusesUsedNames,
    /// A holder records and charges a roster before it releases its shares.
    ChargeBeforeOpening,
    /// A holder waits for S3 to have done so too.
    WaitForClearance,
    /// A stored output is opened only on S3's own word.
    StoredOutputNeedsClearance,
    /// S3 clears a roster only once both holders have stored their outputs.
    ClearOnlyWhatIsStored,
    /// No server charges more attempts than the budget has.
    KeepToBudget,
    /// A holder adopts its candidate if the other has.
    Reconcile,
    /// A recovered store has all that the other servers have recorded.
    RecoveryMerges,
}

/// What may befall the stores, besides crashes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Damage {
    /// Nothing.
    None,
    /// This server is put back to a backup, made at any moment. The manual says never to do that.
    Restored(Role),
    /// Honest servers lose their stores, one at a time, and run `camel operator recover`.
    Recovered,
}

/// A study of two people, with rounds of one.
#[derive(Clone, Copy, Debug)]
pub struct Scenario {
    /// Whether it is a drop-in study of format 2. Otherwise it is one of format 1.
    pub stores_output: bool,
    /// The attempts that may be opened.
    pub budget: u32,
    /// The server that cheats.
    pub liar: Option<Role>,
    /// What befalls the stores.
    pub damage: Damage,
    /// The attempts that may break off at any moment: by a crash, a lost link, a liar's silence, or the damage.
    pub faults: u8,
    /// The rule that is taken out.
    pub without: Option<Rule>,
}

/// What an exploration came to.
pub struct Findings {
    /// The distinct states that it reached.
    pub states: usize,
    /// A property that does not hold, with the steps that lead to a state without it.
    pub failure: Option<(&'static str, Vec<Move>)>,
}

/// A step, with the state that it leads to.
#[derive(Clone, PartialEq)]
pub struct Move(Cause, State);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Cause {
    Server(Role),
    Check,
    Begin,
    Crash,
    BackUp,
    Restore,
    Recover(Role),
}

impl fmt::Debug for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Cause::Server(role) => write!(f, "{role} → {:?}", self.1.server(role).step),
            cause => write!(f, "{cause:?} in attempt {}", self.1.attempt),
        }
    }
}

impl Scenario {
    /// Explores every schedule, or until a property fails.
    pub fn explore(self) -> Findings {
        let checker = self.checker().finish_when(HasDiscoveries::AnyFailures).spawn_bfs().join();
        let failure = checker.discoveries().into_iter().next().map(|(name, path)| (name, path.into_actions()));
        Findings { states: checker.unique_state_count(), failure }
    }

    /// Whether some schedule goes against this one `property`.
    pub fn breaks(self, property: &'static str) -> bool {
        let checker = self.checker().finish_when(HasDiscoveries::AllOf([property].into())).spawn_bfs().join();
        checker.discovery(property).is_some()
    }

    fn has(&self, rule: Rule) -> bool {
        self.without != Some(rule)
    }

    fn honest(&self) -> impl Iterator<Item = Role> {
        Role::ALL.into_iter().filter(|&role| Some(role) != self.liar)
    }

    /// What may be heard from `peer`: what it has `said`, or any of the `lies`.
    fn hear<T>(&self, peer: Role, said: Option<T>, lies: impl IntoIterator<Item = T>) -> Vec<T> {
        if Some(peer) == self.liar { lies.into_iter().collect() } else { said.into_iter().collect() }
    }

    /// What honest servers can do next, with no fault.
    fn progress(&self, state: &State) -> Vec<Move> {
        let mut moves: Vec<_> = queue::checks(self, state).into_iter().map(|next| Move(Cause::Check, next)).collect();
        for role in self.honest() {
            let steps = if role == Role::S3 { dealer::steps(self, state) } else { holder::steps(self, state, role) };
            moves.extend(steps.into_iter().map(|next| Move(Cause::Server(role), next)));
        }
        // Links keep their order, so a server hears of a new attempt only after all that was said in this one.
        let is_over = self.honest().any(|role| state.server(role).step == Step::Over);
        if moves.is_empty() && is_over && state.attempt < self.most_attempts() {
            moves.push(Move(Cause::Begin, state.next_attempt()));
        }
        moves
    }

    /// One for each round, one to find the budget spent, and two for each fault: it may leave an output that is not
    /// matched. So every schedule ends, and servers that would go round in circles count as stuck.
    fn most_attempts(&self) -> u8 {
        if self.liar.is_some() { 2 + self.faults } else { self.budget as u8 + 1 + 2 * self.faults }
    }

    fn is_charged(&self, state: &State) -> bool {
        let opened = state.opened.iter().enumerate().filter(|(_, attempts)| **attempts != 0);
        let lacks = |role: &Role| {
            let store = state.server(*role).disk.store;
            opened.clone().any(|(name, attempts)| store.used >> name & 1 == 0 || attempts & !store.spent != 0)
        };
        self.honest().filter(lacks).all(|role| state.is_restored && self.damage == Damage::Restored(role))
    }

    /// A liar can always stop the others, and a holder that has lost rounds halts.
    fn finishes(&self, state: &State) -> bool {
        let [first, second, _] = state.servers.map(|server| server.disk.store.agreed);
        self.liar.is_some()
            || state.is_restored
            || (state.servers.iter().all(|server| server.step == Step::Finished) && first == second)
            || !self.progress(state).is_empty()
    }

    fn loses_nobody(&self, state: &State) -> bool {
        let (holder, is_promised) = (state.server(Role::S1), self.stores_output && self.damage == Damage::None);
        let counted = state.opened.iter().filter(|&attempts| attempts & holder.disk.store.agreed != 0).count();
        !(is_promised && self.liar.is_none() && holder.step == Step::Finished)
            || counted == NAMES.min(self.budget as usize)
    }
}

impl Model for Scenario {
    type State = State;
    type Action = Move;

    fn init_states(&self) -> Vec<State> {
        vec![State { faults: self.faults, ..State::default() }.next_attempt()]
    }

    fn actions(&self, state: &State, moves: &mut Vec<Move>) {
        moves.extend(self.progress(state));
        moves.extend(faults::moves(self, state));
    }

    fn next_state(&self, _: &State, Move(_, next): Move) -> Option<State> {
        Some(next)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::<Self>::always("no name is opened twice", |_, state| {
                state.opened.iter().all(|attempts| attempts.count_ones() <= 1)
            }),
            Property::always("no name is opened uncharged", Self::is_charged),
            Property::<Self>::always("no more is opened than the budget", |scenario, state| {
                state.opened.iter().fold(0, |all, attempts| all | attempts).count_ones() <= scenario.budget
            }),
            Property::<Self>::always("no name is checked after it is used", |_, state| !state.is_checked_late),
            Property::always("honest servers finish", Self::finishes),
            Property::always("crashes lose nobody", Self::loses_nobody),
        ]
    }
}
