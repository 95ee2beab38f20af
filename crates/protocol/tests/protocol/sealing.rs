//! Sealed halves, signed statements, and what names change in an attempt.

use std::cell::{Cell, RefCell};

use camel_protocol::check::{Check, Masking};
use camel_protocol::shuffle::Violation;
use camel_protocol::wire::{self, Announcement, FromVolunteer, PeerMessage, Receipt};
use camel_protocol::*;

use crate::harness::{attempt, honest, key, keys, rules, shares};

fn sealed_rules() -> Rules {
    Rules { numbers: Some(3), ..rules(2, 7) }
}

pub fn secret(server: Role) -> ServerSecret {
    ServerSecret::new(&Seed::public("server", server.index() as u64))
}

fn payload(server: Role) -> Payload {
    split(&[Report(1.into()); 7], &mut Seed::public("payload", 0).generator())[server.index()].clone()
}

fn seal(payload: &Payload, number: u32, server: Role, keys: &ServerKeys) -> Option<SealedHalf> {
    let mut generator = Seed::public("seal", 0).generator();
    SealedHalf::seal(payload, (&key(0), number), &sealed_rules(), (server, keys), &mut generator)
}

pub fn sealed(server: Role, number: u32) -> SealedHalf {
    seal(&payload(server), number, server, &secret(server).public()).unwrap()
}

#[test]
fn keys_names_halves_and_receipts_give_the_known_answers() {
    fn hex(value: impl borsh::BorshSerialize) -> String {
        hex::encode(borsh::to_vec(&value).unwrap())
    }
    let (rules, name, half) = (sealed_rules(), Name { seat: key(0).public(), number: 2 }, sealed(Role::S1, 2));
    let receipt = Receipt { seat: name.seat, used: 1, waiting: Some((2, half.hash(name.seat, &rules, Role::S1))) };
    let (model_key, mut stream) = (camel_protocol::ModelKey::from(Seed::public("model", 0)), [0; 21]);
    model_key.apply(48, &mut stream);
    let found = serde_json::json!({
        "keys": hex(secret(Role::S1).public()),
        "subject": hex(name.subject()),
        "roster": RosterSummary::of(&[name], &rules).unwrap().digest,
        "half": hex(half),
        "receipt": hex(secret(Role::S1).sign(&rules.deployment, receipt)),
        "model_address": hex(model_key.address()),
        "model_stream": hex(stream),
        "end": hex(EndRequest::new(&key(0), &rules.deployment)),
    });
    assert_eq!(found, include_str!("../../../../tests/vectors/sealed.json").parse::<serde_json::Value>().unwrap());
}

#[test]
fn a_half_opens_for_one_deployment_server_seat_and_number_only() {
    let (rules, seat, half) = (sealed_rules(), key(0).public(), sealed(Role::S2, 2));
    let open = |half: &SealedHalf, seat, rules, server, owner| half.open(seat, rules, server, &secret(owner));
    let opened = open(&half, seat, &rules, Role::S2, Role::S2).unwrap();
    assert_eq!(wire::encode(&opened), wire::encode(&payload(Role::S2)));
    assert!(!wire::encode(&half).windows(32).any(|bytes| bytes == opened.seed.reveal()));

    let mut renumbered = half.clone();
    renumbered.number = 3;
    let elsewhere = Rules { deployment: Digest([2; 32]), ..rules.clone() };
    for refused in [
        open(&renumbered, seat, &rules, Role::S2, Role::S2),
        open(&half, key(1).public(), &rules, Role::S2, Role::S2),
        open(&half, seat, &elsewhere, Role::S2, Role::S2),
        open(&half, seat, &rules, Role::S1, Role::S2),
    ] {
        assert_eq!(refused.err(), Some(HalfError::Signature));
    }
    assert_eq!(open(&half, seat, &rules, Role::S2, Role::S1).err(), Some(HalfError::Seal));
    for number in [0, 4] {
        let refused = open(&sealed(Role::S2, number), seat, &rules, Role::S2, Role::S2);
        assert_eq!(refused.err(), Some(HalfError::Number(number)));
    }
    let short = seal(&payload(Role::S1), 1, Role::S2, &secret(Role::S2).public()).unwrap();
    assert_eq!(open(&short, seat, &rules, Role::S2, Role::S2).err(), Some(HalfError::Length { expected: 7, found: 0 }));
}

