//! The staff, rights and conflicts files of one instance, read in the order in which they depend on
//! each other: staff add users, rights may define roles, and staff give those their members.

use std::borrow::Cow;
use std::cell::LazyCell;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::conflicts::ConflictsFile;
use super::rights::RightsFile;
use super::sheet::hints::Hints;
use super::sheet::newcomers;
use super::sheet::notes::Notes;
use super::sheet::reading::SheetReading;
use super::staff::StaffFile;
use crate::error::{Error, Result};
use crate::format::draft::{Declared, Draft};
use crate::io::Source;
use crate::io::rows::Row;

/// The kinds of file, which are also the names of their options.
pub(crate) const KINDS: [&str; 3] = ["rights", "staff", "conflicts"];

pub(crate) struct Sheets<'a> {
    hints: &'a Hints,
    /// In the order of [`KINDS`].
    notes: [Option<Notes<'a>>; 3],
    rights: Option<RightsFile>,
    staff: Option<StaffFile<'a>>,
}

impl<'a> Sheets<'a> {
    pub(crate) fn new(sources: [Option<&'a Source>; 3], hints: &'a Hints) -> Self {
        let notes = std::array::from_fn(|index| {
            sources[index].map(|source| Notes::new(KINDS[index], source))
        });
        Self { hints, notes, rights: None, staff: None }
    }

    /// Returns the users whom the files add.
    pub(crate) fn open(&mut self, declared: Declared<'_>) -> Result<Vec<String>> {
        let [rights_notes, staff_notes, _] = &mut self.notes;
        let mut users = Cow::Borrowed(declared.users);
        let mut added = Vec::new();
        if let Some(notes) = staff_notes {
            let text = rights_notes.as_ref().map_or("", |notes| &notes.source.text);
            let cells = LazyCell::new(|| {
                text.split([',', ';', '\t', '|', '\n', '"'])
                    .map(str::trim)
                    .collect::<FxHashSet<_>>()
            });
            let is_in_rights = |name: &str| {
                !name.is_empty()
                    && !name.bytes().all(|byte| matches!(byte, b'0' | b'1'))
                    && cells.contains(name)
            };
            let staff =
                self.staff.insert(StaffFile::open(self.hints, declared, is_in_rights, notes)?);
            added = staff.newcomers(declared.users, notes);
            if rights_notes.is_some() {
                added.iter().for_each(|name| _ = users.to_mut().push(name));
            }
        }
        if let Some(notes) = rights_notes {
            let rights = self.rights.insert(RightsFile::read(
                self.hints,
                Declared { users: &users, ..declared },
                notes,
            )?);
            // Where users are listed, a name outside the list is a mismatch.
            if self.staff.is_none() && users.len() == 0 && !rights.defines_roles {
                let named = rights.grants.iter().map(|grant| (grant.line, grant.user.as_str()));
                added = newcomers(named, &users, notes).into_iter().map(|(_, name)| name).collect();
            }
        }
        Ok(added)
    }

    /// Where there is a doubt, the draft gets one of the readings. `complete_roles` may give roles
    /// further steps once the staff are known, and before conflicts between roles become separations.
    pub(crate) fn apply(
        self,
        draft: &mut Draft,
        complete_roles: impl FnOnce(&mut Draft),
    ) -> Result<Vec<SheetReading>> {
        let Self { hints, mut notes, rights, staff } = self;
        let [rights_notes, staff_notes, conflicts_notes] = &mut notes;
        let mut headers = Vec::from_iter(rights.iter().flat_map(|file| file.header.clone()));
        headers.extend(staff.iter().map(|file| file.header().clone()));
        let defines_roles = rights.as_ref().is_some_and(|file| file.defines_roles);
        if let Some((file, notes)) = rights.zip(rights_notes.as_mut()) {
            file.apply(draft, notes);
        }
        let conflicts = conflicts_notes
            .as_mut()
            .map(|notes| ConflictsFile::read(hints, draft, notes))
            .transpose()?;
        headers.extend(conflicts.iter().map(|file| file.header.clone()));
        check_hints(hints, &headers)?;
        let mut is_a_role_held = draft.organization.roles.iter().any(|role| !role.users.is_empty());
        if let Some((file, notes)) = staff.zip(staff_notes.as_mut()) {
            let staff = file.read(draft, notes)?;
            is_a_role_held |= !staff.named_roles.is_empty();
            staff.apply(&notes.source.name, draft);
        }
        if let Some(notes) = rights_notes.as_mut().filter(|_| defines_roles && !is_a_role_held) {
            let cause = "this file gives steps to roles, and nobody holds any of them: give their members with --staff. \
                If they are users, list them in the instance, or give --column user=HEADING";
            notes.doubt(notes.reading.header_line.unwrap_or(1), cause.into());
        }
        complete_roles(draft);
        if let Some((file, notes)) = conflicts.zip(conflicts_notes.as_mut()) {
            file.apply(draft, notes)?;
        }
        let finish = |mut notes: Notes<'_>| {
            draft.assumed.append(&mut notes.assumed);
            let (reading, warnings) = notes.finish(hints);
            draft.warnings.extend(warnings);
            let unused = reading.passed_over.iter().chain(&reading.mismatches);
            let lines = unused
                .map(|remark| format!("{}: line {}: {}", reading.file, remark.line, remark.text));
            std::sync::Arc::make_mut(&mut draft.organization.records).passed_over.extend(lines);
            reading
        };
        Ok(notes.into_iter().flatten().map(finish).collect())
    }
}

/// Fails if a column that was named is in none of the files.
fn check_hints(hints: &Hints, headers: &[Row]) -> Result<()> {
    let is_missing = |(_, heading): &&(String, String)| {
        !heading.is_empty()
            && headers.iter().all(|row| Hints::column_headed(row, heading).is_none())
    };
    let Some((purpose, heading)) = hints.columns.iter().find(is_missing) else { return Ok(()) };
    let found = match headers.iter().map(Row::listed).join(", ") {
        none if none.is_empty() => "there is no rights or staff file with a header".into(),
        listed => format!("found the headings {listed}"),
    };
    Err(Error::Usage(format!("--column {purpose}: no column is headed {heading:?}; {found}")))
}
