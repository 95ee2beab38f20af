//! Who is checked in an attempt, who is waited for, and when it ends (`docs/protocol.md`, "Closing").

use std::collections::{BTreeSet, HashMap, HashSet};
use std::time::Duration;

use super::draining::{Draining, Rest};
use super::{Policy, Verdict};
use crate::{Name, PublicKey};

/// The wait before a restart doubles with each one, at most this often. A restart costs every
/// volunteer an unnumbered submission, and costs a numbered one nothing.
const DOUBLINGS: u32 = 20;
const DOUBLINGS_IF_NUMBERED: u32 = 3;

/// So many rosters undo one doubling. If one did, a seat at the floor could force a restart in every round.
const ROSTERS_TO_A_RESTART: u32 = 10;

/// A half's place in line: by the attempt in which its seat last failed, or 0, and then by arrival. So suspects come
/// last, and take turns.
type Turn = (u64, u64, Name);

#[derive(Default)]
struct Attempt {
    began: Duration,
    unchecked: BTreeSet<Turn>,
    /// At S2, the names that S1 is checking.
    asked: HashSet<Name>,
    /// The arrival of each seat's half whose check has started, and that check's result.
    checks: HashMap<PublicKey, (u64, Option<bool>)>,
    passed: BTreeSet<(u64, Name)>,
    /// Connected seats that may yet pass.
    awaited: HashSet<PublicKey>,
    /// Seats that connected during the attempt, and have no pass. They may have lost a half.
    returned: HashSet<PublicKey>,
    /// Since when another attempt might have done better. A pass starts this anew, while there are places.
    stuck: Option<Duration>,
    /// Whether a half has gone without a place after the deadline. Only a new attempt can help that one.
    is_out_of_places: bool,
    /// At S1 in a closed study, once S2 has said what it has.
    draining: Option<Draining>,
}

pub(super) struct Closing {
    policy: Policy,
    present: HashSet<PublicKey>,
    /// Connected seats that sent nothing for the last roster, nor since.
    asleep: HashSet<PublicKey>,
    /// Seats whose last check had its time and did not pass, with the number of attempts that had ended by then.
    suspects: HashMap<PublicKey, u64>,
    ended: u64,
    /// Rises with each restart, and falls with each roster.
    debt: u32,
    attempt: Option<Attempt>,
    /// Whether the organiser has closed the study.
    pub(super) is_closed: bool,
    /// Since then, the seats that have had their chances, and leave their places to the others.
    hopeless: HashSet<PublicKey>,
}

impl Attempt {
    fn is_overdue(&self, policy: &Policy, now: Duration) -> bool {
        now >= self.began + policy.deadline
    }

    fn result(&self, seat: &PublicKey) -> Option<bool> {
        self.checks.get(seat).and_then(|(_, result)| *result)
    }

    /// The oldest that have passed, as many as a roster takes.
    fn roster(&self, policy: &Policy) -> Vec<Name> {
        let mut names: Vec<_> = self.passed.iter().take(policy.roster()).map(|(_, name)| *name).collect();
        names.sort_unstable();
        names
    }
}

impl Closing {
    pub(super) fn new(policy: Policy) -> Self {
        let (present, asleep, suspects, hopeless) = Default::default();
        Self { policy, present, asleep, suspects, ended: 0, debt: 0, attempt: None, is_closed: false, hopeless }
    }

    pub(super) fn enter(&mut self, seat: PublicKey) {
        self.present.insert(seat);
        self.asleep.remove(&seat);
        let Some(attempt) = &mut self.attempt else { return };
        if attempt.result(&seat).is_none() && !self.suspects.contains_key(&seat) {
            attempt.awaited.insert(seat);
        }
        if attempt.result(&seat) != Some(true) {
            attempt.returned.insert(seat);
        }
    }

    pub(super) fn leave(&mut self, seat: &PublicKey) {
        self.present.remove(seat);
        self.asleep.remove(seat);
        if let Some(attempt) = &mut self.attempt {
            attempt.awaited.remove(seat);
            attempt.returned.remove(seat);
        }
    }

