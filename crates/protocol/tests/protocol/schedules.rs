//! The queues of two holders, under random schedules.

use std::collections::{BTreeMap, BTreeSet};

use camel_protocol::queue::{Queue, Verdict};
use camel_protocol::{Generator, Name, Role, Seed};

use crate::queue::{Kind, SECOND, policy, seat};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Habit {
    Honest,
    OnlyTo(usize),
    Bad,
    Frozen,
}

/// Two holders, and seats that submit whenever they may.
struct World {
    kind: Kind,
    holders: [Queue<usize>; 2],
    habits: Vec<Habit>,
    /// Each seat's last number in a roster, and in this attempt, whether it has sent to each holder.
    used: Vec<u32>,
    sent: Vec<[bool; 2]>,
    /// The holders that have started each check.
    checks: BTreeMap<Name, [bool; 2]>,
    most_checks: usize,
    rosters: Vec<Vec<Name>>,
    limits: (usize, usize),
    generator: Generator,
}

impl World {
    fn below(&mut self, bound: usize) -> usize {
        self.generator.next_u64() as usize % bound
    }

    fn next_attempt(&mut self, closed: bool) {
        for queue in &mut self.holders {
            queue.end(closed);
            queue.begin();
        }
        self.checks.clear();
        self.sent.fill([false; 2]);
    }

    /// An unnumbered half is sent once, and may be `lost`. A numbered one is sent until it is held.
    fn send(&mut self, index: usize, holder: usize, lost: bool) {
        let numbered = self.kind != Kind::Unsealed;
        let again = std::mem::replace(&mut self.sent[index][holder], true) && !numbered;
        if lost {
            self.holders.iter_mut().for_each(|queue| _ = (queue.leave(&seat(index)), queue.enter(seat(index))));
        } else if !again
            && ![Habit::Frozen, Habit::OnlyTo(1 - holder)].contains(&self.habits[index])
            && self.holders[holder].make_room(&seat(index)).is_ok()
        {
            let number = if numbered { self.used[index] + 1 } else { 0 };
            self.holders[holder].push(Name { seat: seat(index), number }, index);
        }
    }

    fn start_checks(&mut self, holder: usize) {
        let asked = self.holders[holder].take_unasked();
        let answer = self.holders[1 - holder].pair(&asked);
        self.holders[holder].pair(&answer);
        while let Some((name, &index)) = self.holders[holder].next_check() {
            let started = self.checks.entry(name).or_default();
            assert!(!std::mem::replace(&mut started[holder], true) && started[0], "a second or an unasked check");
            assert!(name.number == 0 || name.number > self.used[index], "a check of a used name");
            self.most_checks = self.most_checks.max(self.checks.len());
            if holder == 0 {
                self.holders[1].follow(name);
            } else {
                self.holders.iter_mut().for_each(|queue| queue.decide(name, self.habits[index] != Habit::Bad));
            }
        }
    }

    fn conclude(&mut self) {
        match self.holders[0].verdict() {
            Verdict::Wait => {}
            Verdict::Restart => self.next_attempt(false),
            Verdict::Last { .. } => panic!("the study is not closed"),
            Verdict::Close(names) => {
                assert!(
                    (self.limits.0..=self.limits.1).contains(&names.len())
                        && names.is_sorted_by(|a, b| a.seat < b.seat)
                );
                for &name in &names {
                    let index = (0..self.habits.len()).find(|&index| seat(index) == name.seat).unwrap();
                    assert!(self.habits[index] == Habit::Honest && self.checks[&name] == [true; 2]);
                    self.used[index] = name.number;
                    self.holders.iter_mut().for_each(|queue| _ = queue.take(name));
                }
                self.rosters.push(names);
                self.next_attempt(true);
            }
        }
    }

    /// One event, which in a `rough` time may be a fault.
    fn step(&mut self, rough: bool) {
        // The honest come first, and have half of the events however many others there are.
        let among = if self.below(2) == 0 { self.habits.len() } else { self.habits.len().min(7) };
        let (index, holder) = (self.below(among), self.below(2));
        match self.below(100) {
            0 if rough => self.next_attempt(false),
            1..4 if rough => self.send(index, holder, true),
            0..70 => self.send(index, holder, false),
            70..90 => self.start_checks(holder),
            _ => {
                self.holders.iter_mut().for_each(|queue| _ = queue.advance(SECOND));
                self.start_checks(0);
                self.conclude();
            }
        }
    }
}

/// Plays a schedule with `others` seats that are not honest. Returns the rosters in its 3,000 s without faults, and
/// whether an attempt ever ran out of places.
fn play(seed: u64, kind: Kind, others: usize) -> (usize, bool) {
    let mut generator = Seed::public("schedule", seed).generator();
    let mut below = |bound: usize| generator.next_u64() as usize % bound;
    let floor = 1 + below(4);
    let (capacity, mut habits) = (floor + below(2), vec![Habit::Honest; floor + below(2) * below(4)]);
    let bad = [Habit::OnlyTo(0), Habit::OnlyTo(1), Habit::Bad, Habit::Frozen];
    habits.extend((0..others).map(|_| bad[below(4)]));
    let mut holders = [Role::S1, Role::S2].map(|holder| Queue::new(policy(kind, holder, floor, capacity)));
    holders.iter_mut().for_each(|queue| (0..habits.len()).for_each(|index| queue.enter(seat(index))));
    let (used, sent, limits) = (vec![0; habits.len()], vec![[false; 2]; habits.len()], (floor, capacity));
    let (checks, most_checks, rosters) = Default::default();
    let mut world = World { kind, holders, habits, used, sent, checks, most_checks, rosters, limits, generator };
    world.next_attempt(false);

    (0..3000).for_each(|_| world.step(true));
    let before = world.rosters.len();
    (0..30_000).for_each(|_| world.step(false));
    let mut names = BTreeSet::new();
    assert!(kind == Kind::Unsealed || world.rosters.iter().flatten().all(|name| names.insert(name)));
    let places = if kind == Kind::Unsealed { capacity } else { 2 * capacity + 64 };
    assert!(world.most_checks <= places, "seed {seed}");
    (world.rosters.len() - before, world.most_checks == places)
}

const KINDS: [Kind; 4] = [Kind::Unsealed, Kind::Stay, Kind::DropIn, Kind::Paired];

#[test]
fn under_any_schedule_rosters_are_sound_and_keep_coming_while_a_floor_is_honest() {
    for (seed, kind) in (0..160).zip(KINDS.into_iter().cycle()) {
        let (rosters, _) = play(seed, kind, seed as usize / 4 % 4);
        assert!(rosters > 20, "seed {seed}: {kind:?} has {rosters} rosters");
    }
}

#[test]
fn rosters_keep_coming_when_the_others_outnumber_the_places() {
    for (seed, kind) in (0..24).zip(KINDS.into_iter().cycle()) {
        // An unsealed deployment has no spare places, and each of its restarts is paid for.
        let (rosters, ran_out) = play(seed, kind, if kind == Kind::Unsealed { 8 } else { 400 });
        assert!(ran_out && rosters > 20, "seed {seed}: {kind:?} has {rosters} rosters");
    }
}
