//! Staff from a CSV file: a user column, and optional role, manager and unit columns.

use itertools::Itertools;

use super::Source;
use super::draft::{Draft, forest};
use super::rows::Row;
use super::table::{Table, USER, folded, name_in};
use crate::error::Result;
use crate::model::{Level, Management, Names, User, as_set, nearest, unknown};

const ROLE: [&str; 2] = ["role", "roles"];
const MANAGER: [&str; 2] = ["manager", "reports to"];

/// From this likeness on, an unknown name is taken for a slip and not for something new.
const LIKELY_SLIP: f64 = 0.7;

pub(super) struct StaffFile<'a> {
    source: &'a Source,
    table: Table,
    user_column: usize,
}

impl<'a> StaffFile<'a> {
    pub(super) fn read(source: &'a Source) -> Result<Self> {
        let is_heading =
            |cell: &str| USER.iter().chain(&ROLE).chain(&MANAGER).contains(&folded(cell).as_str());
        let table = Table::find(source, |row| row.column(&USER).is_some(), is_heading)?
            .ok_or_else(|| Table::missing_header(source, "expected a \"user\" column"))?;
        table.check_shape(source, None)?;
        if let Some(twice) = table
            .header
            .cells
            .iter()
            .filter(|cell| !cell.is_empty())
            .duplicates_by(|cell| folded(cell))
            .next()
        {
            return Err(source.error(table.header.line, format!("duplicate column {twice:?}")));
        }
        let user_column = table.header.column(&USER).unwrap_or(0);
        match table.rows.iter().find(|row| row.cell(user_column).is_empty()) {
            Some(row) => Err(source.error(row.line, "the row has no user")),
            None => Ok(Self { source, table, user_column }),
        }
    }

    /// The staff whom the instance does not list, and a warning if it lists others.
    pub(super) fn newcomers(&self, users: &Names) -> (Vec<String>, Option<String>) {
        let named = self
            .table
            .rows
            .iter()
            .map(|row| (row.line, name_in(users, row.cell(self.user_column))));
        let new: Vec<_> = named.filter(|(_, name)| users.get(name).is_none()).collect();
        let warning = new.first().filter(|_| users.len() > 0).map(|(line, name)| {
            let cause = format!(
                "{}. It is added, as is every user ({} in all) whom the instance does not list",
                unknown("user", name, users.iter()),
                new.len()
            );
            self.source.warning(*line, cause)
        });
        (new.into_iter().map(|(_, name)| name.into_owned()).collect(), warning)
    }

    pub(super) fn apply(&self, draft: &mut Draft) -> Result<()> {
        let header = &self.table.header;
        let (role_column, manager_column) = (header.column(&ROLE), header.column(&MANAGER));
        let rows: Vec<(User, &Row)> = self
            .table
            .rows
            .iter()
            .map(|row| Ok((self.user(draft, row, self.user_column)?, row)))
            .collect::<Result<_>>()?;
        if let Some(column) = role_column {
            self.apply_roles(draft, &rows, column)?;
        }
        if let Some(column) = manager_column {
            let lines = self.values(&rows, column, draft.users.len())?;
            let manager = lines
                .iter()
                .map(|row| row.map(|row| self.user(draft, row, column)).transpose())
                .try_collect()?;
            let forest = forest(manager, &draft.users).map_err(|(user, cause)| {
                self.source.error(lines[user].map_or(1, |row| row.line), cause)
            })?;
            let grouping = draft
                .organization
                .management
                .as_ref()
                .map(|management| management.grouping)
                .unwrap_or_default();
            draft.organization.management = Some(Management { forest, grouping });
        }
        let special = [Some(self.user_column), role_column, manager_column];
        for (column, heading) in
            header.cells.iter().enumerate().filter(|(column, heading)| {
                !special.contains(&Some(*column)) && !heading.is_empty()
            })
        {
            // A heading in another case still means the level that the instance speaks of.
            let mut spoken_of = draft
                .level_names
                .iter()
                .chain(draft.organization.levels.iter().map(|level| &level.name));
            let name = spoken_of
                .find(|name| folded(name) == folded(heading))
                .cloned()
                .unwrap_or_else(|| folded(heading));
            draft.check_level_name(&name).map_err(|cause| self.source.error(header.line, cause))?;
            let units = self.values(&rows, column, draft.users.len())?;
            draft.warnings.extend(self.spelt_two_ways(&units, column));
            draft.organization.levels.retain(|level| level.name != name);
            let key =
                |row: &Option<&Row>| row.map(|row| row.cell(column).split_whitespace().join(" "));
            draft.organization.levels.push(Level::from_partial_keys(&name, units.iter().map(key)));
        }
        // A user has several rows only to hold several roles.
        match rows
            .iter()
            .duplicates_by(|(user, row)| (*user, role_column.map(|column| row.cell(column))))
            .next()
        {
            Some((_, row)) => Err(self
                .source
                .error(row.line, format!("duplicate user {:?}", row.cell(self.user_column)))),
            None => Ok(()),
        }
    }

