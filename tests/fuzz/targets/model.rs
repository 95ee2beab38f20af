//! Model files.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok((task, weights)) = camel_fuzz::model_file::decode(bytes) {
        assert_eq!(weights.bytes().len(), 4 * task.model.dimension());
    }
});
