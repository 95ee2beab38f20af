//! The checkpoints, counts, reports and names in a server's store.
#![no_main]

use camel_protocol::tally::Counts;
use camel_protocol::{Aggregate, Lanes};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    camel_fuzz::frame::<camel_protocol::Checkpoint>(bytes);
    let mut counts = Counts::new(Lanes::new([2, 3]), 1);
    assert!(counts.restore(bytes).is_err() || counts.encode().is_ok_and(|encoded| encoded == bytes));
    camel_fuzz::frame::<Vec<camel_protocol::Report>>(bytes);
    camel_fuzz::frame::<Vec<camel_protocol::Name>>(bytes);
});
