//! The queue and the closing rule, at one holder.

use std::time::Duration;

use camel_protocol::queue::{Policy, Queue, Refusal, Verdict};
use camel_protocol::{Name, PublicKey, Role, Rules};

use crate::harness::rules;

const DEADLINE: Duration = Duration::from_secs(30);
pub const SECOND: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Unsealed,
    Stay,
    DropIn,
    /// A drop-in task of format 2, whose holders ask each other about their halves.
    Paired,
}

pub fn policy(kind: Kind, holder: Role, floor: usize, capacity: usize) -> Policy {
    let (numbers, floor_once_closed) =
        ((kind != Kind::Unsealed).then_some(u32::MAX), (kind == Kind::Paired).then_some(1));
    let rules = Rules { capacity, numbers, floor_once_closed, ..rules(floor, 1) };
    Policy::new(&rules, holder, DEADLINE, matches!(kind, Kind::DropIn | Kind::Paired))
}

pub fn seat(index: usize) -> PublicKey {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&(index as u64).to_be_bytes());
    PublicKey(key)
}

fn name(index: usize) -> Name {
    Name { seat: seat(index), number: 1 }
}

/// S1's queue in an attempt, with the halves of `seats`.
fn leading(kind: Kind, floor: usize, capacity: usize, seats: std::ops::Range<usize>) -> Queue<usize> {
    let mut queue = Queue::new(policy(kind, Role::S1, floor, capacity));
    queue.begin();
    seats.for_each(|index| queue.push(name(index), index));
    queue
}

/// Starts every check that is due, and passes those that `passes` picks. The others never end.
fn check(queue: &mut Queue<usize>, passes: impl Fn(usize) -> bool) -> usize {
    let due: Vec<_> = std::iter::from_fn(|| queue.next_check().map(|(name, &index)| (name, index))).collect();
    due.iter().filter(|(_, index)| passes(*index)).for_each(|&(name, _)| queue.decide(name, true));
    due.len()
}

#[test]
fn a_drop_in_round_takes_the_oldest_and_leaves_a_backlog_unchecked() {
    let mut queue = leading(Kind::DropIn, 3, 1000, 0..500);
    queue.enter(seat(999));
    assert_eq!(check(&mut queue, |index| index != 1), 70);
    assert_eq!(queue.verdict(), Verdict::Close([0, 2, 3].map(name).to_vec()));
}

#[test]
fn a_failed_half_is_kept_for_its_lifetime_and_one_that_passes_for_good() {
    let mut queue = leading(Kind::DropIn, 5, 5, 0..3);
    check(&mut queue, |index| index == 0);
    queue.decide(name(1), false);
    let lifetime = policy(Kind::DropIn, Role::S1, 5, 5).lifetime();
    assert!(lifetime == Duration::from_hours(7 * 24) && queue.advance(lifetime - SECOND).is_empty());
    assert_eq!(queue.advance(SECOND), [1, 2]);
    assert!(queue.advance(10 * lifetime).is_empty());
    // In the next attempt it needs a pass anew, and has a whole lifetime to get one.
    queue.end(false);
    queue.begin();
    assert!(queue.advance(lifetime - SECOND).is_empty() && queue.advance(SECOND) == [0]);
}

#[test]
fn a_full_queue_gives_up_a_half_in_doubt_and_never_a_whole_one() {
    let room = Rules { capacity: 2000, ..rules(2000, 1) }.room();
    let mut queue = leading(Kind::DropIn, 2000, 2000, 0..1);
    check(&mut queue, |_| true);
    (1..room).for_each(|index| queue.push(name(index), index));
    assert_eq!([0, room].map(|index| queue.make_room(&seat(index))), [Err(Refusal::Occupied), Err(Refusal::Full)]);
    // The first has had a pass, though not in this attempt.
    queue.end(false);
    queue.begin();
    queue.advance(599 * SECOND);
    assert_eq!(queue.make_room(&seat(room)), Err(Refusal::Full));
    queue.advance(3600 * SECOND);
    assert_eq!(queue.make_room(&seat(room)), Ok(Some(1)));
}

#[test]
fn a_seat_that_missed_a_round_is_not_waited_for_until_it_is_heard_from() {
    let mut queue = leading(Kind::Unsealed, 1, 9, 0..0);
    (0..2).for_each(|index| queue.enter(seat(index)));
    let waits = [false, false, true].map(|heard| {
        heard.then(|| queue.hear_from(&seat(1)));
        queue.push(name(0), 0);
        check(&mut queue, |_| true);
        let waits = queue.verdict() == Verdict::Wait;
        queue.advance(DEADLINE);
        assert_eq!(queue.verdict(), Verdict::Close(vec![name(0)]));
        queue.end(true);
        queue.begin();
        waits
    });
    assert_eq!(waits, [true, false, true]);
}

#[test]
fn restarts_come_only_if_they_can_help_and_ever_more_slowly() {
    let mut short = leading(Kind::Stay, 3, 3, 0..2);
    for _ in 0..10 {
        check(&mut short, |index| index == 0);
        assert!(short.advance(DEADLINE).len() < 2 && short.verdict() == Verdict::Wait);
    }
    let mut stuck = leading(Kind::DropIn, 2, 2, 0..2);
    let waits = [(); 5].map(|()| {
        check(&mut stuck, |index| index == 0);
        let seconds = (0..).find(|_| stuck.verdict() == Verdict::Restart || !stuck.advance(SECOND).is_empty());
        stuck.end(false);
        stuck.begin();
        seconds.unwrap()
    });
    assert_eq!(waits, [30, 60, 120, 240, 240]);
}

