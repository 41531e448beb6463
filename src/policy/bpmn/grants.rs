//! Joins a model's rights with those of the policy and the sheets.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::rights::{ModelRights, Origin, Task};
use crate::format::draft::Draft;
use crate::model::{Assumed, BearsOn, Rights, Role, Step, User, as_set, quoted};
use crate::policy::sheet::reading::TaskReading;

/// Who may perform a step, directly or through a role.
fn holders(draft: &Draft, step: Step) -> Vec<User> {
    let Some(direct) = &draft.organization.direct_rights else {
        return (0..draft.users.len()).collect();
    };
    let roles = draft.organization.roles.iter().filter(|role| role.steps.contains(&step));
    as_set(
        direct.users_of(step).into_iter().chain(roles.flat_map(|role| role.users.iter().copied())),
    )
}

impl Task {
    fn is_for_any_initiator(&self) -> bool {
        self.origin == Origin::Initiator && self.users.is_empty() && self.roles.is_empty()
    }

    fn assume(&self, draft: &mut Draft, bears_on: BearsOn, words: &str) {
        draft.assumed.push(Assumed { text: format!("{}: {words}", self.phrase), bears_on });
    }
}

impl ModelRights {
    /// All that the other files may name as roles.
    pub(super) fn role_names(&self) -> impl Iterator<Item = &String> {
        self.tasks
            .iter()
            .flat_map(|task| &task.roles)
            .chain(&self.mentioned_roles)
            .chain(&self.pools)
            .unique()
    }

    pub(super) fn user_names(&self) -> impl Iterator<Item = &String> {
        self.tasks.iter().flat_map(|task| &task.users).unique()
    }

    /// Adds the model's roles and rights to those of the draft, whose users must include the model's.
    pub(super) fn grant(&self, draft: &mut Draft) {
        let roles = &mut draft.organization.roles;
        let mut positions: FxHashMap<_, _> =
            roles.iter().map(|role| role.name.clone()).zip(0..).collect();
        for name in self.role_names() {
            positions.entry(name.clone()).or_insert_with(|| {
                roles.push(Role { name: name.clone(), users: Vec::new(), steps: Vec::new() });
                roles.len() - 1
            });
        }
        let mut offers = Vec::new();
        for (step, task) in self.tasks.iter().enumerate() {
            task.roles.iter().for_each(|name| roles[positions[name]].steps.push(step));
            let users = match task.is_for_any_initiator() {
                true => (0..draft.users.len()).collect(),
                false => task.users.iter().filter_map(|name| draft.users.get(name)).collect(),
            };
            offers.push((step, users));
        }
        for role in roles {
            role.steps = as_set(std::mem::take(&mut role.steps));
        }
        if self.tasks.iter().any(|task| task.origin != Origin::Nowhere) {
            let no_rights = draft.no_rights();
            let rights = draft.organization.direct_rights.get_or_insert(no_rights);
            *rights = rights.widened(&offers);
        }
    }

    /// Settles each task's rights, once the sheets have had their say. `policy_roles` are the roles of the
    /// instance's own file, and `model` is the name of the model's.
    pub(super) fn settle(
        self,
        draft: &mut Draft,
        policy_roles: &[String],
        model: &str,
    ) -> Vec<TaskReading> {
        draft
            .organization
            .roles
            .retain(|role| !role.steps.is_empty() || policy_roles.contains(&role.name));
        self.note_users_beyond_the_engine(draft);
        let sources = self.settle_tasks_without_rights(draft, model);
        self.exclude(draft);
        self.warn_of_roles_without_members(draft, model);
        let mut readings = Vec::new();
        for (step, (task, source)) in self.tasks.into_iter().zip(sources).enumerate() {
            readings.push(TaskReading {
                step: draft.steps.name(step).into(),
                label: draft.steps.label(step).into(),
                source: source.into(),
                users: task.users,
                roles: task.roles,
                excluded_users: task.excluded_users,
            });
        }
        readings
    }

    /// Pools are roles if another file has a role with the name of any. So one that has lost its last
    /// member is still a role.
    pub(super) fn take_pools_for_roles(&mut self, draft: &Draft, policy_roles: &[String]) {
        let is_known_elsewhere = |role: &Role| {
            let is_the_models = || self.tasks.iter().any(|task| task.roles.contains(&role.name));
            policy_roles.contains(&role.name)
                || draft.roles_named_by_staff.contains(&role.name)
                || !role.steps.is_empty() && !is_the_models()
        };
        let mut pools =
            draft.organization.roles.iter().filter(|role| self.pools.contains(&role.name));
        if pools.any(is_known_elsewhere) {
            for task in self
                .tasks
                .iter_mut()
                .filter(|task| task.origin == Origin::Nowhere && !task.pools.is_empty())
            {
                task.origin = Origin::Pool;
                task.roles = task.pools.clone();
            }
        }
    }

