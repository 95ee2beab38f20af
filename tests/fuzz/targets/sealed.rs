//! A slot of the queue's file, which is a seat and its sealed half, and what a half may unseal to.
#![no_main]

use camel_fuzz::{SEALED, SECRET};
use camel_protocol::{Payload, PublicKey, Role, SealedHalf, SecretKey, Seed};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let open = |half: &SealedHalf, seat| half.open(seat, &SEALED, Role::S2, &SECRET);
    if let Ok((seat, half)) = borsh::from_slice::<(PublicKey, SealedHalf)>(bytes) {
        assert!(open(&half, seat).is_err(), "a fuzzer has forged a half");
    }
    // A volunteer can seal anything. What opens must fill a slot and give a whole submission.
    if let Ok((number, payload)) = borsh::from_slice::<(u8, Payload)>(bytes) {
        let (key, keys) = (SecretKey::new(&payload.seed), (Role::S2, &SECRET.public()));
        let half =
            SealedHalf::seal(&payload, (&key, number.into()), &SEALED, keys, &mut Seed::public("", 0).generator());
        if let Ok(opened) = open(half.as_ref().unwrap(), key.public()) {
            assert_eq!(borsh::object_length(&half.unwrap()).unwrap(), SealedHalf::size(2, Role::S2));
            assert!(opened.shares(&SEALED, Role::S2).len() == 2 && (1..=3).contains(&number));
        }
    }
});
