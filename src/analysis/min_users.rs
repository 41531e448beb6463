//! The fewest users in a valid plan: the least cost if each user has a fee of 1.

use std::sync::Arc;

use crate::engine::bounds::fewest_users;
use crate::error::Result;
use crate::model::{
    Constraint, Costs, Instance, Kind, OnePlan, Plan, Price, Problem, RIGHTS_LEVEL, Rights, User,
    Workflow, as_set,
};
use crate::optimize::Found;
use crate::solve::{EngineKind, Options, Solver, ask_about_one_plan, checked_plan, is_large};

/// Whose rights [`min_users`] goes by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Staffing {
    /// The instance's own.
    #[default]
    Authorized,
    /// Everybody who is neither inactive nor absent may do everything. If no constraint is about particular users, units or
    /// relations, users are added until there is one for each step.
    AnyUsers,
}

/// A valid plan with few users. No other has fewer if it is `optimal`.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct FewestUsers {
    /// The number of distinct users in the plan.
    pub users: usize,
    /// The plan.
    pub plan: Plan,
    /// No plan has fewer users than this.
    pub lower_bound: usize,
    /// False only from [`min_users_so_far`], at the time limit.
    pub optimal: bool,
}

/// Finds the fewest users in a valid plan, or `None` if the instance is `unsat`.
///
/// With a flow, the plan is one for all routes. If the flow needs none, since it is adaptive, the
/// call fails with [`Error::NoSinglePlan`](crate::Error::NoSinglePlan).
pub fn min_users(
    instance: &Instance,
    staffing: Staffing,
    options: &Options,
) -> Result<Option<FewestUsers>> {
    match min_users_so_far(instance, staffing, options)? {
        Some(found) if !found.optimal => Err(options.budget().cause_of_a_stop()),
        found => Ok(found),
    }
}

/// As [`min_users`], but at the time limit it gives the best plan so far, if it has one.
pub fn min_users_so_far(
    instance: &Instance,
    staffing: Staffing,
    options: &Options,
) -> Result<Option<FewestUsers>> {
    let for_anybody =
        (staffing == Staffing::AnyUsers).then(|| with_any_users(instance)).transpose()?;
    ask_about_one_plan(for_anybody.as_ref().unwrap_or(instance), options, |one_plan| {
        fewest_in(one_plan, options)
    })
}

fn fewest_in(one_plan: &OnePlan, options: &Options) -> Result<Option<FewestUsers>> {
    let problem = &one_plan.problem;
    let mut solver = Solver::new(options);
    let optimizes = matches!(options.strategy.engine, EngineKind::Auto | EngineKind::Pattern);
    // Branch and bound keeps a set of users for each step, and a propagator for each number of them.
    let all_alike = problem.interchangeable().units() == 1;
    let found = if optimizes && !is_large(problem) && !all_alike {
        let fees = (0..problem.users()).map(|user| (user, 1)).collect();
        solver.least_cost(one_plan, &Costs { fees, ..Costs::default() })?
    } else {
        by_solving_again(problem, &mut solver)?
    };
    match found {
        Found::NoPlan => Ok(None),
        Found::Nothing => Err(options.budget().cause_of_a_stop()),
        Found::Plan { users: plan, lower, .. } => {
            let users = as_set(&plan).len();
            let lower_bound = (lower as usize).max(plan.len().min(1));
            let plan = checked_plan(one_plan, &plan, "the search for few users")?;
            Ok(Some(FewestUsers { users, plan, lower_bound, optimal: lower_bound >= users }))
        }
    }
}

/// For users who are all alike, and for engines that only decide. The bisection leans to the satisfiable side, since refutations are
/// the costly questions.
fn by_solving_again(problem: &Problem, solver: &mut Solver<'_>) -> Result<Found> {
    let all_alike = problem.interchangeable().units() == 1;
    let Some(mut best) = solver.solve(problem)? else { return Ok(Found::NoPlan) };
    solver.budget.progress.hold_an_answer();
    let count = |plan: &[User]| as_set(plan).len();
    let mut lower = fewest_users(problem);
    while count(&best) > lower {
        solver.budget.progress.report(format!("best {}, bound {lower}", count(&best)));
        let limit = count(&best) - 1 - (count(&best) - lower) / 4;
        let mut smaller = problem.clone();
        // If it does not matter who they are, any `limit` users will do, and no counting is needed.
        if all_alike {
            smaller.rights.revoke_all(limit..problem.users());
        } else {
            smaller.constraints.push(Constraint::new(Kind::AtMost(limit), 0..problem.steps));
        }
        match solver.solve(&smaller) {
            Ok(Some(plan)) => best = plan,
            Ok(None) => lower = limit + 1,
            Err(error) if error.is_a_stop() => break,
            Err(error) => return Err(error),
        }
    }
    Ok(Found::Plan { cost: count(&best) as Price, lower: lower as Price, users: best })
}

fn with_any_users(instance: &Instance) -> Result<Instance> {
    instance.clone().changed(|one_plan| {
        authorize_everybody(Arc::make_mut(&mut one_plan.workflow));
        Ok(())
    })
}

fn authorize_everybody(open: &mut Workflow) {
    let problem = &mut open.problem;
    let away = &open.organization.availability.away;
    if problem
        .constraints
        .iter()
        .all(|constraint| constraint.kind.is_user_independent() && constraint.level.is_none())
    {
        let users = Arc::make_mut(&mut open.users);
        for number in 1.. {
            if users.len() - away.len() >= problem.steps {
                break;
            }
            users.push(&format!("new-user-{number}"));
        }
    }
    problem.rights = Rights::everything(problem.steps, open.users.len());
    if let Some(index) = problem.levels.iter().position(|level| level.name == RIGHTS_LEVEL) {
        problem.levels[index] = problem.rights.level();
    }
    // Somebody who is away keeps only the steps that they have taken.
    let taken = &open.organization.availability.taken;
    for &user in away {
        let past = taken.iter().filter(|&(_, &taker)| taker == user).map(|(&step, _)| step);
        let profile = problem.rights.add_profile(past);
        problem.rights.set_profile(user, profile);
    }
}
