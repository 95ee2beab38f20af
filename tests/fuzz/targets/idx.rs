//! IDX files. The first byte says where the second file starts.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some((first, second)) = bytes.split_first().and_then(|(&at, rest)| rest.split_at_checked(at.into()))
        && let Ok(examples) = camel_data::idx::decode(&camel_fuzz::DATA, [("first", first), ("second", second)])
    {
        assert!(examples.labels().iter().all(|&label| label < 2));
    }
});
