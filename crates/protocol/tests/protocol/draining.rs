//! What S1 waits for in a study that the organiser has closed.

use camel_protocol::queue::{Policy, Queue, Refusal, Verdict};
use camel_protocol::{Role, Rules};

use crate::harness::rules;
use crate::queue::{DEADLINE, Kind, SECOND, check, leading, name, seat};

/// S1's closed queue with four halves, of which S2 has the first three. The floor is 5.
fn closed() -> Queue<usize> {
    let mut queue = leading(Kind::Paired, 5, 5, 0..4);
    queue.close();
    assert_eq!(queue.verdict(), Verdict::Wait);
    queue.share(&[0, 1, 2, 9].map(name));
    queue
}

fn last(passed: &[usize], failed: usize) -> Verdict {
    Verdict::Last { roster: (!passed.is_empty()).then(|| passed.iter().copied().map(name).collect()), failed }
}

/// The seconds until S1 stops waiting.
fn seconds_to_verdict(queue: &mut Queue<usize>) -> (u32, Verdict) {
    let next = |second| {
        Some((second, queue.verdict()))
            .filter(|(_, verdict)| *verdict != Verdict::Wait || !queue.advance(SECOND).is_empty())
    };
    (0..1000).find_map(next).unwrap()
}

#[test]
fn the_last_roster_comes_once_every_half_that_both_have_is_decided_or_gone() {
    let mut queue = closed();
    assert_eq!((check(&mut queue, |index| index == 0), queue.verdict()), (3, Verdict::Wait));
    queue.decide(name(1), false);
    queue.take(name(2));
    assert_eq!(queue.verdict(), last(&[0], 2));

    let mut queue = closed();
    check(&mut queue, |_| false);
    (0..3).for_each(|index| queue.decide(name(index), false));
    assert_eq!(queue.verdict(), last(&[], 3));
}

#[test]
fn only_the_first_list_after_the_close_counts_and_earlier_passes_stand() {
    let mut queue = leading(Kind::Paired, 5, 5, 0..3);
    queue.share(&[name(0)]);
    check(&mut queue, |_| true);
    queue.close();
    assert_eq!(queue.verdict(), Verdict::Wait);
    queue.share(&[0, 1].map(name));
    queue.share(&[name(0)]);
    assert_eq!((check(&mut queue, |_| true), queue.verdict()), (1, last(&[0, 1], 0)));
}

#[test]
fn a_check_that_stalls_is_waited_for_while_any_moves_and_then_gets_a_second_attempt() {
    let mut queue = closed();
    check(&mut queue, |index| index != 2);
    (0..20).for_each(|_| drop(queue.advance(SECOND)));
    queue.stir();
    // The first second after a move is not counted.
    assert_eq!(seconds_to_verdict(&mut queue), (31, Verdict::Restart));
    queue.end(false);
    queue.begin();
    queue.share(&[0, 1, 2].map(name));
    assert_eq!(check(&mut queue, |index| index != 2), 3);
    assert_eq!(seconds_to_verdict(&mut queue), (31, last(&[0, 1], 1)));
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

#[test]
fn a_half_that_s2_no_longer_has_is_not_checked() {
    let mut queue = leading(Kind::Paired, 5, 5, 0..2);
    queue.pair(&[0, 1].map(name));
    queue.close();
    queue.share(&[name(1)]);
    assert_eq!((check(&mut queue, |_| true), queue.verdict()), (1, last(&[1], 0)));
}
