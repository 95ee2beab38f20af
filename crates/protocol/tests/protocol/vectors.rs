//! A whole attempt against `tests/vectors/attempt.json`, which a second implementation made.

use camel_protocol::check::{Check, Masking, deal};
use camel_protocol::wire::{self, CheckMessage};
use camel_protocol::{Hasher, Role, Rules};
use serde_json::{Value, json};

use crate::harness::{honest, keys, recorded, rules};

fn digest(value: &impl borsh::BorshSerialize) -> Value {
    json!(Hasher::new("vector").with(value).finish())
}

#[test]
fn shares_checks_cover_and_every_message_give_the_known_answers() {
    let known: Value = serde_json::from_str(include_str!("../../../../tests/vectors/attempt.json")).unwrap();
    // Enough rows that they are spread over threads.
    let rules = Rules { cover: 9000, ..rules(2, 3) };
    let (keys, mut submissions) = (keys(&rules, 1), [0, 1].map(|volunteer| honest(&rules, volunteer)));
    submissions.sort_by_key(|(seat, _)| *seat);

    let (seat, halves) = &submissions[0];
    let halves = halves.each_ref().map(|half| half.as_ref().unwrap());
    assert_eq!(json!(halves.map(digest)), known["shares"]);
    let masked =
        [0, 1].map(|i| CheckMessage::Masked(Masking::start(&keys[i], Check::Admission, &seat.seat.0, halves[i]).1));
    let dealt = CheckMessage::Deal(deal(&keys[2], Check::Admission, &seat.seat.0, rules.reports));
    assert_eq!(json!([&masked[0], &masked[1], &dealt].map(digest)), known["admission"]);

    let (rows, sent) = recorded(&rules, &keys, &submissions);
    let name = |from: &Role, to: &Role, kind: &str| format!("{from} to {to}: {kind}");
    let messages =
        sent.iter().map(|(from, to, message)| (name(from, to, message.name()), digest(&(wire::VERSION, message))));
    assert_eq!(Value::Object(messages.collect()), known["messages"]);
    assert_eq!(digest(&rows), known["rows"]);
}
