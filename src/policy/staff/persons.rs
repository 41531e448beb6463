//! Names are not people: two people may share a name, and one person may have two.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::roster::Roster;
use crate::format::draft::Draft;
use crate::io::table::folded;
use crate::model::{BearsOn, Names, User, quoted};
use crate::policy::sheet::dates::is_date;
use crate::policy::sheet::headings::IDENTITY;
use crate::policy::sheet::hints::NAMED;
use crate::policy::sheet::notes::Notes;
use crate::policy::sheet::topic::Topic;
use crate::policy::sheet::values::{Words, is_null};

fn looks_like_an_id(cell: &str) -> bool {
    cell.contains(|character: char| character.is_ascii_digit() || character == '@')
        && !cell.contains(char::is_whitespace)
}

/// Raises a doubt where the rows of one name differ in a column that tells people apart.
pub(super) fn check_namesakes(roster: &Roster<'_>, columns: &[usize], notes: &mut Notes<'_>) {
    const OF_A_ROW: Words =
        Words("role group assignment row line ticket request position job cost center centre");
    let sheet = roster.sheet;
    let are_personal_names = Topic::of(sheet.heading(roster.user_column)).has(Words("name"))
        || sheet.cells(roster.user_column).any(|name| name.contains(' '));
    for &column in columns {
        let heading = sheet.heading(column);
        let topic = Topic::of(sheet.heading(column));
        let by_values = || {
            let owners = roster.rows.iter().map(|(user, row)| (row.cell(column), user));
            let is_numbering = sheet.cells(column).zip(0..).all(|(cell, index)| {
                [index, index + 1].iter().any(|number: &usize| cell.parse() == Ok(*number))
            });
            sheet.values(column).all(|cell| looks_like_an_id(cell) && !is_date(cell))
                && owners
                    .filter(|(cell, _)| !is_null(cell))
                    .unique()
                    .map(|(cell, _)| cell)
                    .all_unique()
                && !is_numbering
        };
        if IDENTITY.has(heading)
            || topic.is_person_number()
            || sheet.hints.names(&sheet.header, "person", column)
            || are_personal_names && !topic.has(OF_A_ROW) && by_values()
        {
            let clash = format!("may be two people, with these for {heading:?}");
            if let Err(crate::Error::Input { line, cause, .. }) = roster.values(column, &clash) {
                let [user, ignore] =
                    ["user", "ignore"].map(|purpose| sheet.option(purpose, column));
                notes.assign(column, "doubtful", "it tells apart rows that have one name");
                return notes.doubt(
                    line,
                    format!(
                        "{cause}. Go by that column with {user}, or pass over it with {ignore}"
                    ),
                );
            }
        }
    }
}

/// Whether a column names other people, as one of HR partners does. Somebody's own number would
/// stand in that person's own row too.
fn refers_to_others(roster: &Roster<'_>, column: usize) -> bool {
    let rows =
        || roster.rows.iter().map(|(_, row)| (row.cell(roster.user_column), row.cell(column)));
    let values = rows().filter(|(_, value)| !is_null(value)).unique().map(|(_, value)| value);
    let shared: FxHashSet<&str> = values.duplicates().collect();
    let is_elsewhere = |&(user, value): &(&str, &str)| user != value && !is_null(value);
    let others = || rows().filter(is_elsewhere).map(|(user, _)| user).collect::<FxHashSet<_>>();
    !shared.is_empty() && others().is_superset(&shared)
}

