//! Task files.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(task) = String::from_utf8_lossy(bytes).parse::<camel_task::Task>() {
        assert!(task.guarantee.epsilon <= task.privacy.epsilon);
    }
});
