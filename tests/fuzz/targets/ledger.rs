//! A volunteer's stored ledger.
#![no_main]

use camel_fuzz::ledger::Ledger;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mut ledger) = serde_json::from_slice::<Ledger>(bytes) {
        assert_eq!(ledger.seat().reveal(), ledger.seat().reveal());
        assert!(serde_json::from_str::<Ledger>(&serde_json::to_string(&ledger).unwrap()).unwrap() == ledger);
    }
});
