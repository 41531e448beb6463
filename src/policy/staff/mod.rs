//! Staff from a sheet: a user column, and optional role, manager, status and unit columns.
//!
//! A [`StaffFile`] is opened before the instance is read, since it adds users. What all the files say
//! of them is then joined into one [`Staff`], and only that is applied.

mod apply;
mod approvers;
mod full_names;
mod join;
mod ldap;
mod managers;
mod persons;
mod roles;
mod roster;
mod units;
mod user_column;

use itertools::Itertools;

pub(super) use self::apply::Staff;
use self::approvers::StandIns;
use self::join::Others;
use self::roster::Roster;
use self::units::UnitColumn;
use super::sheet::body::Key;
use super::sheet::continued::fill_down;
use super::sheet::headings::MAYBE_ROLE;
use super::sheet::hints::Hints;
use super::sheet::notes::Notes;
use super::sheet::presence::{Presence, RowCount};
use super::sheet::reading::Remark;
use super::sheet::values::is_nobody;
use super::sheet::{Sheet, newcomers};
use crate::error::Result;
use crate::format::draft::{Declared, Draft};
use crate::io::rows::Row;
use crate::io::table::{folded, name_in};
use crate::model::{BearsOn, Management, Names, as_set, quoted, unknown};

pub(super) struct StaffFile<'a> {
    sheet: Sheet<'a>,
    user_column: usize,
    /// How many users the instance and the earlier files list. They come first.
    listed: usize,
}

impl<'a> StaffFile<'a> {
    /// `is_named_elsewhere` knows the names that the files have which are opened later.
    pub(super) fn open(
        hints: &'a Hints,
        declared: Declared<'_>,
        is_named_elsewhere: impl Fn(&str) -> bool,
        notes: &mut Notes<'a>,
    ) -> Result<Self> {
        let users = declared.users;
        let mut table = user_column::find_table(notes.source, hints, users)?;
        let (column, why) =
            user_column::choose(notes.source, &table, hints, users, is_named_elsewhere)?;
        let only_gives_roles = roles::only_gives_roles(&table.header, hints, declared.roles);
        fill_down(&mut table, column, only_gives_roles, hints, notes);
        let is_known = |cell: &str| users.get(&name_in(users, cell)).is_some();
        let mut sheet = Sheet::new(
            table,
            &Key { column, is_known: &is_known, adds_people: true },
            hints,
            notes,
        )?;
        for row in sheet
            .rows
            .extract_if(.., |row| is_nobody(row.cell(column)) && !is_known(row.cell(column)))
        {
            notes.mismatch(row.line, "the row has no user".into());
        }
        notes.assign(column, "user", why);
        notes.reading.form = "a person each".into();
        Ok(Self { sheet, user_column: column, listed: users.len() })
    }

    pub(super) fn header(&self) -> &Row {
        &self.sheet.header
    }

    /// The staff who are not among the `users`.
    pub(super) fn newcomers(&self, users: &Names, notes: &mut Notes<'_>) -> Vec<String> {
        let named = self.sheet.rows.iter().map(|row| (row.line, row.cell(self.user_column)));
        let new = newcomers(named, users, notes);
        if let Some((line, name)) = new.first().filter(|_| users.len() > 0) {
            let cause = format!(
                "{}. It is added, as is every user ({} in all) whom no file before this one lists",
                unknown("user", name, users.iter()),
                new.len()
            );
            notes.warn(*line, cause);
        }
        new.into_iter().map(|(_, name)| name).collect()
    }

