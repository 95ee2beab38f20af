//! Frames to a volunteer.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    camel_fuzz::frame::<camel_protocol::wire::ToVolunteer>(bytes);
});
