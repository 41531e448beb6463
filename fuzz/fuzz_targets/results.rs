//! No result file makes the report panic.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = wspkit::report_on(bytes);
});
