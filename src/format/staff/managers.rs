//! Reporting lines. An export may refer to a manager by any column that tells people apart.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::sheet::{Sheet, common_name, is_null};
use crate::error::Result;
use crate::format::draft::forest;
use crate::format::sheet::headings::{IDENTITY, MANAGER, USER};
use crate::format::sheet::rows::Row;
use crate::format::sheet::table::{folded, name_in};
use crate::model::{Forest, Names, User};

fn is_nobody(cell: &str) -> bool {
    let words =
        ["none", "(none)", "na", "nan", "nil", "no manager", "-", "--", "–", "—", "0", "0.0", "-1"];
    is_null(cell) || words.contains(&folded(cell).as_str())
}

/// By folded value: who has it in a column, or `None` if two people do.
struct Directory(FxHashMap<String, Option<User>>);

impl Directory {
    fn of(sheet: &Sheet<'_>, column: usize) -> Self {
        let mut holders = FxHashMap::default();
        for &(user, row) in sheet.rows.iter().filter(|(_, row)| !is_null(row.cell(column))) {
            holders
                .entry(folded(row.cell(column)))
                .or_insert(Some(user))
                .take_if(|old| *old != user);
        }
        Self(holders)
    }

    fn find(&self, cell: &str) -> Result<Option<User>, String> {
        let get = |text: &str| self.0.get(&folded(text));
        // Data frames write whole numbers so where a column has gaps.
        let holder = get(cell).or_else(|| get(cell.strip_suffix(".0")?));
        match holder.or_else(|| get(&common_name(cell)?)) {
            Some(None) => Err(format!("the manager {cell:?} could be either of two people")),
            holder => Ok(holder.copied().flatten()),
        }
    }
}

/// Each user's manager, or the first user whose manager cannot be told, and why if it is not for
/// want of such a person.
type Lines = Result<Vec<Option<User>>, (User, Option<String>)>;

fn lines(
    rows: &[Option<&Row>],
    column: usize,
    find: impl Fn(&str) -> Result<Option<User>, String>,
) -> Lines {
    let manager = |(user, row): (User, &Option<&Row>)| {
        let Some(cell) = row.map(|row| row.cell(column)) else { return Ok(None) };
        match find(cell).map_err(|cause| (user, Some(cause)))? {
            None if !is_nobody(cell) => Err((user, None)),
            boss => Ok(boss.filter(|&boss| boss != user)),
        }
    };
    rows.iter().enumerate().map(manager).collect()
}

/// The reporting lines in a column, and the column by which it refers to managers.
pub(super) fn read(
    sheet: &Sheet<'_>,
    column: usize,
    named_keys: Option<Vec<usize>>,
    users: &Names,
) -> Result<(Forest, usize)> {
    let rows = sheet.values(column, "has two managers")?;
    let failed = |user: User, cause| sheet.error(rows[user].unwrap_or(sheet.header), cause);
    let by_name = || lines(&rows, column, |cell| Ok(users.get(&name_in(users, cell))));
    let by_column = |key: usize| {
        let directory = Directory::of(sheet, key);
        (key, lines(&rows, column, |cell| directory.find(cell)))
    };
    let readings = match named_keys.filter(|keys| !keys.is_empty()) {
        Some(keys) => keys.into_iter().map(by_column).collect_vec(),
        None => match by_name() {
            Ok(lines) if MANAGER.has(sheet.header.cell(column)) => {
                vec![(sheet.user_column, Ok(lines))]
            }
            by_name => {
                let keys = [
                    vec![sheet.user_column],
                    USER.columns(sheet.header),
                    IDENTITY.columns(sheet.header),
                ];
                let others = keys.into_iter().flatten().unique().map(by_column);
                [(sheet.user_column, by_name)].into_iter().chain(others).collect()
            }
        },
    };
    let (whole, broken): (Vec<_>, Vec<_>) =
        readings.into_iter().map(|(key, lines)| lines.map(|lines| (key, lines))).partition_result();
    let mut whole = whole.into_iter();
    let Some((key, managers)) = whole.next() else {
        // The reading that came furthest is the one that was meant.
        let (user, cause) = broken.into_iter().max().unwrap_or_default();
        let cell = rows[user].map_or("", |row| row.cell(column));
        return Err(failed(
            user,
            cause.or(users.find(cell).err()).unwrap_or_else(|| format!("unknown manager {cell:?}")),
        ));
    };
    if let Some((other, _)) = whole.find(|reading| reading.1 != managers) {
        let [own, first, second] = [column, key, other].map(|column| sheet.header.cell(column));
        let cause = format!(
            "{own:?} could refer to {first:?} or to {second:?}: say which with --column manager-key=HEADING"
        );
        return Err(sheet.error(sheet.header, cause));
    }
    Ok((forest(managers, users).map_err(|(user, cause)| failed(user, cause))?, key))
}
