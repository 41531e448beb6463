//! Finds a staff file's header, and the column that says whom each row is about.

use std::cmp::Reverse;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::error::Result;
use crate::io::Source;
use crate::io::rows::Row;
use crate::io::table::{Table, has_date, name_in};
use crate::model::{Names, quoted};
use crate::policy::sheet::headings;
use crate::policy::sheet::headings::wanted_for_the_user;
use crate::policy::sheet::hints::{Hints, NAMED, option};
use crate::policy::sheet::marks::is_mark;
use crate::policy::sheet::topic::Topic;
use crate::policy::sheet::values::is_status;

fn is_user(users: &Names, cell: &str) -> bool {
    users.get(&name_in(users, cell)).is_some()
}

pub(super) fn find_table(source: &Source, hints: &Hints, users: &Names) -> Result<Table> {
    let has_user = |row: &Row| row.cells().any(|cell| is_user(users, cell));
    let names_the_user = |row: &Row, _: &[Row]| !hints.user_columns(row).is_empty();
    // With no heading that we know, it is a row of plain words that stands over the instance's users.
    let stands_over_users = |row: &Row, below: &[Row]| {
        let is_a_value = |(column, cell): (usize, &str)| {
            cell.contains('@')
                || cell.len() > 2 && is_mark(cell)
                || is_status(cell) && !headings::is_known(cell)
                || below
                    .iter()
                    .any(|other| other.cell(column) == cell && other.cell(0) != row.cell(0))
        };
        !has_user(row)
            && !has_date(row)
            && !row.filled().any(is_a_value)
            && below.iter().any(has_user)
            && below.iter().filter(|other| has_user(other)).all(|other| other.len() <= row.len())
    };
    let is_heading = |cell: &str| hints.is_heading(cell);
    match Table::find(source, names_the_user, is_heading)? {
        None => Table::find(source, stands_over_users, is_heading)?,
        table => table,
    }
    .ok_or_else(|| Table::missing_header(source, &wanted_for_the_user()))
}

/// The column, and the evidence for it. Where the instance lists nobody, `is_named_elsewhere` knows
/// the names that the rights file has.
pub(super) fn choose(
    source: &Source,
    table: &Table,
    hints: &Hints,
    users: &Names,
    is_named_elsewhere: impl Fn(&str) -> bool,
) -> Result<(usize, String)> {
    let Table { header, rows, .. } = table;
    if let Some(&column) = hints.columns(header, "user").as_deref().and_then(<[_]>::first) {
        return Ok((column, NAMED.into()));
    }
    let cells = |column: usize| rows.iter().map(move |row| row.cell(column));
    let mut headed = hints.user_columns(header);
    if headed.len() > 1 {
        // Over yes and no, `Login` says who has one.
        let is_yes_or_no = |cell: &str| is_mark(cell) || matches!(cell, "T" | "F");
        headed.retain(|&column| rows.is_empty() || !cells(column).all(is_yes_or_no));
    }
    let count = |column: usize, counts: &dyn Fn(&str) -> bool| {
        cells(column).filter(|cell| counts(cell)).collect::<FxHashSet<_>>().len()
    };
    let known = |column: usize| match users.len() {
        0 if headed.len() < 2 || !headed.contains(&column) => 0,
        0 => count(column, &is_named_elsewhere),
        _ => count(column, &|cell| is_user(users, cell)),
    };
    let is_hinted = |column| {
        hints
            .columns
            .iter()
            .any(|(_, heading)| Hints::column_headed(header, heading) == Some(column))
    };
    let others = (0..header.len()).filter(|&column| {
        !headed.contains(&column)
            && !is_hinted(column)
            && !Topic::of(header.cell(column)).is_someone_else()
    });
    // A floor or a grade may happen to be someone's number, but it does not tell the rows apart.
    let tells_apart = |column: usize| {
        headed
            .first()
            .is_none_or(|&first| 4 * count(column, &|_| true) >= 3 * count(first, &|_| true))
    };
    let fits = headed.iter().map(|&column| (column, known(column)));
    let fits = fits.chain(
        others
            .map(|column| (column, known(column)))
            .filter(|&(column, users)| users > 0 && tells_apart(column)),
    );
    let fits = fits.collect_vec();
    let is_plain = |column| headings::USER.has(header.cell(column));
    let rank = |&&(column, known): &&(usize, usize)| {
        let has_gaps = !is_plain(column) && cells(column).any(str::is_empty);
        (Reverse(known), !headed.contains(&column), has_gaps)
    };
    let ranked = fits.iter().sorted_by_cached_key(rank).collect_vec();
    match ranked[..] {
        [] => Err(Table::missing_header(source, &wanted_for_the_user())),
        [first @ &(column, _), second @ &(other, _), ..]
            if !headed.contains(&column)
                && rank(&first) == rank(&second)
                && cells(column).ne(cells(other)) =>
        {
            let [first, second] = [column, other].map(|column| header.cell(column));
            let cause = format!(
                "both {} and {} hold the instance's users: say which is the user, as in {}",
                quoted(first),
                quoted(second),
                option("column", "user", first)
            );
            Err(source.error(header.line, cause))
        }
        [&(column, 0), ..] => Ok((column, "by its heading".into())),
        [&(column, known), ..] => {
            Ok((column, format!("it holds {known} of the users that the other files name")))
        }
    }
}
