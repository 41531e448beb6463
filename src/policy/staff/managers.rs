//! Reporting lines. An export may refer to a manager by any column that tells people apart.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::join::Others;
use super::ldap::common_name;
use super::roster::Roster;
use crate::error::Result;
use crate::format::draft::{Draft, forest};
use crate::io::rows::Row;
use crate::io::table::{folded, name_in};
use crate::model::{Forest, MANAGER_OF, Management, Names, SENIOR_TO, User, quoted};
use crate::policy::sheet::headings::{IDENTITY, MANAGER, SUPERIOR, USER, key};
use crate::policy::sheet::hints::{Hints, NAMED};
use crate::policy::sheet::marks::is_mark;
use crate::policy::sheet::notes::Notes;
use crate::policy::sheet::topic::Topic;
use crate::policy::sheet::values::{is_nobody, is_null};

fn is_the_top(cell: &str) -> bool {
    is_nobody(cell)
        || ["na", "nan", "nil", "0", "0.0", "-1"].contains(&folded(cell).as_str())
        || ["nomanager", "nosupervisor"].contains(&key(cell).as_str())
}

/// The id in `Ida Lund (71)`, `Ida Lund <ida@example.org>`, `71 (Ida Lund)` or `71 - Ida Lund`. The name
/// is never used, since a manager who is not in the file may have a namesake there.
fn id_beside_a_name(cell: &str) -> Option<&str> {
    let has_a_digit = |text: &str| text.contains(|letter: char| letter.is_ascii_digit());
    let in_brackets = || cell.strip_suffix([')', ']', '>'])?.rsplit_once(['(', '[', '<']);
    let (before, after) = in_brackets().or_else(|| cell.split_once(" - "))?;
    let [before, after] = [before, after].map(str::trim);
    let is_an_id = |text: &&str| !text.contains(' ');
    let id = if has_a_digit(before) && !has_a_digit(after) { before } else { after };
    Some(id).filter(is_an_id)
}

/// Data frames write a whole number as `71.0` where a column has gaps.
fn lookup_key(cell: &str) -> String {
    folded(cell.strip_suffix(".0").unwrap_or(cell))
}

/// One column, for looking people up by it.
pub(super) struct Directory {
    /// By [`lookup_key`]: who has it, or `None` if two people do.
    holders: FxHashMap<String, Option<User>>,
}

impl Directory {
    pub(super) fn of(roster: &Roster<'_>, column: usize) -> Self {
        let mut holders = FxHashMap::default();
        for &(user, row) in roster.rows.iter().filter(|(_, row)| !is_null(row.cell(column))) {
            holders
                .entry(lookup_key(row.cell(column)))
                .or_insert(Some(user))
                .take_if(|old| *old != user);
        }
        Self { holders }
    }

    /// `Some(None)` if the cell fits two people.
    pub(super) fn find(&self, cell: &str) -> Option<Option<User>> {
        let get = |text: &str| self.holders.get(&lookup_key(text));
        get(cell)
            .or_else(|| get(&common_name(cell)?))
            .or_else(|| get(id_beside_a_name(cell)?))
            .copied()
    }
}

/// A manager column, as it reads if it refers to the column `key`.
struct ReportingLines<'a> {
    key: usize,
    managers: Vec<Option<User>>,
    /// The rows whose manager is not in the file, and those whose manager could be either of two.
    outside: Vec<&'a Row>,
    ambiguous: Vec<&'a Row>,
}

impl<'a> ReportingLines<'a> {
    /// `find` gives `Some(None)` for a cell that fits two people.
    fn new(
        rows: &[Option<&'a Row>],
        column: usize,
        key: usize,
        find: impl Fn(&str) -> Option<Option<User>>,
    ) -> Self {
        let mut lines = Self {
            key,
            managers: vec![None; rows.len()],
            outside: Vec::new(),
            ambiguous: Vec::new(),
        };
        for (user, row) in rows.iter().enumerate().filter_map(|(user, row)| Some((user, (*row)?))) {
            match find(row.cell(column)) {
                Some(Some(boss)) => lines.managers[user] = Some(boss).filter(|&boss| boss != user),
                Some(None) => lines.ambiguous.push(row),
                None if is_the_top(row.cell(column)) => {}
                None => lines.outside.push(row),
            }
        }
        lines
    }

    fn misfits(&self) -> (usize, usize) {
        (self.outside.len(), self.ambiguous.len())
    }
}

/// The columns by which one row may refer to another, the user's own first.
pub(super) fn identifying_columns(roster: &Roster<'_>) -> Vec<usize> {
    let header = &roster.sheet.header;
    let headed = [USER, IDENTITY].into_iter().flat_map(|list| list.columns(header));
    let numbers = header.cells().positions(|heading| Topic::of(heading).is_person_number());
    std::iter::once(roster.user_column).chain(headed).chain(numbers).unique().collect()
}

/// The reading of a column that fits the most rows. Fails if two fit as well, and differ.
fn best_lines<'a>(roster: &Roster<'a>, column: usize, users: &Names) -> Result<ReportingLines<'a>> {
    let sheet = roster.sheet;
    let rows = roster.values(column, "has two managers")?;
    let by_column = |key: usize| {
        let directory = Directory::of(roster, key);
        ReportingLines::new(&rows, column, key, |cell| directory.find(cell))
    };
    let mut readings = Vec::new();
    match sheet.hints.columns(&sheet.header, "manager-key").filter(|keys| !keys.is_empty()) {
        Some(keys) => readings.extend(keys.into_iter().map(by_column)),
        None => {
            let get = |name: &str| users.get(&name_in(users, name));
            let find = |cell: &str| get(cell).or_else(|| get(id_beside_a_name(cell)?)).map(Some);
            readings.push(ReportingLines::new(&rows, column, roster.user_column, find));
            if readings[0].misfits() != (0, 0) || !MANAGER.has(sheet.heading(column)) {
                readings.extend(identifying_columns(roster).into_iter().map(by_column));
            }
        }
    }
    let mut best = readings.into_iter().min_set_by_key(ReportingLines::misfits);
    if let Some(other) = best.iter().find(|other| other.managers != best[0].managers) {
        let [heading, first, second] =
            [column, best[0].key, other.key].map(|column| sheet.heading(column));
        let cause = format!(
            "{heading:?} could refer to {first:?} or to {second:?}: say which with --column manager-key=HEADING"
        );
        return Err(sheet.error(&sheet.header, cause));
    }
    Ok(best.swap_remove(0))
}