    fn user(&self, draft: &Draft, row: &Row, column: usize) -> Result<User> {
        draft
            .users
            .find(&name_in(&draft.users, row.cell(column)))
            .map_err(|cause| self.source.error(row.line, cause))
    }

    /// For each user, a row that fills the column. A user's rows must not contradict each other.
    fn values<'r>(
        &self,
        rows: &[(User, &'r Row)],
        column: usize,
        users: usize,
    ) -> Result<Vec<Option<&'r Row>>> {
        let mut values = vec![None; users];
        for &(user, row) in rows.iter().filter(|(_, row)| !row.cell(column).is_empty()) {
            let first: &Row = values[user].get_or_insert(row);
            if first.cell(column) != row.cell(column) {
                let (user, heading) = (row.cell(self.user_column), self.table.header.cell(column));
                let clash = if self.table.header.column(&MANAGER) == Some(column) {
                    "has two managers".into()
                } else {
                    format!("is in two units of the level {heading:?}")
                };
                return Err(self.source.error(
                    row.line,
                    format!(
                        "the user {user:?} {clash}: {:?} and {:?}",
                        first.cell(column),
                        row.cell(column)
                    ),
                ));
            }
        }
        Ok(values)
    }

    fn spelt_two_ways(&self, units: &[Option<&Row>], column: usize) -> Option<String> {
        let row = units
            .iter()
            .flatten()
            .unique_by(|row| row.cell(column).split_whitespace().join(" "))
            .duplicates_by(|row| folded(row.cell(column)))
            .next()?;
        Some(self.source.warning(
            row.line,
            format!(
                "the unit {:?} is also spelt in another case: they count as two units",
                row.cell(column)
            ),
        ))
    }

    fn apply_roles(&self, draft: &mut Draft, rows: &[(User, &Row)], column: usize) -> Result<()> {
        let mut undefined = Vec::new();
        for &(user, row) in rows {
            let cell = row.cell(column);
            let whole = draft.role_mut(cell).is_some();
            for name in cell
                .split(|c| !whole && matches!(c, ';' | '|' | ','))
                .map(|name| name.split_whitespace().join(" "))
            {
                match draft.role_mut(if whole { cell } else { &name }) {
                    Some(role) => role.users.push(user),
                    None if name.is_empty() => {}
                    None => undefined.push((row.line, name)),
                }
            }
        }
        for role in &mut draft.organization.roles {
            role.users = as_set(role.users.drain(..));
        }
        let defined = || draft.organization.roles.iter().map(|role| role.name.as_str());
        for (line, name) in undefined.iter().unique_by(|entry| &entry.1) {
            if nearest(name, defined()).is_some_and(|(_, likeness)| likeness >= LIKELY_SLIP) {
                return Err(self.source.error(*line, unknown("role", name, defined())));
            }
            draft.warnings.push(self.source.warning(
                *line,
                format!("the instance does not define the role {name:?}, so it grants nothing"),
            ));
        }
        Ok(())
    }
}