    pub(super) fn wake(&mut self, seat: &PublicKey) {
        if let (true, Some(attempt)) = (self.asleep.remove(seat), &mut self.attempt) {
            attempt.awaited.insert(*seat);
        }
    }

    pub(super) fn begin(&mut self, now: Duration) {
        let prompt = |seat: &&PublicKey| !self.asleep.contains(seat) && !self.suspects.contains_key(seat);
        let awaited = self.present.iter().filter(prompt).copied().collect();
        self.attempt = Some(Attempt { began: now, awaited, ..Attempt::default() });
    }

    fn turn(&self, name: Name, arrival: u64) -> Turn {
        (self.suspects.get(&name.seat).copied().filter(|_| self.policy.leads).unwrap_or(0), arrival, name)
    }

    /// Puts a half in line, if this holder may check it.
    pub(super) fn offer(&mut self, name: Name, arrival: u64) {
        let turn = self.turn(name, arrival);
        let Some(attempt) = &mut self.attempt else { return };
        if (self.policy.leads || attempt.asked.contains(&name)) && !attempt.checks.contains_key(&name.seat) {
            attempt.unchecked.insert(turn);
        }
    }

    pub(super) fn withdraw(&mut self, name: Name, arrival: u64) {
        let turn = self.turn(name, arrival);
        if let Some(attempt) = &mut self.attempt {
            attempt.unchecked.remove(&turn);
            attempt.draining.iter_mut().for_each(|draining| draining.settle(&name.seat));
        }
    }

    pub(super) fn follow(&mut self, name: Name, arrival: Option<u64>) {
        self.attempt.iter_mut().for_each(|attempt| _ = attempt.asked.insert(name));
        arrival.into_iter().for_each(|arrival| self.offer(name, arrival));
    }

    pub(super) fn share(&mut self, seats: Vec<PublicKey>) {
        let is_wanted = self.is_closed && self.policy.leads;
        let Some(attempt) = self.attempt.as_mut().filter(|attempt| is_wanted && attempt.draining.is_none()) else {
            return;
        };
        let is_due = |seat: &PublicKey| attempt.result(seat).is_none() && !self.hopeless.contains(seat);
        let draining = Draining::new(seats.len(), seats.into_iter().filter(is_due).collect());
        attempt.unchecked.retain(|(.., name)| draining.is_due(&name.seat));
        attempt.draining = Some(draining);
    }

    fn draining(&mut self) -> Option<&mut Draining> {
        self.attempt.as_mut()?.draining.as_mut()
    }

    pub(super) fn stir(&mut self) {
        self.draining().into_iter().for_each(Draining::stir);
    }

    pub(super) fn advance(&mut self, time: Duration) {
        self.draining().into_iter().for_each(|draining| draining.advance(time));
    }

    pub(super) fn next_check(&mut self, now: Duration) -> Option<Name> {
        let (policy, attempt) = (&self.policy, self.attempt.as_mut()?);
        // In a closed study, no place goes to a half that S2 lacks.
        if self.is_closed && policy.leads && attempt.draining.is_none() {
            return None;
        }
        let &(failed_in, arrival, name) = attempt.unchecked.first()?;
        // Until the deadline, a backlog is left for later rounds, and suspects leave a floor of places free.
        let places = match (policy.leads && !attempt.is_overdue(policy, now), failed_in > 0) {
            (false, _) => policy.rules.checks(),
            (true, false) => policy.rules.checks().min(2 * policy.roster() + 64),
            (true, true) => policy.rules.checks() - policy.rules.floor.saturating_sub(attempt.passed.len()),
        };
        attempt.is_out_of_places |= attempt.checks.len() >= policy.rules.checks() && attempt.is_overdue(policy, now);
        (attempt.checks.len() < places).then(|| {
            attempt.unchecked.pop_first();
            attempt.checks.insert(name.seat, (arrival, None));
            attempt.draining.iter_mut().for_each(Draining::stir);
            name
        })
    }