/// The active accounts of each person who has several.
pub(super) fn accounts_of_one_person(
    roster: &Roster<'_>,
    columns: &[usize],
    is_active: impl Fn(User) -> bool,
    draft: &Draft,
    notes: &mut Notes<'_>,
) -> Vec<Vec<User>> {
    /// More than this with one number suggest a stand-in number, as for all contractors.
    const MOST_ACCOUNTS: usize = 3;
    let sheet = roster.sheet;
    let named = sheet.hints.columns(&sheet.header, "person");
    let is_number = |column: usize| {
        Topic::of(sheet.heading(column)).is_person_number() && !refers_to_others(roster, column)
    };
    let mut number_columns = columns.iter().copied().filter(|&column| {
        named.as_ref().map_or_else(|| is_number(column), |named| named.contains(&column))
    });
    let Some(column) = number_columns.next() else { return Vec::new() };
    notes.assign(
        column,
        "person",
        if named.is_some() { NAMED } else { "a number for each person, by its heading" },
    );
    sheet.note_error_values(column, notes);
    let mut accounts: IndexMap<&str, Vec<(User, usize)>> = IndexMap::new();
    for &(user, row) in roster.rows.iter().filter(|(user, _)| is_active(*user)) {
        let number = row.cell(column);
        if number.contains(|character| matches!(character, '1'..='9'))
            || named.is_some() && !is_null(number)
        {
            accounts.entry(number).or_default().push((user, row.line));
        }
    }
    let mut persons = Vec::new();
    for (number, rows) in accounts.iter().filter(|(_, rows)| rows.len() > 1) {
        let users = rows.iter().map(|&(user, _)| user).unique().collect_vec();
        let shared = format!(
            "{} share the {} {}",
            draft.users.phrase(&users),
            quoted(sheet.heading(column)),
            quoted(number)
        );
        let is_stand_in = users.len() > MOST_ACCOUNTS
            || number.len() > 2 && number.bytes().all(|digit| digit == b'9');
        let [person, user, ignore] =
            ["person", "user", "ignore"].map(|purpose| sheet.option(purpose, column));
        let (_, last_line) = rows[rows.len() - 1];
        match last_line {
            _ if users.len() == 1 => {}
            line if draft.tells_users_apart() => notes.doubt(
                line,
                format!("{shared}, and so may be one person. Go by that column with {user}, or pass over it with {ignore}"),
            ),
            line if is_stand_in && named.is_none() => notes.doubt(
                line,
                format!("{shared}. If they are one person, give {person}, or else {ignore}"),
            ),
            line => {
                let cause = format!("{shared}, so they count as one person, under the first name; {ignore} keeps them apart");
                match named {
                    Some(_) => notes.warn(line, cause),
                    None => notes.assume(line, BearsOn::Unsat, cause),
                }
                persons.push(users);
            }
        }
    }
    persons
}

/// Directories ignore case, and add domains. Raises a doubt where a user with no row may have one
/// under another spelling, and that `matters`.
pub(super) fn check_spellings(
    roster: &Roster<'_>,
    users: &Names,
    matters: impl Fn(User) -> bool,
    notes: &mut Notes<'_>,
) {
    let sheet = roster.sheet;
    let account = |name: &str| {
        let name = name.rsplit('\\').next().unwrap_or(name);
        folded(name.split('@').next().unwrap_or(name))
    };
    let without_a_row = (0..roster.users).filter(|&user| roster.rows_of(user).len() == 0);
    let by_account: FxHashMap<_, _> =
        without_a_row.map(|user| (account(&users.name(user)), user)).collect();
    let columns = sheet
        .hints
        .user_columns(&sheet.header)
        .into_iter()
        .chain([roster.user_column])
        .collect_vec();
    for (_, row) in roster.rows.iter().filter(|(user, _)| !by_account.is_empty() && matters(*user))
    {
        let is_other_domain = |cell: &str, name: &str| {
            cell.contains('@') && name.contains('@') && folded(cell) != folded(name)
        };
        let meant = columns.iter().map(|&column| row.cell(column)).find_map(|cell| {
            Some(users.name(*by_account.get(&account(cell))?))
                .filter(|name| !is_other_domain(cell, name))
        });
        if let Some(name) = meant {
            let account = row.cell(roster.user_column);
            notes.doubt(row.line, format!("the account {account:?} may be the user {name:?}: spell them alike, or list both under \"users\""));
        }
    }
}
