//! All that the servers have and have said, and what an onlooker has seen them do.

use camel_protocol::wire::Standing;
use camel_protocol::{Digest, Role};

use crate::{Rule, Scenario};

/// A set of names, with a bit for each.
pub(crate) type Names = u8;

/// A set of attempts, with a bit for each number. A model is the set of attempts that went into it.
pub(crate) type Attempts = u16;

pub(crate) const NAMES: usize = 2;
pub(crate) const ALL: Names = (1 << NAMES) - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Roster {
    pub(crate) attempt: u8,
    pub(crate) names: Names,
}

/// `state.sqlite`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Store {
    pub(crate) used: Names,
    pub(crate) spent: Attempts,
    pub(crate) agreed: Attempts,
    pub(crate) candidate: Option<Attempts>,
    /// At a holder, until it knows whether this is spent.
    pub(crate) closed: Option<Roster>,
    /// At S3, until both holders have agreed on it.
    pub(crate) cleared: Option<Roster>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Disk {
    pub(crate) store: Store,
    /// `output.bin`.
    pub(crate) output: Option<Roster>,
}

/// What a server does next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    #[default]
    Greet,
    HearLastCleared,
    HearDealersRecord,
    HearHoldersRecord,
    Collect,
    Shuffle(Roster),
    AwaitClearance(Roster),
    ChargeAgain(Roster),
    Match(Roster),
    Release(Roster),
    Open(Roster),
    Agree,
    EraseOutput,
    /// It begins a new attempt.
    Over,
    Finished,
    Halted,
}

/// What a server has sent in this attempt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Said {
    /// Its store as the attempt began, for its standing.
    pub(crate) standing: Store,
    pub(crate) last_cleared: Option<Option<Roster>>,
    pub(crate) recorded: Option<u8>,
    pub(crate) reopen: Option<Roster>,
    /// The roster that it shuffles.
    pub(crate) closed: Option<Roster>,
    /// A holder's `Stored`, or S3's `Cleared`.
    pub(crate) ready: Option<Roster>,
    pub(crate) opening: Option<Roster>,
    pub(crate) candidate: Option<Attempts>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Server {
    pub(crate) disk: Disk,
    pub(crate) step: Step,
    pub(crate) said: Said,
}

/// One moment of a study.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub(crate) attempt: u8,
    /// A liar's stays as it began.
    pub(crate) servers: [Server; 3],
    /// The names that have passed their checks in this attempt.
    pub(crate) passed: Names,
    /// The faults that may still come.
    pub(crate) faults: u8,
    pub(crate) backup: Option<Disk>,
    pub(crate) is_restored: bool,
    /// For each name, the attempts whose rows someone has seen with it among them.
    pub(crate) opened: [Attempts; NAMES],
    /// Whether a name has been checked since then.
    pub(crate) is_checked_late: bool,
}

impl Store {
    pub(crate) fn last_spent(&self) -> u8 {
        self.spent.checked_ilog2().unwrap_or(0) as u8
    }

    pub(crate) fn standing(&self) -> Standing {
        let digest = |model: Attempts| Digest(std::array::from_fn(|at| model.to_le_bytes()[at % 2]));
        let (spent, round) = (self.spent.count_ones(), self.agreed.count_ones());
        Standing { spent, round, agreed: digest(self.agreed), candidate: self.candidate.map(digest) }
    }

    pub(crate) fn record(&mut self, roster: Roster) {
        self.spent |= 1 << roster.attempt;
        self.used |= roster.names;
        self.closed = None;
    }

    /// Charges `roster` and records its names in one step, unless the budget is spent.
    pub(crate) fn spend(&mut self, roster: Roster, scenario: &Scenario) -> bool {
        scenario.goes_on(self.spent.count_ones()).then(|| self.record(roster)).is_some()
    }
}

impl Scenario {
    pub(crate) fn goes_on(&self, spent: u32) -> bool {
        spent < self.budget || !self.has(Rule::KeepToBudget)
    }
}

impl State {
    pub(crate) fn server(&self, role: Role) -> &Server {
        &self.servers[role.index()]
    }

    /// This state after a `change` to the server of `role`, which gives its next step.
    pub(crate) fn after(mut self, role: Role, change: impl FnOnce(&mut Server) -> Step) -> Self {
        let server = &mut self.servers[role.index()];
        server.step = change(server);
        self
    }

    /// Notes that someone has both shares of the rows of `roster`.
    pub(crate) fn revealing(mut self, roster: Roster) -> Self {
        for name in (0..NAMES).filter(|name| roster.names >> name & 1 == 1) {
            self.opened[name] |= 1 << roster.attempt;
        }
        self
    }

    /// Every server begins anew with what is on its disk. A halted one counts as resumed.
    pub(crate) fn next_attempt(mut self) -> Self {
        for server in &mut self.servers {
            let Store { spent, agreed, candidate, .. } = server.disk.store;
            let standing = Store { spent, agreed, candidate, ..Store::default() };
            (server.step, server.said) = (Step::Greet, Said { standing, ..Said::default() });
        }
        Self { attempt: self.attempt + 1, passed: 0, ..self }
    }
}