    fn roster(&self, users: &Names) -> Result<Roster<'_>> {
        let sheet = &self.sheet;
        let owner = |row: &Row| {
            users
                .find(&name_in(users, row.cell(self.user_column)))
                .map_err(|cause| sheet.error(row, cause))
        };
        let owners = sheet.rows.iter().map(owner).try_collect()?;
        Ok(Roster::new(sheet, self.user_column, owners, users.len()))
    }

    /// What this file says. Its managers and its levels take in those of the earlier files.
    fn read<'r>(
        &self,
        roster: &'r Roster<'r>,
        others: &mut Others<'r>,
        draft: &Draft,
        notes: &mut Notes<'_>,
    ) -> Result<Staff> {
        let sheet = roster.sheet;
        let levels = units::level_columns(sheet, draft, notes)?;
        for (column, name) in &levels {
            notes.assign(*column, "level", format!("the instance has the level {}", quoted(name)));
        }
        let stand_ins = StandIns::read(roster, &draft.users, notes);
        let memberships = roles::read(sheet, &draft.organization.roles, others.role_table, notes);
        let role_columns = notes.columns_for("role");
        // A user has several rows only to hold several roles, or one for several periods.
        let per_row = [role_columns.clone(), MAYBE_ROLE.columns(&sheet.header)].concat();
        let named_roles = as_set(memberships.iter().map(|&(_, role)| role));
        let mut staff = Staff { named_roles, stand_ins, ..Staff::default() };
        staff.managers = managers::read(roster, others, draft, notes)?;
        let mut presence =
            Presence::read(sheet, &levels.iter().map(|&(column, _)| column).collect_vec(), notes);
        let has_periods = presence.tells_rows_apart() && !per_row.is_empty();
        let assigns_roles = others.first_header.is_some()
            && !role_columns.is_empty()
            && presence.dates_assignments();
        let rows_are = if assigns_roles { RowsAre::Assignments } else { RowsAre::People };
        let lapsed = judge(roster, rows_are, &mut presence, &mut staff, notes);
        presence.note_doubts(self.user_column, notes);
        let holds =
            |&(row, _): &(usize, usize)| lapsed.binary_search(&sheet.rows[row].line).is_err();
        staff.memberships = memberships
            .into_iter()
            .filter(holds)
            .map(|(row, role)| {
                let (user, _) = roster.rows[row];
                (user, role)
            })
            .collect();
        self.check_people(roster, &mut staff, others, draft, notes);
        for (column, name) in &levels {
            draft.check_level_name(name).map_err(|cause| sheet.error(&sheet.header, cause))?;
            let column = UnitColumn { level: name.clone(), roster, column: *column };
            staff.levels.push(units::read(column, &mut others.unit_columns, draft, notes)?);
        }
        // The other columns are kept as levels for `convert`, unless they differ from role to role.
        let unused = notes.free_columns();
        for &column in unused.iter().chain(&notes.columns_for("person")) {
            let name = folded(sheet.heading(column));
            let is_free = levels.iter().all(|(_, taken)| *taken != name);
            if is_free
                && draft.check_level_name(&name).is_ok()
                && Management::level_number(&name).is_none()
            {
                let column = UnitColumn { level: name, roster, column };
                match units::read(column, &mut others.unit_columns, draft, notes) {
                    Err(error) if per_row.is_empty() && notes.reading.doubts.is_empty() => {
                        return Err(error);
                    }
                    level => staff.levels.extend(level),
                }
            }
        }
        let idle = levels
            .iter()
            .filter(|(_, name)| !draft.level_names.contains(name))
            .map(|&(column, _)| column);
        let (named, full_names) = full_names::read(roster, &unused);
        staff.full_names = full_names;
        let unused = unused
            .into_iter()
            .filter(|column| !named.contains(column))
            .chain(idle)
            .sorted()
            .map(|column| quoted(sheet.heading(column)))
            .join(", ");
        if !unused.is_empty() {
            let cause = format!(
                "nothing uses the column(s) {unused}; --column can name one for the role, manager or status"
            );
            notes.warn(sheet.header.line, cause);
        }
        if let Some(&column) = role_columns.first().filter(|_| draft.organization.roles.is_empty())
        {
            let heading = quoted(sheet.heading(column));
            let cause = format!("{heading} holds roles, but the instance defines none");
            match draft.organization.direct_rights {
                Some(_) => notes.warn(sheet.header.line, cause + ", so they grant nothing"),
                None => notes.assume(
                    sheet.header.line,
                    BearsOn::Sat,
                    cause + ", and no rights either, so everybody may do everything. Give the roles' steps with --rights",
                ),
            }
        }
        let roles =
            |row: &'_ Row| per_row.iter().map(|&column| row.cell(column).to_owned()).collect_vec();
        let may_repeat = !roster.has_repeats() || has_periods || !notes.reading.doubts.is_empty();
        let rows = roster.rows.iter().filter(|_| !may_repeat);
        match rows.duplicates_by(|(user, row)| (*user, roles(row))).next() {
            Some((_, row)) => {
                Err(sheet.error(row, format!("duplicate user {:?}", row.cell(self.user_column))))
            }
            None => Ok(staff),
        }
    }

    /// Sees to it that the file's people and the instance's users are the same ones.
    fn check_people(
        &self,
        roster: &Roster<'_>,
        staff: &mut Staff,
        others: &Others<'_>,
        draft: &Draft,
        notes: &mut Notes<'_>,
    ) {
        let (sheet, users) = (&self.sheet, &draft.users);
        let columns = [notes.free_columns(), notes.columns_for("manager-key")].concat();
        if roster.has_repeats() {
            persons::check_namesakes(roster, &columns, notes);
        }
        let is_active = |user| !staff.inactive.contains_key(&user);
        staff.accounts_of_one_person =
            persons::accounts_of_one_person(roster, &columns, is_active, draft, notes);
        let has_rights = draft.has_rights();
        let matters = |user| {
            user >= self.listed
                && (!is_active(user) || has_rights[user] || !staff.named_roles.is_empty())
        };
        persons::check_spellings(roster, users, matters, notes);
        let has_no_known_user =
            self.listed > 0 && (0..self.listed).all(|user| roster.rows_of(user).len() == 0);
        // Files with the same headings are parts of one list, and need have nobody in common.
        let risk = match others.first_header {
            Some(first) if first.cells().eq(sheet.header.cells()) => None,
            Some(_) => {
                Some("no row is a user of the files before this one, so the tables do not join")
            }
            None if staff.inactive.is_empty() => None,
            None => Some(
                "no row is a user of the instance, so those who are inactive may be its users by other names",
            ),
        };
        if let Some(risk) = risk
            && has_no_known_user
            && sheet.hints.columns(&sheet.header, "user").is_none()
        {
            let cause = format!(
                "{risk}. Name the column that has their names, or confirm this one with {}",
                sheet.option("user", self.user_column)
            );
            notes.doubt(sheet.header.line, cause);
        }
    }
}

