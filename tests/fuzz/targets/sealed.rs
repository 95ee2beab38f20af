//! A slot of the queue's file, which is a seat and its sealed half, and what a half may unseal to.
#![no_main]

use camel_fuzz::{SEALED, SECRET};
use camel_protocol::{Directions, Explicit, Name, Payload, PublicKey, Role, Rules, SealedHalf, SecretKey, Seed};

/// A volunteer can seal anything. What opens must fill a slot and give a whole submission.
fn offer(number: u32, payload: &Payload, rules: &Rules) {
    let (key, keys) = (SecretKey::new(&payload.seed), (Role::S2, &SECRET.public()));
    let half = SealedHalf::seal(payload, (&key, number), rules, keys, &mut Seed::public("", 0).generator()).unwrap();
    if let Ok(opened) = half.open(key.public(), rules, Role::S2, &SECRET) {
        assert_eq!(borsh::object_length(&half).unwrap(), SealedHalf::size(2, rules.directions, Role::S2));
        let name = Name { seat: key.public(), number };
        assert!(opened.shares(rules, Role::S2, name).len() == 2 && (1..=3).contains(&number));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok((seat, half)) = borsh::from_slice::<(PublicKey, SealedHalf)>(bytes) {
        assert!(half.open(seat, &SEALED, Role::S2, &SECRET).is_err(), "a fuzzer has forged a half");
    }
    let chosen = borsh::from_slice::<(u8, Payload)>(bytes);
    let bound = borsh::from_slice(bytes)
        .map(|(number, seed, flips, tags)| (number, Payload { seed, explicit: Explicit::Bound { flips, tags } }));
    for (number, payload) in chosen.into_iter().chain(bound) {
        for directions in [Directions::Chosen, Directions::Bound] {
            offer(number.into(), &payload, &Rules { directions, ..SEALED.clone() });
        }
    }
});
