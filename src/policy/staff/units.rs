//! Columns that divide the users into units.

use std::borrow::Cow;

use itertools::Itertools;

use super::roster::Roster;
use crate::error::{Error, Result};
use crate::format::draft::Draft;
use crate::io::table::{folded, spaced};
use crate::model::{BearsOn, Level, User, unknown};
use crate::policy::sheet::Sheet;
use crate::policy::sheet::headings::{MANAGER, key};
use crate::policy::sheet::hints::{Hints, PURPOSES, YIELD_TO_LEVELS};
use crate::policy::sheet::notes::Notes;
use crate::policy::sheet::values::is_null;

/// The level of the instance that a heading means, in whatever spelling.
fn level_meant(draft: &Draft, heading: &str) -> Option<String> {
    let declared = draft.organization.levels.iter().map(|level| &level.name);
    let mut lacking = draft.level_names.iter().filter(|name| !declared.clone().contains(name));
    let mut all = draft.level_names.iter().chain(declared.clone());
    all.find(|name| folded(name) == folded(heading))
        .or_else(|| lacking.find(|name| !key(name).is_empty() && key(name) == key(heading)))
        .cloned()
}

/// The columns that are levels of the instance, with the levels' names.
pub(super) fn level_columns(
    sheet: &Sheet<'_>,
    draft: &Draft,
    notes: &Notes<'_>,
) -> Result<Vec<(usize, String)>> {
    let meant = |column: usize| {
        let heading = sheet.heading(column);
        let is_special =
            MANAGER.has(heading) || matches!(folded(heading).as_str(), "role" | "roles");
        Some((column, level_meant(draft, heading).filter(|_| !is_special)?))
    };
    let mut levels = notes.free_columns().into_iter().filter_map(meant).collect_vec();
    for (name, heading) in &sheet.hints.columns {
        let is_purpose = PURPOSES.contains(&name.as_str());
        match level_meant(draft, name) {
            Some(level) if !is_purpose || YIELD_TO_LEVELS.contains(&name.as_str()) => {
                let column = Hints::column_headed(&sheet.header, heading);
                if column.is_none() && !heading.is_empty() {
                    // The hint is about another file.
                    continue;
                }
                levels.retain(|(old_column, old_level)| {
                    *old_level != level && Some(*old_column) != column
                });
                levels.extend(column.map(|column| (column, level)));
            }
            _ if is_purpose => {}
            _ => {
                let known =
                    PURPOSES.into_iter().chain(draft.level_names.iter().map(String::as_str));
                return Err(Error::Usage(format!(
                    "--column: {}",
                    unknown("purpose or level", name, known)
                )));
            }
        }
    }
    match levels.iter().map(|(_, name)| name).duplicates().next() {
        Some(name) => {
            Err(sheet.error(&sheet.header, format!("two columns are the level {name:?}")))
        }
        None => Ok(levels),
    }
}

/// A column of some staff file that has the units of a level.
pub(super) struct UnitColumn<'a> {
    pub(super) level: String,
    pub(super) roster: &'a Roster<'a>,
    pub(super) column: usize,
}

impl<'a> UnitColumn<'a> {
    fn unit_of(&self, user: User) -> Option<Cow<'a, str>> {
        let mut cells = self.roster.rows_of(user).map(|row| row.cell(self.column));
        cells.find(|cell| !is_null(cell)).map(spaced)
    }
}

/// A column as a level, together with those of the `earlier` ones that have the same level. It is added
/// to those.
pub(super) fn read<'a>(
    this: UnitColumn<'a>,
    earlier: &mut Vec<UnitColumn<'a>>,
    draft: &Draft,
    notes: &mut Notes<'_>,
) -> Result<Level> {
    let UnitColumn { level: ref name, roster, column } = this;
    let sheet = roster.sheet;
    let rows = roster
        .values(column, &format!("is in two units of the level {:?}", sheet.heading(column)))?;
    let alike = earlier.iter().filter(|other| other.level == *name).collect_vec();
    if draft.level_names.contains(name) {
        sheet.note_error_values(column, notes);
        let units = rows.iter().flatten().unique_by(|row| spaced(row.cell(column)));
        let respelt = units.clone().duplicates_by(|row| folded(row.cell(column))).next();
        let unknown = units.clone().find(|row| is_null(row.cell(column)));
        let remarks = [
            respelt.map(|row| (row, "is also spelt in another case: they count as two units")),
            unknown.map(|row| (row, "is taken for none: each such user is a unit alone")),
        ];
        for (row, remark) in remarks.into_iter().flatten() {
            notes.assume(
                row.line,
                BearsOn::Both,
                format!("the unit {:?} {remark}", row.cell(column)),
            );
        }
    }
    let mut units = Vec::new();
    for (user, row) in rows.into_iter().enumerate() {
        let old = alike.iter().find_map(|other| other.unit_of(user));
        let new = row.map(|row| spaced(row.cell(column))).filter(|unit| !is_null(unit));
        if let (Some(old), Some(new), Some(row)) = (&old, &new, row)
            && old != new
            && draft.level_names.contains(name)
        {
            let user = row.cell(roster.user_column);
            let cause =
                format!("the {name} of {user:?} is {new:?} here, and {old:?} in an earlier file");
            return Err(sheet.error(row, cause));
        }
        units.push(old.or(new));
    }
    let level = Level::from_partial_keys(name, units);
    earlier.push(this);
    Ok(level)
}
