//! No solver output and no formula makes decoding panic.
#![no_main]

use std::sync::LazyLock;

use wspkit::{Instance, decode_bytes};

static INSTANCE: LazyLock<Instance> =
    LazyLock::new(|| include_str!("../../tests/fixtures/v1/instance.json").parse().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = decode_bytes(&INSTANCE, include_bytes!("../../tests/fixtures/v1/instance.cnf"), bytes);
    let _ = decode_bytes(&INSTANCE, bytes, include_bytes!("../../tests/fixtures/v1/model.out"));
});
