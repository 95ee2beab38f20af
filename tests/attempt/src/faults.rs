//! Crashes, restored backups and recoveries.

use camel_protocol::Role;

use crate::state::{Disk, State, Store};
use crate::{Cause, Damage, Move, Rule, Scenario};

/// What can go wrong next. A crash ends the attempt for all three, and the others may first have gone as far as they
/// could without the one that crashed.
pub(crate) fn moves(scenario: &Scenario, state: &State) -> Vec<Move> {
    let Some(faults) = state.faults.checked_sub(1).filter(|_| state.attempt < scenario.most_attempts()) else {
        return Vec::new();
    };
    let crashed = State { faults, ..*state };
    let with = |mut state: State, role: Role, disk: Disk| {
        state.servers[role.index()].disk = disk;
        state.next_attempt()
    };
    let mut moves = vec![Move(Cause::Crash, crashed.next_attempt())];
    match (scenario.damage, state.backup) {
        (Damage::Restored(_), _) if state.is_restored => {}
        (Damage::Restored(role), None) => {
            moves.push(Move(Cause::BackUp, State { backup: Some(state.server(role).disk), ..*state }))
        }
        // The store alone is put back, or the whole folder.
        (Damage::Restored(role), Some(backup)) => {
            for disk in [Disk { store: backup.store, ..state.server(role).disk }, backup] {
                moves
                    .push(Move(Cause::Restore, with(State { backup: None, is_restored: true, ..crashed }, role, disk)));
            }
        }
        (Damage::Recovered, _) => {
            for role in scenario.honest() {
                let disk = state.server(role).disk;
                for forged in forgeries(scenario, disk) {
                    let disk = Disk { store: recovered(scenario, state, role, forged), ..disk };
                    moves.push(Move(Cause::Recover(role), with(crashed, role, disk)));
                }
            }
        }
        (Damage::None, _) => {}
    }
    moves
}

/// The copies that a liar may hand to the owner of `disk`. One hides everything. To claim more only stops a server
/// sooner, but for one thing: a stored output whose attempt is charged is opened with no test of its names.
fn forgeries(scenario: &Scenario, disk: Disk) -> impl Iterator<Item = Store> {
    let output = scenario.liar.and(disk.output);
    [Store::default()].into_iter().chain(output.map(|roster| Store { spent: 1 << roster.attempt, ..Store::default() }))
}

/// What `camel operator recover` makes of the other two stores, of which a liar's is `forged`.
fn recovered(scenario: &Scenario, state: &State, role: Role, forged: Store) -> Store {
    let copy = |peer| if Some(peer) == scenario.liar { forged } else { state.server(peer).disk.store };
    let [first, second] = role.peers().map(copy);
    let agreed = if role == Role::S3 { 0 } else { first.agreed };
    if !scenario.has(Rule::RecoveryMerges) {
        return Store { agreed, spent: agreed, ..Store::default() };
    }
    Store { agreed, spent: first.spent | second.spent, used: first.used | second.used, ..Store::default() }
}
