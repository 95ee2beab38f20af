//! Submissions, their check, and the roster.

use camel_protocol::check::{Check, Masking, deal};
use camel_protocol::cover::Cover;
use camel_protocol::wire::CheckMessage;
use camel_protocol::*;

use crate::harness::{admit, honest, key, keys, rules, shares};

#[test]
fn bad_macs_and_lone_halves_are_dropped_and_the_rest_admitted() {
    let rules = rules(1, 3);
    let mut submissions: Vec<_> = (0..5).map(|volunteer| honest(&rules, volunteer)).collect();
    submissions[1].1[1].as_mut().unwrap()[2].tag = 5.into();
    submissions[2].1[0] = None;
    submissions[3].1[1] = None;
    let mut expected = [submissions[0].0, submissions[4].0];
    expected.sort();
    for holder in admit(&keys(&rules, 1), &rules, &submissions) {
        assert_eq!(holder.passed(), expected);
    }
}

#[test]
fn a_name_gets_one_check_in_an_attempt_whatever_the_first_result() {
    let rules = rules(1, 2);
    let (good, mut bad) = (honest(&rules, 0), honest(&rules, 1));
    bad.1[0].as_mut().unwrap()[0].key = 0.into();
    let keys = keys(&rules, 1);
    let [mut holder, _] = admit(&keys, &rules, &[good, bad]);
    for volunteer in [0, 1] {
        let [again, _] = shares(&rules, volunteer);
        assert!(holder.submit(Name::unnumbered(key(volunteer).public()), again, &[]).is_empty());
    }
}

#[test]
fn a_roster_must_be_distinct_admitted_and_over_the_floor() {
    let rules = rules(2, 2);
    let (keys, mut submissions) = (keys(&rules, 1), [0, 1, 2].map(|volunteer| honest(&rules, volunteer)));
    submissions.sort_by_key(|(seat, _)| *seat);
    submissions[2].1[0] = None;
    let [a, b, lone] = submissions.each_ref().map(|(seat, _)| *seat);
    let close = |seats: &[Name]| {
        let [_, second] = admit(&keys, &rules, &submissions);
        second
            .close(seats.to_vec(), Cover::start(&keys[1], &rules).0)
            .map(|roster| assert_eq!(roster.names(), seats))
            .err()
    };
    assert_eq!(close(&[a, b]), None);
    assert_eq!(close(&[a, a]), Some(RosterError::NotAscending));
    assert_eq!(close(&[a, b, a]), Some(RosterError::NotAscending));
    assert_eq!(close(&[a, Name { number: 1, ..a }]), Some(RosterError::NotAscending));
    assert_eq!(close(&[a, Name { number: 1, ..b }]), Some(RosterError::Unusable));
    assert_eq!(close(&[a, lone]), Some(RosterError::NotAdmitted));
    assert_eq!(close(&[a]), Some(RosterError::Size { found: 1, floor: 2, capacity: 8 }));
}

#[test]
fn a_short_roster_needs_the_organisers_close() {
    let rules = Rules { floor_once_closed: Some(1), ..rules(2, 2) };
    let (keys, submission, organiser) = (keys(&rules, 1), honest(&rules, 0), key(9));
    let closure = CloseRequest::new(&organiser, &rules.deployment).verify(&organiser.public(), &rules.deployment);
    for closure in [None, Some(closure.unwrap())] {
        let [_, mut second] = admit(&keys, &rules, std::slice::from_ref(&submission));
        closure.into_iter().for_each(|closure| second.allow_short(closure));
        assert_eq!(second.close(vec![submission.0], Cover::start(&keys[1], &rules).0).is_ok(), closure.is_some());
    }
}

#[test]
fn the_peer_cannot_grow_an_attempt_past_its_checks() {
    let rules = rules(1, 1);
    let keys = keys(&rules, 1);
    let [mut holder, _] = admit(&keys, &rules, &[]);
    let (masked, name) =
        (|| CheckMessage::Masked(vec![Element::default(); 2]), |i| Name::unnumbered(PublicKey([i; 32])));
    assert_eq!((100..120).take_while(|&i| holder.receive(Role::S2, name(i), masked()).is_ok()).count(), 8);
}

