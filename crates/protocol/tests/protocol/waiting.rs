//! The closing rule: whom S1 checks and waits for, and when it starts a new attempt.

use std::time::Duration;

use camel_protocol::queue::{Queue, Verdict};

use crate::queue::{DEADLINE, Kind, SECOND, check, leading, name, seat};

/// Ends the attempt after `time`, and begins the next.
fn next_attempt(queue: &mut Queue<usize>, time: Duration, closed: bool) {
    queue.advance(time);
    queue.end(closed);
    queue.begin();
}

/// Whether S1 waits, though seat 0 passes now and meets the floor.
fn waits(queue: &mut Queue<usize>) -> bool {
    queue.take(name(0));
    queue.push(name(0), 0);
    check(queue, |index| index == 0);
    queue.verdict() == Verdict::Wait
}

fn seconds_to_restart(queue: &mut Queue<usize>) -> Option<u32> {
    (0..1000).find(|_| queue.verdict() == Verdict::Restart || !queue.advance(SECOND).is_empty())
}

#[test]
fn a_seat_is_waited_for_while_it_is_there_and_undecided() {
    let mut queue = leading(Kind::Stay, 1, 2, 0..0);
    assert!(!waits(&mut queue));
    queue.enter(seat(1));
    assert!(waits(&mut queue));
    queue.leave(&seat(1));
    assert!(!waits(&mut queue));
    queue.push(name(1), 1);
    check(&mut queue, |_| false);
    queue.decide(name(1), false);
    queue.enter(seat(1));
    assert!(!waits(&mut queue));

    // Nobody is waited for once the round is full.
    queue.enter(seat(2));
    queue.push(name(3), 3);
    check(&mut queue, |_| true);
    assert_eq!(queue.verdict(), Verdict::Close(vec![name(0), name(3)]));
}

#[test]
fn a_seat_whose_check_had_its_time_is_not_waited_for_until_it_passes_or_has_gone() {
    let after_a_check = |time| {
        let mut queue = leading(Kind::Stay, 1, 9, 1..2);
        queue.enter(seat(1));
        check(&mut queue, |_| false);
        next_attempt(&mut queue, time, false);
        queue
    };
    assert_eq!([DEADLINE - SECOND, DEADLINE].map(|time| waits(&mut after_a_check(time))), [true, false]);
    for (stays, keeps_half, passes, is_cleared) in [
        (true, false, false, false),
        (false, true, false, false),
        (false, false, false, true),
        (true, true, true, true),
    ] {
        let mut queue = after_a_check(DEADLINE);
        (!stays).then(|| queue.leave(&seat(1)));
        (!keeps_half).then(|| queue.take(name(1)));
        passes.then(|| check(&mut queue, |_| true));
        next_attempt(&mut queue, SECOND, false);
        queue.enter(seat(1));
        assert_eq!(waits(&mut queue), is_cleared, "{stays}, {keeps_half}, {passes}");
    }
}

#[test]
fn until_the_deadline_suspects_leave_places_for_what_the_floor_lacks() {
    // An attempt has 70 places.
    let mut queue = leading(Kind::DropIn, 3, 3, 0..70);
    check(&mut queue, |_| false);
    next_attempt(&mut queue, DEADLINE, false);
    assert_eq!(check(&mut queue, |index| index == 0), 67);
    assert_eq!(check(&mut queue, |_| false), 1);
    queue.advance(DEADLINE);
    assert_eq!(check(&mut queue, |_| false), 2);
}

#[test]
fn a_pass_puts_a_restart_off_while_there_are_places() {
    for (halves, expected) in [(70, 30), (71, 20)] {
        let mut queue = leading(Kind::DropIn, 3, 3, 0..halves);
        check(&mut queue, |_| false);
        queue.advance(DEADLINE);
        assert_eq!((check(&mut queue, |_| false), queue.verdict()), (0, Verdict::Wait));
        queue.advance(10 * SECOND);
        queue.decide(name(0), true);
        assert_eq!(seconds_to_restart(&mut queue), Some(expected));
    }
    // Before the deadline, a backlog is no want of places.
    let mut queue = leading(Kind::DropIn, 3, 3, 0..71);
    assert_eq!((check(&mut queue, |_| false), queue.verdict()), (70, Verdict::Wait));
    queue.advance(10 * SECOND);
    queue.decide(name(0), true);
    assert_eq!(seconds_to_restart(&mut queue), Some(30));
}

#[test]
fn ten_rosters_undo_one_doubling() {
    for (rosters, expected) in [(0, 120), (10, 60), (11, 30)] {
        let mut queue = leading(Kind::DropIn, 1, 1, 0..1);
        for _ in 0..2 {
            seconds_to_restart(&mut queue);
            next_attempt(&mut queue, SECOND, false);
        }
        (0..rosters).for_each(|_| next_attempt(&mut queue, SECOND, true));
        assert_eq!(seconds_to_restart(&mut queue), Some(expected));
    }
}

#[test]
fn an_unsealed_attempt_restarts_only_for_seats_that_are_there_and_had_no_fair_chance() {
    // The floor is 3, and so are the places. Seat 0 passes, and the checks of seats 1 and 2 never end.
    for (unplaced, returning, leaving, restarts) in
        [(1, &[][..], 0, false), (2, &[], 0, true), (1, &[1], 0, true), (1, &[0], 0, false), (2, &[], 3, false)]
    {
        let mut queue = leading(Kind::Unsealed, 3, 3, 0..0);
        (0..5).for_each(|index| queue.enter(seat(index)));
        next_attempt(&mut queue, SECOND, false);
        (0..3 + unplaced).for_each(|index| queue.push(name(index), index));
        check(&mut queue, |index| index == 0);
        returning.iter().for_each(|&index| queue.enter(seat(index)));
        (0..leaving).for_each(|index| queue.leave(&seat(index)));
        assert_eq!(seconds_to_restart(&mut queue).is_some(), restarts, "{unplaced}, {returning:?}, {leaving}");
    }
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
        let seconds = seconds_to_restart(&mut stuck);
        stuck.end(false);
        stuck.begin();
        seconds.unwrap()
    });
    assert_eq!(waits, [30, 60, 120, 240, 240]);
}

/// The seconds, if under 120, until S1 closes on honest halves, which come behind 20,064 lone ones. Their sender
/// completes one at S2 every 20 s. The honest have had `failures` checks that came to nothing, as the lone have.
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
    (1..120).find(|&second| {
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
    assert!((2..6).all(|failures| wait_behind_lone_halves(failures).is_some()));
}

#[test]
fn of_two_suspects_the_one_that_failed_longer_ago_comes_first() {
    let mut queue = leading(Kind::DropIn, 2, 2, 0..2);
    let mut fail_next = |count: usize| {
        let checked: Vec<_> = (0..count).map(|_| queue.next_check().unwrap().0).collect();
        checked.iter().for_each(|&name| queue.decide(name, false));
        queue.end(false);
        queue.begin();
        checked
    };
    assert_eq!([2, 1, 1, 1].map(&mut fail_next).concat(), [0, 1, 0, 1, 0].map(name));
}
