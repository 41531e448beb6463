//! Rows that continue the row above. Many systems write a user once, and each further role on a row
//! that has nothing else.

use super::hints::Hints;
use super::notes::Notes;
use super::values::is_nobody;
use crate::io::rows::Row;
use crate::io::table::Table;
use crate::model::{BearsOn, quoted};

/// Copies the name in the `key` column down into the rows that have none, and that `only_adds` accepts.
pub(in crate::policy) fn fill_down(
    table: &mut Table,
    key: usize,
    only_adds: impl Fn(&Row) -> bool,
    hints: &Hints,
    notes: &mut Notes<'_>,
) {
    // Such a row is then a mismatch, and is passed over.
    if hints.skips_mismatches {
        return;
    }
    let mut continued = Vec::new();
    for index in 1..table.rows.len() {
        let [above, row] = [&table.rows[index - 1], &table.rows[index]];
        let name = above.cell(key);
        let has_a_name_above = !is_nobody(name) && name != table.header.cell(key);
        if row.cell(key).is_empty() && !row.follows_a_gap && has_a_name_above && only_adds(row) {
            let name = name.to_owned();
            table.rows[index].fill(key, &name);
            continued.push(index);
        }
    }
    // A column that no such row fills is about the person, so a last day there ends each of the roles.
    for column in 0..table.header.len() {
        if continued.iter().all(|&index| table.rows[index].cell(column).is_empty()) {
            for &index in &continued {
                let above = table.rows[index - 1].cell(column).to_owned();
                table.rows[index].fill(column, &above);
            }
        }
    }
    if let Some(first) = continued.first().map(|&index| &table.rows[index]) {
        let cause = format!(
            "{} row(s) with nothing under {} are taken to continue the row above, as this one does for {}. \
             If they are vacant posts, give --skip-mismatches",
            continued.len(),
            quoted(table.header.cell(key)),
            quoted(first.cell(key))
        );
        notes.assume(first.line, BearsOn::Sat, cause);
    }
}