#[test]
fn a_closed_study_gives_every_half_a_check_however_many_bad_ones_are_ahead_of_it() {
    // The one good half comes last, and is a suspect like the rest, since its first check met a lost link.
    let (good, everyone) = (300, (0..=300).map(name).collect::<Vec<_>>());
    let rules = Rules { capacity: 2, numbers: Some(1), floor_once_closed: Some(1), ..rules(2, 1) };
    let mut queue = Queue::new(Policy::new(&rules, Role::S1, DEADLINE, true));
    (0..=good).for_each(|index| queue.push(name(index), index));
    for _ in 0..5 {
        queue.begin();
        check(&mut queue, |_| false);
        queue.advance(DEADLINE);
        queue.end(false);
    }
    queue.close();
    assert_eq!(queue.make_room(&seat(999)).err(), Some(Refusal::Shut));
    let mut attempt = || {
        queue.begin();
        assert_eq!(check(&mut queue, |_| true), 0, "S2 has not said what it has");
        queue.share(&everyone);
        while let Some((name, &index)) = queue.next_check() {
            queue.decide(name, index == good);
        }
        for _ in 0..2 {
            queue.advance(DEADLINE);
        }
        let verdict = queue.verdict();
        queue.end(false);
        verdict
    };
    let last = (0..9).map(|_| attempt()).find(|verdict| *verdict != Verdict::Restart);
    assert_eq!(last, Some(Verdict::Last { roster: Some(vec![name(good)]), failed: 300 }));
}

/// The seconds until S1 closes on honest halves, which come behind 20,064 lone ones. Their sender completes one at S2
/// every 20 s. The honest have had `failures` checks that came to nothing, as the lone have.
fn wait_behind_lone_halves(failures: u32) -> Option<u32> {
    const LONE: usize = 20_064;
    const FLOOR: usize = 800;
    let mut queue = leading(Kind::DropIn, FLOOR, 10_000, 0..LONE + FLOOR);
    for _ in 0..failures {
        queue.advance(DEADLINE);
        check(&mut queue, |_| false);
        queue.end(false);
        queue.begin();
    }
    (1..3600).find(|&second| {
        queue.advance(SECOND);
        check(&mut queue, |index| index >= LONE);
        if second % 20 == 0 {
            queue.decide(name(second as usize), true);
        }
        let verdict = queue.verdict();
        if verdict == Verdict::Restart {
            queue.end(false);
            queue.begin();
        }
        matches!(verdict, Verdict::Close(_))
    })
}

#[test]
fn a_pass_now_and_then_keeps_no_attempt_going_whose_places_are_taken() {
    assert_eq!(wait_behind_lone_halves(0), Some(51));
}

#[test]
fn suspects_take_turns_so_that_lone_halves_starve_no_honest_one() {
    assert!((2..6).all(|failures| wait_behind_lone_halves(failures).is_some_and(|seconds| seconds < 120)));
}

/// A holder of a drop-in task of format 2, in an attempt. Its queue has room for 1,024.
fn pairing(holder: Role) -> Queue<usize> {
    let mut queue = Queue::new(policy(Kind::Paired, holder, 2, 2));
    queue.begin();
    queue
}

#[test]
fn a_lone_half_is_asked_about_once_in_an_attempt_and_takes_no_place() {
    let mut queue = pairing(Role::S1);
    (0..3).for_each(|index| queue.push(name(index), index));
    assert_eq!([queue.take_unasked(), queue.take_unasked()], [[0, 1, 2].map(name).to_vec(), Vec::new()]);
    queue.push(name(3), 3);
    assert_eq!((queue.take_unasked(), check(&mut queue, |_| true)), (vec![name(3)], 0));
    assert_eq!(queue.pair(&[name(1), name(9), Name { number: 2, ..name(2) }]), [name(1)]);
    assert_eq!(check(&mut queue, |_| true), 1);
    for _ in 0..3 {
        queue.advance(DEADLINE);
        assert_eq!(queue.verdict(), Verdict::Wait, "no new attempt can help a lone half");
    }
    queue.end(false);
    queue.begin();
    assert_eq!((queue.take_unasked(), check(&mut queue, |_| true)), ([0, 2, 3].map(name).to_vec(), 1));
}

#[test]
fn a_nearly_full_queue_gives_up_old_lone_halves_on_the_other_holders_word_alone() {
    let names = |seats: std::ops::Range<usize>| Vec::from_iter(seats.map(name));
    for holder in [Role::S1, Role::S2] {
        let mut queue = pairing(holder);
        queue.advance(SECOND);
        (0..895).for_each(|index| queue.push(name(index), index));
        queue.advance(DEADLINE);
        assert!(queue.take_doubted().is_empty() && queue.give_up(&names(0..9)).is_empty(), "there is room");
        (895..1024).for_each(|index| queue.push(name(index), index));
        queue.follow(name(0));
        assert_eq!([queue.take_doubted(), queue.take_doubted()], [names(1..129), Vec::new()]);
        assert_eq!(queue.make_room(&seat(2000)), Err(Refusal::Full), "it has not answered");
        queue.end(false);
        queue.begin();
        assert_eq!(queue.take_doubted(), names(1..129));
        assert_eq!(queue.give_up(&[0, 1, 2, 894, 895, 2000].map(name)), [1, 2, 894]);
        queue.pair(&names(3..890));
        assert_eq!(queue.take_doubted(), names(890..894));
    }
}
