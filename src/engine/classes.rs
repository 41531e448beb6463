//! Replaces users by their units where no constraint looks closer than that.
//!
//! This is the paper's theorem on WSP(∼, ≁). It is right only if every constraint is on a level,
//! and one of those levels refines all the others.

use crate::error::Result;
use crate::model::{Level, Outcome, Problem, Rights, User};

pub(crate) struct Classes {
    /// Its users are the units, each with the rights of all its members.
    pub(super) problem: Problem,
    members: Vec<Vec<User>>,
}

pub(crate) fn by_units(problem: &Problem) -> Option<Classes> {
    if problem.constraints.iter().any(|constraint| constraint.level.is_none()) {
        return None;
    }
    let used = problem.used_levels();
    let finest =
        &problem.levels[*used.iter().max_by_key(|&&level| problem.levels[level].units())?];
    if !used.iter().all(|&level| finest.refines(&problem.levels[level])) {
        return None;
    }
    let members = finest.members();
    let profiles = |unit: &Vec<User>| {
        crate::model::as_set(unit.iter().map(|&user| problem.rights.profile_of(user)))
    };
    let rights = Rights::from_lists(members.iter().map(|unit| {
        profiles(unit)
            .into_iter()
            .flat_map(|profile| problem.rights.profile(profile))
            .map(|&step| step as usize)
    }));
    let levels: Vec<Level> = problem
        .levels
        .iter()
        .map(|level| Level::from_keys(&level.name, members.iter().map(|unit| level.unit(unit[0]))))
        .collect();
    let mut constraints = problem.constraints.clone();
    for constraint in &mut constraints {
        constraint.level = constraint.level.filter(|&level| !levels[level].is_single_users());
    }
    Some(Classes {
        problem: Problem { levels, ..Problem::new(problem.steps, rights, constraints) },
        members,
    })
}

pub(crate) fn solve_by_units_if_valid(
    problem: &Problem,
    solve: impl FnOnce(&Problem) -> Result<Outcome>,
) -> Result<Outcome> {
    let Some(classes) = by_units(problem) else { return solve(problem) };
    let member = |(step, unit): (usize, usize)| {
        classes.members[unit].iter().copied().find(|&user| problem.rights.allows(user, step))
    };
    Ok(solve(&classes.problem)?
        .map(|units| units.into_iter().enumerate().filter_map(member).collect()))
}