/// Otherwise a relay could have a victim's half opened a second time, under a name of its own.
#[test]
fn a_half_that_another_seat_signs_again_does_not_open() {
    let (rules, thief) = (sealed_rules(), Seed::public("volunteer", 1));
    let (seat, original) = (key(1).public(), sealed(Role::S1, 1));
    let signing = ed25519_dalek::SigningKey::from_bytes(&Hasher::new("signing key").with(&thief).finish().0);
    let signature = ed25519_dalek::Signer::sign(&signing, &original.hash(seat, &rules, Role::S1).0).to_bytes();
    let mut bytes = borsh::to_vec(&original).unwrap();
    *bytes.last_chunk_mut().unwrap() = signature;
    let stolen: SealedHalf = borsh::from_slice(&bytes).unwrap();
    assert_eq!(stolen.open(seat, &rules, Role::S1, &secret(Role::S1)).err(), Some(HalfError::Seal));
}

#[test]
fn nothing_is_sealed_to_a_key_that_everyone_knows() {
    let weak = ServerKeys { sealing: [0; 32], ..secret(Role::S1).public() };
    assert!(seal(&payload(Role::S1), 1, Role::S1, &weak).is_none());
}

#[test]
fn a_submission_has_the_stated_size() {
    let frame = |server| wire::encode(&FromVolunteer::SubmitSealed(sealed(server, 1)));
    assert_eq!([Role::S1, Role::S2].map(frame).concat().len(), wire::submission_bytes(7, Directions::Chosen));
}

#[test]
fn a_statement_and_an_end_hold_for_one_key_and_deployment() {
    let (here, there) = (Digest([1; 32]), Digest([2; 32]));
    let announcement = Announcement { attempt: Some(1), round: 0, model: here };
    let read =
        |server, deployment| secret(Role::S1).sign(&here, announcement).verify(&secret(server).public(), &deployment);
    assert_eq!([read(Role::S1, here), read(Role::S2, here), read(Role::S1, there)], [Some(announcement), None, None]);
    let ends = |organiser, deployment| EndRequest::new(&key(0), &here).is_from(&key(organiser).public(), &deployment);
    assert_eq!([ends(0, here), ends(1, here), ends(0, there)], [true, false, false]);
}

#[test]
fn two_submissions_of_one_seat_share_no_mask_and_no_roster_digest() {
    let (rules, seat) = (sealed_rules(), key(0).public());
    let ([rows, _], [keys, ..]) = (shares(&rules, 0), keys(&rules, 1));
    let [first, second] = [1, 2].map(|number| Name { seat, number });
    let masked = |name: Name| Masking::start(&keys, Check::Admission, &name.subject(), &rows).1[7];
    assert!(masked(first) != masked(second));
    assert_ne!(RosterSummary::of(&[first], &rules), RosterSummary::of(&[second], &rules));
}

#[test]
fn nothing_opens_before_s3_has_cleared_the_roster_even_without_checks() {
    for (verified, cleared) in [(true, true), (true, false), (false, true), (false, false)] {
        let rules = Rules { verified, ..sealed_rules() };
        let submissions = [0, 1].map(|volunteer| honest(&rules, volunteer));
        let outcome = attempt(&rules, 1, &submissions, &|_, _, message| cleared || message.name() != "cleared");
        assert_eq!(
            (outcome.rows().map(|rows| rows.len()), outcome.openers.is_empty()),
            (cleared.then_some(14), !cleared)
        );
    }
}

#[test]
fn s1_is_held_to_the_seed_that_it_committed_to() {
    let (rules, swapped) = (sealed_rules(), Cell::new(false));
    let outcome = attempt(&rules, 1, &[0, 1].map(|volunteer| honest(&rules, volunteer)), &|_, _, message| {
        if let PeerMessage::OpeningSeed(seed) = message {
            *seed = Seed::public("another", 0);
            swapped.set(true);
        }
        true
    });
    assert!(swapped.get() && outcome.objects(Role::S2, Violation::Commitment(Role::S1)));
}

/// Released servers send and expect exactly this.
#[test]
fn s1_commits_to_its_seed_under_the_stated_label() {
    let (rules, sent) = (sealed_rules(), RefCell::new(Vec::new()));
    attempt(&rules, 1, &[0, 1].map(|volunteer| honest(&rules, volunteer)), &|from, _, message| {
        if from == Role::S1 && ["closed", "commitment", "opening"].contains(&message.name()) {
            sent.borrow_mut().push(message.clone());
        }
        true
    });
    let [PeerMessage::Closed(roster), PeerMessage::Commitment(found), PeerMessage::OpeningSeed(seed)] =
        &sent.take()[..]
    else {
        panic!("S1 has sent other messages")
    };
    let context =
        Hasher::new("context").with(&rules.deployment).with(&1_u64).with("shuffle").with(&roster.digest).finish();
    assert_eq!(*found, Hasher::new("seed commitment").with(&Role::S1).with(&context).with(seed).finish());
}
