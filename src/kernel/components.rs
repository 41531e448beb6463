//! Splits a problem into the parts that no constraint links.

use crate::model::{Level, Problem, Step, User, as_set, linked_groups};

/// A problem of its own, and the steps and users of the whole that it has.
pub(crate) struct Component {
    pub(crate) problem: Problem,
    pub(crate) steps: Vec<Step>,
    pub(crate) users: Vec<User>,
}

/// The steps, partitioned. A capacity links all the steps of its user.
pub(crate) fn linked_steps(problem: &Problem) -> Level {
    linked_groups(
        problem.steps,
        problem.constraints.iter().map(|constraint| problem.reach(constraint)),
    )
}

/// Builds the components one at a time, since each may have all the users.
/// Relies on the kernel having dropped the constraints that reach no step.
pub(crate) fn split<'a>(
    problem: &'a Problem,
    groups: &Level,
) -> impl Iterator<Item = Component> + use<'a> {
    let rights = &problem.rights;
    let mut constraints = vec![Vec::new(); groups.units()];
    for constraint in &problem.constraints {
        constraints[groups.unit(problem.reach(constraint)[0])].push(constraint.clone());
    }
    let mut holders = vec![Vec::new(); rights.profiles()];
    (0..problem.users()).for_each(|user| holders[rights.profile_of(user)].push(user));
    let mut profiles = vec![Vec::new(); groups.units()];
    for profile in 0..rights.profiles() {
        for group in as_set(rights.profile(profile).iter().map(|&step| groups.unit(step as Step))) {
            profiles[group].push(profile);
        }
    }
    itertools::izip!(groups.members(), profiles, constraints).map(
        move |(steps, profiles, constraints)| {
            let users = as_set(profiles.iter().flat_map(|&profile| &holders[profile]).copied());
            Component { problem: problem.restricted(&steps, &users, constraints), steps, users }
        },
    )
}
