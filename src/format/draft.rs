//! What a reader has gathered, before the rights and staff files have had their say.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexSet;

use crate::budget::reserve_memory;
use crate::error::Result;
use crate::io::Source;
use crate::model::{
    Assumed, Constraint, Costs, Flow, Forest, Format, Instance, Kind, Level, Links, MANAGER_OF,
    MAX_STEPS, MAX_USERS, Management, NOT_AFTER, Names, Organization, Problem, RIGHTS_LEVEL,
    Relation, Rights, SENIOR_TO, Step, User, Workflow, as_set, unknown,
};

pub(crate) struct Draft {
    pub(crate) steps: Names,
    pub(crate) users: Names,
    pub(crate) order: Vec<(Step, Step)>,
    pub(crate) flow: Option<Flow>,
    /// The steps that have more than one.
    pub(crate) performers: BTreeMap<Step, usize>,
    pub(crate) requester: Option<Step>,
    /// Its `direct_rights` are `None` if the file says nothing of rights.
    pub(crate) organization: Organization,
    /// The names behind the constraints' level and relation numbers, not yet looked up.
    pub(crate) level_names: Mentioned,
    pub(crate) relation_names: Mentioned,
    constraints: Vec<Constraint>,
    pub(crate) costs: Costs,
    /// With those whose members have all left.
    pub(crate) roles_named_by_staff: IndexSet<String>,
    /// Who gets no step, and why.
    pub(crate) inactive: BTreeMap<User, String>,
    pub(crate) warnings: Vec<String>,
    pub(crate) assumed: Vec<Assumed>,
    /// Whether somebody has seen the text, so that messages can refer to its lines.
    pub(crate) has_visible_lines: bool,
}

/// Names, numbered in the order of their first mention.
#[derive(Default)]
pub(crate) struct Mentioned {
    names: IndexSet<String>,
}

impl Mentioned {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &String> + Clone {
        self.names.iter()
    }

    pub(crate) fn contains(&self, name: &str) -> bool {
        self.names.contains(name)
    }
    pub(crate) fn number(&mut self, name: &str) -> usize {
        let (number, _is_new) = self.names.insert_full(name.into());
        number
    }
}

/// The names that an instance has before its sheets are opened.
#[derive(Clone, Copy)]
pub(crate) struct Declared<'a> {
    pub(crate) steps: &'a Names,
    pub(crate) users: &'a Names,
    pub(crate) roles: &'a [String],
}

/// Fails if a count of steps or users is past the stated limit.
pub(crate) fn within_limit(names: &Names, count: usize) -> Result<(), String> {
    let limit = if names.noun() == "step" { MAX_STEPS } else { MAX_USERS };
    if count > limit {
        Err(format!("too many {}s: the limit is {limit}", names.noun()))
    } else {
        Ok(())
    }
}

/// Builds the reporting lines, or names a cycle and one user on it.
pub(crate) fn forest(manager: Vec<Option<User>>, users: &Names) -> Result<Forest, (User, String)> {
    Forest::new(manager).map_err(|cycle| {
        (cycle[0], format!("reports_to has a cycle through {}", users.phrase(&cycle)))
    })
}

impl Draft {
    pub(crate) fn new(steps: Names, users: Names) -> Self {
        Self {
            steps,
            users,
            order: Vec::new(),
            flow: None,
            performers: BTreeMap::new(),
            requester: None,
            organization: Organization::default(),
            level_names: Mentioned::default(),
            relation_names: Mentioned::default(),
            constraints: Vec::new(),
            costs: Costs::default(),
            roles_named_by_staff: IndexSet::new(),
            inactive: BTreeMap::new(),
            warnings: Vec::new(),
            assumed: Vec::new(),
            has_visible_lines: true,
        }
    }

    /// `line` is that of the instance's file, if the constraint stands there.
    pub(crate) fn add(
        &mut self,
        line: impl Into<Option<usize>>,
        mut constraint: Constraint,
    ) -> Result<(), String> {
        if let Kind::Counting { min, max } = constraint.kind
            && min > max
        {
            return Err(format!("min ({min}) is above max ({max})"));
        }
        (constraint.label.position, constraint.label.line) =
            (Some(self.constraints.len()), line.into());
        constraint.label.written_as = Some(constraint.kind.name());
        self.constraints.push(constraint);
        Ok(())
    }

    pub(crate) fn has_a_rule(&self) -> bool {
        !self.constraints.is_empty() || !self.performers.is_empty()
    }

