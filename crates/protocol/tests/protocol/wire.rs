//! The decoders, on good and damaged input.

use borsh::{BorshDeserialize, BorshSerialize};
use camel_protocol::wire::*;
use camel_protocol::*;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::harness::{key, rules, shares};
use crate::sealing::{sealed, secret};

fn samples() -> Vec<Vec<u8>> {
    let (rules, digest, seed) = (rules(1, 2), Digest([3; 32]), Seed::public("wire", 0));
    let [rows, _] = shares(&rules, 0);
    let [_, payload] = split(&[Report(1.into()); 2], &mut seed.generator());
    let standing = Some(Standing { spent: 1, round: 1, agreed: digest, candidate: Some(digest) });
    let invitation = Invitation::issue(&key(0), &digest, seed.clone());
    let (name, announcement) =
        (Name { seat: key(0).public(), number: 2 }, Announcement { attempt: None, round: 1, model: digest });
    let peer = [
        PeerMessage::Begin(Begin { contribution: seed, standing }),
        PeerMessage::Halted("why".into()),
        PeerMessage::Admit(key(0).public(), CheckMessage::Masked(vec![1.into(); 4])),
        PeerMessage::Roster(vec![key(0).public()]),
        PeerMessage::Shuffled(rows),
        PeerMessage::CoverTerms(vec![2.into(); 3]),
        PeerMessage::Cover(CheckMessage::Proof(digest)),
        PeerMessage::NamedDealRequest(name),
        PeerMessage::NamedAdmit(name, CheckMessage::Blinded(7.into())),
        PeerMessage::NamedRoster(vec![name]),
        PeerMessage::Recorded(9),
        PeerMessage::LastCleared(Some((9, digest))),
        PeerMessage::Waiting(vec![name]),
        PeerMessage::Drained(CloseRequest::new(&key(0), &digest)),
    ];
    let up = [
        FromVolunteer::Join { credential: Some(invitation.credential(&digest, Role::S1, &digest)), wants_model: true },
        FromVolunteer::Submit(Half::sign(payload, &key(0), &rules, 1, Role::S2)),
        FromVolunteer::SubmitSealed(sealed(Role::S2, 1)),
        FromVolunteer::End(EndRequest::new(&key(0), &digest)),
        FromVolunteer::Close(CloseRequest::new(&key(0), &digest)),
    ];
    let down = [
        ToVolunteer::Model { offset: 0, bytes: vec![1; 8] },
        ToVolunteer::Announce(Some(Announcement { attempt: Some(1), round: 0, model: digest })),
        ToVolunteer::Status(Status { phase: Phase::Halted("why".into()), ..Status::default() }),
        ToVolunteer::Scores(vec![Score { round: 1, accuracy: 0.5, loss: 1.0 }]),
        ToVolunteer::SignedAnnounce(secret(Role::S1).sign(&digest, announcement)),
        ToVolunteer::Receipt(
            secret(Role::S1).sign(&digest, Receipt { seat: name.seat, used: 1, waiting: Some((2, digest)) }),
        ),
        ToVolunteer::Taken(5),
        ToVolunteer::Intake(Intake { door: Door::Full, waiting: 3, left_out: 1 }),
        ToVolunteer::ModelKey(digest, Seed::public("model", 0).into()),
    ];
    let peer = peer.map(|message| encode(&Envelope { attempt: 1, message }));
    [&peer[..], &up.each_ref().map(encode), &down.each_ref().map(encode), &[encode(&Checkpoint::new(vec![1.0; 3]))]]
        .concat()
}

/// Whether `frame` decodes. If so it must encode to itself, so that no message has two forms.
fn is_canonical<T: BorshDeserialize + BorshSerialize>(frame: &[u8]) -> bool {
    decode::<T>(frame, 4096).inspect(|message| assert_eq!(encode(message), frame)).is_ok()
}

fn decodes(frame: &[u8]) -> bool {
    is_canonical::<Envelope>(frame)
        | is_canonical::<FromVolunteer>(frame)
        | is_canonical::<ToVolunteer>(frame)
        | is_canonical::<Checkpoint>(frame)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_frame_is_refused_or_canonical(which: Index, edits in prop::collection::vec(any::<(Index, u8)>(), 0..4), cut: Option<Index>) {
        let mut frame = which.get(&samples()).clone();
        prop_assert!(decodes(&frame));
        for (at, byte) in edits {
            *at.get_mut(&mut frame) = byte;
        }
        frame.truncate(cut.map_or(usize::MAX, |cut| cut.index(frame.len())));
        decodes(&frame);
    }

    #[test]
    fn an_invitation_is_refused_or_canonical(digits in "[0-9a-f]{64}0[012]([0-9a-f]{128})?.?") {
        let text = format!("camel1-{digits}");
        if let Ok(invitation) = text.parse::<Invitation>() {
            prop_assert_eq!(invitation.reveal(), text.trim_end_matches(|c: char| !c.is_ascii_alphanumeric()));
        }
    }
}

#[test]
fn a_frame_has_the_documented_layout() {
    let frame = encode(&Envelope { attempt: 5, message: PeerMessage::Check(CheckMessage::Masked(vec![258.into()])) });
    assert_eq!(
        hex::encode(frame),
        ["0100", "0500000000000000", "07", "01", "01000000", "02010000000000000000000000000000"].concat()
    );
}

#[test]
fn wrong_versions_sizes_and_elements_are_named() {
    let problem =
        |frame: &[u8]| decode::<Vec<Element>>(frame, 22).err().map(|error| error.to_string()).unwrap_or_default();
    let modulus = u128::MAX - 158;
    assert_eq!(problem(&encode(&vec![modulus - 1])), "");
    assert!(problem(&encode(&vec![modulus])).contains("not below the modulus"));
    assert!(problem(&[2, 0, 0, 0, 0, 0]).contains("version 2"));
    assert!(problem(&[0; 23]).contains("over the limit of 22"));
    assert!(problem(&encode(&u32::MAX)).contains("malformed"), "a stated length of four billion");
}

#[test]
fn text_from_another_party_stays_on_one_short_line() {
    assert_eq!(plain_text("a\nb\u{1b}[2J"), "a b [2J");
    assert_eq!(plain_text(&"é".repeat(999)).chars().count(), 200);
}
