//! Reading a large staff file, against the program that `BASELINE` names, and a sparse workbook.

use std::fmt::Write;
use std::process::Command;

use crate::suite::{Cost, median, timed};

const ROWS: usize = 500_000;
const POLICY: &str = r#"{"steps": ["order", "pay"], "users": [],
    "roles": {"Buyer": {"steps": ["order"]}, "Payer": {"steps": ["pay"]}}}"#;

/// 30 columns of names, numbers, dates, flags and units.
fn staff() -> String {
    let mut text = String::from(
        "Login,Employee ID,Role,Manager,Status,Hire Date,Termination Date,Last Login,Email,Full Name",
    );
    (1..=5).for_each(|group| {
        _ = write!(text, ",Unit {group},Option {group},Reviewed {group},Note {group}")
    });
    for row in 0..ROWS {
        let day = |shift: usize| {
            format!(
                "20{}-{:02}-{:02}",
                10 + (row + shift) % 9,
                1 + row % 12,
                1 + (row / 12 + shift) % 28
            )
        };
        let (status, end) =
            if row % 20 == 19 { ("Terminated", "2021-03-31") } else { ("Active", "") };
        let role = ["Buyer", "Payer"][row % 2];
        let boss = row / 8;
        let hired = day(0);
        let seen = day(1);
        _ = write!(
            text,
            "\np{row},E{row},{role},p{boss},{status},{hired},{end},{seen}T08:00:00Z,p{row}@example.org,Person {row}"
        );
        for group in 1..=5 {
            let unit = row % (7 * group * group);
            let flag = ["yes", "no"][row / group % 2];
            _ = write!(text, ",Unit {unit},{flag},{},some free text {}", day(group), row * group);
        }
    }
    text
}

pub fn large_staff_file() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("policy"), POLICY).unwrap();
    std::fs::write(folder.path().join("staff"), staff()).unwrap();
    let measure = |program: &std::path::Path| {
        let mut command = Command::new(program);
        command.args(["solve", "policy", "--staff", "staff", "--peak-memory"]).current_dir(&folder);
        let (output, seconds) = timed(|| command.output().unwrap());
        assert!(output.stdout.starts_with(b"sat"), "{output:?}");
        let peak = String::from_utf8_lossy(&output.stderr)
            .split_whitespace()
            .last()
            .unwrap()
            .parse::<f64>();
        [seconds, peak.unwrap() / f64::from(1 << 20)]
    };
    let baseline = std::env::var_os("BASELINE").map(|path| std::path::absolute(path).unwrap());
    let programs: Vec<_> = [env!("CARGO_BIN_EXE_wsp").into()].into_iter().chain(baseline).collect();
    let rounds: Vec<Vec<_>> =
        (0..3).map(|_| programs.iter().map(|program| measure(program)).collect()).collect();
    for (index, program) in programs.iter().enumerate() {
        let [seconds, mib] =
            [0, 1].map(|figure| median(rounds.iter().map(|round| round[index][figure])));
        println!("{}: {seconds:.1} s, {mib:.0} MiB", program.display());
    }
}

/// A workbook with a word in its last column, against the same one without it.
pub fn far_cell() {
    let folder = tempfile::tempdir().unwrap();
    let [policy, staff] = ["policy", "staff.xlsx"].map(|name| folder.path().join(name));
    std::fs::write(&policy, POLICY).unwrap();
    let mut book = rust_xlsxwriter::Workbook::new();
    let sheet = book.add_worksheet();
    sheet.write_row(0, 0, ["user", "role"]).unwrap();
    for row in 1..=20_000 {
        sheet
            .write_row(row, 0, [&format!("p{row}"), ["Buyer", "Payer"][row as usize % 2]])
            .unwrap();
    }
    for (name, word) in [("without", ""), ("with", "note")] {
        book.worksheet_from_index(0).unwrap().write(0, 16_383, word).unwrap();
        book.save(&staff).unwrap();
        let Cost { seconds, bytes } =
            Cost::of(&["solve".as_ref(), &policy, "--staff".as_ref(), &staff]);
        println!("{name} the far cell: {seconds:.2} s, {:.0} MiB", bytes / f64::from(1 << 20));
    }
}