    pub(crate) fn finish(mut self, source: &Source, format: Format) -> Result<Instance> {
        if let Some(step) = self.requester.filter(|step| self.performers.get(step) > Some(&1)) {
            let name = self.steps.phrase(&[step]);
            let cause =
                format!("{name} is the requester's step, and so cannot have several performers");
            return Err(source.error(1, cause));
        }
        let requester = self.requester;
        self.deactivate();
        Arc::make_mut(&mut self.organization.records).inactive =
            std::mem::take(&mut self.inactive).into_iter().collect();
        let rights = self.all_rights()?;
        let mut problem =
            Problem::new(self.steps.len(), rights, std::mem::take(&mut self.constraints));
        let first_use = |problem: &Problem, uses: &dyn Fn(&Constraint) -> bool| {
            problem
                .constraints
                .iter()
                .find(|constraint| uses(constraint))
                .and_then(|constraint| constraint.label.line)
                .unwrap_or(1)
        };
        reserve_memory(4.0 * (self.level_names.names.len() * self.users.len()) as f64, || {
            "the levels".into()
        })?;
        for (number, name) in self.level_names.iter().enumerate() {
            let level = self.level(name, &problem).map_err(|cause| {
                source.error(
                    first_use(&problem, &|constraint| constraint.level == Some(number)),
                    cause,
                )
            })?;
            problem.levels.push(level);
        }
        for (number, name) in self.relation_names.iter().enumerate() {
            let relation = self.relation(name).map_err(|cause| {
                source.error(
                    first_use(&problem, &|constraint| constraint.kind == Kind::Related(number)),
                    cause,
                )
            })?;
            problem.relations.push(relation);
        }
        if !self.has_visible_lines {
            for constraint in &mut problem.constraints {
                constraint.label.line = None;
            }
        }
        let Self {
            steps,
            users,
            order,
            organization,
            costs,
            mut warnings,
            mut assumed,
            flow,
            performers,
            ..
        } = self;
        let written = Workflow {
            steps: steps.into(),
            users: users.into(),
            order,
            organization,
            problem,
            costs,
        };
        let mut instance = crate::flow::unfold(written, flow, &performers, &source.name)?;
        assumed.append(&mut instance.assumed);
        warnings.extend(assumed.iter().map(|assumption| assumption.text.clone()));
        instance.assumed = assumed;
        instance.requester = requester;
        instance.format = format;
        instance.warnings = warnings;
        Ok(instance)
    }

    /// The union of the direct rights and those through roles.
    fn all_rights(&mut self) -> Result<Rights> {
        let Organization { direct_rights, roles, .. } = &mut self.organization;
        let Some(direct) = direct_rights else {
            return Ok(Rights::everything(self.steps.len(), self.users.len()));
        };
        if roles.is_empty() {
            return Ok(direct_rights.take().unwrap_or_default());
        }
        // Users have the same key once they have had the same direct rights and the same roles.
        let alike = direct.level();
        let mut keys: Vec<usize> = (0..direct.users()).map(|user| alike.unit(user)).collect();
        // By key: the key that it grew from, and by which role. And the last that grew from it.
        let mut origins = vec![None; alike.units()];
        let mut grown = vec![None; alike.units()];
        for (index, role) in roles.iter().enumerate() {
            for &user in &role.users {
                let old = keys[user];
                keys[user] = match grown[old] {
                    Some((by_role, key)) if by_role == index => key,
                    _ => {
                        grown[old] = Some((index, origins.len()));
                        grown.push(None);
                        origins.push(Some((old, index)));
                        origins.len() - 1
                    }
                };
            }
        }
        let mut rights = direct.clone();
        let mut profiles = vec![None; origins.len()];
        for (user, &key) in keys.iter().enumerate().filter(|&(_, &key)| origins[key].is_some()) {
            reserve_memory(12.0 * rights.stored() as f64, || {
                "the rights that the roles grant".into()
            })?;
            let profile = *profiles[key].get_or_insert_with(|| {
                let held = std::iter::successors(origins[key], |&(before, _)| origins[before]);
                let granted = held.flat_map(|(_, role)| roles[role].steps.iter().copied());
                rights.add_profile(direct.steps_of(user).chain(granted))
            });
            rights.set_profile(user, profile);
        }
        Ok(rights)
    }

    /// Why there is no level of this name, if there is none.
    pub(crate) fn lacks_the_level(&self, name: &str) -> Option<String> {
        self.level(name, &Problem::default()).err()
    }

    /// Why there is no relation of this name, if there is none.
    pub(crate) fn lacks_the_relation(&self, name: &str) -> Option<String> {
        self.relation(name).err()
    }

