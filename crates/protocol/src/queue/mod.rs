//! The halves that wait at a holder for a roster (`docs/protocol.md`, "The queue").
//!
//! A [`Queue`] has no clock. It is told of the time that passes while an attempt collects, so a
//! halt or a lost link ages nothing.

mod closing;
mod draining;
mod pairing;

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use closing::Closing;
use pairing::Pairing;

use crate::wire::Door;
use crate::{Name, PublicKey, Role, Rules};

/// How long an honest half may take to pass, unless the task's deadline is longer.
const PATIENCE: Duration = Duration::from_secs(30);

/// How long a half of a drop-in task waits for a pass. Its volunteer is gone, so operators must
/// have the time to notice a server that fails every check.
const WEEK: Duration = Duration::from_secs(7 * 24 * 3600);

/// How long a half of a drop-in task keeps its place in a full queue, without a first pass. It spans
/// some restarts, so a whole submission has had its check by then.
const TENURE: Duration = Duration::from_secs(600);

/// Lone halves are swept out of a queue while less than one part in so many is free, and one such part at a time.
const SWEEPS: usize = 8;

/// When rounds close, and halves expire.
#[derive(Clone, Debug)]
pub struct Policy {
    rules: Rules,
    /// Whether this is S1, which chooses what is checked, and when to close.
    leads: bool,
    deadline: Duration,
    drop_in: bool,
}

impl Policy {
    /// The policy of `holder`, in a task with this `deadline` whose volunteers stay or `drop_in`.
    pub fn new(rules: &Rules, holder: Role, deadline: Duration, drop_in: bool) -> Self {
        Self { rules: rules.clone(), leads: holder == Role::S1, deadline, drop_in }
    }

    fn patience(&self) -> Duration {
        self.deadline.max(PATIENCE)
    }

    /// How long a numbered half may go without a pass.
    pub fn lifetime(&self) -> Duration {
        if self.drop_in { WEEK } else { 2 * self.patience() }
    }

    /// Whether the holders tell each other of their halves. A released server knows no such message.
    fn pairs(&self) -> bool {
        self.drop_in && self.rules.can_close()
    }

    fn tenure(&self) -> Duration {
        if self.drop_in { TENURE } else { self.patience() }
    }

    /// The most submissions in a roster. People who drop in come once, so each round takes its share.
    fn roster(&self) -> usize {
        if self.drop_in { self.rules.floor } else { self.rules.capacity }
    }
}

/// What S1 should do with the attempt.
#[derive(Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Go on collecting.
    Wait,
    /// Propose this roster.
    Close(Vec<Name>),
    /// Begin a new attempt: this one cannot meet the floor, and another may.
    Restart,
    /// The study is closed, and has no full roster left. Propose this short one, or with none, end the study.
    Last {
        /// Those that have passed, if the task allows so few.
        roster: Option<Vec<Name>>,
        /// The halves that both holders have, and that this gives up for want of a pass.
        failed: usize,
    },
}

/// Why a half is not queued.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The seat has a half here already, which stays.
    Occupied,
    /// There is no room, and no half has gone long without a first pass.
    Full,
    /// The study takes no more.
    Shut,
}

struct Entry<T> {
    number: u32,
    arrival: u64,
    /// Since when it has been without a pass. `None` while it has one.
    doubted: Option<Duration>,
    half: T,
}

/// At most one half for each seat. A `T` is whatever the caller keeps of a half.
pub struct Queue<T> {
    policy: Policy,
    halves: HashMap<PublicKey, Entry<T>>,
    /// The halves without a pass, longest first.
    doubted: BTreeSet<(Duration, PublicKey)>,
    /// Those of them that have never had one.
    unproven: BTreeSet<(Duration, PublicKey)>,
    clock: Duration,
    arrivals: u64,
    /// The attempts that may still be opened.
    rounds_left: u32,
    is_paused: bool,
    pairing: Pairing,
    closing: Closing,
}

impl<T> Queue<T> {
    /// An empty queue, between attempts.
    pub fn new(policy: Policy) -> Self {
        let (halves, doubted, unproven, pairing) = Default::default();
        let closing = Closing::new(policy.clone());
        Self {
            policy,
            halves,
            doubted,
            unproven,
            clock: Duration::ZERO,
            arrivals: 0,
            rounds_left: u32::MAX,
            is_paused: false,
            pairing,
            closing,
        }
    }

    /// The number of halves.
    pub fn len(&self) -> usize {
        self.halves.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.halves.is_empty()
    }

    /// The half that `seat` has here, after its number.
    pub fn get(&mut self, seat: &PublicKey) -> Option<(u32, &mut T)> {
        self.halves.get_mut(seat).map(|entry| (entry.number, &mut entry.half))
    }

