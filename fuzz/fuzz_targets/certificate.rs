//! Nothing that is read as a certificate refutes an instance that has a plan.
#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use wspkit::{Instance, Options};

static WITH_A_PLAN: LazyLock<[Instance; 2]> = LazyLock::new(|| {
    let refuted = include_str!("../../tests/fixtures/v1/refuted.json");
    let eased = refuted.replace(r#""limit": 2"#, r#""limit": 3"#);
    [include_str!("../../tests/fixtures/v1/instance.json"), &eased]
        .map(|text| text.parse().unwrap())
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let options = Options::new().timeout(Duration::from_secs(1));
    for instance in &*WITH_A_PLAN {
        let checked = wspkit::verify_certificate_from(instance, "input", bytes, &options);
        assert!(!checked.is_ok_and(|checked| checked.is_valid()));
    }
});
