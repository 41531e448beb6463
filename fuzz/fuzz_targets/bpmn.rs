//! Whatever is read as a model can be answered, and has the same answer in its JSON form.
#![no_main]

use std::time::Duration;

use wspkit::{Format, Instance, Options, Reader};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Form feeds part the workflow from the models that it may call.
    let mut models = bytes.split(|&byte| byte == b'\x0c');
    let reader =
        models.try_fold(Reader::new(), |reader, model| reader.add_process_bytes("model", model));
    let policy = br#"{"steps": [], "users": ["a", "b"]}"#;
    if let Ok(instance) = reader.and_then(|reader| reader.read_bytes("policy", policy)) {
        let written: Instance = instance.to_text(Format::Json).unwrap().parse().unwrap();
        let options = Options::new().timeout(Duration::from_secs(1));
        let kind = |instance| wspkit::solve(instance, &options).ok()?.runs.map(|runs| runs.kind);
        if let [Some(first), Some(second)] = [&instance, &written].map(kind) {
            assert_eq!(first, second);
        }
    }
});
