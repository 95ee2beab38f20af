//! Delimited text, workbooks and archives, read for a table task and looked at as a sample.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    camel_fuzz::files(&camel_fuzz::TABLE, &[bytes]);
    let sample = std::env::temp_dir().join(format!("camel-fuzz-{}", std::process::id()));
    std::fs::write(&sample, bytes).unwrap();
    let _ = camel_data::sample::examine(&sample, None, &[], &Default::default());
    std::fs::remove_file(sample).unwrap();
});
