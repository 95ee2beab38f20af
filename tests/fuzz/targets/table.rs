//! Delimited text, workbooks and archives, read for a table task.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| camel_fuzz::files(&camel_fuzz::TABLE, &[bytes]));
