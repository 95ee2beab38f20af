//! An output that a holder has stored, and opens in a later attempt.

use std::cell::RefCell;

use camel_protocol::Role::{S1, S2, S3};
use camel_protocol::opening::{Cleared, LastCleared, Output};
use camel_protocol::shuffle::Violation;
use camel_protocol::wire::PeerMessage;
use camel_protocol::{Digest, Rules};
use futures::FutureExt;

use crate::harness::{OFFSET, Outcome, Script, attempt, honest, rules};
use crate::sealing::secret;

const ATTEMPT: u64 = 7;

/// An attempt that was seen through, with its roster's digest and what S2 released.
struct Earlier {
    rules: Rules,
    outcome: Outcome,
    roster: Digest,
    opening: PeerMessage,
}

impl Earlier {
    fn new() -> Self {
        let rules = Rules { numbers: Some(1), stores_output: true, ..rules(2, 3) };
        let (roster, opening) = (RefCell::new(None), RefCell::new(None));
        let outcome = attempt(&rules, ATTEMPT, &[0, 1].map(|seat| honest(&rules, seat)), &|_, _, message| {
            match message {
                PeerMessage::Cleared(digest) => *roster.borrow_mut() = Some(*digest),
                PeerMessage::Opening(_) => *opening.borrow_mut() = Some(message.clone()),
                _ => {}
            }
            true
        });
        Self { rules, outcome, roster: roster.take().unwrap(), opening: opening.take().unwrap() }
    }

    /// The output of S1, if this `word` of S3 clears it.
    fn cleared_by(&self, word: Option<(u64, Digest)>) -> Option<Cleared> {
        let output = Output::unseal(&self.outcome.stored[0], &self.rules, S1, &secret(S1)).unwrap();
        assert_eq!(output.attempt(), ATTEMPT);
        let mut dealer = Script::new(S3, [PeerMessage::LastCleared(word)]);
        output.clear_again(LastCleared::hear(&mut dealer).now_or_never().unwrap().unwrap())
    }

    fn cleared(&self) -> Cleared {
        self.cleared_by(Some((ATTEMPT, self.roster))).unwrap()
    }
}

#[test]
fn a_stored_output_unseals_for_its_own_holder_and_deployment_only() {
    let Earlier { rules, outcome, .. } = Earlier::new();
    let other = Rules { deployment: Digest([2; 32]), ..rules.clone() };
    let opens = |rules, role, key| Output::unseal(&outcome.stored[0], rules, role, &secret(key)).is_some();
    assert_eq!(
        [opens(&rules, S1, S1), opens(&other, S1, S1), opens(&rules, S2, S1), opens(&rules, S1, S2)],
        [true, false, false, false]
    );
}

#[test]
fn only_its_own_attempt_and_roster_clear_it_or_match_it() {
    let earlier = Earlier::new();
    let (roster, other) = (earlier.roster, Digest([0; 32]));
    for word in [None, Some((ATTEMPT + 1, roster)), Some((ATTEMPT, other))] {
        assert!(earlier.cleared_by(word).is_none());
    }
    for (message, expected) in [
        (PeerMessage::Reopen(ATTEMPT, roster), Some(true)),
        (PeerMessage::Reopen(ATTEMPT + 1, roster), Some(false)),
        (PeerMessage::Reopen(ATTEMPT, other), Some(false)),
        (PeerMessage::Recorded(ATTEMPT), Some(false)),
        (PeerMessage::Stored(roster), None),
    ] {
        let mut peer = Script::new(S2, [message]);
        assert_eq!(earlier.cleared().is_matched(&mut peer).now_or_never().unwrap().ok(), expected);
        assert_eq!(peer.heard, ["reopen"]);
    }
}

#[test]
fn it_opens_to_the_same_rows_and_takes_no_opening_of_another_length() {
    let earlier = Earlier::new();
    let mut names = [0, 1].map(|seat| honest(&earlier.rules, seat).0);
    names.sort();
    assert_eq!((earlier.cleared().attempt(), earlier.cleared().names()), (ATTEMPT, &names[..]));
    let open = |message| earlier.cleared().open(&mut Script::new(S2, [message])).now_or_never().unwrap();
    let rows = open(earlier.opening.clone()).unwrap().into_iter().map(|row| row.0.value() - u128::from(OFFSET));
    assert_eq!(Some(rows.collect()), earlier.outcome.rows());
    assert!(matches!(open(PeerMessage::Opening(Vec::new())), Err(Violation::Unexpected { .. })));
}
