//! Invitations.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(invitation) = format!("camel1-{}", String::from_utf8_lossy(bytes)).parse::<camel_protocol::Invitation>() {
        assert!(invitation.reveal().parse::<camel_protocol::Invitation>().is_ok());
    }
});
