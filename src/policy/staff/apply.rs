//! What staff files say, and putting that into an instance.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::approvers::StandIns;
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
    pub(super) stand_ins: StandIns,
    pub(super) levels: Vec<Level>,
    /// Who gets no step, and why.
    pub(super) inactive: BTreeMap<User, String>,
    pub(super) accounts_of_one_person: Vec<Vec<User>>,
}

/// By each further account that is active: that person's first active one.
fn first_accounts(
    persons: &[Vec<User>],
    is_active: impl Fn(&User) -> bool,
) -> BTreeMap<User, User> {
    let active = persons.iter().flatten().copied().filter(&is_active).collect_vec();
    let Some(&last) = active.iter().max() else { return BTreeMap::new() };
    // Two files may each know of other accounts of one person.
    let mut same_person = UnionFind::new(last + 1);
    for accounts in persons {
        for (&one, &other) in accounts.iter().filter(|user| is_active(user)).tuple_windows() {
            same_person.union(one, other);
        }
    }
    let mut firsts = FxHashMap::default();
    let pairs = active
        .into_iter()
        .map(|user| (user, *firsts.entry(same_person.find(user)).or_insert(user)));
    pairs.filter(|(user, first)| user != first).collect()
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
        let is_active =
            |user: &User| !inactive.contains_key(user) && !self.inactive.contains_key(user);
        let first_account = first_accounts(&self.accounts_of_one_person, is_active);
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
        if let Some(Management { forest, .. }) = &organization.management {
            let added = self.stand_ins.pairs(forest);
            organization.approvers = as_set(organization.approvers.iter().copied().chain(added));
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
