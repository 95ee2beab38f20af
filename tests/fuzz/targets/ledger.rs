//! A volunteer's stored ledger.
#![no_main]

use camel_fuzz::ledger::Ledger;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mut ledger) = serde_json::from_slice::<Ledger>(bytes) {
        assert_eq!(ledger.seat().reveal(), ledger.seat().reveal());
        let again: Ledger = serde_json::from_str(&serde_json::to_string(&ledger).unwrap()).unwrap();
        // The study's floats may come back with another last digit.
        let [mut first, mut second] = [ledger, again].map(|ledger| serde_json::to_value(ledger).unwrap());
        assert_eq!(first["study"].take().is_null(), second["study"].take().is_null());
        assert_eq!(first, second);
    }
});
