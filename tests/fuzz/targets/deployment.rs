//! Deployment files.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(deployment) = String::from_utf8_lossy(bytes).parse::<camel_task::Deployment>() {
        let again: camel_task::Deployment = deployment.to_toml().parse().unwrap();
        assert_eq!(again.rules.deployment, deployment.rules.deployment);
    }
});
