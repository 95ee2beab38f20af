//! The admission checks and the closing of a roster, as the real [`Queue`] decides them.

use std::time::Duration;

use camel_protocol::queue::{Policy, Queue, Verdict};
use camel_protocol::{Digest, Directions, Lanes, Name, PublicKey, Role, Rules};

use crate::state::{ALL, NAMES, Names, State, Step};
use crate::{Rule, Scenario};

fn name(index: usize) -> Name {
    Name { seat: PublicKey([index as u8; 32]), number: 1 }
}

fn members(names: Names) -> impl Iterator<Item = usize> {
    (0..NAMES).filter(move |index| names >> index & 1 == 1)
}

/// The halves that `holder` has. Whoever has sent one sends it again and again, which is the worst that can happen.
fn queued(scenario: &Scenario, state: &State, holder: Role) -> Names {
    let refuses = Some(holder) != scenario.liar && scenario.has(Rule::HoldersRefuseUsedNames);
    if refuses { ALL & !state.server(holder).disk.store.used } else { ALL }
}

fn rules(scenario: &Scenario) -> Rules {
    Rules {
        deployment: Digest([0; 32]),
        organiser: None,
        reports: 1,
        directions: Directions::Chosen,
        lanes: Lanes::single(),
        run: 1,
        floor: 1,
        capacity: NAMES,
        cover: 0,
        opened: None,
        verified: true,
        numbers: Some(1),
        floor_once_closed: scenario.stores_output.then_some(1),
        stores_output: scenario.stores_output,
    }
}

/// The queue of `holder` at this moment, and the names whose checks it starts. At S2, S1 has started those of
/// `followed`.
fn replay(scenario: &Scenario, state: &State, holder: Role, followed: Names) -> (Queue<usize>, Names) {
    let mut queue = Queue::new(Policy::new(&rules(scenario), holder, Duration::from_secs(30), true));
    members(queued(scenario, state, holder)).for_each(|index| queue.push(name(index), index));
    queue.begin();
    let theirs: Vec<_> = members(queued(scenario, state, holder.peers()[0])).map(name).collect();
    queue.pair(&theirs);
    members(followed).for_each(|index| queue.follow(name(index)));
    let started = std::iter::from_fn(|| queue.next_check().map(|(_, index)| 1 << index)).sum();
    members(state.passed).for_each(|index| queue.decide(name(index), true));
    (queue, started)
}

/// The states after one more check. It needs both holders and S3's deal, and a liar does its part for any name.
pub(crate) fn checks(scenario: &Scenario, state: &State) -> Vec<State> {
    if scenario.honest().any(|role| state.server(role).step != Step::Collect) {
        return Vec::new();
    }
    let mut due = ALL;
    for role in scenario.honest() {
        due &= match role {
            Role::S1 => replay(scenario, state, role, 0).1,
            Role::S2 => replay(scenario, state, role, due).1,
            Role::S3 if scenario.has(Rule::DealerRefusesUsedNames) => !state.server(role).disk.store.used,
            Role::S3 => ALL,
        };
    }
    let check = |index: usize| State {
        passed: state.passed | 1 << index,
        is_checked_late: state.is_checked_late || state.opened[index] != 0,
        ..*state
    };
    members(due & !state.passed).map(check).collect()
}

/// The roster that an honest S1 proposes now.
pub(crate) fn verdict(scenario: &Scenario, state: &State) -> Option<Names> {
    match replay(scenario, state, Role::S1, 0).0.verdict() {
        Verdict::Close(names) => Some(names.iter().map(|name| 1 << name.seat.0[0]).sum()),
        _ => None,
    }
}
