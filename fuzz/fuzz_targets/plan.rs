//! Whatever is read as a plan can be checked.
#![no_main]

use std::sync::LazyLock;

use wspkit::{Instance, Plan};

static INSTANCES: LazyLock<[Instance; 2]> = LazyLock::new(|| {
    [
        include_str!("../../tests/fixtures/v1/instance.json"),
        include_str!("../../tests/fixtures/v1/list.txt"),
    ]
    .map(|text| text.parse().unwrap())
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for instance in &*INSTANCES {
        if let Ok(plan) = Plan::from_bytes(instance, "input", bytes) {
            wspkit::verify(instance, &plan);
        }
    }
});
