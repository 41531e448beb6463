//! The rights that lead nowhere, and those on both sides of a separation.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::findings::{ConflictingRights, DeadEnd};
use super::holds;
use crate::error::Result;
use crate::model::{Conflicting, Instance, Kind, Lists, OnePlan, Step, User, Verdict, as_set};
use crate::solve::conflict::conflict_of;
use crate::solve::prospects::{Standing, able_users};
use crate::solve::{Options, Solver};

/// A written step, and the users who cannot use their right to it.
pub(super) type Unusable = (Step, Vec<User>);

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

/// The users whom neither rights nor the rules as written tell apart.
pub(super) fn classes(instance: &Instance) -> Vec<Vec<User>> {
    let problem = &instance.one_plan_or_stricter().problem;
    problem
        .with(problem.rights.clone(), instance.written().problem.constraints.clone())
        .interchangeable()
        .members()
}

pub(super) fn can_finish(instance: &Instance, solver: &Solver<'_>) -> Result<bool> {
    let options = Options { timeout: solver.budget.remaining(), ..solver.options.clone() };
    match crate::solve::solve(instance, &options)?.verdict {
        Verdict::Unknown => Err(solver.budget.cause_of_a_stop()),
        verdict => Ok(verdict == Verdict::Sat),
    }
}

/// The written steps that some route performs.
fn live_steps(one_plan: &OnePlan) -> Vec<Step> {
    let steps = 0..one_plan.written_steps().len();
    steps.filter(|&step| !one_plan.is_idle(one_plan.first_performer(step))).collect()
}

/// For an adaptive flow: a right is of use if the runs with its step can be finished.
pub(super) fn unusable_in_runs(
    instance: &Instance,
    options: &Options,
    found: &mut Vec<Unusable>,
) -> Result<()> {
    let names = &instance.written().steps;
    let solver = &Solver::new(options);
    let steps = live_steps(instance.one_plan_or_stricter());
    for (step, class) in steps.into_iter().cartesian_product(classes(instance)) {
        if holds(instance, class[0], step) {
            let taken = instance.clone().in_progress(
                &[(&names.name(step), &instance.written().users.name(class[0]))],
                &[],
            )?;
            if !can_finish(&taken, solver)? {
                found.push((step, class));
            }
        }
    }
    Ok(())
}

/// Finds the rights that are in no plan. Returns whether those are all.
pub(super) fn unusable_in_plans(
    one_plan: &OnePlan,
    options: &Options,
    found: &mut Vec<Unusable>,
) -> Result<bool> {
    let steps = live_steps(one_plan);
    let firsts = steps.iter().map(|&step| one_plan.first_performer(step)).collect_vec();
    let standings = able_users(&one_plan.problem, &firsts, &mut Solver::new(options))?;
    for (&step, Standing { step: first, able, open }) in steps.iter().zip(&standings) {
        let mut users = one_plan.problem.rights.users_of(*first);
        users.retain(|user| able.binary_search(user).is_err() && open.binary_search(user).is_err());
        found.extend((!users.is_empty()).then_some((step, users)));
    }
    Ok(standings.iter().all(|standing| standing.open.is_empty()))
}

pub(super) fn pairs(instance: &Instance, unusable: &[Unusable]) -> Vec<(String, String)> {
    let pairs = as_set(
        unusable.iter().flat_map(|(step, users)| users.iter().map(move |&user| (user, *step))),
    );
    pairs
        .into_iter()
        .map(|(user, step)| {
            (instance.written().users.name(user).into(), instance.written().steps.name(step).into())
        })
        .collect()
}

/// The conflict that stops one user mostly stops many, so each is tried on all who are left.
pub(super) fn explain(
    one_plan: &OnePlan,
    unusable: &[Unusable],
    options: &Options,
    found: &mut Vec<DeadEnd>,
) -> Result<bool> {
    let problem = &one_plan.problem;
    let solver = &mut Solver::new(options);
    for (written, users) in unusable {
        let step = one_plan.first_performer(*written);
        let mut left = users.clone();
        while let Some(&user) = left.first() {
            let core = conflict_of(&problem.narrowed(&[(step, vec![user])]), solver)?;
            let rules = problem.with(
                problem.rights.clone(),
                core.iter().map(|&index| problem.constraints[index].clone()).collect(),
            );
            let Standing { able, open, .. } =
                able_users(&rules.narrowed(&[(step, left.clone())]), &[step], solver)?.remove(0);
            if !open.is_empty() {
                return Ok(false);
            }
            let stopped =
                left.extract_if(.., |other| able.binary_search(other).is_err()).collect_vec();
            let constraints = core
                .into_iter()
                .unique_by(|&index| one_plan.written_position(index))
                .map(|index| Conflicting::at(one_plan, index));
            found.push(DeadEnd {
                step: one_plan.written_steps().name(*written).into(),
                users: one_plan.users.names(&stopped),
                constraints: constraints.collect(),
            });
        }
    }
    Ok(true)
}
