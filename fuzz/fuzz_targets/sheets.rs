//! Whatever is read as a rights, staff or conflicts file gives an instance that can be written and
//! read again, and `inspect` agrees on whether it can be read.
#![no_main]

use wspkit::{Format, Instance, Reader};

const WORKFLOWS: [&[u8]; 3] = [
    include_bytes!("../../tests/fixtures/v1/instance.json"),
    include_bytes!("../../tests/fixtures/v1/list.txt"),
    br#"{"steps": ["draft", "pay"], "users": []}"#,
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let kinds = [Reader::rights_bytes, Reader::staff_bytes, Reader::conflicts_bytes];
    let reader = Reader::new().skip_mismatches(bytes.len().is_multiple_of(2));
    let mut readers: Vec<_> =
        kinds.iter().flat_map(|with| with(reader.clone(), "input", bytes)).collect();
    // Form feeds part the files that are read together.
    let joined = [
        Reader::add_staff_bytes,
        Reader::add_staff_bytes,
        Reader::add_rights_bytes,
        Reader::add_conflicts_bytes,
        Reader::add_rights_bytes,
    ];
    let mut files = joined.iter().zip(bytes.split(|&byte| byte == b'\x0c'));
    readers.extend(files.try_fold(reader, |reader, (with, file)| with(reader, "input", file)));
    for reader in readers {
        for workflow in WORKFLOWS {
            let instance = reader.read_bytes("workflow", workflow);
            let reading = reader.inspect_bytes("workflow", workflow);
            assert_eq!(reading.is_ok_and(|reading| reading.settled), instance.is_ok());
            if let Ok(instance) = instance {
                instance.to_text(Format::Json).unwrap().parse::<Instance>().unwrap();
            }
        }
    }
});
