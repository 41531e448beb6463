//! The staff, rights and conflicts files of one instance, read in the order in which they depend on
//! each other: staff add users, rights may define roles, and staff give those their members.

use std::borrow::Cow;
use std::cell::LazyCell;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::conflicts::ConflictsFile;
use super::rights::{self, RightsFile};
use super::sheet::hints::Hints;
use super::sheet::newcomers;
use super::sheet::notes::Notes;
use super::sheet::reading::SheetReading;
use super::staff::{Staff, StaffFile};
use crate::error::{Error, Result};
use crate::format::draft::{Declared, Draft};
use crate::io::Source;
use crate::io::rows::Row;

/// The kinds of file, which are also the names of their options.
pub(crate) const KINDS: [&str; 3] = ["rights", "staff", "conflicts"];

/// Something for each kind of file.
#[derive(Clone, Debug, Default)]
pub(crate) struct ByKind<T> {
    pub(crate) rights: T,
    pub(crate) staff: T,
    pub(crate) conflicts: T,
}

pub(crate) struct Sheets<'a> {
    hints: &'a Hints,
    /// One for each file, in the order in which they were given.
    notes: ByKind<Vec<Notes<'a>>>,
    rights: Vec<RightsFile>,
    staff: Vec<StaffFile<'a>>,
}

/// Whether a name is a cell of one of these texts, however they are laid out.
fn is_a_cell_of(texts: Vec<&str>) -> impl Fn(&str) -> bool {
    let cells = LazyCell::new(move || {
        let cells = texts.into_iter().flat_map(|text| text.split([',', ';', '\t', '|', '\n', '"']));
        cells.map(str::trim).collect::<FxHashSet<_>>()
    });
    move |name| !name.bytes().all(|byte| matches!(byte, b'0' | b'1')) && cells.contains(name)
}

impl<'a> Sheets<'a> {
    pub(crate) fn new(sources: ByKind<Vec<&'a Source>>, hints: &'a Hints) -> Self {
        let notes = |kind, sources: Vec<&'a Source>| {
            sources.into_iter().map(|source| Notes::new(kind, source)).collect()
        };
        let notes = ByKind {
            rights: notes("rights", sources.rights),
            staff: notes("staff", sources.staff),
            conflicts: notes("conflicts", sources.conflicts),
        };
        Self { hints, notes, rights: Vec::new(), staff: Vec::new() }
    }

    /// Returns the users whom the files add.
    pub(crate) fn open(&mut self, declared: Declared<'_>) -> Result<Vec<String>> {
        let mut users = Cow::Borrowed(declared.users);
        let mut added = Vec::new();
        for position in 0..self.notes.staff.len() {
            let still_to_open = self.notes.staff[position + 1..].iter().chain(&self.notes.rights);
            let texts = still_to_open.map(|notes| notes.source.text.as_str()).collect_vec();
            let is_the_last = texts.is_empty();
            let notes = &mut self.notes.staff[position];
            let known = Declared { users: &users, ..declared };
            let file = StaffFile::open(self.hints, known, is_a_cell_of(texts), notes)?;
            let new = file.newcomers(&users, notes);
            if !is_the_last {
                new.iter().for_each(|name| _ = users.to_mut().push(name));
            }
            added.extend(new);
            self.staff.push(file);
        }
        let mut roles = declared.roles.to_vec();
        for notes in &mut self.notes.rights {
            let known = Declared { users: &users, roles: &roles, ..declared };
            let file = RightsFile::read(self.hints, known, notes)?;
            if file.defines_roles {
                roles.extend(file.grants.iter().map(|grant| &grant.user).unique().cloned());
            } else if self.staff.is_empty() && users.len() == 0 {
                // Where users are listed, a name outside the list is a mismatch. Those of the earlier
                // files come first here, so that another spelling of one is noticed.
                let earlier = added.iter().map(|name| (1, name.as_str()));
                let named = file.grants.iter().map(|grant| (grant.line, grant.user.as_str()));
                let all = newcomers(earlier.chain(named), &users, notes);
                added = all.into_iter().map(|(_, name)| name).collect();
            }
            self.rights.push(file);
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
        rights::apply(&rights, &mut notes.rights, draft);
        let conflicts =
            notes.conflicts.iter_mut().map(|notes| ConflictsFile::read(hints, draft, notes));
        let conflicts: Vec<_> = conflicts.try_collect()?;
        let mut headers = rights.iter().filter_map(|file| file.header.as_ref()).collect_vec();
        headers.extend(staff.iter().map(StaffFile::header));
        headers.extend(conflicts.iter().map(|file| &file.header));
        check_hints(hints, &headers)?;
        let mut is_a_role_held = draft.organization.roles.iter().any(|role| !role.users.is_empty());
        if !staff.is_empty() {
            let joined = Staff::join(&staff, &mut notes.staff, draft)?;
            is_a_role_held |= !joined.named_roles.is_empty();
            joined.apply(&notes.staff.iter().map(|notes| &notes.source.name).join(", "), draft);
        }
        let with_roles = rights.iter().zip(&mut notes.rights).find(|(file, _)| file.defines_roles);
        if let Some((_, notes)) = with_roles.filter(|_| !is_a_role_held) {
            let cause = "this file gives steps to roles, and nobody holds any of them: give their members with --staff. \
                If they are users, list them in the instance, or give --column user=HEADING";
            notes.doubt(notes.reading.header_line.unwrap_or(1), cause.into());
        }
        complete_roles(draft);
        for (file, notes) in conflicts.into_iter().zip(&mut notes.conflicts) {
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
        let ByKind { rights, staff, conflicts } = notes;
        Ok([rights, staff, conflicts].into_iter().flatten().map(finish).collect())
    }
}

/// Fails if a column that was named is in none of the files.
fn check_hints(hints: &Hints, headers: &[&Row]) -> Result<()> {
    let is_missing = |(_, heading): &&(String, String)| {
        !heading.is_empty()
            && headers.iter().all(|row| Hints::column_headed(row, heading).is_none())
    };
    let Some((purpose, heading)) = hints.columns.iter().find(is_missing) else { return Ok(()) };
    let found = match headers.iter().map(|header| header.listed()).join(", ") {
        none if none.is_empty() => "there is no rights or staff file with a header".into(),
        listed => format!("found the headings {listed}"),
    };
    Err(Error::Usage(format!("--column {purpose}: no column is headed {heading:?}; {found}")))
}