    fn level(&self, name: &str, problem: &Problem) -> Result<Level, String> {
        let Organization { levels, management, .. } = &self.organization;
        if let Some(level) = levels.iter().find(|level| level.name == name) {
            return Ok(level.clone());
        }
        match (Management::level_number(name), management) {
            (Some(number), Some(management)) => match management.levels() {
                last if (1..=last).contains(&number) => Ok(management.level(number)),
                last => Err(format!(
                    "unknown level {name:?}: this tree has management-1 to management-{last}"
                )),
            },
            (Some(_), None) => Err(format!("unknown level {name:?}: there is no management tree")),
            _ if name == RIGHTS_LEVEL => Ok(problem.rights.level()),
            _ => {
                let built_in = [Some(RIGHTS_LEVEL), management.as_ref().map(|_| "management-1")];
                Err(unknown(
                    "level",
                    name,
                    levels
                        .iter()
                        .map(|level| level.name.as_str())
                        .chain(built_in.into_iter().flatten()),
                ))
            }
        }
    }

    fn relation(&self, name: &str) -> Result<Relation, String> {
        let Organization { relations, management, approvers, .. } = &self.organization;
        match (relations.iter().find(|relation| relation.name == name), management) {
            (Some(relation), _) => Ok(relation.clone()),
            (None, Some(Management { forest, .. })) if [SENIOR_TO, MANAGER_OF].contains(&name) => {
                let mut relation =
                    Relation { name: name.into(), links: Links::Seniority(forest.clone()) };
                if name == MANAGER_OF {
                    relation.links = Links::Pairs(as_set(relation.generators()));
                } else if !approvers.is_empty() {
                    reserve_memory(32.0 * forest.pairs_above() as f64, || {
                        "seniority with further approvers".into()
                    })
                    .map_err(|error| error.to_string())?;
                }
                relation.add_pairs(approvers);
                Ok(relation)
            }
            (None, _) if name == NOT_AFTER => {
                Ok(Relation { name: name.into(), links: Links::Listing(self.users.len()) })
            }
            (None, None) if [SENIOR_TO, MANAGER_OF].contains(&name) => {
                Err(format!("unknown relation {name:?}: there is no management tree"))
            }
            _ => {
                let names = relations.iter().map(|relation| relation.name.as_str());
                let built_in = management.iter().flat_map(|_| [SENIOR_TO, MANAGER_OF]);
                Err(unknown("relation", name, names.chain(built_in)))
            }
        }
    }

    /// Fails if a declared level would hide a built-in one.
    pub(crate) fn check_level_name(&self, name: &str) -> Result<(), String> {
        let derived =
            self.organization.management.is_some() && Management::level_number(name).is_some();
        if derived || name == RIGHTS_LEVEL {
            Err(format!("duplicate level {name:?}: that name is built in"))
        } else {
            Ok(())
        }
    }

    /// By user: whether any step is granted, directly or through a role.
    pub(crate) fn has_rights(&self) -> Vec<bool> {
        let Organization { direct_rights, roles, .. } = &self.organization;
        let is_direct =
            |user| direct_rights.as_ref().is_none_or(|rights| !rights.of(user).is_empty());
        let mut has_rights: Vec<bool> = (0..self.users.len()).map(is_direct).collect();
        let granting = roles.iter().filter(|role| !role.steps.is_empty());
        granting.flat_map(|role| &role.users).for_each(|&user| has_rights[user] = true);
        has_rights
    }

    /// Whether anything but their rights makes users differ.
    pub(crate) fn tells_users_apart(&self) -> bool {
        let names_users = |constraint: &Constraint| !constraint.kind.is_user_independent();
        let Costs { assignments, fees, grants, .. } = &self.costs;
        self.level_names.names.len()
            + self.relation_names.names.len()
            + assignments.len()
            + fees.len()
            + grants.len()
            > 0
            || self.constraints.iter().any(names_users)
    }

    /// Takes all rights and roles from the inactive users, and bars them from grants.
    fn deactivate(&mut self) {
        let Self { inactive, organization, .. } = self;
        if !inactive.is_empty() {
            let everything = || Rights::everything(self.steps.len(), self.users.len());
            organization
                .direct_rights
                .get_or_insert_with(everything)
                .revoke_all(inactive.keys().copied());
            for role in &mut organization.roles {
                role.users.retain(|user| !inactive.contains_key(user));
            }
            organization.availability.advance(&[], &Vec::from_iter(inactive.keys().copied()));
        }
    }

    pub(crate) fn no_rights(&self) -> Rights {
        Rights::everything(0, self.users.len())
    }
}

/// Adds the users that a rights or staff file brings to the instance's own.
pub(crate) fn admit(users: &mut Names, newcomers: &[String]) -> Result<(), String> {
    for name in newcomers {
        users.push(name);
    }
    within_limit(users, users.len())
}