/// What it means if all the rows about somebody have run out.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RowsAre {
    /// That person has left.
    People,
    /// That person has none of this file's roles, and an earlier file knows the rest.
    Assignments,
}

/// Finds who is inactive. Returns the lines, ascending, of other people's rows that no longer hold.
fn judge<'a>(
    roster: &Roster<'a>,
    rows_are: RowsAre,
    presence: &mut Presence<'a>,
    staff: &mut Staff,
    notes: &mut Notes<'_>,
) -> Vec<usize> {
    let mut lapsed = Vec::new();
    for user in (0..roster.users).filter(|&user| roster.rows_of(user).len() > 0) {
        let rows = roster.rows_of(user).collect_vec();
        let count = match rows_are {
            RowsAre::Assignments => RowCount::OneForEachRole,
            RowsAre::People if rows.len() == 1 => RowCount::TheOnlyOne,
            RowsAre::People => RowCount::MaybeSeveral,
        };
        let absence = presence.of_person(&rows, count).or_else(|| {
            let mut ended = rows.iter().filter_map(|row| presence.of_row(row)).collect_vec();
            if ended.len() == rows.len() && rows_are == RowsAre::People {
                return ended.pop();
            }
            for (line, text) in ended {
                lapsed.push(line);
                notes.reading.passed_over.push(Remark { line, text });
            }
            None
        });
        staff.inactive.extend(absence.map(|(line, why)| (user, notes.source.warning(line, why))));
    }
    as_set(lapsed)
}
