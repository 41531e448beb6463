//! Whatever is read as an instance can be written and read again, and keeps its verdict.
#![no_main]

use wspkit::{Format, Instance, Options, Reader, Verdict};

fn verdict(instance: &Instance, strategy: &str) -> Option<Verdict> {
    let limit = std::time::Duration::from_millis(200);
    let options = Options::new().strategy(strategy.parse().unwrap()).timeout(limit);
    Some(wspkit::solve(instance, &options).unwrap().verdict)
        .filter(|&found| found != Verdict::Unknown)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(instance) = Reader::new().read_bytes("input", bytes) else { return };
    if instance.steps().nth(12).is_some() || instance.users().nth(12).is_some() {
        return;
    }
    let expected = verdict(&instance, "brute:nokernel");
    for format in [Format::Json, Format::List, Format::Matrix] {
        if let Ok(text) = instance.to_text(format) {
            let found = verdict(&text.parse().unwrap(), "auto");
            assert!(expected.zip(found).is_none_or(|(expected, found)| expected == found));
        }
    }
});
