//! The checkpoints, reports and names in a server's store.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    camel_fuzz::frame::<camel_protocol::Checkpoint>(bytes);
    camel_fuzz::frame::<Vec<camel_protocol::Report>>(bytes);
    camel_fuzz::frame::<Vec<camel_protocol::Name>>(bytes);
});
