//! The steps of S3, as `servers/src/training/dealer.rs` takes them.

use camel_protocol::Role::{S1, S2, S3};

use crate::state::{ALL, Attempts, Roster, Said, State, Step, Store};
use crate::{Rule, Scenario};

/// The states after one step of an honest S3.
pub(crate) fn steps(scenario: &Scenario, state: &State) -> Vec<State> {
    // The rosters of which both holders say the same. A liar says it of any.
    let from_both = |pick: fn(&Said) -> Option<Roster>| {
        let lies = (1..=ALL).map(|names| Roster { attempt: state.attempt, names });
        let [first, second] =
            [S1, S2].map(|holder| scenario.hear(holder, pick(&state.server(holder).said), lies.clone()));
        first.into_iter().filter(move |roster| second.contains(roster))
    };
    match state.server(S3).step {
        Step::Greet => greet(scenario, state),
        Step::Collect => from_both(|said| said.closed).map(|roster| shuffle(scenario, state, roster)).collect(),
        Step::Shuffle(roster) => {
            let waits = scenario.stores_output && scenario.has(Rule::ClearOnlyWhatIsStored);
            let is_ready = !waits || from_both(|said| said.ready).any(|stored| stored == roster);
            is_ready.then(|| clear(scenario, state, roster)).into_iter().collect()
        }
        _ => Vec::new(),
    }
}

fn greet(scenario: &Scenario, state: &State) -> Vec<State> {
    let lies = [Store::default(), Store { agreed: Attempts::MAX, ..Store::default() }];
    let [first, second] = [S1, S2].map(|holder| scenario.hear(holder, Some(state.server(holder).said.standing), lies));
    let pairs = first.iter().flat_map(|s1| second.iter().map(|s2| [s1.standing(), s2.standing()]));
    pairs
        .map(|[s1, s2]| {
            state.after(S3, |own| {
                let store = &mut own.disk.store;
                let spent = s1.spent.max(s2.spent).max(store.spent.count_ones());
                store.cleared = store.cleared.filter(|_| s1.round.min(s2.round) < spent);
                (own.said.last_cleared, own.said.recorded) = (Some(store.cleared), Some(store.last_spent()));
                if scenario.goes_on(spent) { Step::Collect } else { Step::Finished }
            })
        })
        .collect()
}

fn shuffle(scenario: &Scenario, state: &State, roster: Roster) -> State {
    state.after(S3, |own| {
        if own.disk.store.used & roster.names != 0 && scenario.has(Rule::DealerRefusesUsedNames) {
            return Step::Halted;
        }
        own.said.closed = Some(roster);
        Step::Shuffle(roster)
    })
}

fn clear(scenario: &Scenario, state: &State, roster: Roster) -> State {
    state.after(S3, |own| {
        if own.disk.store.spend(roster, scenario) {
            (own.disk.store.cleared, own.said.ready) = (Some(roster).filter(|_| scenario.stores_output), Some(roster));
        }
        Step::Over
    })
}
