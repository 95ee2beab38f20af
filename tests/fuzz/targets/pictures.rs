//! Pictures, IDX files and label tables. The first byte says where the second file starts.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some((first, second)) = bytes.split_first().and_then(|(&at, rest)| rest.split_at_checked(at.into())) {
        camel_fuzz::files(&camel_fuzz::PICTURES, &[first, second]);
    }
});