    pub(super) fn decide(&mut self, name: Name, passed: bool) {
        let Some(attempt) = &mut self.attempt else { return };
        let Some((arrival, result)) = attempt.checks.get_mut(&name.seat) else { return };
        *result = Some(passed);
        attempt.awaited.remove(&name.seat);
        attempt.draining.iter_mut().for_each(|draining| draining.settle(&name.seat));
        if passed {
            attempt.passed.insert((*arrival, name));
            attempt.returned.remove(&name.seat);
            // Whoever has filled the places with lone halves could otherwise complete one now and then.
            attempt.stuck = attempt.stuck.filter(|_| attempt.is_out_of_places);
        }
    }

    pub(super) fn passed(&self) -> usize {
        self.attempt.as_ref().map_or(0, |attempt| attempt.passed.len())
    }

    pub(super) fn verdict(&mut self, now: Duration, queued: usize) -> Verdict {
        let (policy, Some(attempt)) = (&self.policy, self.attempt.as_mut().filter(|_| self.policy.leads)) else {
            return Verdict::Wait;
        };
        let (passed, rules) = (attempt.passed.len(), &policy.rules);
        if passed >= rules.floor {
            if passed < policy.roster() && !attempt.awaited.is_empty() && !attempt.is_overdue(policy, now) {
                return Verdict::Wait;
            }
            return Verdict::Close(attempt.roster(policy));
        }
        if self.is_closed {
            return self.last_verdict();
        }
        let (hoped, doublings) = if rules.is_sealed() {
            (queued, DOUBLINGS_IF_NUMBERED)
        } else {
            let unplaced = attempt.unchecked.len();
            ((passed + unplaced + attempt.returned.len()).min(self.present.len()), DOUBLINGS)
        };
        attempt.stuck = (hoped >= rules.floor).then(|| attempt.stuck.unwrap_or(now));
        if attempt
            .stuck
            .is_some_and(|since| now >= since + policy.patience() * (1 << (self.debt / ROSTERS_TO_A_RESTART)))
        {
            self.debt = (ROSTERS_TO_A_RESTART * doublings).min(self.debt + ROSTERS_TO_A_RESTART);
            return Verdict::Restart;
        }
        Verdict::Wait
    }

    /// The verdict in a closed study that has no full roster left.
    fn last_verdict(&mut self) -> Verdict {
        let Some((attempt, draining)) = self.attempt.as_ref().and_then(|own| Some((own, own.draining.as_ref()?)))
        else {
            return Verdict::Wait;
        };
        // A check that stalls must have come to nothing in an earlier attempt too. A server that has frozen for a
        // minute would otherwise cost the whole study.
        let is_hopeless = |seat: &PublicKey| match attempt.checks.get(seat) {
            Some((_, None)) => self.suspects.contains_key(seat),
            check => check.is_some_and(|(_, result)| *result == Some(false)),
        };
        match draining.rest(self.policy.patience(), is_hopeless) {
            Rest::Awaited => Verdict::Wait,
            Rest::Stalled => {
                self.hopeless.extend(attempt.checks.keys().copied().filter(is_hopeless));
                Verdict::Restart
            }
            Rest::Settled => {
                self.hopeless.clear();
                let (passed, floor) = (attempt.passed.len(), self.policy.rules.floor_once_closed);
                let roster = floor.is_some_and(|floor| passed >= floor).then(|| attempt.roster(&self.policy));
                Verdict::Last { roster, failed: draining.shared.saturating_sub(passed) }
            }
        }
    }

    pub(super) fn end(&mut self, now: Duration, closed: bool, is_queued: impl Fn(&PublicKey) -> bool) {
        let Some(attempt) = self.attempt.take() else { return };
        self.ended += 1;
        self.suspects.retain(|seat, _| self.present.contains(seat) || is_queued(seat));
        // A check that was cut short by an early close says nothing of its seat.
        let had_time = attempt.is_overdue(&self.policy, now);
        for (seat, (_, result)) in &attempt.checks {
            match result {
                Some(true) => _ = self.suspects.remove(seat),
                None if !had_time => {}
                _ => _ = self.suspects.insert(*seat, self.ended),
            }
        }
        if closed {
            self.debt = self.debt.saturating_sub(1);
            self.asleep.extend(attempt.awaited.iter().filter(|seat| !is_queued(seat)));
        }
    }
}
