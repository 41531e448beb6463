//! Whatever is read as a rights or staff file gives an instance that can be written and read again.
#![no_main]

use wspkit::{Format, Instance, Reader};

const WORKFLOWS: [&[u8]; 3] = [
    include_bytes!("../../tests/fixtures/v1/instance.json"),
    include_bytes!("../../tests/fixtures/v1/list.txt"),
    br#"{"steps": ["draft", "pay"], "users": []}"#,
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let readers =
        [Reader::new().rights_bytes("input", bytes), Reader::new().staff_bytes("input", bytes)];
    for reader in readers.iter().flatten() {
        for instance in
            WORKFLOWS.iter().flat_map(|workflow| reader.read_bytes("workflow", workflow))
        {
            instance.to_text(Format::Json).unwrap().parse::<Instance>().unwrap();
        }
    }
});