    fn note_users_beyond_the_engine(&self, draft: &mut Draft) {
        for (step, task) in self.tasks.iter().enumerate() {
            if !matches!(task.origin, Origin::Assignee | Origin::Candidates) {
                continue;
            }
            let roles =
                draft.organization.roles.iter().filter(|role| task.roles.contains(&role.name));
            let named = task
                .users
                .iter()
                .chain(&task.excluded_users)
                .filter_map(|name| draft.users.get(name));
            let known: FxHashSet<User> =
                named.chain(roles.flat_map(|role| role.users.iter().copied())).collect();
            let mut added = holders(draft, step);
            added.retain(|user| !known.contains(user) && !draft.inactive.contains_key(user));
            if !added.is_empty() {
                let words = format!(
                    "another file gives it to {} too, although the engine would not offer it to them",
                    draft.users.phrase(&added)
                );
                task.assume(draft, BearsOn::Sat, &words);
            }
        }
    }

    /// Opens to everybody the tasks that get rights from nowhere. But where the other files do the work
    /// of giving rights, a user task that they leave out is nobody's. Returns each task's source.
    fn settle_tasks_without_rights(&self, draft: &mut Draft, model: &str) -> Vec<&'static str> {
        let steps = self.tasks.len();
        let direct = draft.organization.direct_rights.as_ref();
        let mut grants = direct.map_or(vec![0; steps], |rights| rights.counts(steps));
        draft
            .organization
            .roles
            .iter()
            .flat_map(|role| &role.steps)
            .for_each(|&step| grants[step] += 1);
        let is_left_to_others = |step: Step| self.tasks[step].origin == Origin::Nowhere;
        let others_give_rights = (0..steps).any(|step| is_left_to_others(step) && grants[step] > 0);
        let source = |(step, task): (Step, &Task)| match task.origin {
            Origin::Assignee => "assignee",
            Origin::Initiator => "initiator",
            Origin::Candidates => "candidates",
            Origin::Lane => "lane",
            Origin::Pool => "pool",
            Origin::Nowhere if grants[step] > 0 => "policy",
            Origin::Nowhere if task.is_a_user_task && others_give_rights => "nobody",
            Origin::Nowhere => "everybody",
        };
        let sources = self.tasks.iter().enumerate().map(source).collect_vec();
        let with_source =
            |wanted: &str| sources.iter().positions(|&source| source == wanted).collect_vec();
        let open = with_source("everybody");
        for (steps, who, bears_on) in
            [(&open, "everybody", BearsOn::Sat), (&with_source("nobody"), "nobody", BearsOn::Unsat)]
        {
            if !steps.is_empty() {
                let names = draft.steps.phrase(steps);
                let text = format!(
                    "{model}: {who} may perform the task(s) to which no file gives rights: {names}"
                );
                draft.assumed.push(Assumed { text, bears_on });
            }
        }
        if let Some(rights) = draft.organization.direct_rights.as_mut().filter(|_| !open.is_empty())
        {
            *rights = rights.mapped(0..rights.users(), |old, new| {
                new.extend(old.iter().map(|&step| step as Step).chain(open.iter().copied()));
            });
        }
        sources
    }

    /// A role cannot leave out one member. So such a step leaves its roles, and goes to the others directly.
    fn exclude(&self, draft: &mut Draft) {
        for (step, task) in self.tasks.iter().enumerate() {
            let mut excluded = Vec::new();
            for name in &task.excluded_users {
                match draft.users.get(name) {
                    Some(user) => excluded.push(user),
                    None => task.assume(
                        draft,
                        BearsOn::Sat,
                        &format!(
                            "its excluded owner {} is no known user, so nobody loses it",
                            quoted(name)
                        ),
                    ),
                }
            }
            if excluded.is_empty() {
                continue;
            }
            let mut members = Vec::new();
            for role in &mut draft.organization.roles {
                if role.steps.contains(&step)
                    && excluded.iter().any(|user| role.users.contains(user))
                {
                    role.steps.retain(|&other| other != step);
                    members.extend_from_slice(&role.users);
                }
            }
            let everything = || Rights::everything(draft.steps.len(), draft.users.len());
            let rights = draft.organization.direct_rights.get_or_insert_with(everything);
            *rights = rights.widened(&[(step, members)]);
            rights.revoke(&excluded, &[step]);
        }
    }

    fn warn_of_roles_without_members(&self, draft: &mut Draft, model: &str) {
        let used: FxHashSet<&String> = self.tasks.iter().flat_map(|task| &task.roles).collect();
        let roles = draft.organization.roles.iter();
        let unheld = roles.filter(|role| role.users.is_empty() && used.contains(&role.name));
        let unheld = unheld.map(|role| quoted(&role.name)).join(", ");
        if !unheld.is_empty() {
            draft.warnings.push(format!("{model}: nobody has the role(s) {unheld}: give their members in the policy, or with --staff"));
        } else if draft.users.len() == 0 {
            draft.warnings.push(format!("{model}: there are no users: give them with --staff"));
        }
    }
}
