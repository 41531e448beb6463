//! Puts what the rights files grant into an instance. The files add up, and together they replace what
//! the instance itself says of the same kind.

use indexmap::IndexMap;

use super::{Grant, RightsFile};
use crate::format::draft::Draft;
use crate::io::table::name_in;
use crate::model::{Rights, Role, Step, as_set};
use crate::policy::sheet::notes::Notes;

/// A role's steps in all files, and the position of the first file that has it.
struct Defined {
    steps: Vec<Step>,
    file: usize,
}

/// `notes` are by file.
pub(in crate::policy) fn apply(files: &[RightsFile], notes: &mut [Notes<'_>], draft: &mut Draft) {
    if files.iter().any(|file| !file.defines_roles) {
        replace_direct_rights(files, notes, draft);
    }
    if files.iter().any(|file| file.defines_roles) {
        define_roles(files, notes, draft);
    }
}

fn define_roles(files: &[RightsFile], notes: &mut [Notes<'_>], draft: &mut Draft) {
    let no_rights = draft.no_rights();
    let organization = &mut draft.organization;
    organization.direct_rights.get_or_insert(no_rights);
    let mut by_role: IndexMap<&str, Defined> = IndexMap::new();
    for (position, file) in files.iter().enumerate().filter(|(_, file)| file.defines_roles) {
        for grant in &file.grants {
            let role = by_role.entry(&grant.user);
            let role = role.or_insert(Defined { steps: Vec::new(), file: position });
            role.steps.extend_from_slice(&grant.permissions);
        }
    }
    for role in &mut organization.roles {
        let Some(Defined { steps, file }) = by_role.shift_remove(&*role.name) else { continue };
        let steps = as_set(steps);
        if !role.steps.is_empty() && role.steps != steps {
            let notes = &mut notes[file];
            notes.warnings.push(format!(
                "{}: its steps for the role {:?} replace the instance's",
                notes.source.name, role.name
            ));
        }
        role.steps = steps;
    }
    for (name, Defined { steps, .. }) in by_role {
        organization.roles.push(Role {
            name: name.into(),
            users: Vec::new(),
            steps: as_set(steps),
        });
    }
}

fn replace_direct_rights(files: &[RightsFile], notes: &mut [Notes<'_>], draft: &mut Draft) {
    let Draft { users, organization, inactive, .. } = draft;
    let mut replaces_some = organization.direct_rights.as_ref().is_some_and(|old| old.pairs() > 0);
    let mut lists = vec![Vec::new(); users.len()];
    for (file, notes) in files.iter().zip(notes).filter(|(file, _)| !file.defines_roles) {
        for Grant { line, user, permissions } in &file.grants {
            match users.get(&name_in(users, user)) {
                Some(user) => lists[user].extend_from_slice(permissions),
                None => notes.not_among(*line, users, user),
            }
        }
        for (name, why) in &file.inactive {
            inactive.extend(users.get(&name_in(users, name)).map(|user| (user, why.clone())));
        }
        if std::mem::take(&mut replaces_some) {
            let file = &notes.source.name;
            notes
                .warnings
                .push(format!("{file}: these rights replace the instance's own authorizations"));
        }
    }
    organization.direct_rights = Some(Rights::from_lists(lists));
}
