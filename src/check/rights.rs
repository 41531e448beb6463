//! The rights that lead nowhere, and those on both sides of a separation.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::findings::{ConflictingRights, DeadEnd};
use super::holds;
use crate::analysis::usable::{Holders, find_unusable};
use crate::error::Result;
use crate::model::{Conflicting, Instance, Kind, Lists, Step, User, Workflow, as_set};
use crate::optimize::fewest::some_that_are_enough;
use crate::solve::Solver;
use crate::solve::conflict::conflict_of;
use crate::solve::trial::{Right, Trial};

/// By user: the positions of the user's roles.
pub(super) fn roles_by_user(instance: &Instance) -> Lists {
    let members = instance
        .written()
        .organization
        .roles
        .iter()
        .zip(0..)
        .flat_map(|(role, index)| role.users.iter().map(move |&user| (user, index)));
    Lists::grouped(instance.written().users.len(), members)
}

pub(super) fn conflicting(instance: &Instance) -> Vec<ConflictingRights> {
    let written = instance.written();
    let one_plan = instance.one_plan_or_stricter();
    let constraints = &written.problem.constraints;
    let roles = &written.organization.roles;
    let by_user = roles_by_user(instance);
    let rights = &one_plan.problem.rights;
    let separations = constraints
        .iter()
        .enumerate()
        .filter(|(_, rule)| rule.kind == Kind::Separation && rule.level.is_none());
    let sides = separations.flat_map(|(index, rule)| {
        rule.scope().into_iter().map(move |step| (one_plan.first_performer(step), index))
    });
    let by_step = Lists::grouped(one_plan.steps.len(), sides);
    let mut by_profile = FxHashMap::default();
    let mut found = Vec::new();
    for user in 0..instance.written().users.len() {
        let held: &Vec<(usize, Vec<Step>)> =
            by_profile.entry(rights.of(user)).or_insert_with(|| {
                let twice =
                    as_set(rights.steps_of(user).flat_map(|step| by_step.iter(step)).duplicates());
                let held_steps = |index: usize| {
                    constraints[index]
                        .scope()
                        .into_iter()
                        .filter(|&step| holds(instance, user, step))
                        .collect_vec()
                };
                twice
                    .into_iter()
                    .map(|index| (index, held_steps(index)))
                    .filter(|(_, steps)| steps.len() > 1)
                    .collect()
            });
        for (constraint, steps) in held {
            let giving = by_user
                .iter(user)
                .map(|index| &roles[index])
                .filter(|role| steps.iter().any(|step| role.steps.binary_search(step).is_ok()));
            found.push(ConflictingRights {
                user: instance.written().users.name(user).into(),
                steps: instance.written().steps.names(steps),
                constraint: *constraint,
                roles: giving.map(|role| role.name.clone()).collect(),
            });
        }
    }
    found
}

pub(super) fn pairs(instance: &Instance, unusable: &[Holders]) -> Vec<(String, String)> {
    as_set(unusable.iter().flat_map(Holders::rights))
        .into_iter()
        .map(|Right { user, step }| {
            (instance.written().users.name(user).into(), instance.written().steps.name(step).into())
        })
        .collect()
}

/// The positions of some rules under which a right is unusable by themselves, and with it the others' of
/// these holders that are.
fn cause_of_a_dead_end(
    trial: &Trial,
    rules: &[usize],
    holders: &Holders,
    solver: &mut Solver<'_>,
) -> Result<(Vec<usize>, Vec<User>)> {
    let stopped_by = |kept: &[usize],
                      holders: &Holders,
                      solver: &mut Solver<'_>|
     -> Result<Vec<User>> {
        let waived = rules.iter().copied().filter(|rule| !kept.contains(rule)).collect_vec();
        let mut found = Vec::new();
        find_unusable(&trial.waiving(&waived), std::slice::from_ref(holders), solver, &mut found)?;
        Ok(found.pop().map_or(Vec::new(), |found| found.users))
    };
    let (one_plan, first) =
        (&trial.one_plan, Holders { users: vec![holders.users[0]], ..*holders });
    let step = one_plan.first_performer(holders.step);
    let mut cause = Vec::new();
    // The requester's step may be in a plan and yet unusable, if no route has it.
    let problem = trial.problem().narrowed(&[(step, first.users.clone())]);
    if !one_plan.has_a_flow() || solver.solve(&problem)?.is_none() {
        let core = conflict_of(&problem, solver)?.into_iter();
        cause = core.map(|index| one_plan.written_position(index)).unique().collect();
    }
    // On a flow, what leaves no one plan need not be what stops the runs.
    if one_plan.has_a_flow() {
        let ranked = cause.iter().chain(rules).copied().unique().collect_vec();
        let stops_the_first = |kept: &[usize], solver: &mut Solver<'_>| {
            Ok(!stopped_by(kept, &first, solver)?.is_empty())
        };
        cause = some_that_are_enough(&ranked, solver, stops_the_first)?.unwrap_or(ranked);
    }
    let stopped = stopped_by(&cause, holders, solver)?;
    Ok((as_set(cause), as_set(stopped.into_iter().chain(first.users))))
}

/// The rules that stop one user mostly stop many, so they are tried on all who are left.
pub(super) fn explain(
    trial: &Trial,
    written: &Workflow,
    unusable: &[Holders],
    solver: &mut Solver<'_>,
    found: &mut Vec<DeadEnd>,
) -> Result<()> {
    let one_plan = &trial.one_plan;
    let rules = (0..written.problem.constraints.len()).collect_vec();
    let in_words = |rule: usize| match rule < rules.len() {
        true => Some(Conflicting::written(written, rule)),
        // It keeps the performers of a step apart.
        false => (0..one_plan.problem.constraints.len())
            .find(|&index| one_plan.written_position(index) == rule)
            .map(|index| Conflicting::at(one_plan, index)),
    };
    for holders in unusable {
        let mut left = holders.clone();
        while !left.users.is_empty() {
            let (cause, stopped) = cause_of_a_dead_end(trial, &rules, &left, solver)?;
            left.users.retain(|user| stopped.binary_search(user).is_err());
            found.push(DeadEnd {
                step: written.steps.name(holders.step).into(),
                users: written.users.names(&stopped),
                constraints: cause.into_iter().filter_map(in_words).collect(),
            });
        }
    }
    Ok(())
}