#[test]
fn a_half_is_good_for_one_seat_deployment_and_attempt() {
    let (rules, seat) = (rules(1, 1), key(0).public());
    let [first, second] = split(&[Report(1.into())], &mut Seed::public("half", 0).generator());
    let half = Half::sign(first.clone(), &key(0), &rules, 5, Role::S1);
    assert!(half.clone().open(&seat, &rules, Role::S1).is_ok());

    let mut later = half.clone();
    later.attempt = 6;
    let elsewhere = Rules { deployment: Digest([2; 32]), ..rules.clone() };
    let for_s2 = Half::sign(first, &key(0), &rules, 5, Role::S2);
    for (half, seat, rules) in
        [(&later, seat, &rules), (&half, key(1).public(), &rules), (&half, seat, &elsewhere), (&for_s2, seat, &rules)]
    {
        assert_eq!(half.clone().open(&seat, rules, Role::S1).err(), Some(HalfError::Signature));
    }
    let short =
        Half::sign(second, &key(0), &rules, 5, Role::S2).open(&seat, &Rules { reports: 2, ..rules.clone() }, Role::S2);
    assert_eq!(short.err(), Some(HalfError::Length { expected: 2, found: 1 }));
}

#[test]
fn only_the_organiser_can_invite_and_only_the_holder_can_join() {
    let (organiser, challenge) = (key(100), Digest([9; 32]));
    let rules = Rules { organiser: Some(organiser.public()), ..rules(1, 1) };
    let seed = || Seed::public("seat", 0);
    let joins = |invitation: &Invitation, rules: &Rules, server, answered| {
        invitation.credential(&rules.deployment, server, &answered).verify(rules, Role::S1, &challenge).is_some()
    };
    let link =
        format!(" https://example.org/#{}\r\n", Invitation::issue(&organiser, &rules.deployment, seed()).reveal());
    let good = link.parse().unwrap();
    assert!(joins(&good, &rules, Role::S1, challenge));
    for added in ["#_=_", "?utm_source=mail", "&x=1", ").", "%20", "/"] {
        assert!(joins(&format!("{}{added}", link.trim()).parse().unwrap(), &rules, Role::S1, challenge), "{added}");
    }
    assert!(!joins(&good, &rules, Role::S2, challenge), "S2 cannot pass on what it was shown");
    assert!(!joins(&good, &rules, Role::S1, Digest([8; 32])));
    for forged in [
        Invitation::issue(&key(101), &rules.deployment, seed()),
        Invitation::issue(&organiser, &Digest([2; 32]), seed()),
        Invitation::unsigned(seed()),
    ] {
        assert!(!joins(&forged, &rules, Role::S1, challenge));
        assert!(joins(&forged, &Rules { organiser: None, ..rules.clone() }, Role::S1, challenge));
    }
}

#[test]
fn no_mask_is_used_twice() {
    let rules = rules(1, 1);
    let [rows, _] = shares(&rules, 0);
    let masked_report =
        |attempt, check, subject| Masking::start(&keys(&rules, attempt)[0], check, &[subject; 32], &rows).1[1].value();
    let mut seen = vec![
        masked_report(1, Check::C, 0),
        masked_report(2, Check::C, 0),
        masked_report(1, Check::Admission, 0),
        masked_report(1, Check::C, 1),
    ];
    seen.sort_unstable();
    seen.dedup();
    assert_eq!(seen.len(), 4);
}

#[test]
fn a_checker_cannot_pass_by_echoing_the_proof() {
    let rules = rules(1, 2);
    let (keys, rows) = (keys(&rules, 1), shares(&rules, 0));
    let passes = |echo: bool| {
        let [(x, from_x), (y, from_y)] = [0, 1].map(|i| Masking::start(&keys[i], Check::C, &[0; 32], &rows[i]));
        let ((x, from_x), (y, from_y)) =
            (x.blind(&from_y, None).unwrap(), y.blind(&from_x, Some(deal(&keys[2], Check::C, &[0; 32], 2))).unwrap());
        let ((x, from_x), (_, from_y)) = (x.prove(from_y), y.prove(from_x));
        x.verify(if echo { &from_x } else { &from_y }).is_some()
    };
    assert_eq!((passes(false), passes(true)), (true, false));
}
