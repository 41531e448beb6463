//! Staff from a CSV file: a user column, and optional role, manager, status and unit columns.

mod managers;
mod roles;
mod sheet;
mod status;
mod units;

use std::cmp::Reverse;

use itertools::Itertools;

use self::sheet::Sheet;
use super::Source;
use super::draft::Draft;
use super::sheet::headings::{
    Hints, IDENTITY, MANAGER, MAYBE_ROLE, ROLE, SUPERIOR, wanted_for_the_user,
};
use super::sheet::rows::Row;
use super::sheet::table::{Table, folded, name_in};
use crate::error::Result;
use crate::model::{Management, Names, Rights, SENIOR_TO, quoted, unknown};

/// What a hint can name a column for. Any other word is the name of a level.
const PURPOSES: [&str; 7] =
    ["user", "step", "role", "manager", "manager-key", "status", "disabled"];

pub(super) struct StaffFile<'a> {
    source: &'a Source,
    hints: &'a Hints,
    table: Table,
    user_column: usize,
}

impl<'a> StaffFile<'a> {
    pub(super) fn read(source: &'a Source, hints: &'a Hints, users: &Names) -> Result<Self> {
        let is_header = |row: &Row| !hints.user_columns(row).is_empty();
        let table = Table::find(source, is_header, |cell| hints.is_heading(cell))?
            .ok_or_else(|| Table::missing_header(source, &wanted_for_the_user()))?;
        table.check_shape(source, None)?;
        if let Some((_, twice)) = table.header.filled().duplicates_by(|cell| folded(cell.1)).next()
        {
            return Err(source.error(table.header.line, format!("duplicate column {twice:?}")));
        }
        // Of several that could be, it is the one that has the instance's names, and no gaps.
        let fit = |&column: &usize| {
            let cells = table.rows.iter().map(|row| row.cell(column));
            let known = cells.clone().filter(|cell| users.get(&name_in(users, cell)).is_some());
            (Reverse(known.count()), cells.clone().any(str::is_empty))
        };
        let user_column =
            hints.user_columns(&table.header).into_iter().min_by_key(fit).unwrap_or(0);
        match table.rows.iter().find(|row| row.cell(user_column).is_empty()) {
            Some(row) => Err(source.error(row.line, "the row has no user")),
            None => Ok(Self { source, hints, table, user_column }),
        }
    }

