//! What only workbooks have: several sheets, merged cells, formulas, and sizes that lie.

use std::io::{Cursor, Read, Write};

use rust_xlsxwriter::{Format, Workbook};
use wspkit::Reader;
use zip::write::SimpleFileOptions;

use crate::saving::fill;

fn table(text: &str) -> Vec<Vec<String>> {
    text.lines().map(|line| line.split(',').map(String::from).collect()).collect()
}

fn who_may_sign(reader: wspkit::Result<Reader>) -> Result<String, String> {
    let instance = reader.and_then(|reader| {
        reader.read_bytes("policy", br#"{"steps": ["draft", "sign"], "users": []}"#)
    });
    Ok(instance.map_err(|error| error.to_string())?.authorized_users("sign").unwrap().join(" "))
}

#[test]
fn of_several_sheets_one_must_be_named() {
    let mut book = Workbook::new();
    fill(
        book.add_worksheet().set_name("People").unwrap(),
        &table("user,role\nida,Lead\njo,Clerk"),
        (0, 0),
    );
    let roles = book.add_worksheet().set_name("Roles").unwrap();
    fill(roles, &table(",\nrole,step\n,draft\n,sign\nClerk,draft"), (0, 0));
    roles.merge_range(0, 0, 0, 1, "Who does what", &Format::new()).unwrap();
    roles.merge_range(2, 0, 3, 0, "Lead", &Format::new()).unwrap();
    let bytes = book.save_to_buffer().unwrap();
    let both = || {
        Reader::new()
            .staff_bytes("book", &bytes)?
            .rights_bytes("book", &bytes)?
            .sheet("staff", "people")
    };
    assert!(
        who_may_sign(both())
            .unwrap_err()
            .contains("\"People\", \"Roles\". Name one, as in --sheet rights=")
    );
    assert!(
        who_may_sign(both().unwrap().sheet("rights", "Tasks"))
            .unwrap_err()
            .contains("no filled sheet")
    );
    assert_eq!(who_may_sign(both().unwrap().sheet("rights", "Roles")).unwrap(), "ida");
}

/// A workbook with a text replaced in the XML of all its parts.
fn rewritten(bytes: &[u8], from: &str, to: &str) -> Vec<u8> {
    let mut old = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let mut new = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..old.len() {
        let mut part = old.by_index(index).unwrap();
        let mut xml = String::new();
        part.read_to_string(&mut xml).unwrap();
        new.start_file(part.name().unwrap(), SimpleFileOptions::default()).unwrap();
        new.write_all(xml.replace(from, to).as_bytes()).unwrap();
    }
    new.finish().unwrap().into_inner()
}

#[test]
fn what_cannot_be_read_whole_is_refused() {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    fill(sheet, &table("user,Exit Date\nida"), (0, 0));
    sheet.write_formula(1, 1, "=Z9").unwrap();
    let never_calculated = book.save_to_buffer().unwrap();
    let whole = rewritten(&never_calculated, r#"fullCalcOnLoad="1""#, "");
    let with = |from: &str, to: &str| rewritten(&whole, from, to);
    assert_eq!(who_may_sign(Reader::new().staff_bytes("book", &whole)).unwrap(), "ida");
    let huge = "x".repeat(1 << 16);
    for (bytes, cause) in [
        (with("<v>0</v>", "<v></v>"), "line 2: a formula"),
        (never_calculated, "line 2: a formula"),
        (
            with(
                "</sheetData>",
                &format!(
                    r#"<row r="3"><c r="A3" t="str"><v>{huge}</v></c></row></sheetData><mergeCells><mergeCell ref="A3:A99999"/></mergeCells>"#
                ),
            ),
            "the limit",
        ),
        (whole[..whole.len() / 2].to_vec(), "cut off"),
    ] {
        let message = who_may_sign(Reader::new().staff_bytes("book", &bytes)).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

fn staff_of(book: &mut Workbook) -> wspkit::Result<Reader> {
    Reader::new().as_of("2026-06-01")?.staff_bytes("book", &book.save_to_buffer().unwrap())
}

#[test]
fn a_cell_far_from_the_table_takes_no_room() {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    fill(sheet, &table("user,status\nida,active"), (0, 0));
    // With a comma for each empty cell, these rows would pass the limit of 1 GiB.
    for row in 2..70_000 {
        sheet.write_row(row, 0, [&format!("p{row}"), "terminated"]).unwrap();
    }
    sheet.write(0, 16_383, "note").unwrap();
    assert_eq!(who_may_sign(staff_of(&mut book)).unwrap(), "ida");
}

#[test]
fn a_block_of_merged_cells_counts_for_each_of_its_rows() {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    sheet.merge_range(0, 0, 24, 2, "Who works here", &Format::new()).unwrap();
    fill(sheet, &table("user,Exit Date,Remark\nida\njo\nkai"), (25, 0));
    sheet.merge_range(27, 1, 28, 2, "2026-01-31", &Format::new()).unwrap();
    assert_eq!(who_may_sign(staff_of(&mut book)).unwrap(), "ida");
}

#[test]
fn a_hidden_sheet_is_read_only_if_it_is_named() {
    let mut book = Workbook::new();
    let hidden = book.add_worksheet().set_name("Last year").unwrap().set_very_hidden(true);
    fill(hidden, &table("user\njo"), (0, 0));
    fill(book.add_worksheet().set_active(true), &table("user\nida"), (0, 0));
    assert_eq!(who_may_sign(staff_of(&mut book)).unwrap(), "ida");
    let named = staff_of(&mut book).unwrap().sheet("staff", "Last year");
    assert_eq!(who_may_sign(named).unwrap(), "jo");
}

#[test]
fn a_bare_count_of_days_starts_where_its_workbook_says() {
    let mut book = Workbook::new();
    // From 1904, these are the last day of May 2026 and the first of June.
    fill(book.add_worksheet(), &table("user,Exit Date\nida\njo,44711\nkai,44712"), (0, 0));
    let from_1900 = book.save_to_buffer().unwrap();
    let from_1904 = rewritten(&from_1900, "<workbookPr ", r#"<workbookPr date1904="1" "#);
    for (bytes, active) in [(from_1900, "ida"), (from_1904, "ida kai")] {
        let reader = Reader::new().as_of("2026-06-01").unwrap().staff_bytes("book", &bytes);
        assert_eq!(who_may_sign(reader).unwrap(), active);
    }
}

#[test]
fn the_second_sheet_that_is_named_is_that_of_the_second_workbook() {
    let mut book = Workbook::new();
    let people = table("user,status\nida,active\njo,terminated");
    fill(book.add_worksheet().set_name("People").unwrap(), &people, (0, 0));
    fill(
        book.add_worksheet().set_name("Roles").unwrap(),
        &table("user,role\nida,Lead\njo,Lead"),
        (0, 0),
    );
    let bytes = book.save_to_buffer().unwrap();
    let with = |sheets: &[&str]| {
        let mut reader = Reader::new()
            .add_staff_bytes("book", &bytes)?
            .add_staff_bytes("text", b"user,role\nida,Clerk")?
            .add_staff_bytes("book", &bytes)?
            .rights_bytes("tasks", b"role,step\nLead,sign\nClerk,draft")?;
        for sheet in sheets {
            reader = reader.sheet("staff", sheet)?;
        }
        Ok(reader)
    };
    assert_eq!(who_may_sign(with(&["People", "Roles"])).unwrap(), "ida");
    assert!(who_may_sign(with(&["People"])).unwrap_err().contains("several filled sheets"));
    assert!(who_may_sign(with(&["People"; 3])).unwrap_err().contains("3 sheets are named for 2"));
}
