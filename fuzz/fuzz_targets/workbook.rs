//! The input is the XML of a sheet. It is packed here, since a changed archive fails its checksum.
#![no_main]

use std::io::{Cursor, Write};

use wspkit::Reader;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

fn workbook(sheet: &[u8]) -> Vec<u8> {
    let link = |kind: &str, target: &str| {
        format!(
            r#"<Relationships><Relationship Id="a" Type="{RELATIONS}/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let (root, book) =
        (link("officeDocument", "xl/workbook.xml"), link("worksheet", "worksheets/a.xml"));
    let parts: [(&str, &[u8]); 6] = [
        ("_rels/.rels", root.as_bytes()),
        ("xl/_rels/workbook.xml.rels", book.as_bytes()),
        ("xl/workbook.xml", br#"<workbook><sheets><sheet name="a" r:id="a"/></sheets></workbook>"#),
        (
            "xl/styles.xml",
            br#"<styleSheet><cellXfs><xf/><xf numFmtId="14"/></cellXfs></styleSheet>"#,
        ),
        ("xl/sharedStrings.xml", b"<sst><si><t>user</t></si><si><t>End Date</t></si></sst>"),
        ("xl/worksheets/a.xml", sheet),
    ];
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, xml) in parts {
        let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        archive.start_file(name, stored).unwrap();
        archive.write_all(xml).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(|sheet: &[u8]| {
    if let Ok(reader) = Reader::new().staff_bytes("input", &workbook(sheet)) {
        let _ = reader.read_bytes("workflow", br#"{"steps": ["draft", "pay"], "users": []}"#);
    }
});
