//! Several staff files as one, joined by user. An HR export may say who has left, and another table who
//! has which role.

use itertools::Itertools;

use super::roster::Roster;
use super::units::UnitColumn;
use super::{Staff, StaffFile, roles};
use crate::error::Result;
use crate::format::draft::Draft;
use crate::io::rows::Row;
use crate::model::{Assumed, BearsOn, Forest, User};
use crate::policy::sheet::notes::Notes;

/// What the reading of one file has to know of the other staff files.
pub(super) struct Others<'a> {
    /// `None` while the first file is being read.
    pub(super) first_header: Option<&'a Row>,
    pub(super) are_all_read: bool,
    /// The name of a file whose heading says that it has the roles.
    pub(super) role_table: Option<&'a str>,
    /// What the earlier files have said.
    pub(super) managers: Option<Forest>,
    pub(super) unit_columns: Vec<UnitColumn<'a>>,
}

impl Staff {
    /// There must be a file. `notes` are by file.
    pub(in crate::policy) fn join(
        files: &[StaffFile<'_>],
        notes: &mut [Notes<'_>],
        draft: &Draft,
    ) -> Result<Self> {
        let rosters: Vec<_> = files.iter().map(|file| file.roster(&draft.users)).try_collect()?;
        let role_table = files
            .iter()
            .zip(&*notes)
            .find(|(file, notes)| !roles::headed_columns(&file.sheet, notes).is_empty());
        let mut others = Others {
            first_header: None,
            are_all_read: false,
            role_table: role_table.map(|(file, _)| &*file.sheet.source.name),
            managers: None,
            unit_columns: Vec::new(),
        };
        let mut joined = Self::default();
        for (position, (file, roster)) in files.iter().zip(&rosters).enumerate() {
            others.are_all_read = position + 1 == files.len();
            let mut staff = file.read(roster, &mut others, draft, &mut notes[position])?;
            others.first_header = Some(files[0].header());
            others.managers = staff.managers.take().or(others.managers);
            joined.take_in(staff);
        }
        joined.managers = others.managers;
        joined.settle_the_unlisted(&rosters, files[0].listed, draft, &mut notes[0]);
        Ok(joined)
    }

    fn take_in(&mut self, later: Self) {
        self.memberships.extend(later.memberships);
        self.stand_ins.approvers.extend(later.stand_ins.approvers);
        self.stand_ins.deputies.extend(later.stand_ins.deputies);
        self.named_roles.extend(later.named_roles);
        self.accounts_of_one_person.extend(later.accounts_of_one_person);
        for (user, why) in later.inactive {
            self.inactive.entry(user).or_insert(why);
        }
        self.levels.retain(|old| later.levels.iter().all(|new| new.name != old.name));
        self.levels.extend(later.levels);
        if self.full_names.is_empty() {
            self.full_names = later.full_names;
        } else {
            let names = self.full_names.iter_mut().zip(later.full_names);
            names.filter(|(old, _)| old.is_empty()).for_each(|(old, new)| *old = new);
        }
    }

    /// Those whom the first file lacks may have left. `listed` is the number of the instance's own users.
    fn settle_the_unlisted(
        &mut self,
        rosters: &[Roster<'_>],
        listed: usize,
        draft: &Draft,
        notes: &mut Notes<'_>,
    ) {
        let first = rosters[0].sheet;
        let is_in = |roster: &Roster<'_>, user: User| roster.rows_of(user).len() > 0;
        let mut unlisted =
            (0..draft.users.len()).filter(|&user| !is_in(&rosters[0], user)).collect_vec();
        if first.hints.unlisted_are_inactive {
            // Those whom only a model names are among them.
            let why = format!("{} does not list this user", first.source.name);
            for user in unlisted {
                self.inactive.entry(user).or_insert_with(|| why.clone());
            }
            return;
        }
        let mut has_rights = draft.has_rights();
        self.memberships.iter().for_each(|&(user, _)| has_rights[user] = true);
        let (parts_of_the_list, other_tables): (Vec<_>, Vec<_>) =
            rosters.iter().partition(|roster| roster.sheet.header.cells().eq(first.header.cells()));
        unlisted.retain(|&user| {
            has_rights[user]
                && !self.inactive.contains_key(&user)
                && !parts_of_the_list.iter().any(|roster| is_in(roster, user))
                && (user < listed || other_tables.iter().any(|roster| is_in(roster, user)))
        });
        if !unlisted.is_empty() {
            let text = format!(
                "{}: {} user(s) with rights are not in this file, and keep them: {}. If they have left, give --unlisted-inactive",
                first.source.name,
                unlisted.len(),
                draft.users.phrase(&unlisted)
            );
            notes.assumed.push(Assumed { text, bears_on: BearsOn::Sat });
        }
    }
}