    /// The names of the halves.
    pub fn names(&self) -> Vec<Name> {
        self.halves.iter().map(|(&seat, entry)| Name { seat, number: entry.number }).collect()
    }

    /// Notes how many attempts may still be opened.
    pub fn set_rounds_left(&mut self, rounds: u32) {
        self.rounds_left = rounds;
    }

    /// Takes no halves while the organiser has paused the study. Those that are here go on as before.
    pub fn set_paused(&mut self, is_paused: bool) {
        self.is_paused = is_paused;
    }

    /// Takes no more halves, now that the organiser has closed the study.
    pub fn close(&mut self) {
        self.closing.is_closed = true;
    }

    /// Whether new halves are taken. Only halves with a pass fill a study, or lone ones could keep everyone out.
    /// Released volunteers know of no full study.
    pub fn door(&self) -> Door {
        let (policy, passed) = (&self.policy, (self.halves.len() - self.doubted.len()) as u64);
        if self.closing.is_closed {
            Door::Closed
        } else if policy.pairs() && passed >= u64::from(self.rounds_left) * policy.roster() as u64 {
            Door::Full
        } else if self.is_paused {
            Door::Paused
        } else {
            Door::Open
        }
    }

    /// At S1 in a closed study, takes the names that S2 has. From here on it checks only those that both have.
    pub fn share(&mut self, theirs: &[Name]) {
        let shared = self.pair(theirs);
        self.closing.share(shared.into_iter().map(|name| name.seat).collect());
    }

    /// The names to ask the other holder about, each once in an attempt.
    pub fn take_unasked(&mut self) -> Vec<Name> {
        self.pairing.take_unasked(self.arrivals + 1)
    }

    /// Notes that the other holder has `theirs`. Returns those that are here too.
    pub fn pair(&mut self, theirs: &[Name]) -> Vec<Name> {
        let shared: Vec<_> = theirs.iter().filter_map(|&name| Some((name, self.arrival(name)?))).collect();
        for &(name, arrival) in &shared {
            if self.pairing.is_lone(arrival) {
                self.pairing.remove(arrival);
                self.closing.offer(name, arrival);
            }
        }
        shared.into_iter().map(|(name, _)| name).collect()
    }

    /// Lone halves that came by this time must make room, if the queue is nearly full.
    fn lone_limit(&self) -> Option<Duration> {
        let room = self.policy.rules.room();
        self.clock.checked_sub(self.policy.patience()).filter(|_| self.halves.len() >= room - room / SWEEPS)
    }

    /// The names of such halves, to ask the other holder about a last time. Its silence costs none of them its place.
    pub fn take_doubted(&mut self) -> Vec<Name> {
        let most = self.policy.rules.room() / SWEEPS;
        self.lone_limit().map_or_else(Vec::new, |time| self.pairing.take_doubted(time, most))
    }

    /// Takes out those of them that the other holder has just said it is `lacking`.
    pub fn give_up(&mut self, lacking: &[Name]) -> Vec<T> {
        self.pairing.hear_answer();
        let Some(time) = self.lone_limit() else { return Vec::new() };
        let give_up = |&name: &Name| {
            self.arrival(name).filter(|&arrival| self.pairing.is_lone_since(arrival, time))?;
            self.remove(&name.seat)
        };
        lacking.iter().filter_map(give_up).collect()
    }

    fn arrival(&self, name: Name) -> Option<u64> {
        self.halves.get(&name.seat).filter(|entry| entry.number == name.number).map(|entry| entry.arrival)
    }

    /// S1 gives no place to a lone half. S2 checks whatever S1 does.
    fn offer(&mut self, name: Name, arrival: u64) {
        if !(self.policy.leads && self.pairing.is_lone(arrival)) {
            self.closing.offer(name, arrival);
        }
    }

    /// Notes that a message of some check has come.
    pub fn stir(&mut self) {
        self.closing.stir();
    }

    /// Counts a seat as connected, until [`Queue::leave`].
    pub fn enter(&mut self, seat: PublicKey) {
        self.closing.enter(seat);
    }

    /// Counts a seat as gone. Its half stays.
    pub fn leave(&mut self, seat: &PublicKey) {
        self.closing.leave(seat);
    }

    /// Notes a half that came too late to be queued: its seat is slow, and not asleep.
    pub fn hear_from(&mut self, seat: &PublicKey) {
        self.closing.wake(seat);
    }

    /// Whether `seat` may queue a half. To make room, the oldest half that has never passed may
    /// be taken out, and is returned.
    pub fn make_room(&mut self, seat: &PublicKey) -> Result<Option<T>, Refusal> {
        if self.halves.contains_key(seat) {
            Err(Refusal::Occupied)
        } else if self.door() != Door::Open {
            Err(Refusal::Shut)
        } else if self.halves.len() < self.policy.rules.room() {
            Ok(None)
        } else {
            self.take_if_older(self.unproven.first().copied(), self.policy.tenure()).map(Some).ok_or(Refusal::Full)
        }
    }

