//! What a staff file says, and putting that into an instance.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::format::draft::Draft;
use crate::model::{Forest, Level, Management, User, as_set, shown};

#[derive(Default)]
pub(in crate::policy) struct Staff {
    /// Pairs of a user and a role's position.
    pub(super) memberships: Vec<(User, usize)>,
    /// The positions of the roles that any row names, even one that no longer holds.
    pub(in crate::policy) named_roles: Vec<usize>,
    /// By user, or empty.
    pub(super) full_names: Vec<String>,
    pub(super) managers: Option<Forest>,
    pub(super) levels: Vec<Level>,
    /// Who gets no step, and why.
    pub(super) inactive: BTreeMap<User, String>,
    /// Pairs of a person's first account and a further one.
    pub(super) further_accounts: Vec<(User, User)>,
}

impl Staff {
    pub(in crate::policy) fn apply(self, file: &str, draft: &mut Draft) {
        let Draft { organization, users, inactive, roles_named_by_staff, .. } = draft;
        roles_named_by_staff
            .extend(self.named_roles.iter().map(|&role| organization.roles[role].name.clone()));
        Arc::make_mut(&mut organization.records).full_names = self.full_names;
        for (user, role) in self.memberships {
            organization.roles[role].users.push(user);
        }
        let pairs = self.further_accounts.iter().filter(|(first, further)| {
            !inactive.contains_key(first) && !inactive.contains_key(further)
        });
        let first_account: FxHashMap<User, User> =
            pairs.map(|&(first, further)| (further, first)).collect();
        for role in &mut organization.roles {
            role.users =
                as_set(role.users.iter().map(|user| *first_account.get(user).unwrap_or(user)));
        }
        for (&further, &first) in &first_account {
            if let Some(rights) = &mut organization.direct_rights {
                let steps: Vec<_> =
                    rights.steps_of(first).chain(rights.steps_of(further)).collect();
                let both = rights.add_profile(steps);
                rights.set_profile(first, both);
            }
            inactive.insert(
                further,
                format!("a further account of {}, who has its rights", shown(&users.name(first))),
            );
        }
        if let Some(forest) = self.managers {
            let grouping =
                organization.management.as_ref().map(|old| old.grouping).unwrap_or_default();
            organization.management = Some(Management { forest, grouping });
        }
        organization.levels.retain(|old| self.levels.iter().all(|new| new.name != old.name));
        organization.levels.extend(self.levels);
        if !self.inactive.is_empty() {
            let count = format!(
                "{file}: {} account(s) marked as disabled, inactive or terminated get no step: {}",
                self.inactive.len(),
                users.phrase(&Vec::from_iter(self.inactive.keys().copied()))
            );
            draft.warnings.insert(0, count);
            inactive.extend(self.inactive);
        }
    }
}
