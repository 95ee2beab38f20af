//! What the queue of one holder takes, keeps and gives up.

use std::time::Duration;

use camel_protocol::queue::{Policy, Queue, Refusal, Verdict};
use camel_protocol::wire::Door;
use camel_protocol::{Name, PublicKey, Role, Rules};

use crate::harness::rules;

pub const DEADLINE: Duration = Duration::from_secs(30);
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

pub fn name(index: usize) -> Name {
    Name { seat: seat(index), number: 1 }
}

/// S1's queue in an attempt, with the halves of `seats`.
pub fn leading(kind: Kind, floor: usize, capacity: usize, seats: std::ops::Range<usize>) -> Queue<usize> {
    let mut queue = Queue::new(policy(kind, Role::S1, floor, capacity));
    queue.begin();
    seats.for_each(|index| queue.push(name(index), index));
    queue
}

/// Starts every check that is due, and passes those that `passes` picks. The others never end.
pub fn check(queue: &mut Queue<usize>, passes: impl Fn(usize) -> bool) -> usize {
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
    for index in 1..room {
        assert_eq!(queue.make_room(&seat(index)), Ok(None));
        queue.push(name(index), index);
    }
    assert_eq!([0, room].map(|index| queue.make_room(&seat(index))), [Err(Refusal::Occupied), Err(Refusal::Full)]);
    // The first has had a pass, though not in this attempt.
    queue.end(false);
    queue.begin();
    queue.advance(599 * SECOND);
    assert_eq!(queue.make_room(&seat(room)), Err(Refusal::Full));
    queue.advance(3600 * SECOND);
    assert_eq!(queue.make_room(&seat(room)), Ok(Some(1)));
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

#[test]
fn a_roster_takes_a_half_of_its_number_or_a_lower_one() {
    let (mut queue, numbered) = (leading(Kind::Stay, 1, 1, 0..0), |number| Name { number, ..name(0) });
    for (used, taken) in [(1, None), (2, Some(7)), (3, Some(7))] {
        if queue.is_empty() {
            queue.push(numbered(2), 7);
        }
        assert_eq!((queue.len(), queue.names(), queue.get(&seat(0))), (1, vec![numbered(2)], Some((2, &mut 7))));
        assert_eq!((queue.take(numbered(used)), queue.len()), (taken, usize::from(taken.is_none())));
    }
    assert!(queue.next_check().is_none());
}

#[test]
fn a_half_of_someone_who_stays_lasts_twice_the_patience_and_an_unnumbered_one_its_attempt() {
    let mut queue = leading(Kind::Stay, 1, 1, 0..1024);
    queue.decide(Name { number: 2, ..name(1) }, true);
    queue.advance(DEADLINE - SECOND);
    assert_eq!(queue.make_room(&seat(2000)), Err(Refusal::Full));
    queue.advance(SECOND);
    assert_eq!(queue.make_room(&seat(2000)), Ok(Some(0)));
    assert_eq!(
        [queue.end(false).len(), queue.advance(DEADLINE - SECOND).len(), queue.advance(SECOND).len()],
        [0, 0, 1023]
    );

    let mut queue = leading(Kind::Unsealed, 1, 1, 5..6);
    assert_eq!([queue.advance(1000 * DEADLINE), queue.end(false)], [Vec::new(), vec![5]]);
}

#[test]
fn only_passes_fill_a_study_and_only_one_of_format_2() {
    for (kind, when_filled) in [(Kind::Paired, Door::Full), (Kind::DropIn, Door::Open)] {
        let mut queue = leading(kind, 2, 9, 0..9);
        queue.set_rounds_left(3);
        queue.pair(&queue.names());
        check(&mut queue, |index| index < 5);
        assert_eq!((queue.passed(), queue.door()), (5, Door::Open));
        queue.set_paused(true);
        assert_eq!((queue.door(), queue.make_room(&seat(9))), (Door::Paused, Err(Refusal::Shut)));
        queue.set_paused(false);
        queue.decide(name(5), true);
        assert_eq!(queue.door(), when_filled);
        queue.close();
        assert_eq!(queue.door(), Door::Closed);
    }
}

#[test]
fn s2_checks_what_s1_has_started_whichever_comes_first_and_never_closes() {
    for kind in [Kind::Stay, Kind::Paired] {
        let mut queue = Queue::new(policy(kind, Role::S2, 1, 1));
        queue.begin();
        queue.follow(name(0));
        (0..3).for_each(|index| queue.push(name(index), index));
        queue.follow(name(1));
        queue.follow(Name { number: 2, ..name(2) });
        assert_eq!((check(&mut queue, |_| true), queue.verdict()), (2, Verdict::Wait));
        queue.follow(name(1));
        assert_eq!(check(&mut queue, |_| true), 0);
    }
}