    /// Queues a half that [`Queue::make_room`] has allowed.
    pub fn push(&mut self, name: Name, half: T) {
        self.arrivals += 1;
        let entry = Entry { number: name.number, arrival: self.arrivals, doubted: Some(self.clock), half };
        assert!(self.halves.insert(name.seat, entry).is_none(), "a seat has one place");
        self.doubted.insert((self.clock, name.seat));
        self.unproven.insert((self.clock, name.seat));
        self.closing.wake(&name.seat);
        if self.policy.pairs() {
            self.pairing.add(self.arrivals, name, self.clock);
        }
        self.offer(name, self.arrivals);
    }

    fn remove(&mut self, seat: &PublicKey) -> Option<T> {
        let entry = self.halves.remove(seat)?;
        self.stop_doubting(entry.doubted, *seat);
        self.pairing.remove(entry.arrival);
        self.closing.withdraw(Name { seat: *seat, number: entry.number }, entry.arrival);
        Some(entry.half)
    }

    fn stop_doubting(&mut self, since: Option<Duration>, seat: PublicKey) {
        if let Some(since) = since {
            self.doubted.remove(&(since, seat));
            self.unproven.remove(&(since, seat));
        }
    }

    fn take_if_older(&mut self, oldest: Option<(Duration, PublicKey)>, time: Duration) -> Option<T> {
        let (_, seat) = oldest.filter(|(since, _)| *since + time <= self.clock)?;
        self.remove(&seat)
    }

    /// Takes out the half that `name` makes unusable, now that it is in a roster.
    pub fn take(&mut self, name: Name) -> Option<T> {
        self.halves.get(&name.seat).filter(|entry| entry.number <= name.number)?;
        self.remove(&name.seat)
    }

    /// Takes out every half.
    pub fn clear(&mut self) -> Vec<T> {
        let seats: Vec<_> = self.halves.keys().copied().collect();
        seats.iter().filter_map(|seat| self.remove(seat)).collect()
    }

    /// Starts an attempt, in which every half needs a pass anew.
    pub fn begin(&mut self) {
        self.closing.begin(self.clock);
        self.pairing.begin();
        let mut waiting = Vec::with_capacity(self.halves.len());
        for (&seat, entry) in &mut self.halves {
            self.doubted.insert((*entry.doubted.get_or_insert(self.clock), seat));
            waiting.push((Name { seat, number: entry.number }, entry.arrival));
        }
        waiting.into_iter().for_each(|(name, arrival)| self.offer(name, arrival));
    }

    /// Lets `time` of the attempt pass. Returns the halves that have expired.
    pub fn advance(&mut self, time: Duration) -> Vec<T> {
        self.clock += time;
        self.closing.advance(time);
        // An unnumbered half cannot be sent again, so it lasts as long as its attempt.
        if !self.policy.rules.is_sealed() {
            return Vec::new();
        }
        std::iter::from_fn(|| self.take_if_older(self.doubted.first().copied(), self.policy.lifetime())).collect()
    }

    /// At S2, notes that S1 has begun to check `name`. S2 checks nothing else, so the two agree on
    /// who gets the places.
    pub fn follow(&mut self, name: Name) {
        self.pair(&[name]);
        self.closing.follow(name, self.arrival(name));
    }

    /// A half whose check should start now. A seat is given once in an attempt.
    pub fn next_check(&mut self) -> Option<(Name, &T)> {
        let name = self.closing.next_check(self.clock)?;
        Some((name, &self.halves[&name.seat].half))
    }

    /// Takes the result of a check.
    pub fn decide(&mut self, name: Name, passed: bool) {
        self.closing.decide(name, passed);
        let entry = self.halves.get_mut(&name.seat).filter(|entry| passed && entry.number == name.number);
        let since = entry.and_then(|entry| entry.doubted.take());
        self.stop_doubting(since, name.seat);
    }

    /// The submissions that have passed in this attempt.
    pub fn passed(&self) -> usize {
        self.closing.passed()
    }

    /// At S1, whether to close. Ask when [`Queue::next_check`] has nothing more.
    pub fn verdict(&mut self) -> Verdict {
        self.closing.verdict(self.clock, self.halves.len() - self.pairing.len())
    }

    /// Ends the attempt, `closed` or not. Returns the halves that expire with it.
    pub fn end(&mut self, closed: bool) -> Vec<T> {
        self.closing.end(self.clock, closed, |seat| self.halves.contains_key(seat));
        if self.policy.rules.is_sealed() { Vec::new() } else { self.clear() }
    }
}