/// Whether a constraint speaks of a level or a relation that the tree would give.
fn is_spoken_of(header: &Row, draft: &Draft) -> bool {
    // A column or a declaration may have taken the name.
    let is_derived = |name: &String| {
        Management::level_number(name).is_some()
            && draft.organization.levels.iter().all(|level| level.name != *name)
            && Hints::column_headed(header, name).is_none()
    };
    draft.level_names.iter().any(is_derived)
        || [SENIOR_TO, MANAGER_OF].into_iter().any(|name| {
            draft.relation_names.contains(name)
                && draft.organization.relations.iter().all(|relation| relation.name != name)
        })
}

/// Fails with a user who has another manager in an earlier file.
fn with_earlier_lines(
    mut managers: Vec<Option<User>>,
    earlier: Option<&Forest>,
    users: &Names,
) -> Result<Vec<Option<User>>, (User, String)> {
    for (user, manager) in managers.iter_mut().enumerate() {
        let Some(old) = earlier.and_then(|forest| forest.manager(user)) else { continue };
        let new = *manager.get_or_insert(old);
        if new != old {
            let [name, new, old] = [user, new, old].map(|user| quoted(&users.name(user)));
            return Err((
                user,
                format!("the manager of {name} is {new} here, and {old} in an earlier file"),
            ));
        }
    }
    Ok(managers)
}

/// The tree, with the lines that earlier files have given. `None` if this file adds nothing.
pub(super) fn read(
    roster: &Roster<'_>,
    other_files: &Others<'_>,
    draft: &Draft,
    notes: &mut Notes<'_>,
) -> Result<Option<Forest>> {
    let (sheet, users) = (roster.sheet, &draft.users);
    let named = sheet.hints.columns(&sheet.header, "manager");
    let free = notes.free_columns();
    // With yes and no, the column says who is a manager.
    let is_flag = |column| {
        sheet.cells(column).all(is_mark)
            && sheet
                .values(column)
                .any(|cell| cell.contains(char::is_alphabetic) && users.get(cell).is_none())
    };
    let [plain, others] = [MANAGER, SUPERIOR].map(|list| {
        list.columns(&sheet.header)
            .into_iter()
            .filter(|&column| free.contains(&column) && !is_flag(column))
            .collect_vec()
    });
    let is_spoken_of = is_spoken_of(&sheet.header, draft);
    let must_read = named.is_some() || !plain.is_empty() || is_spoken_of;
    let columns = named.clone().unwrap_or([plain, others].concat());
    let readings = columns.iter().map(|&column| (column, best_lines(roster, column, users)));
    let misfits = |(_, lines): &(usize, Result<ReportingLines<'_>>)| {
        lines.as_ref().map_or((usize::MAX, 0), ReportingLines::misfits)
    };
    let Some(reading) =
        readings.take_while_inclusive(|reading| misfits(reading) != (0, 0)).min_by_key(misfits)
    else {
        let cause = format!(
            "found the headings {}; the constraints need a manager column. Accepted in any spelling: {}, {}. Name another with --column manager=HEADING",
            sheet.header.listed(),
            MANAGER.listed(),
            SUPERIOR.listed()
        );
        let has_a_tree = draft.organization.management.is_some() || other_files.managers.is_some();
        let is_needed = is_spoken_of && !has_a_tree && other_files.are_all_read;
        return if is_needed { Err(sheet.error(&sheet.header, cause)) } else { Ok(None) };
    };
    if !must_read && misfits(&reading) != (0, 0) {
        return Ok(None);
    }
    let (column, lines) = reading;
    let ReportingLines { key, managers, outside, ambiguous } = lines?;
    let joined = with_earlier_lines(managers, other_files.managers.as_ref(), users);
    let forest = match joined.and_then(|managers| forest(managers, users)) {
        Ok(forest) => forest,
        Err(_) if !must_read => return Ok(None),
        Err((user, cause)) => {
            return Err(sheet.error(roster.rows_of(user).next().unwrap_or(&sheet.header), cause));
        }
    };
    for row in outside {
        let name = row.cell(column);
        notes.unknown(row.line, ("manager", name), || {
            crate::model::unknown("manager", name, sheet.values(key))
        });
    }
    for row in ambiguous.into_iter().unique_by(|row| row.cell(column)) {
        let cause = "could be either of two people: name a column that tells them apart with --column manager=HEADING";
        notes.doubt(row.line, format!("the manager {} {cause}", quoted(row.cell(column))));
    }
    if is_spoken_of {
        sheet.note_error_values(column, notes);
    }
    notes.assign(column, "manager", if named.is_some() { NAMED } else { "by its heading" });
    if free.contains(&key) {
        notes.assign(key, "manager-key", "it has the values by which managers are named");
    }
    Ok(Some(forest))
}