    pub(super) fn header(&self) -> &Row {
        &self.table.header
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
        let (source, header, user_column) = (self.source, self.header(), self.user_column);
        let rows = self.table.rows.iter().map(|row| {
            let user = draft.users.find(&name_in(&draft.users, row.cell(user_column)));
            Ok((user.map_err(|cause| source.error(row.line, cause))?, row))
        });
        let rows = rows.collect::<Result<_>>()?;
        let sheet = &Sheet { source, header, rows, user_column, users: draft.users.len() };
        let levels = self.levels(draft)?;
        let is_free = |column: &usize| levels[*column].is_none() && *column != user_column;
        let role_columns = self.apply_roles(sheet, is_free, draft)?;
        let mut used =
            [vec![user_column], role_columns.clone(), self.apply_managers(sheet, is_free, draft)?]
                .concat();
        used.extend(self.apply_statuses(sheet, is_free, draft)?);
        let mut unused = Vec::new();
        for (column, heading) in header.filled() {
            match &levels[column] {
                Some(name) => units::apply(sheet, column, name, draft)?,
                // Namesakes would otherwise become one user with the roles of both.
                None if IDENTITY.has(heading) && !role_columns.is_empty() => {
                    sheet.values(
                        column,
                        &format!("may be two people, with these for {heading:?}"),
                    )?;
                }
                None => {}
            }
            let is_asked_for =
                levels[column].as_ref().is_some_and(|name| draft.level_names.contains(name));
            if !is_asked_for && !used.contains(&column) {
                unused.push(quoted(heading));
                if levels[column].is_none() {
                    // It is kept as a level for `convert`, unless it differs from role to role.
                    units::apply(sheet, column, &folded(heading), draft).or_else(|error| {
                        if role_columns.is_empty() { Err(error) } else { Ok(()) }
                    })?;
                }
            }
        }
        if !unused.is_empty() {
            let cause = format!(
                "nothing uses the column(s) {}; --column can name one for the role, manager or status",
                unused.join(", ")
            );
            draft.warnings.insert(0, source.warning(header.line, cause));
        }
        // A user has several rows only to hold several roles.
        let roles = |row: &'_ Row| {
            role_columns.iter().map(|&column| row.cell(column).to_owned()).collect_vec()
        };
        match sheet.rows.iter().duplicates_by(|(user, row)| (*user, roles(row))).next() {
            Some((_, row)) => {
                Err(sheet.error(row, format!("duplicate user {:?}", row.cell(user_column))))
            }
            None => Ok(()),
        }
    }

    /// By column: the level of the instance that it is.
    fn levels(&self, draft: &Draft) -> Result<Vec<Option<String>>> {
        let header = self.header();
        let meant = |(column, heading): (usize, &String)| {
            let is_special = column == self.user_column
                || MANAGER.has(heading)
                || matches!(folded(heading).as_str(), "" | "role" | "roles");
            units::level_meant(draft, heading).filter(|_| !is_special)
        };
        let mut levels = header.cells.iter().enumerate().map(meant).collect_vec();
        for (name, heading) in
            self.hints.columns.iter().filter(|hint| !PURPOSES.contains(&hint.0.as_str()))
        {
            let level = units::level_meant(draft, name).ok_or_else(|| {
                let known =
                    PURPOSES.into_iter().chain(draft.level_names.iter().map(String::as_str));
                crate::Error::Usage(format!(
                    "--column: {}",
                    unknown("purpose or level", name, known)
                ))
            })?;
            levels.iter_mut().for_each(|other| _ = other.take_if(|other| *other == level));
            if let Some(column) = Hints::column_headed(header, heading) {
                levels[column] = Some(level);
            }
        }
        match levels.iter().flatten().duplicates().next() {
            Some(name) => {
                Err(self.source.error(header.line, format!("two columns are the level {name:?}")))
            }
            None => Ok(levels),
        }
    }

    /// Returns the columns used.
    fn apply_roles(
        &self,
        sheet: &Sheet<'_>,
        is_free: impl Fn(&usize) -> bool,
        draft: &mut Draft,
    ) -> Result<Vec<usize>> {
        let named = self.hints.columns(sheet.header, "role");
        let mut columns = named
            .clone()
            .unwrap_or_else(|| ROLE.columns(sheet.header).into_iter().filter(&is_free).collect());
        let is_sure = named.is_some() || !columns.is_empty();
        if !is_sure {
            let defined = roles::Defined::new(&draft.organization.roles);
            let has_a_role = |&column: &usize| {
                sheet
                    .rows
                    .iter()
                    .flat_map(|(_, row)| defined.in_cell(row.cell(column)))
                    .any(|role| role.is_ok())
            };
            columns.extend(
                MAYBE_ROLE.columns(sheet.header).into_iter().filter(&is_free).find(has_a_role),
            );
            draft.warnings.extend(columns.iter().map(|&column| {
                let cause = format!(
                    "the column {:?} is taken for the role, since it names the instance's roles",
                    sheet.header.cell(column)
                );
                self.source.warning(sheet.header.line, cause)
            }));
        }
        // Beside the first, a column may be the same roles by another kind of name.
        for (at, &column) in columns.iter().enumerate() {
            roles::apply(sheet, column, is_sure && (at == 0 || named.is_some()), draft)?;
        }
        Ok(columns)
    }

    /// Returns the columns used.
    fn apply_managers(
        &self,
        sheet: &Sheet<'_>,
        is_free: impl Fn(&usize) -> bool,
        draft: &mut Draft,
    ) -> Result<Vec<usize>> {
        let (named, plain) =
            (self.hints.columns(sheet.header, "manager"), MANAGER.columns(sheet.header));
        // A column or a declaration may have taken a name that the tree would give.
        let is_derived = |name: &String| {
            Management::level_number(name).is_some()
                && draft.organization.levels.iter().all(|level| level.name != *name)
                && Hints::column_headed(sheet.header, name).is_none()
        };
        let is_spoken_of = draft.level_names.iter().any(is_derived)
            || draft.relation_names.contains(SENIOR_TO)
                && draft.organization.relations.iter().all(|own| own.name != SENIOR_TO);
        let is_needed = is_spoken_of && draft.organization.management.is_none();
        let must_read = named.is_some() || !plain.is_empty() || is_spoken_of;
        let others = SUPERIOR.columns(sheet.header).into_iter().filter(is_free);
        let mut first_error = None;
        for column in named.unwrap_or_else(|| plain.into_iter().chain(others).collect()) {
            let keys = self.hints.columns(sheet.header, "manager-key");
            match managers::read(sheet, column, keys, &draft.users) {
                Ok((forest, key)) => {
                    let management = &mut draft.organization.management;
                    let grouping = management.as_ref().map(|old| old.grouping).unwrap_or_default();
                    *management = Some(Management { forest, grouping });
                    return Ok(vec![column, key]);
                }
                Err(error) => _ = first_error.get_or_insert(error),
            }
        }
        let missing = || {
            let cause = format!(
                "found the headings {}; the constraints need a manager column. Accepted in any spelling: {}, {}. Name another with --column manager=HEADING",
                sheet.header.listed(),
                MANAGER.0,
                SUPERIOR.0
            );
            is_needed.then(|| sheet.error(sheet.header, cause))
        };
        first_error.filter(|_| must_read).or_else(missing).map_or(Ok(Vec::new()), Err)
    }

    /// Takes all rights and roles from inactive accounts. Returns the columns used.
    fn apply_statuses(
        &self,
        sheet: &Sheet<'_>,
        is_free: impl Fn(&usize) -> bool,
        draft: &mut Draft,
    ) -> Result<Vec<usize>> {
        let columns = status::columns(sheet, self.hints, |column| !is_free(&column));
        let inactive = status::inactive_users(sheet, &columns, self.hints)?;
        if !inactive.is_empty() {
            status::check_spelling(sheet, &inactive, &draft.users)?;
            let organization = &mut draft.organization;
            for role in &mut organization.roles {
                role.users.retain(|user| inactive.binary_search(user).is_err());
            }
            let everything = || Rights::everything(draft.steps.len(), draft.users.len());
            organization
                .direct_rights
                .get_or_insert_with(everything)
                .revoke_all(inactive.iter().copied());
            organization.availability.advance(&[], &inactive);
            let count = format!(
                "{}: {} account(s) marked as disabled, inactive or terminated get no step: {}",
                self.source.name,
                inactive.len(),
                draft.users.phrase(&inactive)
            );
            draft.warnings.insert(0, count);
        }
        Ok(columns.into_iter().map(|column| column.0).collect())
    }
}
